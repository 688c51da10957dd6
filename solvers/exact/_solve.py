"""From a model to a proved answer, within a time limit and until Ctrl-C."""

import math
import time
from dataclasses import replace
from typing import Any

from docr.cases.errors import InputError, UnsupportedModelError, suggestion
from docr.formulations.readback import (
    ExtractedModel,
    FlatProblem,
    InconsistentBounds,
    extract_problem,
    origin_of,
)
from docr.solvers.components import require_algebraic
from docr.solvers.exact._conflict import conflict
from docr.solvers.exact._dispatch import EXACT_METHODS, OBSTACLES, prove
from docr.solvers.exact._largest_cti import largest_cti
from docr.solvers.exact._postsolve import Conclusion, ExactResult
from docr.solvers.exact._proof import Progress, Proof
from docr.solvers.exact._repair import ExistingSettings, RepairSearch
from docr.solvers.searches import SearchOptions
from docr.solvers.status import LEAST_SECONDS, Status
from docr.solvers.stopping import Watch

TIME_LIMIT = 60.0

_RESERVE = 2.0


def solve_exact(
    model: Any,
    method: str = "exact",
    time_limit: float | None = None,
    *,
    explain: bool = False,
    watch: Watch | None = None,
    progress: Progress | None = None,
    present: ExistingSettings | None = None,
) -> ExactResult:
    """Solve a relay model or any linear one. The model changes only if a solution is found.

    With `explain`, a proof of infeasibility is followed by a search for its cause. With `present`
    settings, the fewest relays are changed, and the objective comes second.

    At Ctrl-C the best settings so far are loaded, and `Interrupted` is raised with the result. A
    caller's `watch` notes that instead, and the time limit counts from its start.
    """
    if watch is None:
        with Watch() as watch:
            keywords: dict[str, Any] = {"explain": explain, "progress": progress}
            found = solve_exact(model, method, time_limit, watch=watch, present=present, **keywords)
        return watch.hand_over(found)
    start = time.perf_counter()
    if method not in EXACT_METHODS:
        raise InputError(f'unknown exact method "{method}". {suggestion(method, EXACT_METHODS)}')
    seconds = SearchOptions(time_limit=TIME_LIMIT if time_limit is None else time_limit).time_limit
    # The default is the method's alone, so that a large case is not refused for its size.
    end = (start if time_limit is None else watch.start) + (seconds or math.inf)
    require_algebraic(model)
    try:
        extracted = extract_problem(model)
    except InconsistentBounds as contradiction:
        blamed = [] if contradiction.constraint is None else [contradiction.constraint]
        result = ExactResult(Status.INFEASIBLE, "bounds", f"{contradiction}.", conflict=blamed)
        if explain and blamed:
            result = _with_largest_cti(result, model, _explaining_until(start, end))
        watch.hold()
        return replace(result, seconds=time.perf_counter() - start)

    sense = extracted.sense
    deadline = end if time_limit is None else _proving_until(start, end, seconds, watch)
    told = (lambda best, bound: progress(sense * best, sense * bound)) if progress else None
    proof = Proof(_applicable(extracted, method), deadline, told)
    repair = None if present is None else RepairSearch(extracted, proof, present)

    conclusion = Conclusion(extracted)

    def concluded(stop: str = "") -> ExactResult:
        return repair.conclude(conclusion, stop) if repair else conclusion(proof, stop)

    try:
        if repair:
            repair.prove()
        else:
            prove(proof, method)
        result = concluded()
        if proof.infeasible and explain:
            result = _explained(result, extracted, proof, _explaining_until(start, deadline))
        watch.hold()
    except BaseException as error:
        watch.take(error)
        proof.deadline = -math.inf
        result = concluded(watch.cause)
    return replace(result, seconds=time.perf_counter() - start)


def _applicable(extracted: ExtractedModel, method: str) -> FlatProblem:
    problem = extracted.problem.reduced()
    if method in OBSTACLES:
        reason = OBSTACLES[method](problem) if problem.monotone else extracted.obstacle()
        if reason or not extracted.relays:
            raise UnsupportedModelError(
                f"{method} does not apply: {reason or 'this is not a relay model'}. "
                "Use the method exact or highs."
            )
    return problem


def _proving_until(start: float, end: float, seconds: float | None, watch: Watch) -> float:
    # Checking an answer and writing it out take time in proportion to reading the model.
    now = time.perf_counter()
    reserve = _RESERVE * (now - start)
    if reserve > (most := (end - now) * 2 / 3):
        # Unchecked settings, or late ones, are of more use than none.
        reserve = 0.0 if watch.has_alarm else most
    return max(end - reserve, now + min(LEAST_SECONDS, seconds or LEAST_SECONDS))


def _explaining_until(start: float, deadline: float) -> float:
    now = time.perf_counter()
    return min(deadline, now + 8 + 30 * (now - start))


def _explained(
    result: ExactResult, extracted: ExtractedModel, proof: Proof, deadline: float
) -> ExactResult:
    halfway = (time.perf_counter() + deadline) / 2
    sources, limits = conflict(proof.problem, proof.stuck, halfway)
    result = replace(result, conflict=[extracted.constraints[at] for at in sources], limits=limits)
    return _with_largest_cti(result, extracted.model, deadline)


def _with_largest_cti(result: ExactResult, model: Any, deadline: float) -> ExactResult:
    origin = origin_of(model)
    if not (origin and origin.definitions) or time.perf_counter() > deadline:
        return result
    seconds, settled = largest_cti(model, deadline)
    return replace(result, largest_cti=seconds, cti_settled=settled)
