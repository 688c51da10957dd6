"""What `compare` returns: its record, with ways to show and store it."""

from collections.abc import Callable
from html import escape
from pathlib import Path

from docr._presentation import study_verdicts, study_wording, typesetting
from docr._presentation.study_reports import write_study_report
from docr._records.runs import EXTERNAL, Reference, in_order
from docr._records.study_tables import StudyRecord
from docr._studies.folder import Folder, file_name, make_folder
from docr._studies.ioh_export import write_ioh
from docr._studies.literature import published_for
from docr.cases.errors import InputError, listing
from docr.cases.files import PathLike, require_suffix, write_text
from docr.cases.tables import write_table

SUMMARY_SUFFIXES = (".csv", ".tsv", ".xlsx", ".md", ".tex")


class Study(StudyRecord):
    """Runs of metaheuristics, and the exact solutions that they are measured against.

    `compare` and `load_study` make one.
    """

    def verdict(self) -> str:
        """What the study shows, in a few sentences."""
        lines = [*study_verdicts.overall(self)]
        for index in range(len(self.references)):
            lines += [study_verdicts.headline(self, index), *study_verdicts.findings(self, index)]
        return "\n".join(lines)

    def to_markdown(self, table: str | None = None) -> str:
        """Every table with their legend, or one: summary, gaps, tests, ranks or solvers."""
        return self._typeset(table, typesetting.markdown, typesetting.markdown_text)

    def to_latex(self, table: str | None = None) -> str:
        """As `to_markdown`, in LaTeX tabulars that need no package."""
        return self._typeset(table, typesetting.latex, typesetting.latex_text)

    def _typeset(
        self,
        name: str | None,
        table: Callable[[typesetting.TextTable], str],
        text: Callable[[str], str],
    ) -> str:
        tables = study_wording.tables(self)
        if name is None:
            notes = study_wording.legend(self) + [study_wording.TESTS_NOTE] * ("tests" in tables)
            return "\n".join([*map(table, tables.values()), text(" ".join(notes)) + "\n"])
        if name not in tables:
            raise InputError(f'this study has no table "{name}". It has {listing(tables)}.')
        return table(tables[name])

    def save_summary(self, path: PathLike) -> None:
        """Write `summary` as .csv, .tsv or .xlsx, or every table as .md or .tex."""
        suffix = require_suffix(path, SUMMARY_SUFFIXES)
        typeset = {".md": self.to_markdown, ".tex": self.to_latex}.get(suffix)
        if typeset:
            write_text(path, typeset())
        else:
            write_table(self.summary, path)

    def save_figures(self, folder: PathLike) -> list[Path]:
        """Write each figure as a PDF, and return their paths. Needs the extra `report`."""
        from docr._presentation.axes import save_pdf
        from docr._presentation.study_figures import figures_of

        home, paths = make_folder(folder), []
        for case, title in [(None, ""), *enumerate(study_wording.titles(self))]:
            for kind, figure in figures_of(self, case):
                path = home / f"{file_name(f'{kind} {title}')}.pdf"
                paths.append(path.with_stem(f"{path.stem}.{case}") if path in paths else path)
                save_pdf(figure, paths[-1])
        return paths

    def save_ioh(self, folder: PathLike) -> None:
        """Write the runs in the format of IOHprofiler."""
        write_ioh(self, make_folder(folder))

    def save(self, folder: PathLike) -> None:
        """Write the whole study, as `compare` does with `out`."""
        store, methods = Folder(folder), self.plan.methods
        given = [run for run in self.stored_runs if methods[run.method].source == EXTERNAL]
        plan = store.claim(self.plan, self.cases, given)
        for planned, reference in zip(plan.cases, self.references, strict=True):
            if reference is not _UNSOLVED:
                store.add_reference(planned, reference)
        held = {run.key for run in store.runs(plan)}
        for run in self.stored_runs:
            if run.key not in held:
                store.add_run(plan, run)
        write_tables(store.path)

    def report(self, path: PathLike) -> None:
        """Write a report as one HTML file. Needs the extra `report`."""
        write_study_report(self, path, published_for(self))

    def __repr__(self) -> str:
        return f"<Study: {len(self.stored_runs):,} runs on {', '.join(study_wording.titles(self))}>"

    def _repr_html_(self) -> str:
        tables = study_wording.tables(self)
        shown = (tables[name] for name in ("summary", "gaps", "solvers") if name in tables)
        verdict = "<br>".join(map(escape, self.verdict().splitlines()))
        legend = escape(" ".join(study_wording.legend(self)))
        return f"<p>{verdict}</p>{''.join(map(typesetting.html, shown))}<p>{legend}</p>"


_UNSOLVED = Reference(status="no_solution", method=None, message="Not solved yet.", sense=1)


def write_tables(folder: Path) -> None:
    """Of all that the folder holds."""
    study = load_study(folder)
    for suffix in ("csv", "md", "tex"):
        study.save_summary(folder / f"summary.{suffix}")
    write_table(study.runs, folder / "runs.csv")
    write_table(study.tests, folder / "tests.csv")


def load_study(folder: PathLike) -> Study:
    """Read all that `compare` or `Study.save` wrote in a folder, finished or not."""
    store = Folder(folder)
    if not (plan := store.stored_plan()):
        raise InputError(f"{folder} holds no study. Give a folder that compare wrote.")
    references = [store.reference(planned) or _UNSOLVED for planned in plan.cases]
    return Study(plan, [*map(store.case, plan.cases)], references, in_order(store.runs(plan)))
