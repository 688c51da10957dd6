"""What is believed of HiGHS when it errs, fails or is stopped."""

import math
from threading import Event

import numpy as np
import pyomo.environ as pyo
import pytest
from safeguards.proofs.mocks import Says, cover, mock_highs, press_ctrl_c, program_of

import docr
from docr.solvers.deadline import Deadline
from docr.solvers.exact import solve_exact
from docr.solvers.exact._highs import Highs

INF = math.inf
NOTHING, INFEASIBLE = (None, -INF, False), (None, INF, True)
ENOUGH, IMPOSSIBLE = (3, [1, 1], INF), (21, [1, 1], INF)


def solved(*given, **keys):
    return Highs(program_of(*given, **keys)).solve(Deadline())


@pytest.mark.parametrize("ray", [0, 1, -1, math.nan])
def test_an_lp_is_not_infeasible_on_the_word_of_highs(ray, monkeypatch):
    mock_highs(monkeypatch, Says("Infeasible", ray=[ray]))
    result = solve_exact(cover())
    assert (result.status, result.bound) == ("no_solution", None)


@pytest.mark.parametrize(("ray", "answer"), [(1, INFEASIBLE), (-1, INFEASIBLE), (0, NOTHING)])
def test_an_infeasible_lp_needs_a_certificate_of_either_sign(ray, answer, monkeypatch):
    mock_highs(monkeypatch, Says("Infeasible", ray=[ray]))
    assert solved([1, 2], [IMPOSSIBLE])[:3] == answer


def test_the_certificate_of_a_scaled_lp_is_read_in_its_own_units():
    rows = [(3e8, [1e8, 1e8], INF), (-INF, [1e-3, 1e-3], 2e-3)]
    assert solved([1, 2], rows, high=INF)[:3] == INFEASIBLE


@pytest.mark.parametrize(
    ("low", "high", "answer"),
    [(0.5, INF, INFEASIBLE), (-INF, -0.5, INFEASIBLE), (0, 0, NOTHING), (-1, 1, NOTHING)],
)
def test_a_row_without_terms_is_its_own_certificate(low, high, answer, monkeypatch):
    mock_highs(monkeypatch, Says("Infeasible", ray=[0, 0]))
    assert solved([1, 2], [ENOUGH, (low, [0, 0], high)])[:3] == answer


@pytest.mark.parametrize(
    ("low", "high", "bound"), [(0, 0, 0), (1e-10, -1e-10, 0), (1e-8, 1, INF), (-1, -1e-8, INF)]
)
def test_a_program_without_variables_is_judged_by_its_rows(low, high, bound):
    assert solved([], [(low, [], high)])[1:3] == (bound, True)


@pytest.mark.parametrize(("dual", "bound"), [(0, 0), (0.5, 1.5), (2, -4), (-1, 0)])
def test_an_lp_that_is_wrongly_called_optimal_has_the_bound_of_its_duals(dual, bound, monkeypatch):
    mock_highs(monkeypatch, Says("Optimal", [0, 3], bound=6, duals=[dual]))
    result = solve_exact(cover())
    assert (result.status, result.objective, result.bound) == ("feasible", 6, bound)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("cost", [1e-12, 1, 1e12])
@pytest.mark.parametrize("row", [1e-8, 1, 1e8])
def test_scaling_changes_no_answer(row, cost, integer):
    rows = [(3 * row, [row, 1e5 * row], INF)]
    answer = solved([cost, 2e5 * cost], rows, integer=[integer, False])
    assert answer.x == pytest.approx([3, 0])
    assert answer[1:3] == (pytest.approx(3 * cost, rel=1e-9, abs=0), True)
    assert not answer.relaxed_bound


@pytest.mark.parametrize("unit", [1e-8, 1e8])
@pytest.mark.parametrize(("cost", "optimum"), [(2, 2 + 2 * 1), (0.5, 1 + 0.5 * 2)])
def test_a_milp_keeps_both_bounds_of_a_scaled_column(unit, cost, optimum):
    rows, ends = [(3, [1, 1 / unit], INF)], {"low": [0, unit], "high": [10, 2 * unit]}
    answer = solved([1, cost / unit], rows, integer=[True, False], **ends)
    assert answer.bound == pytest.approx(optimum)


