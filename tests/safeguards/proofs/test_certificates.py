"""Bounds and proofs of infeasibility from duals, which must hold however wrong those are."""

import math

import numpy as np
import pytest
from safeguards.proofs.mocks import offered_bounds, program_of
from scipy.optimize import linprog

import docr
from docr.formulations.readback import extract_problem
from docr.formulations.reformulations import ConeProgram
from docr.solvers.deadline import Deadline
from docr.solvers.exact import _cones
from docr.solvers.exact._proof import Proof

INF = math.inf


@pytest.mark.parametrize("seed", range(5))
def test_no_duals_pass_the_optimum_of_an_lp_and_the_true_ones_reach_it(seed):
    rng = np.random.default_rng(seed)
    matrix, cost, inside = rng.normal(size=(4, 5)), rng.normal(size=5), rng.uniform(-1, 2, 5)
    low, high = matrix @ inside - rng.random(4), matrix @ inside + rng.random(4)
    found = linprog(cost, [*-matrix[:3], *matrix[1:]], [*-low[:3], *high[1:]], bounds=(-1, 2))
    low[3], high[0] = -INF, INF
    program = program_of(cost, zip(low, matrix, high, strict=True), low=-1, high=2)
    duals = np.r_[-found.ineqlin.marginals[:3], 0] + np.r_[0, found.ineqlin.marginals[3:]]
    assert program.dual_bound(duals) == pytest.approx(found.fun)
    for size in np.repeat([1e-6, 1e-2, 1, 1e6], 10):
        wrong = duals + rng.normal(0, size, 4)
        assert -INF < program.dual_bound(wrong) <= found.fun + 1e-12
        assert not program.refuted_by(wrong)


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("error", "bound"), [(0, 3), (1e-14, 3), (1e-9, -INF), (-1e-9, -INF)])
def test_a_free_variable_takes_no_price_beyond_rounding(error, bound, size):
    program = program_of([size], [(3, [1], INF)], low=-INF, high=INF)
    assert program.dual_bound(np.array([size * (1 + error)])) / size == pytest.approx(bound)


def test_a_block_of_rows_on_a_single_variable_keeps_each_row():
    program = program_of([1], [], low=1)
    program.add_rows([2, 6], INF, ([0, 1], 0, [1.0, 2.0]))
    assert [program.dual_bound(np.array(duals)) for duals in ([1, 0], [0, 0.5])] == [2, 3]


def test_a_tiny_price_on_a_wide_variable_counts():
    program = program_of([1], [(3, [1], INF)], high=2.0**42)
    assert program.dual_bound(np.array([1 + 2.0**-40])) == pytest.approx(3 - 4)


@pytest.mark.parametrize("size", [1e-20, 1, 1e20])
@pytest.mark.parametrize(("least", "refuted"), [(19, False), (20, False), (20 + 1e-9, True)])
def test_a_ray_refutes_only_what_cannot_be_met(least, refuted, size):
    program = program_of([5, -5], [(least, [1, 1], INF)])
    assert program.refuted_by(np.array([size])) is refuted
    assert not program.refuted_by(np.array([-size]))
    assert not program.refuted_by(np.zeros(1))


def test_a_miss_by_rounding_alone_is_no_proof_of_infeasibility():
    assert not program_of([0], [(0.1 + 0.2, [1], INF)], high=0.3).refuted_by(np.ones(1))


def test_a_ray_that_leaves_a_free_variable_refutes_nothing():
    program = program_of([0, 0], [(21, [1, 1e-15], INF)], high=[10, INF])
    assert not program.refuted_by(np.ones(1))


def feeder(cti=0.3, weight=1, narrow=False):
    """A backs up B, at a lower current than its own. Returns the problem and its optimum.

    B is as fast as it can be. A's curve is steepest at its highest plug, so that is best.
    `narrow` leaves the settings almost no room around that optimum.
    """
    primary = 0.1 * 13.5 / (10 - 1)
    dial = (primary + cti) * (5 - 1) / 13.5
    relays = [{"id": "A"}, {"id": "B", "tds": {"min": 0.1}}]
    if narrow:
        relays[0] |= {"tds": {"min": dial / 1.001, "max": dial * 1.001}, "ps": {"min": 1.999}}
        relays[1] |= {"tds": {"min": 0.1, "max": 0.1001}, "ps": {"max": 1.001}}
    case = docr.Case(
        formulation="nlp",
        cti=cti,
        defaults={
            "ct": 100,
            "curve": {"a": 13.5, "p": 1, "L": 0.05},
            "tds": {"min": 0.01, "max": 1},
            "ps": {"min": 1, "max": 2},
        },
        relays=relays,
        faults=[
            {"primary": "A", "current": 2000, "weight": 2 * weight},
            {"primary": "B", "current": 1000, "backups": {"A": 1000}, "weight": weight},
        ],
    )
    optimum = weight * (primary + 2 * (primary + cti) * (5 - 1) / (10 - 1) + 3 * 0.05)
    return extract_problem(docr.build_model(case)).problem.reduced(), optimum


