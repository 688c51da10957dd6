"""A point within the tolerance is a search's last resort, and never its gain."""

import numpy as np
import pyomo.environ as pyo
import pytest

import docr
from docr.solvers.searches import SearchOptions, run_search
from docr.solvers.verification import Evaluation


def visiting(model, *points):
    def visit(problem):
        for point in points:
            problem(point)
        return np.array(points[-1], dtype=float)

    return run_search(visit, docr.vectorize(model), SearchOptions())


@pytest.fixture
def corner(model):
    """Its optimum is -1, on the line x + y = 1."""
    model.x, model.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    model.room = pyo.Constraint(expr=model.x + model.y <= 1)
    model.goal = pyo.Objective(expr=-model.x - model.y)
    return model


def test_a_feasible_point_beats_a_cheaper_one_within_the_tolerance(corner):
    for points in ([1, 4e-9], [0.1, 0.1]), ([0.1, 0.1], [1, 4e-9]):
        assert visiting(corner, *points).x.tolist() == [0.1, 0.1]


def test_the_last_resort_is_the_least_violating_point(corner):
    result = visiting(corner, [1, 9e-7], [1, 4e-9], [1, 5e-7])
    assert (result.feasible, result.x.tolist()) == (True, [1, 4e-9])
    assert result.history[:, [0, 2]].tolist() == [[2, result.objective]]


@pytest.mark.parametrize(("miss", "holds"), [(9e-7, True), (1.1e-6, False)])
@pytest.mark.parametrize("second", [False, True])
def test_the_tolerance_is_that_of_the_check_on_the_model(corner, miss, holds, second):
    if second:
        corner.ring = pyo.Constraint(expr=pyo.sin(corner.x) - pyo.sin(corner.y) == np.sin(1))
    assert visiting(corner, [1, miss]).feasible == holds
    corner.room.deactivate()
    corner.x.value, corner.y.value = 1, miss
    assert visiting(corner, [1, miss]).feasible == (not Evaluation(corner).violations())


def test_no_point_outside_the_box_holds(corner):
    points = [[0, 0], [-1e-7, 0], [np.nan, 0], [1, 1]]
    assert docr.vectorize(corner).holds(points).tolist() == [True, False, False, False]


@pytest.mark.parametrize("miss", [4e-9, 8e-7])
@pytest.mark.parametrize("fixed", [False, True])
def test_a_miss_that_no_point_avoids_leaves_the_rest_to_be_optimised(model, miss, fixed):
    model.x, model.y = pyo.Var(bounds=(0, 1), initialize=1), pyo.Var(bounds=(-9, 9))
    model.x.fixed = fixed
    model.far = pyo.Constraint(expr=model.x >= 1 + miss)
    model.goal = pyo.Objective(expr=(model.y - 2) ** 2)
    assert docr.solve(model, "ojaya", iterations=50).objective == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_piecewise_model_is_loaded(model, seed):
    model.x, model.z = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(-20, 20))
    points = {"pw_pts": [0, 3, 5, 9], "f_rule": [1, 2, -6, 11]}
    model.f = pyo.Piecewise(model.z, model.x, pw_constr_type="EQ", pw_repn="DCC", **points)
    model.cost = pyo.Objective(expr=(model.z - 8) ** 2)
    results = pyo.SolverFactory("ojaya").solve(model, seed=seed)
    assert results.solver.termination_condition == "feasible"
    assert model.z() == pytest.approx(np.interp(model.x(), *points.values()), abs=1e-4)
