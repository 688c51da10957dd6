"""The figure of a sweep: the margin against the fault's position on a line."""

import numpy as np

from docr._presentation.axes import RED, Figure, add_legend, label, line_style, new_axes
from docr._records.outcomes import Outcome
from docr.cases.errors import InputError, listing


def margin_profile(outcome: Outcome, line: str | None = None) -> Figure:
    """Draw a sweep's margin against the position of the fault on one of the worst lines.

    There is a curve for a fault that starts fed from both ends, and one for each end alone. The
    fault type, infeed and outage are those of the line's worst fault. A curve has a gap where no
    other relay picks up, and crosses mark uncleared faults.

    Parameters
    ----------
    outcome : Result or Audit
        Settings for a case with a network.
    line : str, optional
        One of the lines in `outcome.sweep.profiles`, such as "A to B". By default the worst.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage. Write it with `savefig`.

    Raises
    ------
    InputError
        If there is no sweep or no margin in it, or `line` is not among its worst lines.
    """
    if outcome.sweep is None or outcome.sweep.profiles.empty:
        raise InputError("there is no sweep with a margin to draw. Give the case a network.")
    profiles, cti = outcome.sweep.profiles, outcome.sweep.cti
    lines = profiles["line"].unique().tolist()
    if line is not None and line not in lines:
        raise InputError(f'"{line}" is not among the worst lines. Give one of {listing(lines, 6)}.')
    rows = profiles[profiles["line"] == (line or lines[0])]
    first = rows.iloc[0]
    ohms = f", {first['fault_ohm']:g} ohms" * bool(first["fault_ohm"])
    out = f", {first['outage']} out" if isinstance(first["outage"], str) else ""
    figure, axes = new_axes(
        f"{first['line']}: {first['type']} {first['infeed']}{ohms}{out}",
        label(f"Fault position on {first['line']} (% of its length)"),
        "Margin (s)",
    )
    margins = rows["margin"].replace(np.inf, np.nan)
    least = np.nan_to_num(margins.min(), nan=cti)
    bottom, top = min(least, 0) - 0.05, max(3 * cti, least + 2 * cti, 0.1)
    drawn, names = [axes.axhline(cti, color="black", linewidth=1, linestyle="--")], ["CTI"]
    axes.axhspan(bottom, 0, color=RED, alpha=0.1, linewidth=0)
    for number, (state, own) in enumerate(rows.groupby("state", sort=False)):
        style = line_style(number) | {"linewidth": 1.5 if number else 3}
        drawn += axes.plot(100 * own["position"], margins[own.index], **style)
        names.append(state)
    if len(blind := rows["position"][rows["uncleared"]]):
        drawn += axes.plot(100 * blind, np.zeros(len(blind)), "x", color=RED, markersize=4)
        names.append("uncleared")
    axes.set(xlim=(0, 100), ylim=(bottom, top))
    add_legend(axes, drawn, names)
    return figure
