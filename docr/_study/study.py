"""The result of `compare`, as tidy tables."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from docr._documents import excess, plain
from docr._study import typesetting
from docr._study.folder import Folder
from docr._study.records import Plan, Reference, Run
from docr._study.statistics import TEST_COLUMNS, rank_tests, summarise
from docr.cases import Case
from docr.cases._files import PathLike, require_suffix, write_text
from docr.cases._tables import write_table

SUMMARY_SUFFIXES = (".csv", ".tsv", ".xlsx", ".md", ".tex")
_RUN = ["case", "formulation", "method", "seed"]
_FIGURES = [
    "status",
    "objective",
    "gap",
    "violation",
    "evaluations",
    "iterations",
    "seconds",
    "error",
]
_PRINTED = {
    "case": ("Case", ""),
    "formulation": ("Form", ""),
    "method": ("Method", ""),
    "optimum": ("Optimum", ".6f"),
    "runs": ("Runs", "d"),
    "feasible_runs": ("Feasible", "d"),
    "best": ("Best", ".6f"),
    "median": ("Median", ".6f"),
    "best_gap": ("Best gap", "z.2%"),
    "median_gap": ("Median gap", "z.2%"),
    "mean_gap": ("Mean gap", "z.2%"),
    "std_gap": ("Std of gap", ".2%"),
    "success_rate": ("Success", ".0%"),
    "evaluations_to_target": ("Evaluations to target", ",.0f"),
    "evaluations": ("Evaluations", ",.0f"),
    "seconds": ("Seconds", ".2f"),
}


class Study:
    """Runs of metaheuristics, and the exact solutions that they are measured against.

    `compare` and `load_study` make one.
    """

    def __init__(
        self, plan: Plan, cases: list[Case | None], references: list[Reference], runs: list[Run]
    ) -> None:
        self._plan, self._cases, self._references = plan, cases, references
        self._runs = sorted(runs, key=lambda run: run.key)

    @cached_property
    def optima(self) -> pd.DataFrame:
        """A row for each case. `optimum` is missing unless it was proved."""
        return pd.DataFrame(map(self._optimum, range(len(self._references))))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each case and method. The figures cover feasible runs only."""
        table = pd.DataFrame(
            {**self._case(index), "optimum": reference.optimum, **figures}
            for index, reference in enumerate(self._references)
            for figures in self._summaries(index)
        )
        missing = table.columns[table.isna().all()].difference(["formulation"])
        return table.astype(dict.fromkeys(missing, float))

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run, with its options and the versions that it ran on."""
        rows = [
            {
                **run.model_dump(include=set(_FIGURES)),
                **self._run(run),
                "gap": self._gap(run, run.objective),
                **{
                    f"option_{name}": value for name, value in run.options.items() if name != "seed"
                },
                **{f"version_{name}": value for name, value in run.versions.items()},
            }
            for run in self._runs
        ]
        columns = dict.fromkeys([*_RUN, *_FIGURES, *(rows[0] if rows else ())])
        return pd.DataFrame(rows, columns=list(columns)).astype({"objective": float, "gap": float})

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row for each gain in a run's best feasible objective."""
        rows = []
        for run in self._runs:
            labels = self._run(run).values()
            rows += [(*labels, *step, self._gap(run, step[2])) for step in run.history]
        return pd.DataFrame(rows, columns=[*_RUN, "evaluations", "seconds", "objective", "gap"])

    @cached_property
    def settings(self) -> pd.DataFrame:
        """A row for each relay in each feasible run."""
        rows = ({**self._run(run), **row} for run in self._runs for row in run.settings)
        return pd.DataFrame(rows, columns=[*_RUN, "relay", "tds", "ps", "pickup", "curve"])

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Rank tests on each case, paired by seed; then over the cases, on median gaps."""
        names = [method.method for method in self._plan.methods]
        rows = []
        for index, reference in enumerate(self._references):
            costs: dict[str, dict[int, float]] = {name: {} for name in names}
            for run in self._runs:
                if run.case == index and run.objective is not None:
                    costs[names[run.method]][run.seed] = reference.sense * run.objective
            tests = rank_tests(pd.DataFrame(costs, dtype=float))
            rows += [{**self._case(index), **test} for test in tests]
        medians = self.summary["median_gap"].to_numpy(dtype=float).reshape(-1, len(names))
        rows += rank_tests(pd.DataFrame(1 + medians, columns=names))
        return pd.DataFrame(rows, columns=TEST_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """The document that `docr compare --json` prints."""
        cases = [
            {**self._optimum(index), "options": case.options, "methods": [*self._summaries(index)]}
            for index, case in enumerate(self._plan.cases)
        ]
        failures = [{**self._run(run), "error": run.error} for run in self._runs if run.error]
        head = self._plan.model_dump(include={"runs", "seed", "target_gap"})
        return {**head, **plain({"cases": cases, "tests": self.tests, "failures": failures})}

    def to_markdown(self) -> str:
        """The summary as a Markdown table."""
        return typesetting.markdown(self._table())

    def to_latex(self) -> str:
        """The summary as a LaTeX tabular, which needs no package."""
        return typesetting.latex(self._table())

    def save_summary(self, path: PathLike) -> None:
        """Write the summary as .csv, .tsv, .xlsx, .md or .tex."""
        suffix = require_suffix(path, SUMMARY_SUFFIXES)
        typeset = {".md": self.to_markdown, ".tex": self.to_latex}.get(suffix)
        if typeset:
            write_text(path, typeset())
        else:
            write_table(self.summary, path)

    def save(self, folder: PathLike) -> None:
        """Write the whole study, as `compare` does with `out`."""
        store = Folder(folder)
        store.claim(self._plan, self._cases)
        for index, reference in enumerate(self._references):
            store.add_reference(index, reference)
        for run in self._runs:
            store.add_run(run)
        self._write_tables(store.path)

    def report(self, path: PathLike) -> None:
        """Write a report as one HTML file. Needs the extra `report`."""
        from docr._report import write_study_report

        write_study_report(self, path)

    def __repr__(self) -> str:
        return f"<Study: {len(self._runs):,} runs on {', '.join(self._titles())}>"

    def _repr_html_(self) -> str:
        table = typesetting.html(self._table())
        return f"{table}<p>{escape(' '.join(self._legend()))}</p>"

    def _legend(self) -> list[str]:
        sources = {method.source for method in self._plan.methods}
        target = f"{100 * self._plan.target_gap:g}%"
        lines = [f"Figures cover feasible runs. Success: a gap of at most {target}."]
        if "pyomo-docr" in sources:
            lines.append("(ours): not from the paper; it searches plugs only, with exact dials.")
        if "paper" in sources and self._plan.cases[0].options["penalty"] is None:
            lines.append("The penalty factor adapts, with restarts; --penalty holds it constant.")
        return lines

    def _marked_summary(self) -> pd.DataFrame:
        marked = map(_marked, self.summary["method"], self.summary["source"])
        return self.summary.assign(method=list(marked))

    def _marked_tests(self) -> pd.DataFrame:
        tests = self.tests.astype(object)
        pairs = zip(tests["first"], tests["second"], strict=True)
        titles = zip(tests["case"], tests["formulation"], strict=True)
        return tests.assign(
            methods=["all" if pd.isna(first) else f"{first}, {second}" for first, second in pairs],
            case=["all" if pd.isna(case) else _title(case, form) for case, form in titles],
        )

    def _runs_by_method(self, index: int) -> dict[str, list[Run]]:
        return {
            _marked(method.method, method.source): [
                run for run in self._runs if (run.case, run.method) == (index, number)
            ]
            for number, method in enumerate(self._plan.methods)
        }

    def _titles(self) -> list[str]:
        return [_title(case.case, case.formulation) for case in self._plan.cases]

    def _verdicts(self) -> Iterator[str]:
        for title, case, found in zip(self._titles(), self._cases, self._references, strict=True):
            if found.optimum is not None:
                proof = f"proved by {found.method} in {found.seconds:.3f} s"
                yield f"{title}: optimum {found.optimum:.6f}{' s' if case else ''}, {proof}"
            elif found.status == "infeasible":
                yield f"{title}: infeasible, so nothing was run. Solve it to see the conflict."
            else:
                known = (("best known", found.objective), ("bound", found.bound))
                facts = "".join(
                    f"; {name} {value:.6f}" for name, value in known if value is not None
                )
                yield f"{title}: no proved optimum, so no gaps{facts}. {found.message}"

    def _solved(self) -> bool:
        """Whether every case has a solution, by any method."""
        feasible = {run.case for run in self._runs if run.objective is not None}
        return all(
            r.objective is not None or at in feasible for at, r in enumerate(self._references)
        )

    def _failures(self) -> Iterator[str]:
        errors = Counter((run.case, run.method, run.error) for run in self._runs if run.error)
        for (case, method, error), count in errors.items():
            name = self._plan.methods[method].method
            yield f"{self._titles()[case]}, {name}: {count} of its runs failed: {error}"

    def _table(self) -> typesetting.Table:
        return typesetting.table_of(self._marked_summary(), _PRINTED)

    def _write_tables(self, folder: Path) -> None:
        for suffix in ("csv", "md", "tex"):
            self.save_summary(folder / f"summary.{suffix}")
        write_table(self.runs, folder / "runs.csv")
        write_table(self.tests, folder / "tests.csv")

    def _case(self, index: int) -> dict[str, Any]:
        return self._plan.cases[index].model_dump(include={"case", "formulation"})

    def _run(self, run: Run) -> dict[str, Any]:
        method = self._plan.methods[run.method].method
        return {**self._case(run.case), "method": method, "seed": run.seed}

    def _gap(self, run: Run, objective: float | None) -> Any:
        reference = self._references[run.case]
        return excess(objective, reference.optimum, reference.sense)

    def _optimum(self, index: int) -> dict[str, Any]:
        reference = self._references[index]
        return {
            **self._case(index),
            "status": reference.status,
            "optimum": reference.optimum,
            "bound": reference.bound,
            "exact_objective": reference.objective,
            "exact_method": reference.method,
            "exact_seconds": reference.seconds,
            "message": reference.message,
        }

    def _summaries(self, index: int) -> Iterator[dict[str, Any]]:
        for method, runs in zip(
            self._plan.methods, self._runs_by_method(index).values(), strict=True
        ):
            figures = summarise(runs, self._references[index], self._plan.target_gap)
            yield {"method": method.method, "source": method.source, **figures}


def _marked(method: str, source: str) -> str:
    return f"{method} (ours)" if source == "pyomo-docr" else method


def _title(case: str, formulation: str | None) -> str:
    return case if pd.isna(formulation) else f"{case} ({formulation})"


def load_study(folder: PathLike) -> Study:
    """Read a study that `compare` or `Study.save` wrote, finished or not."""
    store = Folder(folder)
    plan = store.plan()
    unsolved = Reference(status="no_solution", method=None, message="Not solved yet.", sense=1)
    indices = range(len(plan.cases))
    references = [store.reference(index) or unsolved for index in indices]
    return Study(plan, [store.case(index) for index in indices], references, store.runs(plan))
