"""Figures of some settings: their margins, and their time-current curves."""

import numpy as np

from docr._presentation import outcome_wording
from docr._presentation.axes import BLUE, COLOURS, GREY, RED, Figure, add_legend, label, new_axes
from docr._presentation.device_curves import (
    INSTANTANEOUS,
    FuseBand,
    curves_of,
    plain_log_ticks,
    require_settings,
)
from docr._records.outcomes import Outcome
from docr.cases import InputError
from docr.cases.errors import require_count
from docr.solvers.status import TOLERANCE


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
    require_settings(outcome)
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

    A dot marks the current that each relay sees in the fault. A fuse is a band from melting to
    clearing, with its dot at the clearing time as a primary and the melting time as a backup.

    Parameters
    ----------
    outcome : Result or Audit
        The settings to draw.
    primary : str
        The id of the primary relay or fuse.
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
    require_settings(outcome)
    assert outcome.case is not None
    faults, primary = outcome.case.faults, str(primary)
    own = [number for number, each in enumerate(faults, 1) if each.primary == primary]
    if not own or fault not in (None, *own):
        hint = f"Its faults are {own[:10]}." if own else "Give the primary of one."
        raise InputError(f'relay "{primary}" is not the primary of that fault. {hint}')
    pairs = outcome_wording.tightest(outcome)
    fault = fault or next(iter(pairs["fault"][pairs["primary"] == primary]), own[0])
    seen = {primary: faults[fault - 1].current, **faults[fault - 1].backups}

    title = f"{'Fuse' if any(f.id == primary for f in outcome.case.fuses) else 'Relay'} {primary}"
    figure, axes = new_axes(f"{title}, fault {fault}", "Current (A)", "Time (s)", (4.6, 3.6))
    lines, names, times = [], [], []
    for number, (id, curve) in enumerate(curves_of(outcome, seen).items()):
        current, colour = seen[id], COLOURS[(number - 1) % len(COLOURS)] if number else "black"
        most = max(2 * max(seen.values()), 3 * curve.least_current)
        lines.append(curve.draw(axes, most, color=colour))
        if isinstance(curve, FuseBand):
            operates = "does not melt" if number else "does not clear"
            verb = "melts in " if number else "clears in "
        else:
            operates, verb, highset = "does not pick up", "", curve.relay.highset
            if highset and highset.pickup < most:
                times.append(highset.time or INSTANTANEOUS)
        axes.axvline(current, color=colour, linestyle=":", linewidth=1)
        if np.isfinite(time := curve.time(current, backup=bool(number))):
            times.append(time or INSTANTANEOUS)
            axes.plot(current, times[-1], "o", color=colour)
            operates = f"{verb}{time:.3f} s"
        names.append(f"{id} ({'backup' if number else 'primary'}): {operates} at {current:g} A")
    axes.set_ylim(max(min(times, default=0.1), 1e-3) / 3, max([*times, 0.1]) * 30)
    plain_log_ticks(axes)
    add_legend(axes, lines, names, "upper right")
    return figure
