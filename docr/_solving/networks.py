"""What `solve`, `check`, `repair`, `compare` and `export` do further for a case with a network."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import pyomo.environ as pyo

from docr._records.outcomes import Outcome
from docr._solving.exact import exact_result, settings_rows
from docr._solving.results import Result
from docr._solving.warnings import highset_gap_warnings
from docr.cases import Case, InputError
from docr.cases.errors import counted
from docr.formulations import build_model
from docr.formulations.readback import origin_of
from docr.solvers.deadline import Deadline
from docr.solvers.exact import TIME_LIMIT
from docr.solvers.status import TOLERANCE, Status

if TYPE_CHECKING:
    from docr._solving.rounds import Attempt, Rounds
    from docr._solving.sweeping import Sweeper
    from docr.cases.sweep import Scope

_Outcome = TypeVar("_Outcome", bound=Outcome)
_Result = TypeVar("_Result", bound=Result)
Progress = Callable[[float, float], None]

AS_BUILT = (
    "No faults are added to a model that you built. Solve its case, or build the model from the "
    "`case` of that result."
)
_FIRST_SHARE = 0.4
_MOST_SEARCHES = 10


def sweep_scope(model: Any, sweep: bool) -> "Scope | None":
    """What the sweep of a model's case covers, if there is one. Too large a sweep is refused."""
    if not isinstance(sweep, bool):
        raise InputError(f"sweep is {sweep!r}. Give True or False; the case says what it covers.")
    origin = origin_of(model)
    if not (sweep and origin and origin.case.network):
        return None
    from docr.cases.sweep import scope_of

    try:
        return scope_of(
            origin.case.network, origin.case.sweep, origin.case.relays, origin.case.fuses
        )
    except InputError as error:
        raise InputError(f"{origin.case.name or 'the case'}: {error}") from None


def covered(
    scope: "Scope | None", model: Any, outcome: _Outcome, advice: str, tolerance: float = TOLERANCE
) -> _Outcome:
    """An outcome for `model` with its sweep, or else with warnings on what its list lacks.

    `advice` is given if the sweep fails.
    """
    if outcome.settings.empty:
        return outcome
    if not scope:
        return replace(outcome, warnings=(*outcome.warnings, *highset_gap_warnings(outcome)))
    sweeper = _sweeper(scope, model, outcome)
    survey = sweeper.survey(outcome, float(pyo.value(model.cti)), tolerance)
    return sweeper.reported(outcome, survey, [advice])


def first_round(solve: Callable[[Deadline], _Result], until: Deadline) -> _Result:
    """Solve the listed faults, and leave time for further rounds unless nothing was found."""
    result = solve(until.share(_FIRST_SHARE))
    return solve(until) if result.status is Status.NO_SOLUTION and not until.expired else result


def rounds_from(
    scope: "Scope",
    model: Any,
    first: _Result,
    attempt: "Attempt[_Result]",
    until: Deadline,
    **keys: bool,
) -> "Rounds[_Result]":
    """Add faults to those of `model`, whose result is `first`. `keys` are for `Rounds.run`."""
    from docr._solving.rounds import Rounds

    rounds = until.finish(lambda: Rounds(_sweeper(scope, model, first), first, attempt, until))
    with until.interruptible():
        rounds.run(**keys)
        rounds.prove()
    return rounds


def exact_rounds(
    scope: "Scope",
    model: Any,
    until: Deadline,
    method: str = "exact",
    progress: Progress | None = None,
    in_part: bool = True,
) -> "Rounds[Result] | Result":
    """The rounds of an exact method, or its result if the listed faults have no solution."""
    formulation = getattr(origin_of(model), "formulation", None)

    solve = partial(exact_result, progress=progress)

    def attempt(case: Case, deadline: Deadline, last: Result) -> Result:
        # Propagation takes only one current for each primary relay, and added faults bring more.
        later = "exact" if method == "propagation" else method
        start = settings_rows(last.settings)
        return solve(build_model(case, formulation), deadline, method=later, start=start)

    first = first_round(lambda deadline: solve(model, deadline, method=method, explain=True), until)
    if first.objective is None:
        return first
    return rounds_from(
        scope, model, first, attempt, until, reach=scope.sweep.reach, in_part=in_part
    )


