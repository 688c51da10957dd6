"""The duals and reduced costs of the solver docr, against those of Pyomo's own highs."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError

from docr import build_model, load_case, solve


def relays():
    model = build_model(load_case("3bus"), "lp")
    model.cti = 0.6
    return model


def blend(sense):
    """With a row of each kind, and variables at each bound."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(6), bounds=(0, 10))
    model.most = pyo.Constraint(expr=x[0] + 2 * x[1] <= 14)
    model.least = pyo.Constraint(expr=x[2] - x[1] >= 1)
    model.same = pyo.Constraint(expr=x[3] + x[2] == 9)
    model.band = pyo.Constraint(expr=(2, 2 * x[4], 7))
    model.idle = pyo.Constraint(expr=x[0] + x[3] <= 99)
    cost = -3 * x[0] - 4 * x[1] + 2 * x[2] + x[3] / 2 - x[4] + 5 * x[5]
    model.goal = pyo.Objective(expr=sense * cost, sense=sense)
    return model


def with_suffixes(model):
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def named(values):
    return {part.name: value for part, value in values.items() if abs(value) > 1e-9}


@pytest.mark.parametrize("build", [relays, lambda: blend(1), lambda: blend(-1)])
@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
@pytest.mark.parametrize("at_once", [True, False])
def test_the_suffixes_are_filled_as_highs_fills_them(build, factory, at_once):
    model, reference = with_suffixes(build()), with_suffixes(build())
    pyo.SolverFactory("highs").solve(reference)
    results = factory("docr").solve(model, load_solutions=at_once)
    if not at_once:
        assert not model.dual
        if factory is SolverFactory:
            results.solution_loader.load_solution()
        else:
            model.solutions.load_from(results)
    assert len(named(reference.dual)) > 2
    assert named(model.dual) == pytest.approx(named(reference.dual))
    assert named(model.rc) == pytest.approx(named(reference.rc))
    assert {row.name for row in model.dual} >= {row.name for row in reference.dual}


def test_the_loader_gives_those_asked_for():
    model = blend(1)
    loader = SolverFactory("docr").solve(model).solution_loader
    assert loader.get_duals([model.band, model.idle]) == {model.band: -0.5, model.idle: 0}
    assert named(loader.get_reduced_costs([model.x[5]])) == {"x[5]": 5}


@pytest.mark.parametrize(("name", "options"), [("docr", {}), ("jaya", {"iterations": 30})])
def test_only_a_linear_program_has_them(name, options):
    model = with_suffixes(build_model(load_case("3bus"), "minlp"))
    loader = SolverFactory(name).solve(model, **options).solution_loader
    assert (len(model.dual), len(model.rc)) == (0, 0)
    with pytest.raises(NoDualsError, match="linear program"):
        loader.get_duals()
    with pytest.raises(NoReducedCostsError, match="linear program"):
        loader.get_reduced_costs()


def test_solve_replaces_the_duals_of_an_earlier_solve():
    model = with_suffixes(relays())
    pyo.SolverFactory("highs").solve(model)
    solve(model, "jaya", iterations=30)
    assert not model.dual
    pyo.SolverFactory("highs").solve(model)
    model.cti = 0.2
    solve(model)
    assert [model.dual[pair] for pair in model.coordination.values()] == [0] * 6
