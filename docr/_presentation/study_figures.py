"""Figures that compare the methods of a study: where runs ended, targets reached, and ranks."""

from collections.abc import Iterator

import numpy as np

from docr._presentation import study_wording
from docr._presentation.axes import (
    COLOURS,
    Figure,
    add_legend,
    add_methods,
    label,
    line_style,
    methods_size,
    new_axes,
)
from docr._presentation.search_figures import case_index, convergence, described_runs
from docr._records.statistics import TARGETS, hitting_times
from docr._records.study_tables import StudyRecord, reference_value, runs_by_method
from docr.cases.errors import InputError

_POINTS = 300


def spread(study: StudyRecord, case: int | str = 0) -> Figure:
    """Draw the final objective of each feasible run, by method, beside the optimum.

    A box shows each method's median and quartiles.

    Parameters
    ----------
    study : Study
        The runs to draw.
    case : int or str, default 0
        Which case: its position from 0, or a name such as "8bus" or "8bus:nlp".

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage. Write it with `savefig`.

    Raises
    ------
    InputError
        If the study has no such case.
    """
    index = case_index(study, case)
    methods, reference = described_runs(study, index), reference_value(study, index)
    title = f"Spread of runs: {study_wording.titles(study)[index]}"
    figure, axes = new_axes(title, "Objective", "", (6.4, max(1.6 + 0.5 * len(methods), 3)))
    labels = []
    for number, (name, runs) in enumerate(methods):
        values = [run.objective for run in runs if run.objective is not None]
        labels.append(_lines(name.replace("\n", f", {len(values)} of {len(runs)} feasible\n", 1)))
        if values:
            low, middle, high = np.percentile(values, [25, 50, 75])
            axes.barh(number, high - low, 0.55, low, color="none", edgecolor="0.3", linewidth=0.8)
            axes.plot([middle] * 2, [number - 0.275, number + 0.275], color="black")
            across = number + np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
            axes.plot(values, across, "o", color=COLOURS[number % len(COLOURS)], markersize=3.5)
    axes.use_sticky_edges = False
    axes.set_yticks(range(len(labels)), labels, fontsize=8)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    if reference.value is not None:
        line = axes.axvline(reference.value, color="black", linestyle="--", linewidth=1)
        add_legend(axes, [line], [f"{reference.name}, {reference.value:.6f}"])
    return figure


def targets(study: StudyRecord, case: int | str | None = None) -> Figure:
    """Draw the share of targets that each method has reached, against evaluations.

    This is the empirical distribution of running times, as COCO draws it. Each run has 31 targets:
    gaps from 100 % to 1e-6.

    Parameters
    ----------
    study : Study
        The runs to draw.
    case : int or str, optional
        One case: its position from 0, or a name such as "8bus" or "8bus:nlp". By default, all.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage. Write it with `savefig`.

    Raises
    ------
    InputError
        If the study has no such case.
    """
    cases = [*range(len(study.references))] if case is None else [case_index(study, case)]
    name = study_wording.titles(study)[cases[0]] if len(cases) == 1 else f"{len(cases)} cases"
    cases = [index for index in cases if reference_value(study, index).value]
    proved = all(reference_value(study, index).proved for index in cases)
    figure, axes = new_axes(
        f"Targets reached: {name}",
        "Evaluations",
        "Share of gaps reached, 100 % to 1e-6" + "\n(to the best known value)" * (not proved),
        methods_size(len(study.plan.methods)),
    )
    lines, names = [], []
    for number, method in enumerate(study.plan.methods):
        runs = [run for index in cases for run in runs_by_method(study, index)[number]]
        if last := max((run.evaluations or 0 for run in runs), default=0):
            times = np.sort(
                [hitting_times(r, reference_value(study, r.case), TARGETS) for r in runs], None
            )
            at = np.geomspace(1, max(last, 2), _POINTS)
            share = np.searchsorted(times, at, side="right") / len(times)
            lines += axes.plot(at, share, drawstyle="steps-post", **line_style(number))
            names.append(study_wording.described(method, (run.budget for run in runs)))
    axes.set(xscale="log", ylim=(-0.02, 1.02))
    add_methods(figure, lines, names)
    return figure


def ranks(study: StudyRecord) -> Figure:
    """Draw each method's mean rank over the cases.

    A bar is as long as Nemenyi's critical difference at the 5 % level, so two methods differ
    significantly if their bars do not overlap.

    Parameters
    ----------
    study : Study
        The runs to draw.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage. Write it with `savefig`.

    Raises
    ------
    InputError
        If the study has fewer than two methods, or fewer than two cases that all of them ran on.
    """
    table = study.ranks.sort_values("mean_rank", kind="stable")
    if not len(table):
        raise InputError("mean ranks need two methods and two cases. Add some to the study.")
    difference, cases = table["critical_difference"].iloc[0], table["cases"].iloc[0]
    figure, axes = new_axes(
        f"Mean ranks over {cases} cases",
        f"Mean rank of the median run. Bars: the critical difference, {difference:.2f}",
        "",
        (6.4, max(1.4 + 0.4 * len(table), 3)),
    )
    axes.xaxis.label.set_fontsize(9)
    numbers = {method.method: number for number, method in enumerate(study.plan.methods)}
    labels = []
    for row, (name, mean) in enumerate(zip(table["method"], table["mean_rank"], strict=True)):
        colour = COLOURS[numbers[name] % len(COLOURS)]
        axes.errorbar(mean, row, xerr=difference / 2, fmt="o", color=colour, capsize=3)
        budgets = study.summary["budget"][study.summary["method"] == name]
        labels.append(_lines(study_wording.described(study.plan.methods[numbers[name]], budgets)))
    axes.set_yticks(range(len(labels)), labels, fontsize=8)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    return figure


def _lines(text: str) -> str:
    return "\n".join(map(label, text.rsplit("\n", 1)))


def figures_of(study: StudyRecord, case: int | None) -> Iterator[tuple[str, Figure]]:
    """Yield the name and figure of each plot for one case or, with None, across all cases."""
    if case is None and len(study.references) > 1 and study.stored_runs:
        yield "targets", targets(study)
        if len(study.ranks):
            yield "ranks", ranks(study)
    elif case is not None and any(runs_by_method(study, case)):
        for draw in (convergence, targets, spread):
            yield draw.__name__, draw(study, case)
