"""A whole grading path on one time-current plot."""

import math
import textwrap
from collections import defaultdict
from itertools import cycle
from numbers import Real
from typing import Any

from docr._presentation.axes import COLOURS, Figure, add_caption, label, new_axes
from docr._presentation.device_curves import (
    INSTANTANEOUS,
    curves_of,
    plain_log_ticks,
    require_settings,
)
from docr._presentation.grading_paths import Path, Paths
from docr._records.outcomes import Outcome
from docr.cases import InputError
from docr.cases.records import INRUSH

_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))


def grading_path(
    outcome: Outcome, load: str | None = None, *, kv: float | None = None, earth: bool = False
) -> Figure:
    """Draw the relays and fuses from a load to the source on one time-current plot.

    The path takes the fewest closed branches to an external grid, or else to a generator, and has
    the devices that look towards the load. Currents are referred to one voltage, by the rated
    ratios of the transformers. Each curve ends at the greatest listed fault current through its
    device. Without a network, the path follows the listed pairs, and currents are as listed.

    Parameters
    ----------
    outcome : Result or Audit
        The settings to draw.
    load : str, optional
        The name of a bus, or the id of the first relay or fuse. In a ring, an id chooses the way
        round. By default, the path with the most devices. Without a network, at most 300 first
        devices are tried for it.
    kv : float, optional
        The voltage to which currents are referred. By default the load's, or the first device's.
    earth : bool, default False
        If true, or if `load` is an earth element, draw the earth elements and not the phase
        elements. That path stops at a transformer, and its currents are not referred.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage. Write it with `savefig`.

    Raises
    ------
    InputError
        If there are no settings, `load` is unknown or has no device between it and a source, or
        `kv` is no voltage that the currents can be referred to.

    Examples
    --------
    >>> figure = docr.plots.grading_path(docr.solve("8bus"), "2")
    >>> figure.axes[0].get_xlabel()
    'Current (A), as listed'
    """
    require_settings(outcome)
    assert outcome.case is not None
    paths = Paths(outcome.case)
    if load is not None:
        return draw_path(outcome, paths, paths.starting_at(str(load), earth), kv)
    if (path := next(paths.longest_first(earth), None)) is None:
        if earth:
            raise InputError('there are no earth elements. Add "1ph" to sweep.faults for them.')
        raise InputError("no phase element or fuse has a path to a source. Try earth=True.")
    return draw_path(outcome, paths, path, kv)


def draw_path(outcome: Outcome, paths: Paths, path: Path, kv: float | None = None) -> Figure:
    factor, x_label = _reference(path, kv)
    curves, listed = curves_of(outcome, path.scales), _listed_currents(paths, path)
    scales = {id: factor * scale for id, scale in path.scales.items()}
    ends = {id: scales[id] * max(currents) for id, currents in listed.items()}
    starts = [scales[id] * curve.least_current for id, curve in curves.items()]
    inrush = {name: factor * amperes for name, amperes in path.inrush.items()}
    right = max([*ends.values(), *inrush.values(), 2 * max(starts)])

    title = f"{'Earth' if path.earth else 'Phase'} grading path from {next(iter(curves))}"
    size = 6.1, 5.2 + 0.3 * (len(curves) + len(inrush))
    figure, axes = new_axes(title, x_label, "Time (s)", size)
    handles, names, times = [], [], [0.1]
    for number, (id, curve) in enumerate(curves.items()):
        colour = COLOURS[number % len(COLOURS)]
        dashes = _DASHES[number % len(_DASHES)]
        most = max(listed.get(id, [right / scales[id]]))
        handles.append(curve.draw(axes, most, scales[id], color=colour, linestyle=dashes))
        reach = f"faults up to {most:.0f} A" if id in listed else "no listed fault"
        own = [f"{level:g} kV" for level, s in path.levels.items() if s == path.scales[id]]
        where = f" ({own[0]})" if len(path.levels) > 1 and own else ""
        if math.isfinite(time := curve.time(most)):
            times.append(time or INSTANTANEOUS)
            if id in listed:
                axes.plot(ends[id], time or INSTANTANEOUS, "o", color=colour, markersize=4)
        else:
            reach += ", at which it does not operate"
        names.append(f"{label(id)}{where}: {reach}\n{_wrapped(curve.settings)}")
    for marker, (name, amperes) in zip(cycle("XPD"), inrush.items()):
        assert paths.network is not None
        point = paths.network.inrush
        handles += axes.plot(amperes, point.time, marker, color="black", markersize=8)
        names.append(f"{label(name)} inrush: {point.multiple:g}\u00d7 its rating, {point.time:g} s")
        times.append(point.time)
    axes.set_xlim(min([*starts, *ends.values(), *inrush.values()]) / 1.5, right * 1.5)
    axes.set_ylim(max(min(times) / 3, 1e-3), max(100, 10 * max(times)))
    _mark_fault_levels(axes, sorted(ends.values(), reverse=True))
    plain_log_ticks(axes)
    add_caption(axes, _caption(path))
    place: Any = "outside lower center"
    figure.legend(handles, names, fontsize=8, loc=place, frameon=False, handlelength=3.5)
    return figure


