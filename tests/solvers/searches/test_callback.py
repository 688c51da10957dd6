"""The generations of the Jaya family, as a notebook sees them."""

from itertools import pairwise

import numpy as np
import pytest

import docr


@pytest.fixture(scope="module")
def problem():
    return docr.vectorize(docr.build_model(docr.load_case("3bus"), "nlp"))


@pytest.mark.parametrize("search", [docr.jaya, docr.djaya, docr.ojaya])
@pytest.mark.parametrize("handling", [None, "constant", "feasibility"])
def test_a_callback_changes_nothing_whatever_it_does(problem, search, handling):
    def vandal(generation):
        numbers.append(generation.number)
        for value in vars(generation).values():
            if isinstance(value, np.ndarray):
                value[:] = 0

    numbers, options = [], {"population": 10, "iterations": 30, "handling": handling}
    watched, alone = search(problem, callback=vandal, **options), search(problem, **options)
    assert (watched.x.tolist(), watched.evaluations) == (alone.x.tolist(), alone.evaluations)
    assert (numbers, watched.handling) == ([*range(31)], handling or "adaptive")


def test_a_generation_shows_the_papers_steps(problem):
    seen = []
    docr.ojaya(problem, population=6, iterations=3, penalty=50, strays="clip", callback=seen.append)
    assert [each.evaluations for each in seen] == [12, 24, 36, 48]
    assert (seen[0].trial, seen[0].coefficient, seen[0].opposite.shape) == (None, None, (6, 12))
    for before, after in pairwise(seen):
        objective, violation = problem.evaluate(after.x)
        assert after.fitness == pytest.approx(objective + after.penalty * violation)
        assert after.coefficient == pytest.approx(
            (before.fitness.min() / before.fitness.max()) ** 2
        )
        assert after.best.tolist() == before.x[before.fitness.argmin()].tolist()
        better = (
            problem.objective(after.trial) + 50 * problem.violation(after.trial) < before.fitness
        )
        assert (after.opposed == np.where(better[:, None], after.trial, before.x)).all()
        inside = (problem.lower < after.opposite) & (after.opposite < problem.upper)
        mirrored = np.where(inside, after.opposite + after.opposed, np.nan)
        assert np.nanmax(np.fmax.reduce(mirrored) - np.fmin.reduce(mirrored)) < 1e-9


def test_solve_takes_it_for_the_jaya_family_alone():
    seen = []
    result = docr.solve("3bus", "djaya", callback=seen.append)
    assert (len(seen), result.objective) == (21, docr.solve("3bus", "djaya").objective)
    for method, words in (("random", "only the Jaya family"), ("exact", "for a metaheuristic")):
        with pytest.raises(docr.InputError, match=words):
            docr.solve("3bus", method, callback=print)
    with pytest.raises(docr.InputError, match="Give a function"):
        docr.solve("3bus", "jaya", callback=5)
