"""Variables whose stated bounds make no useful box: huge ones, and none under an epigraph."""

import math
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from docr import UnsupportedModelError, ojaya, vectorize
from docr.solvers.verification import Evaluation

HUGE = [999, 1e6, 1e15, 1e20, 1e30, sys.maxsize, sys.float_info.max]


def solved(model, **options):
    problem = vectorize(model)
    result = ojaya(problem, iterations=150, **options)
    problem.load(result.x)
    assert result.feasible
    assert not Evaluation(model).violations()
    return result.objective


def plants(model, top, domain=pyo.Reals):
    model.on = pyo.Var([1, 2], domain=pyo.Binary)
    model.x = pyo.Var([1, 2], domain=domain, bounds=(0, top))
    model.y = pyo.Var(bounds=(0, top))
    model.cap = pyo.Constraint([1, 2], rule=lambda m, i: m.x[i] <= 4 * i * m.on[i])
    model.use = pyo.Constraint(expr=model.y <= model.x[1] + model.x[2])
    spent = sum(model.x[i] ** 2 + model.on[i] for i in (1, 2))
    model.cost = pyo.Objective(expr=spent - 40 * model.y)


@pytest.mark.parametrize("top", [None, *HUGE])
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_a_huge_bound_gives_way_to_the_implied_one(model, top, domain):
    plants(model, top, domain)
    assert np.floor(vectorize(model).upper).tolist() == [1, 1, 4, 8, 12]


@pytest.mark.parametrize("as_constraint", [False, True])
def test_a_model_with_huge_bounds_is_solved(model, as_constraint):
    plants(model, None if as_constraint else 1e15)
    if as_constraint:
        model.tops = pyo.Constraint([1, 2], rule=lambda m, i: m.x[i] <= 1e15)
    pyo.SolverFactory("ojaya").solve(model)
    assert model.cost() == pytest.approx(-398, abs=1e-3)


@pytest.mark.parametrize("top", HUGE)
def test_a_huge_bound_does_not_round_the_others_away(model, top):
    model.x, model.y = pyo.Var(bounds=(-top, top)), pyo.Var(range(2), bounds=(-3, 2))
    model.band = pyo.Constraint(expr=(-1, model.x + model.y[0] + model.y[1], 1))
    problem = vectorize(model)
    assert (problem.lower[0], problem.upper[0]) == (-5, 7)


def test_a_wide_box_that_is_needed_stays(model):
    model.x, model.y = pyo.Var(bounds=(0, 1e6)), pyo.Var(bounds=(-1e15, 1e15))
    model.row = pyo.Constraint(expr=model.x + pyo.sin(model.y) <= 5e5)
    assert vectorize(model).upper.tolist() == [1e6, 1e15]
    assert vectorize(model, bounds=(-4, 4)).upper.tolist() == [1e6, 4]


def test_the_callers_box_leaves_large_quantities_alone(model):
    model.hertz, model.y = pyo.Var(bounds=(0, 3e9)), pyo.Var()
    model.goal = pyo.Objective(expr=(model.hertz - 2.4e9) ** 2 + model.y**2)
    assert vectorize(model, bounds=(-4, 4)).upper.tolist() == [3e9, 4]


def bowl(m):
    return (m.x - 1) ** 2 + 2


EPIGRAPHS = {
    "plain": (lambda m: (m.t, [m.t >= bowl(m)]), 2),
    "constant": (lambda m: (m.t + bowl(m), [2 * m.t >= 3]), 3.5),
    "scaled": (lambda m: (3 * m.t + 1, [bowl(m) - 2 * m.t <= 0]), 4),
    "hypograph": (lambda m: (-m.t, [m.t <= 5 - bowl(m)]), -3),
    "minimax": (lambda m: (m.t, [m.t >= m.x, m.t >= 2 - m.x, m.t >= 0.5]), 1),
    "own bound": (lambda m: (m.t + m.x, [m.t >= 2 - 3 * m.x, m.t >= 1]), 4 / 3),
    "absolute": (lambda m: (m.t + m.s, [m.t >= m.x - 1, m.t >= 1 - m.x, m.s >= m.x / 2]), 0.5),
    "chain": (lambda m: (m.t, [m.t >= 2 * m.s + 1, m.s >= bowl(m)]), 5),
    "start times": (lambda m: (m.t, [m.t >= m.s + bowl(m), m.s >= 0]), 2),
    "opposed chain": (lambda m: (m.t, [m.t >= 7 - m.s, m.s <= -bowl(m)]), 9),
    "through an equality": (lambda m: (m.s, [m.s == 2 * m.t + m.x, m.t >= bowl(m)]), 4.875),
    "rising objective": (lambda m: (pyo.log(m.t) + m.t**2, [m.t >= bowl(m)]), math.log(2) + 4),
    "product": (lambda m: (m.t * (4 - m.x), [m.t >= 1 + m.x]), 4),
    "norm": (lambda m: (m.t, [m.t**2 >= bowl(m) + 7, m.t >= 0]), 3),
    "exponential": (lambda m: (m.t, [pyo.exp(m.t) >= bowl(m)]), math.log(2)),
    "pole": (lambda m: (m.t, [m.t >= 1 / m.x + m.x, m.t >= m.s, m.s >= m.x]), 2),
    "integer": (lambda m: (m.n + m.x, [m.n >= 2.5 - m.x / 4]), 3),
}


