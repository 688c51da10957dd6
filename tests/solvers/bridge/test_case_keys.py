"""Each optional key of a case means the same to the bridge and the searches as to Pyomo."""

import pyomo.environ as pyo
import pytest

from docr import build_model, solve, vectorize
from docr.solvers.verification import Evaluation


def test_the_bridge_agrees_with_pyomo(keyed, agrees):
    agrees(keyed, vectorize(keyed))


def test_a_search_ends_at_the_proved_optimum_or_just_above(keyed):
    proof = solve(keyed.clone())
    results = pyo.SolverFactory("jaya").solve(keyed, population=20, iterations=150)
    assert results.solver.termination_condition == "feasible"
    assert not Evaluation(keyed).violations()
    assert proof.status == "optimal"
    assert proof.objective - 1e-6 <= keyed.total_time() <= 1.1 * proof.objective


def test_a_capped_curve_is_flat(feeder):
    model = build_model(feeder(relay={"max_multiple": 10}), "nlp")
    model.total_time.expr = model.primary_time[2]
    problem = vectorize(model)
    x = problem.lower.copy()
    for plug, multiple in (1, 10), (2, 10), (4, 2600 / 480):
        x[problem.names.index("ps[B]")] = plug
        assert problem.objective(x) == pytest.approx(0.05 * 0.14 / (multiple**0.02 - 1))


@pytest.mark.parametrize("formulation", ["lp", "nlp", "minlp"])
@pytest.mark.parametrize("name", ["jaya", "djaya", "ojaya"])
def test_a_constant_constraint_that_fails_leaves_no_feasible_point(feeder, formulation, name):
    case = feeder(relay={"highset": {"pickup": 1500, "time": 0.25}})
    fast = case.relays[0].replace(highset={"pickup": 1000, "time": 0.05})
    model = build_model(case.replace(relays=[fast, *case.relays[1:]]), formulation)
    results = pyo.SolverFactory(name).solve(model, population=20, iterations=30)
    assert results.solver.message.startswith("No feasible point")
    assert "violation is 0.1, in highset_coordination[1,A,B]" in results.solver.message
    assert solve(model, name, iterations=2).status == "no_solution"


def test_a_model_with_nothing_to_set_is_judged_as_it_stands(feeder):
    model = build_model(feeder(), "lp")
    for id, dial in zip("ABC", (0.05, 0.2, 0.4), strict=True):
        model.tds[id].fix(dial)
    assert pyo.SolverFactory("ojaya").solve(model).solver.termination_condition == "feasible"
    model.tds["C"].fix(0.1)
    assert "in coordination[2,B,C]" in pyo.SolverFactory("ojaya").solve(model).solver.message
