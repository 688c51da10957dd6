"""What propagation rules out, and the bounds of the MILPs, against enumeration."""

import itertools
import math

import numpy as np
import pytest
import reference
import trials
from safeguards.proofs.mocks import offered_bounds

import docr
from docr.formulations.readback import Settings, extract_problem
from docr.formulations.reformulations import full_partition
from docr.solvers.deadline import Deadline
from docr.solvers.exact import solve_exact
from docr.solvers.exact._proof import Proof
from docr.solvers.exact._propagation import propagate, tighten_partition

IDS, PLUGS, DIALS = "ABC", [1, 2, 4], [0.1, 0.2, 0.3, 0.4]
CURVE = {"a": 5, "p": 0.7, "b": 0.1, "L": 0.04}


def seconds(dial, plug, current):
    return dial * (5 / ((current / (100 * plug)) ** 0.7 - 1) + 0.1) + 0.04


def planted(seed, faults=1, ps=None, step=0.1):
    """A case in which random settings hold, many pairs and limits with nothing to spare."""
    rng = np.random.default_rng(seed)
    at = {id: (rng.choice(DIALS), rng.choice(PLUGS)) for id in IDS}

    def fault(id):
        current = rng.uniform(1500, 4000)
        own = seconds(*at[id], current)
        seen = {other: rng.uniform(500, 4000) for other in IDS if other != id}
        margins = {other: seconds(*at[other], seen[other]) - own for other in seen}
        ctis = {b: margin * rng.choice([1, 0.6]) for b, margin in margins.items() if margin > 0}
        return {
            "primary": id,
            "current": current,
            "weight": rng.choice([0.5, 1, 3]),
            "backups": {other: seen[other] for other in ctis},
            "time": [{}, {"max": own}, {"min": 0.8 * own}][rng.integers(3)],
            **({"cti": ctis} if ctis else {}),
        }

    return docr.Case(
        formulation="minlp",
        cti=0.2,
        defaults={
            "ct": 100,
            "curve": CURVE,
            "tds": {"min": 0.1, "max": 0.4, "step": step},
            "ps": ps or {"values": PLUGS},
        },
        relays=[{"id": id} for id in IDS],
        faults=[fault(id) for id in np.repeat(list(IDS), faults).tolist()],
    )


def feasible_settings(case, plugs=PLUGS):
    """Their objectives, and their dials and plugs by relay."""
    states = np.array(list(itertools.product(DIALS, plugs)))
    dial, plug = states[np.indices([len(states)] * 3).reshape(3, -1)].transpose(2, 0, 1)

    def time(id, current):
        return seconds(dial[IDS.index(id)], plug[IDS.index(id)], current)

    objective, slack = 0, [np.zeros(dial.shape[1])]
    for fault in case.faults:
        own, limits = time(fault.primary, fault.current), fault.time
        objective += fault.weight * own
        slack += [time(id, seen) - own - fault.cti[id] for id, seen in fault.backups.items()]
        slack += [own - (limits.min or 0), (limits.max or math.inf) - own] if limits else []
    holds = np.min(slack, axis=0) >= -1e-12
    assert holds.any()
    return objective[holds], dial[:, holds], plug[:, holds]


def proof_of(case, constant=0):
    model = docr.build_model(case)
    model.total_time.expr = model.total_time.expr + constant
    return Proof(extract_problem(model).problem.reduced(), Deadline())


def holds(cells, dials, plugs):
    """For each column of settings, whether every relay has a cell for it."""
    dial, plug = dials[cells.relay].T, plugs[cells.relay].T
    inside = (cells.low <= plug) & (plug <= cells.high) & (cells.least_dial <= dial + 1e-9)
    return np.all([inside[:, cells.relay == relay].any(axis=1) for relay in range(3)], axis=0)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("faults", [1, 2, (3, 3, 1)])
@pytest.mark.parametrize("continuous", [False, True])
def test_no_sweep_passes_feasible_settings_or_prunes_the_best(
    seed, faults, continuous, monkeypatch
):
    case = planted(seed, faults, {"min": 1, "max": 4} if continuous else None)
    costs, dials, plugs = feasible_settings(case, [1, 1.4, 2, 2.8, 4] if continuous else PLUGS)
    bounds, constant = offered_bounds(monkeypatch), [-10, 10][seed % 2]
    problem = proof_of(case, constant).problem
    relay, current = problem.points.relay, 100 * problem.points.current
    for sweeps in (1, 100):
        proof, whole = Proof(problem, Deadline()), full_partition(problem, intervals=3)
        cells, times = tighten_partition(proof, whole, proof.deadline, sweeps)
        assert max(bounds) <= costs.min() + constant + 1e-9
        assert (times <= seconds(dials[relay].T, plugs[relay].T, current) + 1e-9).all()
        kept = holds(cells, dials, plugs) | (costs + constant > proof.cutoff + 1e-9)
        assert kept.all()
        assert set(cells.relay) == {0, 1, 2}


