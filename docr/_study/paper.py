"""`docr.reproduce`: the six cases of Yu, Kim and Rhee (2019), printed, recomputed and run again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from docr._checking import check
from docr._documents import plain
from docr._study import typesetting
from docr._study.comparing import compare
from docr._study.study import Study
from docr.cases import Budget, load_case
from docr.cases._files import PathLike
from docr.cases._reading import DATA
from docr.formulations import build_model
from docr.solvers._exact import solve_exact

CASES = (
    *(("3bus", formulation) for formulation in ("lp", "nlp", "minlp")),
    ("8bus", "minlp"),
    ("9bus", "nlp"),
    ("15bus", "nlp"),
)
METHODS = ("jaya", "djaya", "ojaya")
QUICK_RUNS, QUICK_ITERATIONS = 3, 200

# The other way in which the paper's tables can be read.
_READINGS = {"3bus": "3bus-as-computed", "15bus": "15bus-printed"}
# The paper prints no dial to fewer decimals, and no continuous plug to fewer than one more.
_DECIMALS = 3
# Rounding dials to three decimals moves a margin by about this much.
_ROUNDING_SECONDS = 0.002
_COLUMNS = {
    "case": ("Case", ""),
    "formulation": ("Form", ""),
    "method": ("Method", ""),
    "verdict": ("Printed settings", ""),
    "printed": ("Printed", ".4f"),
    "recomputed": ("Recomputed", ".4f"),
    "best": ("Our best", ".4f"),
    "median": ("Our median", ".4f"),
    "feasible_runs": ("Feasible", ".0f"),
    "optimum": ("Optimum", ".6f"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """What `reproduce` found."""

    table: pd.DataFrame
    """A row for each printed solution. Only those of the Jaya family have runs of ours."""
    study: Study
    quick: bool

    def to_dict(self) -> dict[str, Any]:
        """The document that `docr reproduce --json` prints."""
        rows = plain(self.table)
        return {
            "quick": self.quick,
            "rows": rows,
            "findings": self.findings(),
            **self.study.to_dict(),
        }

    def findings(self) -> list[str]:
        """Where the printed settings fail, and where our runs fall short or rank differently."""
        return list(_findings(self.table[self.table["method"].isin(METHODS)], self.quick))

    def report(self, path: PathLike) -> None:
        """Write a report as one HTML file. Needs the extra `report`."""
        from docr._report import write_reproduction_report

        write_reproduction_report(self, path)

    def __repr__(self) -> str:
        return f"<Reproduction: {len(self.table)} printed solutions>"

    def _table(self) -> typesetting.Table:
        return typesetting.table_of(self.table, _COLUMNS)

    def _repr_html_(self) -> str:
        return typesetting.html(self._table())


def published_settings() -> pd.DataFrame:
    """The settings printed in the paper's Tables 2, 4, 6, 9, 12 and 16: a row for each relay."""
    return pd.read_csv(DATA / "published.csv", dtype={"relay": str})


def reproduce(
    *,
    quick: bool = False,
    runs: int | None = None,
    seed: int = 0,
    workers: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Reproduction:
    """Audit the paper's printed settings, and run its methods 20 times at its budgets.

    `quick` makes 3 runs of at most 200 iterations. The other arguments are those of `compare`.
    """
    models = []
    for name, formulation in CASES:
        case = load_case(name)
        if quick:
            budget: Budget = case.budgets[formulation]
            short = budget.replace(iterations=min(budget.iterations, QUICK_ITERATIONS))
            case = case.replace(budgets={formulation: short})
        models.append(build_model(case, formulation))
    runs = (QUICK_RUNS if quick else 20) if runs is None else runs
    study = compare(
        models,
        METHODS,
        runs=runs,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        out=out,
        progress=progress,
    )
    keys = ["case", "formulation", "method"]
    ours = study.summary[
        [*keys, "runs", "feasible_runs", "best", "median", "best_gap", "median_gap"]
    ]
    return Reproduction(recompute().merge(ours, how="left", on=keys), study, quick)


def recompute() -> pd.DataFrame:
    """A verdict on each printed solution."""
    rows = []
    keys = ["case", "formulation", "table", "method", "printed_objective"]
    for key, settings in published_settings().groupby(keys, sort=False):
        name, formulation, table, method, printed = key
        family = method.lower() in METHODS
        other = _READINGS.get(name) if family and formulation != "lp" else None
        rows.append(
            {
                "case": name,
                "formulation": formulation,
                "table": table,
                "method": method.lower() if family else method,
                "printed": printed,
                **_judge(name, formulation, settings),
                "other_reading": other,
                "other_verdict": other and _judge(other, formulation, settings)["verdict"],
            }
        )
    return pd.DataFrame(rows).assign(printed_gap=lambda t: t["printed"] / t["optimum"] - 1)


def _judge(name: str, formulation: str, settings: pd.DataFrame) -> dict[str, Any]:
    model = build_model(load_case(name), formulation)
    audit = check(model, settings[["relay", "tds", "ps"]])
    timed = audit.violations["kind"].isin(["pair", "time"])
    slight = (timed & (audit.violations["size"] <= _ROUNDING_SECONDS)).all()
    explained = audit.feasible or _feasible_before_rounding(model, settings)
    near = "holds within rounding" if slight or explained else "violated"
    return {
        "recomputed": audit.objective,
        "verdict": "holds" if audit.feasible else near,
        "violations": len(audit.violations),
        "worst_miss": audit.violations["size"][timed].max(),
        "feasible_before_rounding": explained,
        "optimum": audit.optimum,
    }


def _feasible_before_rounding(model: Any, settings: pd.DataFrame) -> bool:
    """Whether feasible settings exist that would print the same. This narrows the model."""
    for setting, least in (("tds", _DECIMALS), ("ps", _DECIMALS + 1)):
        values = settings[setting]
        decimals = next((d for d in range(least, 12) if values.round(d).equals(values)), 12)
        half = 0.5 * 10.0**-decimals
        for relay, value in zip(settings["relay"], values, strict=True):
            variable = model.component(setting)[relay]
            variable.bounds = max(variable.lb, value - half), min(variable.ub, value + half)
    return solve_exact(model).objective is not None


def _findings(family: pd.DataFrame, quick: bool) -> Iterator[str]:
    if quick:
        yield "This is the quick form: its runs are too few and too short to judge the paper by."
    for (name, formulation), rows in family.groupby(["case", "formulation"], sort=False):
        title = f"{name} ({formulation})"
        if len(wrong := rows[rows["verdict"] == "violated"]):
            misses = f"{wrong['worst_miss'].min():.2f} to {wrong['worst_miss'].max():.2f} s"
            yield f"{title}: the printed settings of {_names(wrong)} miss the CTI by {misses}."
            if (wrong["other_verdict"].fillna("violated") != "violated").all():
                yield f"{title}: they fit {_READINGS[name]}, an inferred reading of the data."
        if len(short := rows[~(rows["best"].round(4) <= rows["printed"])]):
            yield f"{title}: our best run falls short of the printed figure for {_names(short)}."
        ours = rows.assign(best=rows["best"].round(4)).sort_values("best", kind="stable")
        if not ours.sort_values(["best", "printed"])["printed"].is_monotonic_increasing:
            printed = _names(rows.sort_values("printed"))
            yield f"{title}: best runs rank {_names(ours)} here, and {printed} in the paper."


def _names(rows: pd.DataFrame) -> str:
    return ", ".join(rows["method"])
