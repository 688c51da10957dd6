"""Figures of results and studies. Each function returns a matplotlib `Figure`.

Needs the extra `report`.
"""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from docr._outcome import Outcome
from docr._result import Result
from docr._study.study import Study
from docr.cases._errors import InputError, import_extra, suggestion
from docr.solvers._search import TOLERANCE

import_extra("matplotlib", "report")

from matplotlib import ticker  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402

__all__ = ["convergence", "margins", "spread", "time_current"]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999999")
_BLUE, _RED, _GREY = _COLOURS[0], _COLOURS[5], _COLOURS[6]


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Shows in a notebook without pyplot, which would keep every figure alive."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def convergence(
    source: Study | Result, case: int | str = 0, *, optimum: float | None = None
) -> Figure:
    """The best feasible objective against evaluations, with the optimum drawn in.

    For a study, each method's median and quartiles over its runs of `case`: a name, or a
    position. For a single `Result`, give the `optimum` yourself.
    """
    if isinstance(source, Study):
        index = _case_index(source, case)
        title, reference = source._titles()[index], source._references[index]
        sense, optimum = reference.sense, reference.optimum if optimum is None else optimum
        methods = {
            name: [(np.array(run.history), run.evaluations) for run in runs if run.history]
            for name, runs in source._runs_by_method(index).items()
        }
    else:
        history = source.history.to_numpy(dtype=float)
        title, sense = source._title(), 1
        methods = {source.method: [(history, source.evaluations)] if len(history) else []}
    figure, axes = _axes(f"Convergence: {title}", "Evaluations", "Best feasible objective")
    lines, names = [], []
    for number, (name, runs) in enumerate(methods.items()):
        if runs:
            at, (low, middle, high) = _quartiles(runs, sense)
            colour = _COLOURS[number % len(_COLOURS)]
            lines += axes.plot(at, middle, drawstyle="steps-post", color=colour)
            axes.fill_between(at, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
            names.append(name)
    axes.set_xscale("log")
    _legend(axes, lines, names, optimum)
    return figure


def spread(study: Study, case: int | str = 0) -> Figure:
    """The final objective of each feasible run of `case`, by method, with the optimum."""
    index = _case_index(study, case)
    figure, axes = _axes(f"Spread of runs: {study._titles()[index]}", "", "Objective")
    labels = []
    for number, (name, runs) in enumerate(study._runs_by_method(index).items()):
        values = [run.objective for run in runs if run.objective is not None]
        labels.append(f"{_text(name)}\n{len(values)} of {len(runs)}")
        if values:
            style = {"showfliers": False, "widths": 0.5, "medianprops": {"color": "black"}}
            axes.boxplot([values], positions=[number], manage_ticks=False, **style)
            across = number + np.linspace(-0.15, 0.15, len(values) + 2)[1:-1]
            axes.plot(across, values, "o", color=_COLOURS[number % len(_COLOURS)], markersize=4)
    axes.set_xticks(range(len(labels)), labels)
    axes.set_xlim(-0.6, len(labels) - 0.4)
    _legend(axes, [], [], study._references[index].optimum)
    return figure


def margins(outcome: Outcome, most: int = 40) -> Figure:
    """The margins of the `most` tightest pairs of a result or an audit, against the CTI."""
    _require_settings(outcome)
    pairs = outcome._tightest().head(most)
    count = f"{len(pairs)} tightest of {len(outcome.pairs):,} pairs"
    figure, axes = _axes(
        f"Margins: {count}", "Backup time - primary time (s)", "", (6.4, 1.6 + 0.19 * len(pairs))
    )
    rows, slack = np.arange(len(pairs)), (pairs["margin"] - pairs["cti"]).to_numpy(dtype=float)
    colours = np.select(
        [pairs["binding"].to_numpy(bool), slack >= -TOLERANCE], [_BLUE, _GREY], _RED
    )
    axes.barh(rows, pairs["margin"].fillna(0), color=colours)
    for row in rows[np.isnan(slack)]:
        axes.text(0, row, " does not pick up", color=_RED, va="center", fontsize=8)
    axes.vlines(pairs["cti"], rows - 0.5, rows + 0.5, color="black", label="CTI")
    names = zip(pairs["primary"], pairs["backup"], pairs["fault"], strict=True)
    axes.set_yticks(rows, [_text(f"{p} \u2192 {b}, fault {f}") for p, b, f in names], fontsize=8)
    axes.set_ylim(max(len(pairs), 1) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.legend(loc="upper right")
    return figure


def time_current(outcome: Outcome, primary: str, fault: int | None = None) -> Figure:
    """Log-log curves of a primary relay and its backups, with their fault currents marked.

    `fault` counts from 1. By default it is the fault of this primary's tightest pair.
    """
    _require_settings(outcome)
    assert outcome.case is not None
    faults, primary = outcome.case.faults, str(primary)
    own = [number for number, each in enumerate(faults, 1) if each.primary == primary]
    if not own or fault not in (None, *own):
        hint = f"Its faults are {own[:10]}." if own else "Give the primary of one."
        raise InputError(f'relay "{primary}" is not the primary of that fault. {hint}')
    pairs = outcome._tightest()
    fault = fault or next(iter(pairs["fault"][pairs["primary"] == primary]), own[0])
    seen = {primary: faults[fault - 1].current, **faults[fault - 1].backups}
    relays = {relay.id: relay for relay in outcome.case.relays if relay.id in seen}
    settings = outcome.settings.set_index("relay")

    title = f"Relay {primary}, fault {fault}"
    figure, axes = _axes(title, "Current (A)", "Time (s)", (4.6, 3.6))
    lines, names, times = [], [], []
    for number, (id, current) in enumerate(seen.items()):
        tds, pickup, name = settings.loc[id, ["tds", "pickup", "curve"]]
        curve = next(curve for curve in relays[id].curve if curve.name == name)
        least = max(curve.gamma, 1) ** (1 / curve.p)
        multiples = least * (1 + np.geomspace(0.002, max(2 * max(seen.values()) / pickup, 2), 80))
        colour = "black" if number == 0 else _COLOURS[(number - 1) % len(_COLOURS)]
        lines += axes.loglog(multiples * pickup, curve.time(tds, multiples), color=colour)
        answer = "does not pick up"
        axes.axvline(current, color=colour, linestyle=":", linewidth=1)
        if current > least * pickup:
            times.append(curve.time(tds, current / pickup))
            axes.plot(current, times[-1], "o", color=colour)
            answer = f"{times[-1]:.3f} s"
        names.append(f"{id} ({'backup' if number else 'primary'}): {answer} at {current:g} A")
    axes.set_ylim(max(min(times, default=0.1), 1e-3) / 3, max([*times, 0.1]) * 30)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=12))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_locator(ticker.NullLocator())
    axes.tick_params(labelsize=8)
    _legend(axes, lines, names, None, "upper right")
    return figure


