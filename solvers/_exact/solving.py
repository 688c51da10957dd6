"""From a model to a proof, and back to values that the model itself confirms."""

import math
import time
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from docr.cases._errors import InputError, UnsupportedModelError, suggestion
from docr.formulations._reading import Reading, read_problem
from docr.formulations._settings import Contradiction
from docr.solvers._bridge._components import require_algebraic
from docr.solvers._exact import propagation
from docr.solvers._exact.conflict import SettingLimit, conflict, largest_cti
from docr.solvers._exact.methods import EXACT_METHODS, prove
from docr.solvers._exact.proof import GAP, Proof, relative_gap
from docr.solvers._search import SearchOptions
from docr.solvers._status import Status
from docr.solvers._verify import find_violations, number, saved_values

TIME_LIMIT = 60.0


@dataclass(frozen=True)
class ExactResult:
    status: Status
    method: str
    message: str = ""
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    prices: list[tuple[Any, float]] | None = None
    """For an LP: each plain pair's constraint, and the objective's rise with its CTI."""
    conflict: list[Any] = field(default_factory=list)
    """Constraints that cannot all hold."""
    limits: list[SettingLimit] = field(default_factory=list)
    largest_cti: float | None = None
    cti_settled: bool = False
    """Whether `largest_cti`, or that there is none, is proved."""


def solve_exact(
    model: Any, method: str = "exact", time_limit: float | None = None, *, explain: bool = False
) -> ExactResult:
    """Solve a relay model or any linear one. The model changes only if a solution is found.

    With `explain`, the time left after a proof of infeasibility goes to finding its cause.
    """
    start = time.perf_counter()
    if method not in EXACT_METHODS:
        raise InputError(f'unknown exact method "{method}". {suggestion(method, EXACT_METHODS)}')
    seconds = SearchOptions(time_limit=TIME_LIMIT if time_limit is None else time_limit).time_limit
    require_algebraic(model)
    try:
        reading = read_problem(model)
    except Contradiction as contradiction:
        result = ExactResult(Status.INFEASIBLE, "bounds", f"{contradiction}.")
    else:
        proof = _prove(reading, method, start + (seconds or math.inf))
        result = _conclude(reading, proof)
        if proof.infeasible and explain:
            result = _explained(result, reading, proof)
    return replace(result, seconds=time.perf_counter() - start)


def _prove(reading: Reading, method: str, deadline: float) -> Proof:
    problem = reading.problem.reduced()
    if method == "propagation":
        reason = propagation.obstacle(problem) if problem.monotone else reading.obstacle()
        if reason or not reading.relays:
            raise UnsupportedModelError(
                f"propagation does not apply: {reason or 'this is not a relay model'}. "
                "Use the method exact or highs."
            )
    return prove(problem, deadline, method)


def _conclude(reading: Reading, proof: Proof) -> ExactResult:
    if proof.infeasible:
        return ExactResult(Status.INFEASIBLE, proof.method, "No settings meet every constraint.")
    sense = reading.sense
    bound = sense * proof.bound if math.isfinite(proof.bound) else None
    stop = "The time limit was reached" if proof.left <= 0 else "The method reached its precision"
    if proof.best is None:
        message = f"{stop} before any solution was found."
        return ExactResult(Status.NO_SOLUTION, proof.method, message, bound=bound)

    restore = saved_values(reading.model)
    reading.load(proof.best)
    objective, violations = number(reading.objective), find_violations(reading.model)
    if violations or not abs(sense * objective - proof.objective) <= 1e-9 * (1 + abs(objective)):
        restore()
        failed = violations[0].name if violations else reading.objective.name
        message = f"The solution failed the check on the model, at {failed}, and was discarded."
        return ExactResult(Status.NO_SOLUTION, proof.method, message)

    gap = relative_gap(sense * objective, proof.bound)
    prices = None
    if proof.prices is not None:
        duals = dict(zip(proof.problem.pairs.source.tolist(), proof.prices.tolist(), strict=True))
        sides = Counter(reading.problem.pairs.source.tolist())
        one_sided = (at for at, count in sides.items() if count == 1)
        prices = [(reading.constraints[at], sense * duals.get(at, 0.0) + 0.0) for at in one_sided]
    return ExactResult(
        Status.OPTIMAL if gap <= GAP else Status.FEASIBLE,
        proof.method,
        "" if gap <= GAP else f"{stop} before the gap closed.",
        objective=objective,
        bound=objective if gap == 0 else bound,
        gap=gap if math.isfinite(gap) else None,
        prices=prices,
    )


def _explained(result: ExactResult, reading: Reading, proof: Proof) -> ExactResult:
    sources, limits = conflict(proof.problem, proof.deadline - proof.left / 2)
    result = replace(result, conflict=[reading.constraints[at] for at in sources], limits=limits)
    if not reading.relays:
        return result
    try:
        cti, settled = largest_cti(reading.model, proof.deadline)
    except (Contradiction, UnsupportedModelError):  # An edit that has no sense at another CTI.
        return result
    return replace(result, largest_cti=cti, cti_settled=settled)
