"""Published results as a report, on the terminal, and as part of a study's report."""

import pandas as pd

from docr._presentation import literature_wording as wording
from docr._presentation import study_wording
from docr._presentation.page import Section, picture, write_page
from docr._presentation.terminal import print_table, say
from docr._presentation.typesetting import table_of
from docr._records.published import LiteratureRecord, placing
from docr._records.study_tables import StudyRecord, runs_by_method
from docr.cases.files import PathLike

_COLUMNS = {
    "method": ("Method", ""),
    "budget": ("Budget", ",.0f"),
    "feasible": ("Feasible runs", "d"),
    "best": ("Best run", ".4f"),
    "lower": ("Published lower", "d"),
    "level": ("Level", "d"),
    "higher": ("Higher", "d"),
}


def print_literature(found: LiteratureRecord) -> None:
    for title, rows in wording.by_problem(found):
        say(wording.with_optimum(title, rows), "bold")
        print_table(*wording.problem_table(rows))
        say("\n".join([*wording.notes(rows), ""]))
    say(wording.headline(found), "bold")
    say("\n".join([*wording.findings(found), "", *wording.LEGEND, "", *wording.references(found)]))


def write_literature_report(found: LiteratureRecord, path: PathLike) -> None:
    from docr._presentation.literature_figures import literature

    sections = [Section("Gaps", [" ".join(wording.LEGEND)], [picture(literature(found))])]
    sections += [
        Section(
            wording.with_optimum(title, rows),
            [*wording.notes(rows)],
            table=wording.problem_table(rows),
        )
        for title, rows in wording.by_problem(found)
    ]
    sections.append(Section("The papers that were read", wording.references(found)))
    write_page(path, wording.headline(found), "plain", [*wording.findings(found)], sections)


def published_sections(study: StudyRecord, case: int, published: pd.DataFrame) -> list[Section]:
    """Compare each method's best run with the published results. A user's methods come first."""
    from docr._presentation.literature_figures import among_published

    rows, optimum = [], published["optimum"].iloc[0]
    methods = zip(study.plan.methods, runs_by_method(study, case), strict=True)
    for method, runs in sorted(methods, key=lambda m: m[0].source not in ("user", "elsewhere")):
        if values := [run.objective for run in runs if run.objective is not None]:
            budget = max((run.budget for run in runs if run.budget), default=None)
            best = min(values)
            rows.append((method.method, budget, len(values), best, *placing(best, published)))
    if not rows or pd.isna(optimum):
        return []
    table, title = pd.DataFrame(rows, columns=[*_COLUMNS]), study_wording.titles(study)[case]
    gaps = dict(zip(table["method"], table["best"] / optimum - 1, strict=True))
    text = (
        "Each method's best feasible run, and how many published figures are lower, level to their "
        "last digit, or higher. Papers have other budgets and numbers of runs, so this is no test "
        f"of which method is better. The counts cover {published['comparable'].sum()} of the "
        f"{len(published)} figures. They leave out any that is below the optimum, that is for an "
        "unknown variant of the system, or whose settings do not hold on this case."
    )
    notes = [*wording.notes(published), " ".join(wording.LEGEND)]
    notes += wording.references(LiteratureRecord(published))
    figure = picture(among_published(title, published, gaps))
    return [
        Section(f"Among published results: {title}", [text], [figure], table_of(table, _COLUMNS)),
        Section(
            f"The published results: {title}",
            notes,
            table=wording.problem_table(published),
            folded=True,
        ),
    ]
