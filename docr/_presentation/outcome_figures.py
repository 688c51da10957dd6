"""Figures of some settings: their margins, and their time-current curves."""

import numpy as np

from docr._presentation import outcome_wording
from docr._presentation.axes import (
    BLUE,
    COLOURS,
    GREY,
    RED,
    Figure,
    add_legend,
    label,
    new_axes,
    ticker,
)
from docr._records.outcomes import Outcome
from docr.cases import InputError, Relay
from docr.cases.arrays import Floats
from docr.cases.errors import require_count
from docr.cases.records import Characteristic, CurveArray
from docr.solvers.status import TOLERANCE

_INSTANTANEOUS = 0.005
"""The seconds at which an instantaneous stage is drawn: a log axis has no 0."""


def margins(outcome: Outcome, most: int = 40, *, max_pairs: int | None = None) -> Figure:
    """Draw the margins of the tightest pairs as bars, against the CTI.

    Binding pairs are blue, violated ones orange, and the others grey.

    Parameters
    ----------
    outcome : Result or Audit
        The settings to draw.
    max_pairs : int, default 40
        The most pairs to draw. By keyword only.
    most : int, default 40
        The first name of `max_pairs`, which is used if that is not given.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage. Write it with `savefig`.

    Raises
    ------
    InputError
        If there are no settings.

    Examples
    --------
    >>> figure = docr.plots.margins(docr.solve("8bus"), max_pairs=5)
    >>> figure.axes[0].get_title()
    'Margins: 5 tightest of 20 pairs'
    """
    _require_settings(outcome)
    most = most if max_pairs is None else require_count("max_pairs", max_pairs, 1)
    pairs = outcome_wording.tightest(outcome).head(most)
    count = f"{len(pairs)} tightest of {len(outcome.pairs):,} pairs"
    figure, axes = new_axes(
        f"Margins: {count}", "Backup time - primary time (s)", "", (6.4, 1.6 + 0.19 * len(pairs))
    )
    rows, slack = np.arange(len(pairs)), (pairs["margin"] - pairs["cti"]).to_numpy(dtype=float)
    no_pickup = pairs["margin"].isna().to_numpy()
    colours = np.select(
        [pairs["binding"].to_numpy(bool), no_pickup | (slack < -TOLERANCE)], [BLUE, RED], GREY
    )
    axes.barh(rows, pairs["margin"].fillna(0), color=colours)
    for row in rows[no_pickup]:
        axes.text(0, row, " does not pick up", color=RED, va="center", fontsize=8)
    axes.vlines(pairs["cti"], rows - 0.5, rows + 0.5, color="black", label="CTI")
    names = zip(pairs["primary"], pairs["backup"], pairs["fault"], strict=True)
    axes.set_yticks(rows, [label(f"{p} \u2192 {b}, fault {f}") for p, b, f in names], fontsize=8)
    axes.set_ylim(max(len(pairs), 1) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.legend(loc="upper right")
    return figure


def time_current(outcome: Outcome, primary: str, fault: int | None = None) -> Figure:
    """Draw the time-current curves of a primary relay and its backups, on log scales.

    A dot marks the current that each relay sees in the fault.

    Parameters
    ----------
    outcome : Result or Audit
        The settings to draw.
    primary : str
        The id of the primary relay.
    fault : int, optional
        The number of the fault, from 1. By default, the fault of this primary's tightest pair.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage. Write it with `savefig`.

    Raises
    ------
    InputError
        If there are no settings, or the relay is not the primary of that fault.

    Examples
    --------
    >>> figure = docr.plots.time_current(docr.solve("8bus"), "2")
    >>> figure.axes[0].get_title()
    'Relay 2, fault 2'
    >>> figure.savefig("relay-2.svg")
    """
    _require_settings(outcome)
    assert outcome.case is not None
    faults, primary = outcome.case.faults, str(primary)
    own = [number for number, each in enumerate(faults, 1) if each.primary == primary]
    if not own or fault not in (None, *own):
        hint = f"Its faults are {own[:10]}." if own else "Give the primary of one."
        raise InputError(f'relay "{primary}" is not the primary of that fault. {hint}')
    pairs = outcome_wording.tightest(outcome)
    fault = fault or next(iter(pairs["fault"][pairs["primary"] == primary]), own[0])
    seen = {primary: faults[fault - 1].current, **faults[fault - 1].backups}
    relays = {relay.id: relay for relay in outcome.case.relays if relay.id in seen}
    settings = outcome.settings.set_index("relay")

    title = f"Relay {primary}, fault {fault}"
    figure, axes = new_axes(title, "Current (A)", "Time (s)", (4.6, 3.6))
    lines, names, times = [], [], []
    for number, (id, current) in enumerate(seen.items()):
        tds, pickup, name = settings.loc[id, ["tds", "pickup", "curve"]]
        curve = next(curve for curve in relays[id].curve if curve.name == name)
        relay, colour = relays[id], "black" if number == 0 else COLOURS[(number - 1) % len(COLOURS)]
        currents = _currents(relay, curve, pickup, 2 * max(seen.values()))
        drawn = _tripping_times(relay, curve, tds, pickup, currents)
        if curve.factor(curve.threshold * (1 + 1e-9)) < 2 * curve.factor(currents[0] / pickup):
            # A curve with no pole rises straight from its pickup.
            currents, drawn = np.r_[currents[0], currents], np.r_[1e6 * drawn[0], drawn]
        lines += axes.loglog(currents, np.where(drawn > 0, drawn, _INSTANTANEOUS), color=colour)
        if relay.highset and relay.highset.pickup < currents[-1]:
            times.append(relay.highset.time or _INSTANTANEOUS)
        operates = "does not pick up"
        axes.axvline(current, color=colour, linestyle=":", linewidth=1)
        [time] = _tripping_times(relay, curve, tds, pickup, np.array([current]))
        if np.isfinite(time):
            times.append(time or _INSTANTANEOUS)
            axes.plot(current, times[-1], "o", color=colour)
            operates = f"{time:.3f} s"
        names.append(f"{id} ({'backup' if number else 'primary'}): {operates} at {current:g} A")
    axes.set_ylim(max(min(times, default=0.1), 1e-3) / 3, max([*times, 0.1]) * 30)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=12))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_locator(ticker.NullLocator())
    axes.tick_params(labelsize=8)
    add_legend(axes, lines, names, "upper right")
    return figure


def _currents(relay: Relay, curve: Characteristic, pickup: float, most: float) -> Floats:
    """The currents at which to draw a curve: dense near the pickup, and at each corner."""
    least = pickup * curve.threshold
    currents = least * (1 + np.geomspace(0.002, max(most / pickup, 2), 80))
    corners = [relay.max_multiple * pickup] if relay.max_multiple else []
    if relay.highset:
        corners += [relay.highset.pickup * (1 - 1e-9), relay.highset.pickup]
    return np.sort([*currents, *(corner for corner in corners if corner < currents[-1])])


def _tripping_times(
    relay: Relay, curve: Characteristic, tds: float, pickup: float, at: Floats
) -> Floats:
    """The time of the relay's faster stage at each current."""
    times = CurveArray.of([(curve, relay.max_multiple)]).time(tds, at / pickup)
    if relay.highset:
        times = np.where(at >= relay.highset.pickup, np.minimum(times, relay.highset.time), times)
    return times


def _require_settings(outcome: Outcome) -> None:
    if not isinstance(outcome, Outcome) or outcome.settings.empty:
        raise InputError("there are no settings to draw. Give the result of a solve or a check.")
