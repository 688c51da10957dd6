"""From a proof back to values that the model itself confirms."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from docr.formulations.readback import (
    ExtractedModel,
    Settings,
)
from docr.solvers.exact._conflict import SettingLimit
from docr.solvers.exact._proof import GAP, Proof
from docr.solvers.exact._shadow_prices import shadow_prices
from docr.solvers.status import Status
from docr.solvers.stopping import LATE, slow_to_check
from docr.solvers.verification import Evaluation, saved_values

_TOO_WIDE = (
    " The coefficients of a constraint lie too far apart for HiGHS's bound to be trusted. Raise "
    "min_multiple, or rescale the constraints that you added."
)
_MOMENT = 0.4
"""Seconds for the small jobs that follow a proof, however late it is."""


@dataclass(frozen=True)
class ExactResult:
    status: Status
    method: str
    message: str = ""
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    evaluation: Evaluation | None = None
    """The check of the solution that the model now holds, unless there was no time for one."""
    prices: dict[Any, float] | None = None
    """For an LP: by each plain pair's index, the objective's rise with its CTI."""
    duals: list[tuple[Any, float]] | None = None
    reduced_costs: list[tuple[Any, float]] | None = None
    """For an LP, as in Pyomo's suffixes `dual` and `rc`."""
    conflict: list[Any] = field(default_factory=list)
    """Constraints that cannot all hold."""
    limits: list[SettingLimit] = field(default_factory=list)
    largest_cti: float | None = None
    least_changes: int | None = None
    """For a repair: no settings change fewer relays."""
    cti_settled: bool = False
    """Whether `largest_cti`, or that there is none, is proved."""


class Conclusion:
    """Checks a proof's settings on the model. If that is interrupted, it can be asked again."""

    def __init__(self, extracted: ExtractedModel) -> None:
        self.extracted = extracted
        self._restore: Callable[[], None] | None = None
        self._loaded: Settings | None = None

    def __call__(self, proof: Proof, cause: str = "") -> ExactResult:
        """`cause` is what cut the solve short, if anything did."""
        if proof.infeasible:
            message = "No settings meet every constraint."
            return ExactResult(Status.INFEASIBLE, proof.method, message)
        extracted, sense = self.extracted, self.extracted.sense
        bound = sense * proof.bound if math.isfinite(proof.bound) else None
        stop = cause or (LATE if proof.left <= 0 else "The method reached its precision")
        advice = _TOO_WIDE if proof.relaxed_bound else ""
        if proof.incumbent is None:
            message = f"{stop} before any solution was found.{advice}"
            return ExactResult(Status.NO_SOLUTION, proof.method, message, bound=bound)

        if cause and slow_to_check(extracted.model):
            self._load(proof.incumbent)
            evaluation, objective = None, sense * proof.objective
        elif isinstance(checked := self._checked(proof), str):
            message = (
                f"The solution failed the check on the model, at {checked}, and was discarded."
            )
            return ExactResult(Status.NO_SOLUTION, proof.method, message)
        else:
            evaluation, objective = checked

        gap = proof.gap_between(sense * objective, proof.bound)
        optimal = gap <= GAP and evaluation is not None
        unreached = "the gap closed" if gap > GAP else "the check on the model"
        prices = None
        if evaluation and self._loaded and optimal and proof.method == "highs-lp" and not cause:
            now = time.perf_counter()
            until = min(max(proof.deadline, now + _MOMENT), now + 10)
            prices = shadow_prices(extracted, self._loaded, evaluation, until)
        return ExactResult(
            Status.OPTIMAL if optimal else Status.FEASIBLE,
            proof.method,
            "" if optimal else f"{stop} before {unreached}.{advice}",
            objective=objective,
            bound=objective if gap == 0 else bound,
            gap=gap if math.isfinite(gap) else None,
            evaluation=evaluation,
            prices=prices.of_pairs if prices else None,
            duals=prices.duals if prices else None,
            reduced_costs=prices.reduced_costs if prices else None,
        )

    def _checked(self, proof: Proof) -> tuple[Evaluation, float] | str:
        """The check and objective of settings that pass, or else the name of what failed."""
        extracted, failed = self.extracted, ""
        restore = self._restore = self._restore or saved_values(extracted.model)
        for settings in _candidates(proof):
            self._load(settings)
            evaluation, expected = Evaluation(extracted.model), proof.problem.evaluate(settings)[0]
            objective, violations = evaluation.value(extracted.objective), evaluation.violations()
            error = abs(extracted.sense * objective - expected)
            if not violations and error <= 1e-8 * (1 + abs(expected)):
                return evaluation, objective
            failed = failed or (violations[0].name if violations else extracted.objective.name)
        self._loaded = None
        restore()
        return failed

    def _load(self, settings: Settings) -> None:
        if settings is not self._loaded:
            self._loaded = None
            self.extracted.load(settings)
            self._loaded = settings


def _candidates(proof: Proof) -> Iterator[Settings]:
    """The best settings; then, for times so long that rounding breaks a pair, some with room."""
    best, problem = proof.incumbent, proof.problem
    assert best is not None
    yield best
    for share in (1e-11, 1e-10, 1e-9, 1e-8):
        room = share * problem.times(best)[problem.pairs.backup]
        pairs = problem.pairs._replace(cti=problem.pairs.cti + room)
        roomier = Proof(replace(problem, pairs=pairs), time.perf_counter() + _MOMENT)
        roomier.primal_heuristic(best)
        if roomier.incumbent:
            yield roomier.incumbent
