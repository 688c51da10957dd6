import numpy as np
import pyomo.environ as pyo
import pytest

from docr.solvers._verify import find_violations, number


@pytest.fixture
def model():
    return pyo.ConcreteModel()


@pytest.fixture(scope="session")
def sample():
    def sample(problem, count=20, seed=0):
        shape = count, len(problem.lower)
        return np.random.default_rng(seed).uniform(problem.lower, problem.upper, shape)

    return sample


@pytest.fixture(scope="session")
def agrees(sample):
    """Asserts that the bridge's objective and violation are Pyomo's, at random points."""

    def agrees(model, problem, count=20):
        points = sample(problem, count)
        (goal,) = model.component_data_objects(pyo.Objective, active=True)
        for x, objective, violation in zip(points, *problem.evaluate(points), strict=True):
            problem.load(x)
            expected = number(goal.expr), sum(v.size for v in find_violations(model, 0))
            if np.isfinite(expected).all():
                assert objective == pytest.approx(expected[0], rel=1e-9, abs=1e-9)
                assert violation == pytest.approx(expected[1], rel=1e-9, abs=5e-6)
            else:
                assert (objective, violation) == (problem.sense * np.inf, np.inf)

    return agrees
