"""The vectorized problem as its callers see it."""

import math
import os
import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest

from docr import InputError, build_model, load_case, ojaya, vectorize


@pytest.fixture(scope="module")
def relays():
    return vectorize(build_model(load_case("8bus"), "minlp"))


@pytest.fixture
def small(model):
    model.x, model.n = pyo.Var(bounds=(-1, 3)), pyo.Var(domain=pyo.Integers, bounds=(0, 4))
    model.cap = pyo.Param(initialize=2, mutable=True)
    model.room = pyo.Constraint(expr=model.x + model.n <= model.cap)
    model.goal = pyo.Objective(expr=model.x + 2 * model.n, sense=pyo.maximize)
    return model


def test_the_penalty_is_eq_9_and_10(small):
    problem = vectorize(small, penalty=10)
    points = [[1, 0.9], [2.5, 2]]
    assert list(problem.objective(points)) == [3, 6.5]
    assert list(problem.violation(points)) == [0, 2.5]
    assert list(problem(points)) == [-3, -6.5 + 25]
    assert problem(points[0]) == -3
    assert type(problem(points[0])) is float
    assert problem(np.empty((0, 2))).shape == (0,)


def test_each_constraint_has_its_own_violation(small):
    small.y = pyo.Var(bounds=(-1, 5))
    small.link = pyo.Constraint(expr=small.y == small.x * small.n)
    small.band = pyo.Constraint(expr=(1, small.x**2 + small.n, 4))
    problem = pickle.loads(pickle.dumps(vectorize(small)))
    assert problem.constraints == ("room", "band", "y")
    assert problem.violations([[1, 1], [3, 2], [0.5, 0]]).tolist() == [
        [0, 0, 0],
        [3, 7, 1],
        [0, 0.75, 0],
    ]
    objective, amounts = problem.evaluate_each([-1, 3])
    assert (objective, amounts.tolist()) == (5, [0, 0, 2])
    assert problem.violations([math.nan, 0]).tolist() == [math.inf] * 3
    assert problem.violations(np.empty((0, 2))).shape == (0, 3)


def test_the_violations_sum_to_the_violation(relays, sample):
    points = sample(relays, 3000)
    assert relays.violations(points).sum(axis=1) == pytest.approx(relays.violation(points))


def test_a_model_without_constraints_has_no_violations(small):
    small.room.deactivate()
    assert vectorize(small).violations([[0, 0]]).shape == (1, 0)


def test_a_point_outside_the_box_is_never_feasible(small):
    points = [[-1.5, 0], [0, -3], [math.nan, 0], [0, math.nan], [-math.inf, 0], [0, 0]]
    expected = [0.5, 2.5, math.inf, math.inf, math.inf, 0]
    assert vectorize(small).violation(points) == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
def test_overflow_is_infinite_and_silent(model):
    model.x, model.y = pyo.Var(bounds=(0, 800)), pyo.Var(bounds=(0, 1))
    model.cap = pyo.Constraint(expr=pyo.exp(model.x) <= 1 + model.y)
    assert list(vectorize(model)([[709, 0], [800, 0], [0, 0]])) == [math.inf, math.inf, 0]


def test_a_problem_is_a_snapshot(small):
    before = vectorize(small)
    small.cap = 0.5
    assert (before.violation([1, 1]), vectorize(small).violation([1, 1])) == (0, 1.5)
    small.x.fix(0)
    with pytest.raises(InputError, match='"x" was fixed'):
        before.load([1, 1])


@pytest.mark.parametrize(
    "points", [[1, 2, 3], np.zeros((2, 5)), np.zeros((1, 1, 2)), 1.0, ["a", "b"], [1j, 0], None]
)
def test_bad_points_are_refused(small, points):
    with pytest.raises(InputError, match=r"\(n, 2\)"):
        vectorize(small)(points)


@pytest.mark.parametrize("point", [[math.nan, 0], np.zeros((2, 2))])
def test_load_takes_one_finite_point(small, point):
    with pytest.raises(InputError, match="one point"):
        vectorize(small).load(point)


@pytest.mark.parametrize("penalty", [0, -1, math.inf, math.nan, "high"])
def test_a_bad_penalty_is_refused(small, penalty):
    with pytest.raises(InputError, match="penalty"):
        vectorize(small, penalty=penalty)


def test_a_point_has_the_same_value_in_any_population(relays, sample):
    points = sample(relays, 3001)
    given, together = points.copy(), relays(points)
    for count in (1, 2, 7, 50, 1000):
        assert np.array_equal(relays(points[-count:]), together[-count:])
    assert np.array_equal(relays(np.asfortranarray(points)), together)
    assert np.array_equal(points, given)


def test_threads_can_share_a_problem(relays, sample):
    batches = [sample(relays, 300, seed) for seed in range(200)]
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(relays, batches)), list(map(relays, batches)))


def test_memory_does_not_grow_with_the_population(relays, sample):
    points = sample(relays, 100_000)
    tracemalloc.start()
    relays(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < points.nbytes / 3


def test_numpy_calls_do_not_grow_with_the_model():
    def calls(count):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(count), bounds=(1, 2))
        model.goal = pyo.Objective(expr=sum(x**2 for x in model.x.values()))
        model.rows = pyo.Constraint(
            range(count), rule=lambda m, i: (i + 2) / m.x[i] ** 0.3 - pyo.log(m.x[i // 2]) >= i
        )
        return len(vectorize(model)._measures.steps)

    assert calls(10) == calls(1000) < 20


def test_a_pickled_copy_evaluates_but_does_not_load(relays, sample):
    data = pickle.dumps(relays)
    copy, points = pickle.loads(data), sample(relays)
    assert b"pyomo" not in data
    assert np.array_equal(copy(points), relays(points))
    with pytest.raises(InputError, match="copy"):
        copy.load(points[0])


def test_another_process_gets_the_same_bits(relays):
    code = (
        "import docr, pickle, sys\n"
        "copy = pickle.load(sys.stdin.buffer)\n"
        "anew = docr.vectorize(docr.build_model(docr.load_case('8bus'), 'minlp'))\n"
        "for problem in copy, anew: print(docr.ojaya(problem, iterations=60).x.tobytes().hex())"
    )
    done = subprocess.run(
        [sys.executable, "-c", code],
        input=pickle.dumps(relays),
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONHASHSEED": "7"},
        check=True,
    )
    assert done.stdout.decode().split() == [ojaya(relays, iterations=60).x.tobytes().hex()] * 2
