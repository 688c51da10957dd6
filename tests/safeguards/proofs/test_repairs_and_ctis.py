"""The fewest changes of a repair and the largest CTI, when the proofs behind them fall short."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import dial_timed_case

import docr
from docr.solvers.deadline import Deadline
from docr.solvers.exact import _largest_cti, _repair, solve_until
from docr.solvers.exact._largest_cti import largest_cti
from docr.solvers.exact._proof import Proof

DIALS = np.arange(1, 11) / 10
PAIRS = [(0, 1), (1, 2), (1, 3)]


def tree(cti=0.2, step=0.1, **limits):
    """B backs up A, and C and D back up B. Each time equals the relay's dial."""
    relays = [{"id": id, "time": limits.get(id, {})} for id in "ABCD"]
    backups = [["ABCD"[b] for p, b in PAIRS if p == at] for at in range(4)]
    case = dial_timed_case(relays, backups, cti=cti, step=step, most=1)
    return docr.build_model(case)


def repaired(dials, model=None, plug=1, curve="plain"):
    present = [(dials[0], plug, curve), *((dial, 1, "plain") for dial in dials[1:])]
    return solve_until(model or tree(), Deadline(), present=present)


def enumerated(dials):
    """The fewest changes, and the least objective with that many."""
    every = DIALS[np.indices([10] * 4).reshape(4, -1)]
    every = every[:, np.all([every[b] - every[p] >= 0.2 - 1e-9 for p, b in PAIRS], axis=0)]
    changes = (np.abs(every.T - dials) > 1e-9).sum(axis=1)
    return changes.min(), every.sum(axis=0)[changes == changes.min()].min()


@pytest.mark.parametrize(
    "dials",
    [
        (0.2, 0.5, 0.8, 0.9),
        (0.5, 0.5, 0.7, 0.7),
        (0.9, 0.9, 0.6, 0.7),
        (0.1, 0.1, 0.1, 0.1),
        (0.24, 0.5, 0.8, 0.9),
        (0.2, 0.5, 1.1, 0.3),
    ],
)
def test_a_repair_has_the_enumerated_changes_and_objective(dials):
    result, (changes, objective) = repaired(dials), enumerated(dials)
    assert (result.status, result.least_changes) == ("optimal", changes)
    assert (result.objective, result.bound) == pytest.approx((objective, objective))


@pytest.mark.parametrize("odd", [{"plug": 1.01}, {"curve": "iec-si"}])
def test_a_plug_or_curve_that_is_not_allowed_counts_as_a_change(odd):
    result = repaired((0.2, 0.5, 0.8, 0.9), **odd)
    assert (result.status, result.least_changes) == ("optimal", 1)
    assert result.objective == pytest.approx(2.3)


@pytest.mark.parametrize(("miss", "changes"), [(9e-7, 0), (11e-7, 1)])
@pytest.mark.parametrize("where", ["pair", "min", "max"])
def test_what_holds_within_the_tolerance_needs_no_change(where, miss, changes):
    limit = {"min": {"min": 0.9 + miss}, "max": {"max": 0.9 - miss}}.get(where, {})
    dials = 0.2, 0.5, 0.7 - miss * (where == "pair"), 0.9
    result = repaired(dials, tree(step=None, D=limit))
    assert (result.status, result.least_changes) == ("optimal", changes)


def test_where_no_settings_hold_there_is_no_repair():
    result = repaired((0.1, 0.1, 0.1, 0.1), tree(cti=0.5))
    assert (result.status, result.least_changes) == ("infeasible", None)


def mock_searches(monkeypatch, *searches):
    """Put these in place of the search for the fewest changes, and then for the least objective."""
    monkeypatch.setattr(_repair.Cores, "listed", lambda self: [])
    monkeypatch.setattr(_repair.RepairSearch, "_search_by_cores", lambda self: None)
    monkeypatch.setattr(_repair.RepairSearch, "_improve", lambda *_: None)
    left, honest = iter(searches), _repair.solve_by_partition
    monkeypatch.setattr(_repair, "solve_by_partition", lambda p: (next(left) or honest)(p))


@pytest.mark.parametrize(("bound", "least"), [(-5, 0), (1e-7, 0), (0.5, 1), (2 + 1e-7, 2)])
def test_a_repair_is_not_optimal_until_its_count_of_changes_is_proved(bound, least, monkeypatch):
    mock_searches(monkeypatch, lambda proof: proof.update_dual_bound(bound), None)
    result = repaired((0.1, 0.1, 0.1, 0.1))
    assert (result.status, result.least_changes, result.bound) == ("feasible", least, None)


def test_a_repair_is_not_optimal_until_its_objective_is_proved(monkeypatch):
    mock_searches(monkeypatch, None, lambda proof: proof.update_dual_bound(1))
    result = repaired((0.1, 0.1, 0.1, 0.1))
    assert (result.status, result.least_changes, result.bound) == ("feasible", 3, 1)


def test_a_repair_that_is_stopped_once_its_count_is_proved_is_only_feasible(monkeypatch):
    honest = _repair.solve_by_partition

    def search(proof):
        honest(proof)
        raise KeyboardInterrupt

    mock_searches(monkeypatch, search)
    result = repaired((0.5, 0.5, 0.7, 0.7))
    assert (result.status, result.least_changes, result.bound) == ("feasible", 1, None)