def test_a_scaled_lp_follows_rows_that_are_added_or_moved():
    highs = Highs(program_of([1, 2], [(3e8, [1e8, 1e8], 9e8), (0, [1e-3, 1e-3], 1)]))
    assert highs.solve(Deadline()).bound == pytest.approx(3)
    highs.program.add_rows([-INF], 2, (0, 0, 1.0))
    assert highs.solve(Deadline()).bound == pytest.approx(4)
    highs.move_rows(np.array([0]), np.array([5e8]), np.array([9e8]))
    answer = highs.solve(Deadline())
    assert [*answer.x, answer.bound] == pytest.approx([2, 3, 8])
    highs.move_rows(np.array([1]), np.array([0]), np.array([4e-3]))
    assert highs.solve(Deadline())[:3] == INFEASIBLE


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("status", ["Infeasible", "SolveError", "Unknown", "Unbounded"])
def test_a_run_that_fails_is_made_again_without_presolve(status, domain, monkeypatch):
    runs = mock_highs(monkeypatch, Says(status, bound=9, ray=[0]), None)
    result = solve_exact(cover(domain))
    assert (result.status, result.objective) == ("optimal", 3)
    assert [run.presolve == "off" for run in runs[:2]] == [False, True]


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("status", ["SolveError", "Unknown", "Unbounded", "UnboundedOrInfeasible"])
def test_runs_that_all_fail_give_no_bound(status, integer, monkeypatch):
    mock_highs(monkeypatch, Says(status, bound=9, duals=[1]))
    assert solved([1, 2], [ENOUGH], integer=integer)[:3] == NOTHING


@pytest.mark.parametrize("status", ["Unbounded", "UnboundedOrInfeasible"])
def test_what_may_be_unbounded_is_refused_and_not_called_infeasible(status, monkeypatch):
    mock_highs(monkeypatch, Says(status))
    with pytest.raises(docr.UnsupportedModelError, match="no limit"):
        solved([-1, 2], [ENOUGH], high=INF)


def test_a_milp_is_infeasible_once_two_runs_agree(monkeypatch):
    runs = mock_highs(monkeypatch, None)
    assert solved([1, 2], [(1, [2, 2], 1)], integer=True)[:3] == INFEASIBLE
    assert len(runs) == 2


def test_a_milp_for_which_a_solution_was_seen_is_not_infeasible(monkeypatch):
    mock_highs(monkeypatch, Says("Infeasible", [3, 0]), Says("Infeasible"))
    assert solved([1, 2], [ENOUGH], integer=True)[:3] == NOTHING


@pytest.mark.parametrize(("row", "answer"), [(ENOUGH, NOTHING), ((1, [2, 2], 1), INFEASIBLE)])
def test_a_milp_with_huge_values_is_infeasible_only_if_it_is_so_without_its_objective(
    row, answer, monkeypatch
):
    runs = mock_highs(monkeypatch, Says("Infeasible"), Says("Infeasible"), None)
    program = program_of([1, 2], [row], high=1e8, integer=True)
    assert Highs(program).solve(Deadline())[:3] == answer
    assert program.cost.tolist() == [1, 2]
    assert runs[0].mip_feasibility_tolerance < runs[1].mip_feasibility_tolerance


def test_an_optimum_at_huge_values_is_checked_by_a_second_run(monkeypatch):
    runs = mock_highs(monkeypatch, Says("Optimal", [1e8, 0], 1e8), None)
    assert solved([1, 2], [ENOUGH], high=1e8, integer=True).bound == pytest.approx(3)
    assert 1e-9 < runs[1].mip_feasibility_tolerance <= 1e-6


def test_a_second_run_does_not_start_from_the_answer_in_doubt(monkeypatch):
    runs = mock_highs(monkeypatch, None)
    assert solved([-1, 2], [ENOUGH], high=1e8, integer=True).bound == pytest.approx(-1e8)
    assert [run.warm for run in runs] == [False, False]


def test_the_tolerance_of_a_second_run_never_passes_that_of_the_check(monkeypatch):
    runs = mock_highs(monkeypatch, Says("Optimal", [1e13, 0], 1e13), None)
    solved([1, 2], [ENOUGH], high=1e13, integer=True)
    assert runs[1].mip_feasibility_tolerance <= 1e-6