@pytest.mark.parametrize("name", EPIGRAPHS)
@pytest.mark.parametrize(("top", "sense"), [(None, 1), (None, -1), (1e15, 1)])
def test_a_variable_that_rests_on_inequalities_needs_no_box(model, agrees, name, top, sense):
    state, optimum = EPIGRAPHS[name]
    bounds = (top and -top, top)
    model.x, model.t = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=bounds)
    model.s, model.n = pyo.Var(bounds=bounds), pyo.Var(domain=pyo.Integers, bounds=bounds)
    cost, rows = state(model)
    model.rows = pyo.Constraint(range(len(rows)), rule=lambda m, k: rows[k])
    model.goal = pyo.Objective(expr=sense * cost, sense=sense)
    assert vectorize(model).names == ("x",)
    agrees(model, vectorize(model), 5)
    assert solved(model, population=10) == pytest.approx(sense * optimum, abs=1e-3)


@pytest.mark.parametrize(
    "state",
    [
        lambda m: (-m.t, [m.t >= bowl(m)]),
        lambda m: ((m.t - 9) ** 2, [m.t >= bowl(m)]),
        lambda m: (m.t, [m.t >= bowl(m), pyo.sin(m.t) <= 0]),
        lambda m: (m.t * (m.x - 1), [m.t >= bowl(m)]),
        lambda m: (m.t + m.s, [m.t >= m.s / 2 + m.x, m.s >= m.t / 2 + m.x]),
    ],
)
def test_a_variable_whose_value_does_not_follow_is_refused(model, state):
    model.x, model.t, model.s = pyo.Var(bounds=(0, 3)), pyo.Var(), pyo.Var()
    cost, rows = state(model)
    model.rows = pyo.Constraint(range(len(rows)), rule=lambda m, k: rows[k])
    model.goal = pyo.Objective(expr=cost)
    with pytest.raises(UnsupportedModelError, match="needs a box"):
        vectorize(model)


def test_the_values_that_follow_are_the_best_for_each_point(sample):
    """On random linear models, against a linear program in the variables that are not searched."""
    compared = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        matrix = random.integers(-3, 4, (5, 5)) * (random.random((5, 5)) < 0.45)
        matrix[:3, 2:] = np.tril(abs(matrix[:3, 2:]), -1) - np.diag(random.integers(1, 4, 3))
        matrix[3:, 2:] *= random.random((2, 3)) < 0.4
        limits, cost = random.integers(-2, 6, 5), random.integers(1, 4, 5)
        model = pyo.ConcreteModel()
        model.v = pyo.Var(range(5), bounds=lambda m, j: (-2, 2) if j < 2 else (None, None))
        v = np.array(list(model.v.values()), dtype=object)
        model.rows = pyo.ConstraintList()
        for row, limit in zip(matrix, limits, strict=True):
            model.rows.add(sum(int(a) * u for a, u in zip(row, v, strict=True)) <= limit)
        model.goal = pyo.Objective(expr=(cost * v).sum())
        try:
            problem = vectorize(model)
        except UnsupportedModelError:
            continue
        (x,) = sample(problem, 1, seed)
        held = {name: (value, value) for name, value in zip(problem.names, x, strict=True)}
        best = linprog(cost, matrix, limits, bounds=[held.get(u.name, u.bounds) for u in v])
        objective, violation = problem.evaluate(x)
        assert (violation < 1e-9) == best.success, seed
        if best.success and len(problem.names) < 5:
            assert objective == pytest.approx(best.fun, abs=1e-7), seed
            compared += 1
    assert compared > 20
