"""A user's own optimiser under the protocol."""

import math
import runpy
import sys
import time
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from docr import InputError, OptimiserError, build_model, load_case, vectorize
from docr.solvers import SearchOptions
from docr.solvers.searches import load_optimiser, run_search

EXAMPLE = Path(__file__).parents[3] / "examples" / "scipy_de.py"


@pytest.fixture
def run(model):
    model.x = pyo.Var(range(2), bounds=(0, 4))
    model.room = pyo.Constraint(expr=model.x[0] + model.x[1] <= 5)
    model.goal = pyo.Objective(expr=2 * model.x[0] + model.x[1], sense=pyo.maximize)
    problem = vectorize(model)
    return lambda optimiser, **options: run_search(optimiser, problem, SearchOptions(**options))


def test_the_best_feasible_point_is_kept_whatever_is_returned(run):
    def optimiser(problem):
        assert list(problem([[1, 1], [4, 4], [3, 2]])) == [-3, -12 + 3 * 10, -8]
        assert (problem.objective([0, 1]), deepcopy(problem).violation([4, 2])) == (1, 1)
        return [4, 3]

    result = run(optimiser, penalty=10)
    assert (list(result.x), result.objective, result.evaluations) == ([3, 2], 8, 6)
    assert result.history[:, [0, 2]].tolist() == [[3, 8]]


def test_a_returned_point_is_evaluated(run):
    result = run(lambda problem: [4, 1])
    assert (result.objective, result.feasible, result.evaluations) == (9, True, 1)
    assert not run(lambda problem: [4, 4]).feasible


def test_a_point_outside_the_box_gains_nothing(run):
    def optimiser(problem):
        assert list(problem.violation([[5, 0], [math.nan, 0]])) == [1, math.inf]
        return problem.lower

    assert run(optimiser).objective == 8


def test_each_constraints_violation_costs_one_evaluation(run):
    def optimiser(problem):
        assert (problem.constraints, problem.violations([4, 4]).tolist()) == (("room",), [3])
        objective, amounts = problem.evaluate_each([[4, 1], [9, 3], [math.nan, 0]])
        assert (objective[:2].tolist(), amounts.tolist()) == ([9, 11], [[0], [2], [math.inf]])
        assert problem.spent == 4
        problem.violations(np.zeros((7, 2)))
        raise AssertionError

    result = run(optimiser, evaluations=10)
    assert (result.objective, result.evaluations) == (9, 10)


def test_feasibility_first_is_one_scalar(run):
    def optimiser(problem):
        best_first = [[4, 1], [0, 1e-9], [0, 0], [4, 1 + 1e-8], [4, 1 + 2e-8], [2, 4], [4, 4]]
        assert (np.diff(problem([*best_first, [math.nan, 0]])) > 0).all()
        assert isinstance(problem([1, 1]), float)
        return problem.lower

    assert run(optimiser, handling="feasibility").handling == "feasibility"


def test_keywords_are_passed_only_if_taken(run):
    got = []
    run(lambda problem, seed: got.append(seed) or problem.lower, seed=4)
    run(lambda problem, **all: got.append(all) or problem.lower, population=10, iterations=3)
    run(lambda problem, *, iterations: got.append(iterations) or problem.lower, evaluations=500)
    assert got == [4, {"seed": 0, "population": 10, "iterations": 3, "evaluations": 40}, 9]


@pytest.mark.parametrize(
    ("options", "spent"),
    [
        ({"evaluations": 20}, 20),
        ({"population": 5, "iterations": 1}, 10),
        ({"time_limit": 1e-3}, 3),
    ],
)
def test_an_endless_optimiser_is_stopped(run, options, spent):
    def endless(problem):
        while True:
            with suppress(Exception):
                problem(np.ones((3, 2)))
            time.sleep(0.02)

    result = run(endless, **options)
    assert (result.evaluations, result.objective) == (spent, 3)


@pytest.mark.parametrize(
    ("optimiser", "cause"),
    [
        (lambda problem: 1 / 0, "raised ZeroDivisionError"),
        (lambda problem: sys.exit(3), "raised SystemExit"),
        (lambda problem, swarm: None, "swarm"),
        (lambda problem: problem([1, 2, 3]), r"\(n, 2\)"),
        (lambda problem: None, "returned a NoneType"),
        (lambda problem: np.ones((3, 2)), r"shape \(3, 2\)"),
        (lambda problem: [1, math.nan], "nan for coordinate 1"),
        (lambda problem: [4.1, 0], "4.1 for coordinate 0"),
    ],
)
def test_a_failing_optimiser_is_reported_with_its_cause(run, optimiser, cause):
    with pytest.raises(OptimiserError, match=cause):
        run(optimiser)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "my_search.py").write_text("def corner(problem):\n    return problem.lower\n")
    (tmp_path / "my_broken.py").write_text("import my_missing\n")
    yield
    sys.modules.pop("my_search", None)


def test_an_optimiser_is_found_in_the_current_folder(run, folder):
    assert list(run(load_optimiser("my_search:corner")).x) == [0, 0]


@pytest.mark.parametrize(
    ("reference", "cause"),
    [
        ("my_search", "module:function"),
        ("some/my_search.py:corner", "module:function"),
        ("my_search.py:corner", "without .py"),
        ("my_missing:corner", 'no module "my_missing"'),
        ("my_broken:corner", "importing my_broken raised ModuleNotFoundError"),
        ("my_search:corne", 'Did you mean "corner"'),
    ],
)
def test_a_bad_reference_is_explained(folder, reference, cause):
    with pytest.raises(InputError, match=cause):
        load_optimiser(reference)


def test_the_scipy_example_follows_the_protocol():
    optimiser = runpy.run_path(str(EXAMPLE))["differential_evolution"]
    problem = vectorize(build_model(load_case("3bus"), "minlp"))
    result = run_search(optimiser, problem, SearchOptions(population=30, iterations=200))
    assert result.feasible
    assert result.evaluations <= 30 * 201
    assert 1.382789 - 1e-6 <= result.objective < 1.382789 * 1.05


def test_the_scipy_example_runs(capsys):
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    words = capsys.readouterr().out.split()
    assert float(words[2]) >= 8.4271
    assert float(words[5]) < 1e-6
