"""A study or a reproduction on the terminal."""

from docr._presentation import paper_wording, study_verdicts, study_wording
from docr._presentation.study_wording import columns
from docr._presentation.terminal import print_table, say
from docr._records.reproduction import ReproductionRecord
from docr._records.study_tables import StudyRecord

_TABLES = (
    "method handling budget feasible best_gap median_gap seconds",
    "method best median mean std worst success_rate ert",
)


def print_study(study: StudyRecord) -> None:
    summary, tables = study_wording.worded_summary(study), study_wording.tables(study)
    for line in study_verdicts.overall(study):
        say(line + "\n", "bold")
    for index, rows in summary.groupby("position"):
        say(study_verdicts.headline(study, index), "bold")
        for line in study_verdicts.findings(study, index):
            say(line)
        for names in _TABLES if rows["runs"].any() else ():
            table = columns(rows, names)
            if (rows["gap_to"] == "best known").all():
                table.headers[:] = [header.replace("gap", "gap*") for header in table.headers]
            say()
            print_table(*table)
        say()
    if "solvers" in tables:
        print_table(*tables["solvers"])
        say("\n".join(["", *study_wording.solver_notes(study), ""]))
    if not summary["runs"].any():
        return
    say("\n".join(study_wording.legend(study)))
    if "tests" in tables:
        say("\nRank tests", "bold")
        names = "title " * (len(study.references) > 1) + "test methods better samples p_value"
        print_table(*columns(study_wording.worded_tests(study), f"{names} p_holm effect"))
        say(study_wording.TESTS_NOTE.replace(". ", ".\n"))
    if "ranks" in tables:
        say()
        print_table(*tables["ranks"])
    for line in study_wording.failures(study):
        say(line, "yellow")


def print_reproduction(found: ReproductionRecord) -> None:
    print_table(*paper_wording.table(found))
    say("\nOur runs, and what the penalty factor and our variant change", "bold")
    print_table(*paper_wording.runs_table(found))
    say("\n" + "\n".join(paper_wording.findings(found)))
