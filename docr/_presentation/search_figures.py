"""The convergence figure, for one run or for a study."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from docr._presentation import outcome_wording, study_wording
from docr._presentation.axes import Figure, add_methods, line_style, methods_size, new_axes, ticker
from docr._records.outcomes import SolveRecord
from docr._records.runs import Run
from docr._records.statistics import TARGETS, ReferenceValue
from docr._records.study_tables import StudyRecord, reference_value, runs_by_method
from docr.cases.errors import InputError, suggestion

_Trace = tuple[Any, int]
"""A run's improvements, as rows of evaluations and objective, and its total evaluations."""


def convergence(
    source: StudyRecord | SolveRecord,
    case: int | str = 0,
    *,
    optimum: float | None = None,
    gap: bool = True,
) -> Figure:
    """Draw the gap of the best feasible objective against evaluations, on log scales.

    For a study, each method has a line for its median run, and a band between its quartiles.

    Parameters
    ----------
    source : Study or Result
        A study, or the result of one metaheuristic run.
    case : int or str, default 0
        Which case of a study: its position from 0, or a name such as "8bus" or "8bus:nlp".
    optimum : float, optional
        The objective that gaps are measured to. A study knows its own. For a `Result` without it,
        the objective is drawn.
    gap : bool, default True
        Whether to draw the gap. If False, the objective is drawn, on a linear scale.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage. Write it with `savefig`.

    Raises
    ------
    InputError
        If the study has no such case.
    """
    methods: list[tuple[str, list[_Trace]]]
    if isinstance(source, StudyRecord):
        index = case_index(source, case)
        title, reference = study_wording.titles(source)[index], reference_value(source, index)
        methods = [
            (name, [(run.gains, run.evaluations or 0) for run in runs])
            for name, runs in described_runs(source, index)
        ]
    else:
        title, reference = outcome_wording.title(source), ReferenceValue(None, 1, False)
        gains, spent = source.history[["evaluations", "objective"]], source.evaluations or 0
        name = f"{source.method}\n{source.handling}; {spent:,} evaluations"
        methods = [(name, [(gains.to_numpy(dtype=float), spent)])]
    if optimum is not None:
        reference = ReferenceValue(optimum, reference.sense, True)
    gap = gap and bool(reference.value)
    against = f"{reference.name}, {reference.value or 0:.6f}"
    figure, axes = new_axes(
        f"Convergence: {title}",
        "Evaluations",
        f"Gap to the {against}" if gap else "Best feasible objective",
        methods_size(len(methods)),
    )
    lines, names = [], []
    for number, (name, runs) in enumerate(methods):
        if runs:
            at, values = _quartiles(runs, reference.sense)
            # A log scale has no 0, and the optimum is proved only to the least target.
            low, middle, high = np.maximum(reference.gap(values), TARGETS[-1]) if gap else values
            style = line_style(number) | {"marker": "o", "markevery": [-1], "markersize": 4}
            lines += axes.plot(at, middle, drawstyle="steps-post", **style)
            shade = {"color": style["color"], "alpha": 0.15, "linewidth": 0}
            axes.fill_between(at, low, high, step="post", **shade)
            names.append(name + "; no median" * bool(np.isnan(middle[-1])))
    if not any(np.isfinite(line.get_ydata()).any() for line in lines):
        axes.set(xlim=(1, 10), ylim=(TARGETS[-1], 1))
    axes.set(xscale="log", yscale="log" if gap else "linear")
    if gap:
        axes.yaxis.set_major_formatter(_percent)
        axes.yaxis.set_minor_formatter(_MinorPercent(minor_thresholds=(1, 0.4)))
    elif reference.value is not None:
        lines.append(axes.axhline(reference.value, color="black", linestyle="--", linewidth=1))
        names.append(against)
    add_methods(figure, lines, names)
    return figure


def _percent(share: float, _: Any = None) -> str:
    return f"{100 * share:g} %"


class _MinorPercent(ticker.LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and _percent(x)


def _quartiles(runs: Sequence[_Trace], sense: int) -> tuple[Any, Any]:
    """A grid of evaluations, and the runs' quartiles on it. A run not yet feasible ranks last."""
    histories = [np.reshape(gains, (-1, 2)) for gains, _ in runs]
    first = min((history[0, 0] for history in histories if len(history)), default=1)
    at = np.geomspace(first, max(first, *(spent for _, spent in runs)), 300)
    costs = [
        np.append(np.inf, sense * history[:, 1])[np.searchsorted(history[:, 0], at, side="right")]
        for history in histories
    ]
    ranked = np.sort(costs, axis=0)
    places = (len(runs) - 1) * np.array([0.25, 0.5, 0.75])
    values = (ranked[np.floor(places).astype(int)] + ranked[np.ceil(places).astype(int)]) / 2
    return at, np.where(np.isfinite(values), sense * values, np.nan)


def described_runs(study: StudyRecord, case: int) -> list[tuple[str, list[Run]]]:
    return [
        (study_wording.described(method, (run.budget for run in runs)), runs)
        for method, runs in zip(study.plan.methods, runs_by_method(study, case), strict=True)
    ]


def case_index(study: StudyRecord, case: int | str) -> int:
    cases, titles = study.plan.cases, study_wording.titles(study)
    names, typed = [c.case for c in cases], [f"{c.case}:{c.formulation}" for c in cases]
    for known in (titles, names, typed, range(len(names))):
        if case in known:
            return list(known).index(case)
    raise InputError(f'the study has no case "{case}". {suggestion(str(case), titles)}')