@pytest.mark.parametrize("seed", range(6))
def test_pruning_keeps_whatever_is_as_good_as_the_incumbent(seed, monkeypatch):
    case = planted(seed, faults=1 + seed % 2)
    costs, dials, plugs = feasible_settings(case)
    problem = proof_of(case, constant=[-10, 0, 10][seed % 3]).problem
    monkeypatch.setattr(Proof, "primal_heuristic", lambda *_: None)
    for at in np.argsort(costs)[np.linspace(0, len(costs) - 1, 4).astype(int)]:
        proof = Proof(problem, Deadline())
        proof.update_incumbent(Settings(dials[:, at], plugs[:, at], np.zeros(3, int), np.empty(0)))
        assert proof.incumbent
        cells = tighten_partition(proof, full_partition(problem), proof.deadline)[0]
        assert holds(cells, dials, plugs)[costs <= costs[at]].all()


@pytest.mark.parametrize("seed", range(6))
def test_propagation_ends_at_the_enumerated_optimum(seed):
    case = planted(seed)
    optimum, proof = feasible_settings(case)[0].min(), proof_of(case)
    propagate(proof, math.inf)
    assert (proof.bound, proof.objective) == pytest.approx((optimum, optimum), rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("step", [None, 0.1])
def test_propagation_closes_the_gap_on_continuous_plugs_from_below(seed, step, monkeypatch):
    case, bounds = planted(seed, ps={"min": 1, "max": 4}, step=step), offered_bounds(monkeypatch)
    proof = proof_of(case)
    propagate(proof, 500)
    assert proof.gap <= 1e-6
    on_a_grid = feasible_settings(case, np.linspace(1, 4, 7))[0].min()
    assert max(bounds) <= min(proof.objective, on_a_grid) + 1e-9


def squeezed(step, **limits):
    """A must wait at a current below its own and at one above, so its best dial lies between."""
    return docr.Case(
        formulation="minlp",
        cti=0.2,
        defaults={"ct": 100, "curve": CURVE, "tds": {"fixed": 0.1}, "ps": {"values": [1]}},
        relays=[
            {
                "id": "A",
                "tds": {"min": 0.05, "max": 1.05, "step": step, "fixed": None},
                "ps": {"min": 0.5, "max": 8, "values": None},
            },
            {"id": "B"},
        ],
        faults=[
            {"primary": "A", "current": 2000},
            {"primary": "B", "current": 4000, "backups": {"A": 4000}, "cti": 0.3, "weight": 0},
            {"primary": "B", "current": 4000, "backups": {"A": 1000}, "weight": 0, **limits},
        ],
    )


@pytest.mark.parametrize("step", [None, 0.02, 0.1])
@pytest.mark.parametrize("cti", [0.8, 1.0, 1.2, 1.5])
def test_the_fastest_setting_between_two_demands_is_found(step, cti, monkeypatch):
    bounds, primary = offered_bounds(monkeypatch), seconds(0.1, 1, 4000)
    dials = np.arange(0.05, 1.05 + 1e-9, step or 1e-5)
    needed = [
        current / 100 / (1 + 5 / ((primary + wait - 0.04) / dials - 0.1)) ** (1 / 0.7)
        for current, wait in ((4000, 0.3), (1000, cti))
    ]
    plugs = np.maximum(np.maximum(*needed), 0.5)
    times = np.where(plugs <= 8, seconds(dials, plugs, 2000), math.inf)
    assert 0 < times.argmin() < len(times) - 1
    propagate(proof := proof_of(squeezed(step, cti=cti)), math.inf)
    assert times.min() * (1 - 1e-4) <= proof.bound <= max(bounds) <= times.min() + 1e-9


def chain(cti, **backup):
    return docr.Case(
        formulation="minlp",
        cti=cti,
        defaults={
            "ct": 100,
            "curve": CURVE,
            "tds": {"min": 0.1, "max": 0.4},
            "ps": {"values": [1]},
        },
        relays=[{"id": "A"}, {"id": "B", **backup}],
        faults=[
            {"primary": "A", "current": 1000, "backups": {"B": 1000}},
            {"primary": "B", "current": 1000},
        ],
    )


@pytest.mark.parametrize(("beyond", "status"), [(1e-12, "optimal"), (1e-7, "infeasible")])
@pytest.mark.parametrize(("dial", "limit"), [(0.4, None), (0.3, seconds(0.3, 1, 1000))])
def test_a_relay_is_ruled_out_only_past_its_last_dial_or_its_time_limit(
    dial, limit, beyond, status
):
    cti = seconds(dial, 1, 1000) - seconds(0.1, 1, 1000) + beyond
    model = docr.build_model(chain(cti, time={"max": limit}))
    assert solve_exact(model, "propagation").status == status


@pytest.mark.parametrize("ps", [None, {"min": 1, "max": 4}])
def test_propagation_takes_relays_that_must_be_fast_at_one_current(ps):
    assert solve_exact(docr.build_model(planted(0, ps=ps)), "propagation").status == "optimal"


def test_propagation_refuses_a_continuous_plug_on_a_curve_that_bisection_may_not_suit():
    case = chain(0.2, curve="ge-iac-vi", ps={"min": 1, "max": 4, "values": None})
    with pytest.raises(docr.UnsupportedModelError, match="bisection need not find"):
        solve_exact(docr.build_model(case), "propagation")


def test_propagation_refuses_a_relay_that_must_be_fast_at_two_currents():
    with pytest.raises(docr.UnsupportedModelError, match="2 different currents"):
        solve_exact(docr.build_model(planted(0, faults=2)), "propagation")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("continuous", [False, True])
def test_no_bound_of_the_milps_passes_feasible_settings(seed, continuous, monkeypatch):
    case = planted(seed, 1 + seed % 2, {"min": 1, "max": 4} if continuous else None)
    model, bounds = docr.build_model(case), offered_bounds(monkeypatch)
    model.total_time.expr = model.total_time.expr - 0.25
    result = solve_exact(model, "highs")
    assert result.status == "optimal"
    attained = min(reference.best(case, "minlp") - 0.25, result.objective)
    assert max(bounds) <= attained + 1e-7


@pytest.mark.parametrize("faults", [1, 2])
@pytest.mark.parametrize("edit", [{"sense": -1}, {"aim": {("tds", "A"): -1, ("primary", 1): 0.1}}])
def test_propagation_has_no_say_where_a_slower_relay_may_be_better(faults, edit, monkeypatch):
    case, bounds = planted(0, faults), offered_bounds(monkeypatch)
    result = solve_exact(trials.model_of(case, "minlp", edit))
    optimum = reference.best(case, "minlp", edit)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(edit.get("sense", 1) * optimum),
    )
    assert max(bounds) <= optimum + 1e-7


