"""Other people's models: those that Pyomo tests MindtPy with."""

import runpy
from pathlib import Path

import pyomo.environ as pyo
import pytest

from docr import vectorize
from docr.solvers.verification import Evaluation

BENCHMARK = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "mindtpy.py"))
EACH = pytest.mark.parametrize("name", BENCHMARK["MODULES"])


@EACH
def test_the_bridge_agrees_with_pyomo(agrees, name):
    model = BENCHMARK["load"](name)
    agrees(model, vectorize(model))


@EACH
@pytest.mark.parametrize("method", ["jaya", "djaya", "ojaya"])
def test_none_is_reported_better_than_its_optimum(name, method):
    model = BENCHMARK["load"](name)
    results = pyo.SolverFactory(method).solve(model, iterations=250)
    if results.solver.termination_condition == pyo.TerminationCondition.feasible:
        assert not Evaluation(model).violations()
        # The optima are stated to four or five digits.
        slack = 1e-4 * abs(model.optimal_value) + 1e-8
        assert pyo.value(model.objective) >= model.optimal_value - slack
    else:
        assert name == "eight_process_problem"
        assert results.solver.violation > 0
