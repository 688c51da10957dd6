"""The tables `settings` and `pairs`: the best runs of a case side by side, as in relay papers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from docr._presentation.study_wording import marked, titles
from docr._presentation.typesetting import TextTable, shown
from docr._records.best_runs import BestRuns, Solution
from docr._records.study_tables import StudyRecord, runs_by_method

_TIMES = {"primary_time": "Tp", "backup_time": "Tb", "margin": "Margin"}


class Column(NamedTuple):
    group: str
    """The solution that it belongs to. Empty for the columns that name a row."""
    header: str
    values: list[Any]
    form: str = ""


class SideBySide(NamedTuple):
    """A table that keeps its values, since a spreadsheet gets every digit."""

    title: str
    notes: list[str]
    columns: list[Column]
    objectives: list[float | None] | None = None
    """A last row, with a value for each column after the first."""

    def text(self) -> TextTable | None:
        if not self.columns:
            return None
        cells = [[shown(value, c.form) for value in c.values] for c in self.columns]
        rows = [[*row] for row in zip(*cells, strict=True)]
        if self.objectives:
            rows.append(["Objective", *("" if v is None else f"{v:.6f}" for v in self.objectives)])
        headers = [f"{c.group}\n{c.header}" if c.group else c.header for c in self.columns]
        return TextTable(headers, rows, sum(not column.group for column in self.columns))

    def sheet_rows(self) -> list[list[Any]]:
        rows = zip(*([c.group or None, c.header, *c.values] for c in self.columns), strict=True)
        last = [["Objective", *self.objectives]] if self.objectives else []
        return [[self.title], *map(list, rows), *last, *([note] for note in self.notes), []]


def settings_table(study: StudyRecord, index: int, best: BestRuns) -> SideBySide:
    title, case = f"Settings of the best runs: {titles(study)[index]}", study.cases[index]
    notes = [*_whose(study, index, best)]
    if not (case and best.solutions):
        return SideBySide(title, notes, [])
    headers = {"tds": "TDS", "ps": "PS"}
    if any(len(relay.curve) > 1 for relay in case.relays):
        headers["curve"] = "Curve"
    columns = [Column("", "Relay", best.solutions[0].settings["relay"].tolist())]
    objectives: list[float | None] = []
    for solution in best.solutions:
        for key, header in headers.items():
            values = solution.settings[key].tolist()
            form = "" if key == "curve" else _form(values, solution.decimals)
            columns.append(Column(_name(study, index, solution), header, values, form))
            objectives.append(solution.objective if key == "tds" else None)
    notes.append("TDS: time dial setting. PS: plug setting, the pickup current over the CT ratio.")
    if any(solution.decimals for solution in best.solutions):
        notes.append(
            "Settings are rounded only so far that they still meet every constraint, to within "
            "1e-6. Objectives are those of the unrounded settings."
        )
    return SideBySide(title, [*notes, *_cautions(study, index, best)], columns, objectives)


def pairs_table(study: StudyRecord, index: int, best: BestRuns) -> SideBySide:
    title = f"Operating times and margins of the best runs: {titles(study)[index]}"
    notes, cautions = [*_whose(study, index, best)], [*_cautions(study, index, best)]
    timed = [(each, each.pairs) for each in best.solutions if each.pairs is not None]
    if not timed:
        return SideBySide(title, [*notes, *cautions], [])
    if (pairs := timed[0][1]).empty:
        return SideBySide(title, ["The case has no pairs."], [])
    headers = {"primary": "Primary", "backup": "Backup"}
    if pairs.duplicated([*headers]).any():
        headers["fault"] = "Fault"
    if pairs["scenario"].notna().any():
        headers["scenario"] = "Scenario"
    columns = [Column("", header, pairs[key].tolist()) for key, header in headers.items()]
    ctis = pairs["cti"].round(9)
    if own := ctis.nunique() > 1:
        columns.append(Column("", "CTI", ctis.tolist(), "g"))
    for solution, times in timed:
        name = _name(study, index, solution)
        columns += [Column(name, _TIMES[key], times[key].tolist(), "z.4f") for key in _TIMES]
    least = "the pair's CTI" if own else f"the CTI of {ctis.iloc[0]:g} s"
    notes.append(
        "Tp and Tb: the operating times of the primary and the backup, in seconds, at the "
        f"unrounded settings. Margin: Tb - Tp, which must be at least {least}."
    )
    if (case := study.cases[index]) and case.fuses:
        notes.append("For a fuse, Tp is its clearing time and Tb its melting time.")
    return SideBySide(title, [*notes, *cautions], columns)


def _form(values: list[float], decimals: int | None) -> str:
    """The format with these decimals, less those that are 0 throughout. Else every digit."""
    if decimals is None:
        return ""
    needed = (len(f"{value:.{decimals}f}".rstrip("0").partition(".")[2]) for value in values)
    return f".{max(1, *needed)}f"


def _name(study: StudyRecord, index: int, solution: Solution) -> str:
    if solution.method is not None:
        return marked(study.plan.methods[solution.method])
    return "Exact solver, unproved" if study.references[index].optimum is None else "Proved optimum"


def _whose(study: StudyRecord, index: int, best: BestRuns) -> Iterator[str]:
    methods, seeds = study.plan.methods, {each.method: each.seed for each in best.solutions}
    if study.references[index].status == "infeasible":
        yield "The case is infeasible."
        return
    found = [f"{method.method} {seeds[n]}" for n, method in enumerate(methods) if n in seeds]
    if found:
        yield f"The seed of each method's best feasible run: {', '.join(found)}."
    groups = runs_by_method(study, index)
    for words, ran in (("No feasible run", True), ("No runs", False)):
        names = [
            m.method for n, m in enumerate(methods) if n not in seeds and any(groups[n]) == ran
        ]
        if names:
            yield f"{words}: {', '.join(names)}."


def _cautions(study: StudyRecord, index: int, best: BestRuns) -> Iterator[str]:
    case = study.cases[index]
    if best.edited:
        yield (
            "The model was edited, and a study does not store edits. So settings have every digit, "
            "and no operating times are given: docr.check(model, settings).pairs has them."
        )
    elif names := [_name(study, index, each) for each in best.solutions if each.pairs is None]:
        yield (
            f"Not confirmed, and so without operating times: {', '.join(names)}. On the stored "
            "case, these settings do not hold with the stored objective. Run the study again in a "
            "new folder."
        )
    if case and case.network:
        yield "This covers the listed faults. Runs are not swept: give the settings to docr check."
