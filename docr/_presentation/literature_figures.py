"""Figures of published results: each one's gap to the optimum."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from docr._presentation import literature_wording
from docr._presentation.axes import BLUE, COLOURS, RED, Figure, label, new_axes, ticker
from docr._records.published import HOLDING, LiteratureRecord, PrintedSettings

_LINEAR_PERCENT = 0.1
_STYLES: dict[str, dict[str, Any]] = {
    "settings hold, within rounding": {"marker": "o", "color": BLUE},
    "pairs hold, outside our limits": {"marker": "s", "color": COLOURS[1]},
    "settings do not hold on our data": {"marker": "X", "color": RED},
    "variant of the system unknown": {"marker": "^", "color": "0.35", "markerfacecolor": "none"},
    "settings not at hand": {"marker": "o", "color": "0.35", "markerfacecolor": "none"},
    "best run in this study": {"marker": "D", "color": COLOURS[2]},
}
_HOLD, _OUTSIDE, _FAIL, _UNKNOWN, _UNSEEN, _OURS = _STYLES


def literature(found: LiteratureRecord) -> Figure:
    """Draw the gap of each published result to the proved optimum.

    Several problems get a row each. For a single problem, each result gets a row.

    Parameters
    ----------
    found : Literature
        The result of `docr.literature`.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage. Write it with `savefig`.
    """
    problems = list(literature_wording.by_problem(found))
    if len(problems) == 1:
        return among_published(*problems[0], {})
    marks = [
        (line + shift, gap, kind)
        for line, (_, rows) in enumerate(problems)
        for shift, gap, kind in zip(_shifts(len(rows)), rows["gap"], _kinds(rows), strict=True)
    ]
    lines = [f"{title}\n{rows['optimum'].iloc[0]:.4f} s" for title, rows in problems]
    return _gaps("Published results against the proved optimum", lines, marks, 0.42)


def among_published(title: str, rows: pd.DataFrame, ours: dict[str, float]) -> Figure:
    """Draw the published gaps on one problem, least first, with a study's gaps from `ours`."""
    names = rows["method"] + ", " + rows["credited_to"]
    results = [*zip(rows["gap"], names, _kinds(rows), strict=True)]
    results += [(gap, method, _OURS) for method, gap in ours.items()]
    results.sort(key=lambda result: result[0])
    marks = [(line, gap, kind) for line, (gap, _, kind) in enumerate(results)]
    return _gaps(
        f"Published results: {title}", [label(name) for _, name, _ in results], marks, 0.22
    )


def _shifts(count: int) -> Any:
    """Vertical offsets, so that the markers of equal values do not hide one another."""
    return np.linspace(-0.4, 0.4, count + 2)[1:-1]


def _kinds(rows: pd.DataFrame) -> list[str]:
    def kind(settings: Any, unknown: bool) -> str:
        if pd.isna(settings):
            return _UNKNOWN if unknown else _UNSEEN
        if settings in HOLDING:
            return _HOLD
        return _FAIL if settings == PrintedSettings.FAIL else _OUTSIDE

    return list(map(kind, rows["settings"], rows["variant_unknown"]))


def _gaps(
    title: str, lines: list[str], marks: Sequence[tuple[float, float, str]], inches: float
) -> Figure:
    across = f"Gap to the optimum, on a log scale beyond {_LINEAR_PERCENT} %"
    figure, axes = new_axes(title, across, "", (7.2, 1.9 + inches * max(len(lines), 3)))
    axes.set_xscale("symlog", linthresh=_LINEAR_PERCENT, linscale=0.6)
    axes.grid(visible=False, axis="y")
    for line in range(0, len(lines), 2):
        axes.axhspan(line - 0.5, line + 0.5, color="0.96", zorder=0)
    axes.axvline(0, color="black", linestyle="--", linewidth=1)
    for name, style in _STYLES.items():
        if points := [(100 * gap, line) for line, gap, kind in marks if kind == name]:
            axes.plot(*zip(*points, strict=True), linestyle="", markersize=5, label=name, **style)
    percents = [100 * gap for _, gap, _ in marks if np.isfinite(gap)]
    axes.set_xlim(1.6 * min([*percents, -0.06]), 1.6 * max([*percents, 1]))
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g} %"))
    axes.set_yticks(range(len(lines)), lines, fontsize=8)
    axes.set_ylim(len(lines) - 0.5, -0.5)
    axes.tick_params(axis="x", labelsize=9)
    figure.legend(fontsize=8, loc="outside lower center", ncols=3, frameon=False)
    return figure