def test_a_doubted_bound_is_gone_even_if_no_time_is_left_for_the_second_run(monkeypatch):
    deadline = Deadline()
    runs = mock_highs(monkeypatch, Says("Optimal", [1e8, 0], 1e8, then=deadline.expire))
    answer = Highs(program_of([1, 2], [ENOUGH], high=1e8, integer=True)).solve(deadline)
    assert (answer.bound, answer.finished, len(runs)) == (-INF, False, 1)


@pytest.mark.parametrize("status", ["TimeLimit", "Interrupt"])
def test_a_milp_that_is_stopped_has_its_last_solution_and_bound(status, monkeypatch):
    runs = mock_highs(monkeypatch, Says(status, [0, 3], 2))
    result = solve_exact(cover(pyo.Integers, constant=10))
    assert (result.status, result.objective, result.bound) == ("feasible", 16, 12)
    assert len(runs) == 1


@pytest.mark.parametrize("bound", [INF, -INF, math.nan])
def test_a_milp_that_is_stopped_is_never_infeasible(bound, monkeypatch):
    mock_highs(monkeypatch, Says("TimeLimit", bound=bound))
    assert solved([1, 2], [ENOUGH], integer=True)[:3] == NOTHING


@pytest.mark.parametrize("status", ["TimeLimit", "Interrupt"])
def test_an_lp_that_is_stopped_claims_nothing(status, monkeypatch):
    mock_highs(monkeypatch, Says(status, [0, 3], duals=[1]))
    assert solved([1, 2], [ENOUGH])[:3] == NOTHING


@pytest.mark.parametrize("integer", [False, True])
def test_a_solver_with_no_time_is_not_run(integer, monkeypatch):
    runs, deadline = mock_highs(monkeypatch, None), Deadline()
    press_ctrl_c(deadline)
    highs = Highs(program_of([-1, -2], [ENOUGH], integer=integer))
    assert (highs.solve(deadline)[:3], runs) == (NOTHING, [])
    assert highs.solve(Deadline(0.9)).bound == pytest.approx(-30)


def test_a_run_that_is_abandoned_is_neither_read_nor_run_again(monkeypatch):
    deadline, released = Deadline(), Event()

    def hang():
        press_ctrl_c(deadline)
        released.wait(30)

    runs = mock_highs(monkeypatch, Says("Optimal", [3, 0], duals=[1], then=hang), None)
    highs = Highs(program_of([1, 2], [ENOUGH]))
    try:
        assert highs.solve(deadline)[:3] == NOTHING
        assert highs.solve(Deadline())[:3] == NOTHING
    finally:
        released.set()
    assert len(runs) == 1


def test_a_cost_too_small_for_highs_to_see_comes_off_its_bound(monkeypatch):
    """Overlooking y, it stops at 3e13 - 10, though y = 1000 gives 3e13 - 1000."""
    mock_highs(monkeypatch, Says("Optimal", [3, 10], (3e13 - 10) / 1e4))
    answer = solved([1e13, -1], [(3, [1, 0], INF)], low=[0, 10], high=[10, 1000], integer=True)
    assert answer.bound == pytest.approx(3e13 - 1000, abs=0.1, rel=0)


WIDE = (1, [1e9, 1], INF)
"""At the costs 2 and 1 the optimum is 1, and without the small term it seems to be 2."""


def test_a_badly_scaled_milp_has_the_bound_of_its_relaxation_whatever_highs_says(monkeypatch):
    mock_highs(monkeypatch, None, Says("Optimal", [1, 0], 2))
    answer = solved([2, 1], [WIDE], integer=True)
    assert (answer.bound, answer.relaxed_bound) == (0, True)


def test_a_badly_scaled_milp_reports_no_bound_while_it_runs(monkeypatch):
    heard, reported = [], Event()
    mock_highs(monkeypatch, None, Says("Optimal", [1, 0], 2, then=lambda: reported.wait(2)))
    highs = Highs(program_of([2, 1], [WIDE], integer=True))
    highs.solve(
        Deadline(), on_progress=lambda now: (heard.append(now), now.x is None or reported.set())
    )
    assert {now[1:3] for now in heard} == {(-INF, False)}


