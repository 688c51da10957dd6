"""From settings and bounds, true or false, to a status."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from safeguards.proofs.mocks import cover, point

import docr
from docr.formulations.readback import extract_problem
from docr.solvers.deadline import Deadline
from docr.solvers.exact._postsolve import postsolve
from docr.solvers.exact._proof import Proof


def told(model, *news, progress=None):
    """A proof that was given these bounds and settings in turn, and its result."""
    extracted = extract_problem(model)
    proof = Proof(extracted.problem, Deadline(), progress)
    for each in news:
        (proof.update_incumbent if isinstance(each, tuple) else proof.update_dual_bound)(each)
    return proof, postsolve(extracted, proof)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("scale", [1e-14, 1, 1e9])
@pytest.mark.parametrize(
    ("gap", "status"), [(9e-7, "optimal"), (1.1e-6, "feasible"), (1e-2, "feasible")]
)
def test_only_a_gap_within_a_millionth_is_optimal(gap, status, scale, sense):
    bound = 3 * scale * (1 - gap)
    proof, result = told(cover(sense=sense, scale=scale), point(3), bound)
    assert (result.status, result.bound) == (status, sense * bound)
    assert (result.objective, result.gap) == (sense * 3 * scale, pytest.approx(gap))
    assert bool(result.message) == (status == "feasible")
    assert proof.done(1e-6) == (status == "optimal")


def test_the_gap_of_a_negative_objective_is_positive():
    result = told(cover(constant=-5), point(3), -3)[1]
    assert (result.status, result.objective, result.gap) == ("feasible", -2, 0.5)


@pytest.mark.parametrize(
    ("scale", "bound", "status"),
    [
        (1, -1e-13, "optimal"),
        (1, -1e-11, "feasible"),
        (1e9, -1e-11, "feasible"),
        (1e-6, -1e-19, "optimal"),
        (1e-6, -1e-13, "feasible"),
    ],
)
def test_an_objective_of_zero_needs_a_bound_within_rounding_of_it(scale, bound, status):
    result = told(cover(scale=scale, constant=-3 * scale), point(3), bound)[1]
    assert (result.status, result.gap) == (status, 0 if status == "optimal" else None)


def test_settings_without_a_bound_are_only_feasible():
    proof, result = told(cover(), point(3))
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert not proof.done()


@pytest.mark.parametrize("sense", [1, -1])
def test_a_bound_without_settings_is_no_solution(sense):
    proof, result = told(cover(sense=sense), 2)
    assert (result.status, result.objective, result.bound) == ("no_solution", None, 2 * sense)
    assert not proof.done()


def test_knowing_nothing_is_not_infeasible():
    result = told(cover())[1]
    assert (result.status, result.bound) == ("no_solution", None)
    assert result.message == "The method reached its precision before any solution was found."


def test_only_an_infinite_bound_is_infeasible():
    assert told(cover(), 1e300)[1].status == "no_solution"
    proof, result = told(cover(), math.inf)
    assert result.status == "infeasible"
    assert proof.done()


@pytest.mark.parametrize("false", [3 * (1 + 2e-7), 4, math.inf])
@pytest.mark.parametrize("bound_first", [True, False])
def test_a_bound_that_feasible_settings_beat_is_discarded(false, bound_first):
    news = (false, point(3)) if bound_first else (point(3), false)
    result = told(cover(), *news)[1]
    assert (result.status, result.objective, result.bound) == ("feasible", 3, None)


def test_a_false_bound_leaves_the_true_one_before_it():
    assert told(cover(), point(4), 2, 5)[1].bound == 2


def test_a_bound_past_the_objective_by_rounding_alone_is_cut_back_to_it():
    result = told(cover(), point(3), 3 + 1e-7)[1]
    assert (result.status, result.bound, result.gap) == ("optimal", 3, 0)


def test_worse_settings_and_weaker_bounds_change_nothing():
    heard = []
    news = 1, point(5), 2, point(4), point(6), 0, math.nan
    result = told(cover(), *news, progress=lambda *state: heard.append(state))[1]
    assert (result.objective, result.bound) == (4, 2)
    assert list(dict.fromkeys(heard)) == [(math.inf, 1), (5, 1), (5, 2), (4, 2)]


@pytest.mark.parametrize("x", [0, 3 - 2e-7, math.nan])
def test_settings_that_do_not_hold_are_not_kept_and_refute_nothing(x):
    proof, result = told(cover(), 3, point(x))
    assert (proof.incumbent, result.status, result.bound) == (None, "no_solution", 3)
    assert told(cover(), point(x))[0].incumbent is None


def steep():
    """The optimum is 3, and each 1e-8 by which the constraint is missed gains 1e-2."""
    return cover(scale=1e6, constant=3 - 3e6)


@pytest.mark.parametrize("miss", [2e-11, 5e-8])
def test_settings_that_nearly_hold_are_an_answer_but_prune_nothing(miss):
    proof, result = told(steep(), point(4), point(3 - miss), point(3 - miss / 1.5))
    assert result.objective == pytest.approx(3 - 1e6 * miss)
    assert proof.cutoff == 3 + 1e6


@pytest.mark.parametrize("bound_first", [True, False])
def test_a_bound_outweighs_settings_that_only_nearly_hold(bound_first):
    news = (3, point(3 - 5e-8)) if bound_first else (point(3 - 5e-8), 3)
    result = told(steep(), point(4), *news)[1]
    assert (result.status, result.objective, result.bound) == ("feasible", 3 + 1e6, 3)


def test_settings_that_hold_are_preferred_to_a_negligible_gain():
    assert told(cover(), point(3 - 5e-8), point(3))[1].objective == 3


@pytest.mark.parametrize(
    ("edit", "blamed"),
    [
        (lambda model: model.enough.set_value(model.x + model.y >= 3 + 2e-6), "enough"),
        (lambda model: model.x.setub(2), "x"),
        (lambda model: model.aim.set_value(1.000001 * model.x), "aim"),
    ],
)
def test_a_proof_about_another_model_is_discarded(edit, blamed):
    model = cover()
    extracted = extract_problem(model)
    proof = Proof(extracted.problem, Deadline())
    proof.update_incumbent(point(3))
    proof.update_dual_bound(3)
    edit(model)
    result = postsolve(extracted, proof)
    assert (result.status, result.objective, result.bound) == ("no_solution", None, None)
    assert f"at {blamed}," in result.message
    assert model.x.value is None


def test_a_pair_that_rounding_breaks_is_given_a_little_more():
    case = docr.Case(
        formulation="lp",
        cti=0.3,
        defaults={"ct": 100, "tds": {"min": 0.1, "max": 1}, "ps": {"fixed": 1}},
        relays=[{"id": "A"}, {"id": "B"}],
        faults=[
            {"primary": "A", "current": 2000},
            {"primary": "B", "current": 1500, "backups": {"A": 1500}},
        ],
    )
    model = docr.build_model(case)
    extracted = extract_problem(model)
    proof = Proof(extracted.problem, Deadline())
    guess = point(0)._replace(dial=np.ones(2), plug=np.ones(2), curve=np.zeros(2, int))
    proof.primal_heuristic(guess)
    proof.update_dual_bound(proof.objective)
    margin = model.backup_time[2, "B", "A"] - model.primary_time[2]
    model.magnified = pyo.Constraint(expr=1e6 * (margin - 0.3 - 1e-10) >= 0)
    result = postsolve(extracted, proof)
    assert (result.status, result.bound) == ("optimal", proof.bound)
    assert 0 < result.gap < 1e-8
    assert pyo.value(margin) > 0.3 + 1e-10