def solve_swept(
    scope: "Scope", model: Any, deadline: Deadline, method: str, progress: Progress | None
) -> Result:
    """The exact method's result for the final list of faults, with its sweep."""
    began = deadline.elapsed
    rounds = exact_rounds(scope, model, deadline.for_search(TIME_LIMIT), method, progress)
    if isinstance(rounds, Result):
        return rounds
    result = deadline.finish(lambda: rounds.outcome(rounds.advice()))
    message = f"{result.message} {_cost(rounds)}".strip()
    return replace(result, seconds=deadline.elapsed - began, message=message)


def final_list(
    scope: "Scope", model: Any, deadline: Deadline, in_part: bool = True
) -> tuple[Result, bool]:
    """The result that `solve` ends with, less its sweep's tables; and whether that sweep passes."""
    began = deadline.elapsed
    rounds = exact_rounds(scope, model, deadline.for_search(TIME_LIMIT), in_part=in_part)
    if isinstance(rounds, Result):
        return rounds, False
    return replace(rounds.result, seconds=deadline.elapsed - began), rounds.best.survey.passed


def final_model(scope: "Scope", model: Any, time_limit: float | None) -> tuple[Any, Result, bool]:
    """The model of the final list, and what `final_list` gives. Ctrl-C leaves no partial list."""
    deadline = Deadline(time_limit)
    final, passed = final_list(scope, model, deadline)
    if deadline.interrupted:
        raise KeyboardInterrupt
    assert final.case
    return build_model(final.case, final.formulation), final, passed


def search_swept(
    scope: "Scope", model: Any, deadline: Deadline, search: Callable[[Any, Deadline], Result]
) -> Result:
    """A search on the final list of faults, run again with more while its settings fail."""
    from docr._solving.rounds import Rounds
    from docr.cases.sweep import Demands

    began = deadline.elapsed
    listed, _ = final_list(scope, model, deadline.share(0.5))
    assert listed.case
    model = build_model(listed.case, listed.formulation)
    first = replace(search(model, deadline), added_faults=listed.added_faults)
    if first.objective is None:
        return first

    def attempt(case: Case, until: Deadline, _: Result) -> Result:
        return search(build_model(case, listed.formulation), until)

    rounds = deadline.finish(
        lambda: Rounds(_sweeper(scope, model, first), first, attempt, deadline)
    )
    with deadline.interruptible():
        rounds.settle(rounds.first, Demands(), _MOST_SEARCHES - 1)
    advice = ["An exact method, or docr repair on these settings, may find some that pass."]
    result = deadline.finish(lambda: rounds.outcome(advice))
    again = f" It ran {rounds.count} times, as the sweep added faults; this is the best run."
    message = result.message + again * (rounds.count > 1)
    return replace(result, seconds=deadline.elapsed - began, message=message)


def _cost(rounds: "Rounds[Result]") -> str:
    first, best = rounds.first.result, rounds.best
    if not best.demands:
        return ""
    added = f"The sweep added {counted(len(best.demands), 'fault')} to the list"
    if math.isclose(best.result.objective or 0, first.objective or 0, rel_tol=TOLERANCE):
        return f"{added}, at no cost."
    alone = "the optimum is" if first.status is Status.OPTIMAL else "the best found is"
    return (
        f"{added}; without them {alone} {first.objective:.6f} s. They may ask for more than the "
        "sweep does, so faster settings may pass it."
    )


def _sweeper(scope: "Scope", model: Any, outcome: Outcome) -> "Sweeper":
    from docr._solving.sweeping import Sweeper

    assert outcome.case
    plugs = (model.ps[relay.id] for relay in outcome.case.relays)
    return Sweeper(scope, outcome, [ps.value if ps.fixed else ps.lb or ps.value for ps in plugs])