def by_cones(problem):
    proof = Proof(problem, Deadline())
    _cones.solve_cones(proof, proof.deadline)
    return proof


def falsify_clarabel(monkeypatch, change):
    clarabel = _cones._clarabel
    monkeypatch.setattr(_cones, "_clarabel", lambda *given: change(*clarabel(*given)))


@pytest.mark.parametrize("cti", [0, 0.3, 3.2])
@pytest.mark.parametrize("weight", [1e-3, 1e3])
def test_the_cones_reach_a_known_optimum_from_both_sides(cti, weight, monkeypatch):
    (problem, optimum), bounds = feeder(cti, weight), offered_bounds(monkeypatch)
    assert by_cones(problem).objective == pytest.approx(optimum, rel=1e-6)
    assert optimum * (1 - 1e-6) <= max(bounds) <= optimum * (1 + 1e-12)


@pytest.mark.parametrize("weight", [0, 1e-3, 1e3])
def test_the_cones_prove_that_a_backup_cannot_be_slow_enough(weight):
    assert by_cones(feeder(3.3, weight)[0]).infeasible


@pytest.mark.parametrize("status", ["PrimalInfeasible", "AlmostPrimalInfeasible", "Solved"])
@pytest.mark.parametrize("factor", [0, 1e-3, 1, -1, 1e6])
def test_clarabel_is_not_believed_about_a_feasible_problem(status, factor, monkeypatch):
    (problem, optimum), bounds = feeder(3.2), offered_bounds(monkeypatch)
    falsify_clarabel(monkeypatch, lambda x, z, _: (x, factor * z, status))
    by_cones(problem)
    assert max(bounds) <= optimum * (1 + 1e-12)


@pytest.mark.parametrize("weight", [1e-6, 1, 1e3])
def test_a_bound_that_the_slowest_settings_reach_does_not_show_infeasibility(weight, monkeypatch):
    bounds = offered_bounds(monkeypatch)
    monkeypatch.setattr(ConeProgram, "cone_bound", lambda program, _: program.cost @ program.high)
    falsify_clarabel(monkeypatch, lambda x, z, _: (x, z, "PrimalInfeasible"))
    by_cones(feeder(weight=weight)[0])
    assert max(bounds) < INF


@pytest.mark.parametrize("bad", [math.nan, INF])
@pytest.mark.parametrize("which", [0, 1])
def test_an_answer_of_clarabel_with_one_bad_number_is_dropped(which, bad, monkeypatch):
    def spoil(*answer):
        answer[which][-1] = bad
        return answer

    bounds = offered_bounds(monkeypatch)
    falsify_clarabel(monkeypatch, spoil)
    assert (by_cones(feeder()[0]).incumbent, bounds) == (None, [])


def test_a_run_of_clarabel_that_is_abandoned_claims_nothing(monkeypatch):
    monkeypatch.setattr(_cones, "run_in_thread", lambda *_: None)
    proof = by_cones(feeder()[0])
    assert (proof.incumbent, proof.bound) == (None, -INF)


@pytest.mark.parametrize("cti", [0.3, 3.2])
@pytest.mark.parametrize("narrow", [False, True])
def test_duals_outside_their_cones_give_a_true_bound(cti, narrow, monkeypatch):
    (problem, optimum), seen, cone_bound = feeder(cti, narrow=narrow), [], ConeProgram.cone_bound
    monkeypatch.setattr(
        ConeProgram, "cone_bound", lambda *given: seen.append(given) or cone_bound(*given)
    )
    by_cones(problem)
    [(program, duals)], rng = seen, np.random.default_rng(0)
    steps = np.vstack([np.eye(len(duals)), rng.normal(size=(30, len(duals)))])
    for size in (1e-4, -1e-4, 0.1, -0.1, 10, -10):
        for wrong in duals + size * steps:
            assert -INF < cone_bound(program, wrong) + program.offset <= optimum * (1 + 1e-12)


@pytest.mark.parametrize(("limit", "optimum"), [({"min": 1.5}, 1.5), ({"max": 1.5}, 1.35 / 9)])
def test_the_cones_price_a_time_limit(limit, optimum):
    case = docr.Case(
        formulation="nlp",
        cti=0.3,
        defaults={"ct": 100, "curve": "iec-vi", "ps": {"min": 1, "max": 2}},
        relays=[{"id": "A", "tds": {"min": 0.1, "max": 1}, "time": limit}],
        faults=[{"primary": "A", "current": 1000}],
    )
    proof = by_cones(extract_problem(docr.build_model(case)).problem.reduced())
    assert (proof.bound, proof.objective) == pytest.approx((optimum, optimum))
