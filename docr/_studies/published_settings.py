"""Settings that papers print, and an audit that allows for their rounding."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from docr._records.outcomes import AuditRecord
from docr._records.published import ROUNDING_SECONDS
from docr._solving.check import check
from docr.cases import Case
from docr.cases.case import DATA
from docr.formulations import build_model
from docr.solvers import Status
from docr.solvers.exact import solve_exact

# A dial is taken as printed to at least this many decimals, and a plug to one more.
_DECIMALS = 3
# A time limit that skips the audit's search for the optimum, which is proved separately.
_NO_TIME = 1e-9


def published_settings() -> pd.DataFrame:
    """Give the settings printed in Tables 2, 4, 6, 9, 12 and 16 of Yu, Kim and Rhee (2019).

    Returns
    -------
    DataFrame
        A row for each relay of each solution: `case`, `formulation`, `table`, `method`,
        `printed_objective` in seconds, `relay`, `tds` and `ps`.
    """
    return pd.read_csv(DATA / "published.csv", dtype={"relay": str})


def all_printed_settings() -> pd.DataFrame:
    """The rows of `published_settings` and those of other papers, with a column `paper`."""
    others = pd.read_csv(DATA / "published-others.csv", dtype={"relay": str})
    return pd.concat([published_settings().assign(paper="Yu 2019"), others], ignore_index=True)


def proved_optimum(case: Case, formulation: str) -> float | None:
    found = solve_exact(build_model(case, formulation))
    return found.objective if found.status is Status.OPTIMAL else None


@dataclass(frozen=True)
class Judgement:
    audit: AuditRecord
    feasible_before_rounding: bool
    """Whether feasible settings exist that would print the same."""

    @property
    def worst_miss(self) -> float:
        """The largest violation of a pair or a time limit, in seconds. NaN if there is none."""
        return float(self.audit.violations["size"][self._timed].max())

    @property
    def serious(self) -> pd.DataFrame:
        """The violations that rounding does not explain."""
        found = self.audit.violations
        slight = self._timed & (found["size"] <= ROUNDING_SECONDS)
        return found[~(slight | self.feasible_before_rounding)]

    @property
    def verdict(self) -> str:
        if self.audit.feasible:
            return "holds"
        return "violated" if len(self.serious) else "holds within rounding"

    @property
    def _timed(self) -> pd.Series:
        return self.audit.violations["kind"].isin(["pair", "time"])


def judge(case: Case, formulation: str, settings: pd.DataFrame) -> Judgement:
    model = build_model(case, formulation)
    audit = check(model, settings[["relay", "tds", "ps"]], time_limit=_NO_TIME)
    return Judgement(audit, audit.feasible or _feasible_before_rounding(model, settings))


def _feasible_before_rounding(model: Any, settings: pd.DataFrame) -> bool:
    """Whether feasible settings round to these. It leaves the model's bounds tightened."""
    for setting, least in (("tds", _DECIMALS), ("ps", _DECIMALS + 1)):
        values = settings[setting]
        decimals = next((d for d in range(least, 12) if values.round(d).equals(values)), 12)
        half = 0.5 * 10.0**-decimals
        for relay, value in zip(settings["relay"], values, strict=True):
            variable = model.component(setting)[relay]
            variable.bounds = max(variable.lb, value - half), min(variable.ub, value + half)
    return solve_exact(model).objective is not None
