"""Message passing without the heuristics that hide its errors, against enumeration."""

import math

import pytest
from networks import ANY, brute_force, random_case

import docr
from docr.solvers.exact._message_passing import _method


def cases(count, dial_step):
    for seed in range(count):
        case = random_case(seed, faults=2, curves=ANY, choice=seed % 3 == 0, dial_step=dial_step)
        yield case, brute_force(case)


@pytest.fixture(scope="module")
def stepped():
    return [*cases(40, 0.05)]


@pytest.fixture
def unaided(monkeypatch):
    """Propagation solves most small cases before a state is made, and the MILP mends the rest."""
    monkeypatch.setattr(_method, "tighten_partition", lambda proof, cells, *_, **__: (cells, None))
    monkeypatch.setattr("docr.solvers.exact._dispatch.solve_by_partition", lambda *_: None)
    monkeypatch.setattr("docr.solvers.exact._dispatch.convex_obstacle", lambda _: "left out")


@pytest.mark.parametrize("states", [10**6, 60], ids=["single steps", "lumped steps"])
def test_no_pruning_loses_the_optimum_and_no_bound_passes_it(stepped, unaided, monkeypatch, states):
    monkeypatch.setattr(_method, "_STATES", states)
    proved = 0
    for case, optimum in stepped:
        bounds = [-math.inf]
        result = docr.solve(case, "messages", progress=lambda _, bound, b=bounds: b.append(bound))
        assert max(bounds) <= optimum * (1 + 1e-9), case.name
        if result.status == "optimal":
            proved += 1
            assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-9), case.name
    assert proved >= sum(optimum < math.inf for _, optimum in stepped) / 2 > 5