def _quartiles(runs: Sequence[tuple[Any, Any]], sense: int) -> tuple[Any, Any]:
    """Over runs that ended feasible. Until a run is feasible it counts as the worst."""
    first, last = min(history[0, 0] for history, _ in runs), max(spent for _, spent in runs)
    at = np.geomspace(first, last, 300)
    costs = [
        np.append(np.inf, sense * history[:, 2])[np.searchsorted(history[:, 0], at, side="right")]
        for history, _ in runs
    ]
    ranked = np.sort(costs, axis=0)
    places = (len(runs) - 1) * np.array([0.25, 0.5, 0.75])
    values = (ranked[np.floor(places).astype(int)] + ranked[np.ceil(places).astype(int)]) / 2
    return at, np.where(np.isfinite(values), sense * values, np.nan)


def _axes(title: str, x: str, y: str, size: tuple[float, float] = (6.4, 4.0)) -> tuple[Figure, Any]:
    figure = _Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot(xlabel=x, ylabel=y, axisbelow=True)
    axes.set_title(_text(title), fontsize=11)
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _legend(
    axes: Any, lines: list[Any], names: list[str], optimum: float | None, place: str = "best"
) -> None:
    if optimum is not None:
        lines = [*lines, axes.axhline(optimum, color="black", linestyle="--", linewidth=1)]
        names = [*names, f"optimum, {optimum:.6f}"]
    if lines:
        axes.legend(lines, [_text(name) for name in names], fontsize=8, loc=place)


def _text(text: str) -> str:
    """Between dollar signs matplotlib would read a user's name as mathematics."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    short = printable if len(printable) <= 64 else f"{printable[:30]}\u2026{printable[-33:]}"
    return short.replace("$", r"\$")


def _case_index(study: Study, case: int | str) -> int:
    names, titles = [planned.case for planned in study._plan.cases], study._titles()
    for known in (titles, names, range(len(names))):
        if case in known:
            return list(known).index(case)
    raise InputError(f'the study has no case "{case}". {suggestion(str(case), titles)}')


def _require_settings(outcome: Outcome) -> None:
    if not isinstance(outcome, Outcome) or outcome.settings.empty:
        raise InputError("there are no settings to draw. Give the result of a solve or a check.")