def _reference(path: Path, kv: float | None) -> tuple[float, str]:
    """The factor from the load's end of the path to `kv`, and the label of the axis."""
    quantity = "Residual current (A)" if path.earth else "Current (A)"
    if kv is not None and (isinstance(kv, bool) or not isinstance(kv, Real) or not 0 < kv < 1e4):
        raise InputError(f"kv is {kv!r}. Give a voltage in kilovolts, such as 11.")
    if not path.levels:
        if kv is not None:
            raise InputError("these relays are in no network, so have no voltage. Leave out kv.")
        return 1.0, f"{quantity}, as listed"
    own = next(iter(path.levels))
    kv = own if kv is None else float(kv)
    if path.earth and kv != own:
        cause = "residual currents are not referred through a transformer."
        raise InputError(f"{cause} Leave out kv, for this path's {own:g} kV.")
    return 1 / path.levels[kv] if kv in path.levels else own / kv, f"{quantity} at {kv:g} kV"


def _listed_currents(paths: Paths, path: Path) -> dict[str, list[float]]:
    """The fault currents through each device. A fuse on an earth path has those of earth faults."""
    found, to_earth = defaultdict[str, list[float]](list), defaultdict[str, list[float]](list)
    for fault in (fault for fault in paths.case.faults if fault.scenario != INRUSH):
        seen = {fault.primary: fault.current, **fault.backups}
        earthed = path.earth and any(paths.kinds[id] == "earth" for id in seen)
        for id in seen.keys() & path.scales.keys():
            (to_earth if earthed else found)[id].append(seen[id])
    return {**found, **to_earth}


def _mark_fault_levels(axes: Any, levels: list[float]) -> None:
    """A line at each, from the greatest down, with its amperes where there is room."""
    low, high = axes.get_xlim()
    labelled = math.inf
    for amperes in levels:
        axes.axvline(amperes, color="0.45", linestyle=":", linewidth=0.8, zorder=1)
        if labelled / amperes > (high / low) ** 0.025:
            labelled = amperes
            style = {"rotation": 90, "ha": "right", "va": "top", "fontsize": 7, "color": "0.25"}
            axes.text(
                amperes, 0.99, f"{amperes:.0f} A", transform=axes.get_xaxis_transform(), **style
            )


def _wrapped(text: str) -> str:
    return "\n".join(map(label, textwrap.wrap(text, 64)))


def _caption(path: Path) -> str:
    text = "Each curve ends at the greatest listed fault current through its device (dotted). "
    if not path.levels:
        text += "The path follows the listed pairs. Currents are as listed, and not referred. "
    else:
        text += f"The path ends at {label(path.end)}. "
        text += "Amperes in the legend are at each device's own voltage. " * (len(path.levels) > 1)
    return f"{text}Where devices carry different shares of a fault, a gap is not their margin."