@pytest.mark.parametrize("currents", [(1000, 8000), (8000, 1000)])
def test_a_relay_with_two_currents_is_not_bounded_by_its_fastest_setting_at_one(currents):
    """It backs up at a current between them, so the best for one is the worst for the other."""
    case = docr.Case(
        formulation="nlp",
        cti=1,
        defaults={
            "ct": 100,
            "curve": CURVE,
            "tds": {"min": 0.1, "max": 4},
            "ps": {"min": 1, "max": 2},
        },
        relays=[{"id": "A"}, {"id": "B"}],
        faults=[
            *({"primary": "A", "current": current} for current in currents),
            {"primary": "B", "current": 2000, "backups": {"A": 2000}},
        ],
    )
    proof, plugs = proof_of(case), np.array([[1], [2]])
    dials = (seconds(0.1, 1, 2000) + 1 - 0.04) / (seconds(1, plugs, 2000) - 0.04)
    times = tighten_partition(proof, full_partition(proof.problem), proof.deadline)[1]
    own = proof.problem.points.relay == 0
    attained = seconds(dials, plugs, 100 * proof.problem.points.current[own])
    assert attained.shape == (2, 3)
    assert (times[own] <= attained + 1e-9).all()


def test_a_curve_that_bisection_may_not_suit_still_gets_a_true_bound(monkeypatch):
    def factor(multiple):
        return np.polyval([7.9586, -1.2885, 0.7955, 0.09], 1 / (multiple - 0.1))

    case = docr.Case(
        formulation="nlp",
        cti=1,
        defaults={"ct": 100, "tds": {"min": 0.1, "max": 15}, "ps": {"min": 1, "max": 4}},
        relays=[{"id": "A", "curve": "ge-iac-vi"}, {"id": "B", "curve": CURVE}],
        faults=[
            {"primary": "A", "current": 1000},
            {"primary": "B", "current": 2000, "backups": {"A": 2000}},
        ],
    )
    proof, bounds, primary = proof_of(case), offered_bounds(monkeypatch), seconds(0.1, 1, 2000)
    tighten_partition(proof, full_partition(proof.problem), proof.deadline)
    assert primary < max(bounds) <= primary + (primary + 1) * factor(10) / factor(20)
