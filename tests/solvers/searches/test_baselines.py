"""Baselines from other libraries."""

import numpy as np
import pyomo.environ as pyo
import pytest

import docr
from docr.solvers.searches import BASELINES

LIBRARIES = [name for name in BASELINES if name != "random"]


def bowl(size):
    """The optimum is 1, on a constraint, and a quarter of each range has no value."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=(-10, 30))
    model.least = pyo.Constraint(expr=pyo.sqrt(model.x[0]) >= 2)
    model.goal = pyo.Objective(expr=sum((x - 3) ** 2 for x in model.x.values()))
    return model


@pytest.fixture(autouse=True)
def library(request, tmp_path, monkeypatch):
    needed = BASELINES[request.getfixturevalue("name")].library
    pytest.importorskip(needed, reason="the extra baselines is not installed")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", LIBRARIES)
@pytest.mark.parametrize(("size", "suffix"), [(1, ""), (2, "-feasibility")])
def test_each_spends_its_budget_and_nears_the_optimum(name, size, suffix, capfd, tmp_path):
    result = docr.solve(bowl(size), name + suffix, evaluations=1111)
    assert (result.evaluations, result.handling) == (1111, suffix[1:] or "constant")
    assert 1 - 1e-6 < result.objective < 1.2
    assert (capfd.readouterr(), [*tmp_path.iterdir()]) == (("", ""), [])


@pytest.mark.parametrize("name", BASELINES)
def test_a_seed_decides_the_run(name):
    def objective(seed):
        np.random.seed(None)
        return docr.solve(bowl(3), name, seed=seed, evaluations=250).objective

    assert objective(0) == objective(0) != objective(1)


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("de", {"popsize": 4, "updating": "deferred"}),
        ("cma", {"popsize": 20, "sigma0": 0.1}),
        ("pso", {"pop_size": 10}),
        ("ga", {"pop_size": 10}),
    ],
)
def test_keywords_reach_the_library(name, keywords):
    options = {"runs": 1, "evaluations": 200}
    study = docr.compare(bowl(3), [name, f"b={name}"], parameters={"b": keywords}, **options)
    assert study.runs["objective"].nunique() == 2
    assert study.runs[f"version_{BASELINES[name].library}"].notna().all()
    with pytest.raises(docr.InputError, match=r'no option "pop_sise". Did you mean "pop'):
        docr.compare(bowl(3), name, parameters={name: {"pop_sise": 5}})