def test_a_repair_whose_bound_on_the_count_is_refuted_is_only_feasible(monkeypatch):
    honest = _repair.solve_by_partition

    def search(proof):
        honest(other := Proof(proof.problem, proof.deadline))
        proof.update_dual_bound(other.objective + 1)
        proof.update_incumbent(other.incumbent)

    mock_searches(monkeypatch, search, None)
    assert repaired((0.5, 0.5, 0.7, 0.7)).status == "feasible"


def test_a_variable_of_the_users_is_not_counted_as_a_relay():
    model = tree()
    model.extra = pyo.Var(bounds=(0, 5))
    model.added = pyo.Constraint(expr=model.extra >= model.tds["A"])
    result, (changes, objective) = (
        repaired((0.5, 0.5, 0.7, 0.7), model),
        enumerated((0.5, 0.5, 0.7, 0.7)),
    )
    assert (result.status, result.least_changes) == ("optimal", changes)
    assert result.objective == pytest.approx(objective)


def test_a_repair_in_hand_refutes_a_search_that_finds_none(monkeypatch):
    mock_searches(monkeypatch, *[lambda proof: proof.update_dual_bound(math.inf)] * 2)
    result = repaired((0.1, 0.1, 0.1, 0.1))
    assert (result.status, result.least_changes, result.bound) == ("feasible", 0, None)


@pytest.mark.parametrize(("bound", "status"), [(1, "no_solution"), (math.inf, "infeasible")])
def test_finding_no_repair_is_not_a_proof_that_there_is_none(bound, status, monkeypatch):
    monkeypatch.setattr(_repair, "prove", lambda proof: proof)
    mock_searches(monkeypatch, lambda proof: proof.update_dual_bound(bound))
    assert repaired((0.1, 0.1, 0.1, 0.1), tree(cti=0.5)).status == status


@pytest.mark.parametrize(
    ("limits", "answer"),
    [
        ({}, 0.45),
        ({"D": {"max": 0.700003}}, 0.300001),
        ({"A": {"min": 1}}, 0),
        ({"A": {"min": 0.6}, "B": {"max": 0.5}}, None),
    ],
)
def test_the_largest_cti_is_settled_to_a_microsecond(limits, answer):
    model = tree(0.5, None, **limits)
    assert largest_cti(model, Deadline()) == (answer, True)
    assert model.cti.value == 0.5


def test_a_case_that_is_infeasible_at_a_cti_of_zero_has_none():
    assert largest_cti(tree(0, A={"min": 0.6}, B={"max": 0.5}), Deadline()) == (None, True)


@pytest.mark.parametrize("largest", [2e-6, 5e-6, 6e-6])
def test_any_trial_that_is_left_open_leaves_the_largest_cti_unsettled(largest, monkeypatch):
    honest, model = _largest_cti.find_feasible, tree(7.5e-6, None, D={"max": 0.1 + 2.1 * largest})

    def trial(*given):
        made.append(given)
        return (honest if len(made) <= decided else Proof)(*given)

    monkeypatch.setattr(_largest_cti, "find_feasible", trial)
    for decided in range(5):
        made = []
        seconds, settled = largest_cti(model, Deadline())
        assert settled == (len(made) <= decided)
        assert 0 <= seconds <= largest if decided else seconds is None
    assert (seconds, settled) == (largest, True)


def edited(edit):
    model = tree(0.5, None)
    model.added = pyo.Constraint(expr=edit(model))
    return model


@pytest.mark.parametrize(
    ("edit", "answer"),
    [
        (lambda m: 2 * m.primary_time[1] >= 4 * m.cti, 0.25),
        (lambda m: m.primary_time[4] + 3 * m.cti <= 1.1, 0.2),
        (lambda m: m.primary_time[1] + 2 * m.cti - m.primary_time[2] <= 0, 0.3),
        (lambda m: m.primary_time[1] + m.tds["A"] >= 4 * m.cti, 0.25),
        (lambda m: m.primary_time[4] + m.tds["D"] + 6 * m.cti <= 2.2, 0.2),
        (lambda m: 4 * m.cti <= 1, 0.25),
        (lambda m: m.cti / 2 <= 0.1, 0.2),
    ],
)
def test_the_largest_cti_heeds_added_constraints_that_it_tightens(edit, answer):
    assert largest_cti(edited(edit), Deadline()) == (answer, True)


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m.primary_time[2] - m.primary_time[1] <= m.cti + 0.1,
        lambda m: m.primary_time[1] >= m.cti**2,
        lambda m: m.primary_time[1] >= 0.01 / m.cti,
    ],
)
def test_nothing_is_claimed_where_a_larger_cti_may_help(edit):
    assert largest_cti(edited(edit), Deadline()) == (None, False)


@pytest.mark.parametrize("side", ["setlb", "setub"])
def test_nothing_is_claimed_where_the_cti_bounds_a_variable(side):
    model = tree(0.5, None)
    getattr(model.tds["A"], side)(0.2 + model.cti)
    assert largest_cti(model, Deadline()) == (None, False)


def test_nothing_is_claimed_where_the_cti_plays_no_part():
    model = tree(0.5, None)
    model.coordination.deactivate()
    assert largest_cti(model, Deadline()) == (None, False)
