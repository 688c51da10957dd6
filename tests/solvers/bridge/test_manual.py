"""The optimisers that docs/bridge.md shows work as printed."""

import re
from pathlib import Path

import pytest

import docr

PAGE = (Path(__file__).parents[3] / "docs/bridge.md").read_text(encoding="utf-8")


def printed(name):
    (code,) = (b for b in re.findall("```python\n(.*?)```", PAGE, re.S) if f"def {name}(" in b)
    exec(code, space := {})
    return space[name]


def test_the_pymoo_optimiser_is_counted_and_improves():
    pytest.importorskip("pymoo")
    genetic = printed("genetic")
    result = docr.solve("3bus", genetic, population=20, iterations=40)
    assert (result.status, result.evaluations) == ("feasible", 20 * 40)
    assert 1.780394 < result.objective < 1.1 * 1.780395
    problem = docr.vectorize(docr.build_model(docr.load_case("3bus")))
    assert problem.objective(genetic(problem, 0, 20, 40)) == result.objective


def test_the_random_search_spends_its_budget():
    result = docr.solve("3bus", printed("random_search"), population=20, iterations=40)
    assert (result.status, result.evaluations) == ("feasible", 20 * 40)