def test_a_badly_scaled_milp_is_infeasible_only_if_its_relaxation_is(monkeypatch):
    assert solved([2, 1], [(2e10, [1e9, 1], INF)], integer=True)[:3] == INFEASIBLE
    mock_highs(monkeypatch, None, Says("Infeasible"))
    assert solved([2, 1], [WIDE], integer=True)[:3] == (None, 0, False)


def test_a_gap_that_bad_scaling_leaves_is_explained():
    model = cover(pyo.Integers)
    model.enough.set_value(model.x + 1e9 * model.y >= 1)
    result = solve_exact(model)
    assert (result.status, result.bound) == ("feasible", 0)
    assert "too far apart" in result.message


@pytest.mark.parametrize(("factor", "presolve"), [(1e3, True), (2e6, False)])
def test_a_milp_with_a_wide_row_is_not_presolved(factor, presolve, monkeypatch):
    runs = mock_highs(monkeypatch, None)
    assert solved([2, 1], [(1, [factor, 1], INF)], integer=True).bound == pytest.approx(1)
    assert (runs[0].presolve != "off") == presolve


def test_numbers_that_highs_cannot_hold_are_refused():
    with pytest.raises(docr.UnsupportedModelError, match="too large"):
        solved([1, 2], [(1, [1e40, 1], INF)], integer=True, low=-INF, high=INF)
    with pytest.raises(docr.UnsupportedModelError, match="refused"):
        solved([1, 2], [(1e25, [1, 1], INF)], high=INF)


@pytest.mark.parametrize("false", [Says("Optimal", [0, 3], 6), Says("Optimal", [4, 0], 4)])
@pytest.mark.parametrize("wrong_run", [0, 1])
def test_a_wrong_optimum_of_a_small_milp_is_mended_by_the_other_run(false, wrong_run, monkeypatch):
    runs = mock_highs(monkeypatch, *((None, false) if wrong_run else (false, None)))
    result = solve_exact(cover(pyo.Integers))
    assert (result.status, result.objective, result.bound) == ("optimal", 3, 3)
    first, second = runs
    assert first.presolve != second.presolve == "off"
    assert first.random_seed != second.random_seed


def test_of_two_runs_the_lower_bound_counts(monkeypatch):
    mock_highs(monkeypatch, Says("Optimal", [0, 3], 6), Says("Optimal", [0, 3], 3))
    result = solve_exact(cover(pyo.Integers))
    assert (result.status, result.objective, result.bound) == ("feasible", 6, 3)


def test_a_second_run_that_is_stopped_can_still_refute_the_first(monkeypatch):
    mock_highs(monkeypatch, Says("Optimal", [0, 3], 6), Says("TimeLimit", [4, 0], 1))
    result = solve_exact(cover(pyo.Integers))
    assert (result.status, result.objective, result.bound) == ("feasible", 4, None)


@pytest.mark.parametrize("second", [Says("TimeLimit", bound=1), Says("Infeasible")])
def test_a_second_run_that_finds_nothing_leaves_the_first_as_it_is(second, monkeypatch):
    mock_highs(monkeypatch, None, second)
    result = solve_exact(cover(pyo.Integers))
    assert (result.status, result.objective) == ("optimal", 3)


def test_a_second_run_whose_solution_does_not_hold_does_not_lose_the_first(monkeypatch):
    mock_highs(monkeypatch, None, Says("Optimal", [1, 0], 1))
    result = solve_exact(cover(pyo.Integers))
    assert (result.status, result.objective, result.bound) == ("feasible", 3, 1)


@pytest.mark.parametrize("status", ["Optimal", "SolveError"])
def test_a_bound_that_was_reported_during_a_doubted_run_does_not_count(status, monkeypatch):
    def run_and_report(work, _, meanwhile):
        status = work()
        meanwhile()
        return status

    monkeypatch.setattr("docr.solvers.exact._highs.run_in_thread", run_and_report)
    mock_highs(monkeypatch, Says(status, [1e8, 0], 1e8), Says("TimeLimit"))
    model = cover(pyo.Integers)
    model.x.setub(1e8)
    assert solve_exact(model).status == "feasible"
