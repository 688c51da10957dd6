import numpy as np
import pyomo.environ as pyo
import pytest

from docr import Case, build_model
from docr.solvers.verification import Evaluation, number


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
    """Asserts that the bridge's objective and violations are Pyomo's, at random points."""

    def agrees(model, problem, count=20):
        points = sample(problem, count)
        (goal,) = model.component_data_objects(pyo.Objective, active=True)
        measures = *problem.evaluate(points), problem.violations(points)
        for x, objective, violation, amounts in zip(points, *measures, strict=True):
            problem.load(x)
            missed = {miss.name: miss.size for miss in Evaluation(model).violations(0)}
            expected = number(goal.expr), sum(missed.values())
            if np.isfinite(expected).all():
                assert objective == pytest.approx(expected[0], rel=1e-9, abs=1e-9)
                assert violation == pytest.approx(expected[1], rel=1e-9, abs=5e-6)
                each = [missed.get(name, 0.0) for name in problem.constraints]
                assert amounts == pytest.approx(each, rel=1e-9, abs=5e-6)
            else:
                assert (objective, violation) == (problem.sense * np.inf, np.inf)
                assert np.isinf(amounts).all()

    return agrees


_KEYS = {
    "max_multiple": {"relay": {"max_multiple": 4}},
    "highset": {"relay": {"highset": {"pickup": 1500, "time": 0.6}}},
    "tds.fixed": {"relay": {"tds": {"fixed": 0.2}}},
    "device": {"relay": {"tds": {"fixed": 0.2}, "ps": {"fixed": 2}}},
    "backup_time": {"relay": {"backup_time": {"min": 0.7, "max": 1.5}}},
    "fault.time": {"fault": {"time": {"min": 0.35, "max": 0.9}}},
    "fault.cti": {"fault": {"cti": 0.45}},
    "pair.cti": {"fault": {"cti": {"B": 0.1}}},
    "backup_weight": {"case": {"backup_weight": 0.5}},
    "curves": {"relay": {"curve": ["iec-si", "iec-vi", "ieee-mi"]}},
    "exponents": {"relay": {"curve": {"a": 0.14, "p": {"min": 0.02, "max": 0.08, "step": 0.02}}}},
}


@pytest.fixture(scope="session")
def feeder():
    """Three relays in a row, with further keys on relay B, the first fault and the case."""

    def feeder(relay=(), fault=(), case=()):
        plugs = {"min": 1, "max": 4, "step": 0.5, "fixed": 2}
        relays = [
            {"id": "A", "ct": 100},
            {"id": "B", "ct": 120} | dict(relay),
            {"id": "C", "ct": 150},
        ]
        faults = [
            {"primary": "A", "current": 1800, "backups": {"B": 1800}} | dict(fault),
            {"primary": "B", "current": 2600, "backups": {"C": 2600}},
            {"primary": "C", "current": 4000},
        ]
        defaults = {"curve": "iec-si", "tds": {"min": 0.05, "max": 1, "step": 0.05}, "ps": plugs}
        relays = [defaults | relay for relay in relays]
        return Case(**{"name": "feeder", "cti": 0.3} | dict(case), relays=relays, faults=faults)

    return feeder


@pytest.fixture(
    params=[
        (key, formulation)
        for key in _KEYS
        for formulation in ("lp", "nlp", "minlp")
        if formulation != "lp" or key not in ("curves", "exponents")
    ],
    ids="-".join,
)
def keyed(request, feeder):
    """A relay model, for each optional key of a case and each formulation."""
    key, formulation = request.param
    return build_model(feeder(**_KEYS[key]), formulation)
