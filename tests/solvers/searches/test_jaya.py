"""The Jaya family: one generation by hand, and what every run promises."""

import dataclasses
import json
import math
import time

import numpy as np
import pytest

from docr import InputError, build_model, djaya, jaya, load_case, ojaya, vectorize
from docr.solvers import SearchOptions
from docr.solvers.deadline import Deadline
from docr.solvers.searches import JAYA_FAMILY
from docr.solvers.searches._evaluator import Evaluator
from docr.solvers.searches._jaya import Evolution, Members, distance_coefficient

FAMILY = pytest.mark.parametrize("search", [jaya, djaya, ojaya])


class Function:
    """A searchable problem that remembers every point it is asked about."""

    def __init__(self, objective, violation=None, box=(1, 10), size=2, sense=1):
        self.lower, self.upper = np.full(size, float(box[0])), np.full(size, float(box[1]))
        self.sense, self.objective, self.seen = sense, objective, []
        self.violation = violation or (lambda x: np.zeros(len(x)))

    def evaluate(self, points):
        self.seen.append(points.copy())
        return self.objective(points), self.violation(points)


class Given:
    """Hands out the given random numbers in turn."""

    def __init__(self, *draws):
        self.left = list(draws)

    def random(self, shape=()):
        draw = np.array(self.left.pop(0))
        assert draw.shape == shape
        return draw


def plane(x):
    return x[:, 0] + 2 * x[:, 1]


# With f = x1 + 2 x2 these score 18, 8 and 20: the best is (4, 2), the worst (8, 6), and the
# dynamic bounds are A = (2, 2), B = (8, 8).
X = [[2.0, 8.0], [4.0, 2.0], [8.0, 6.0]]
R1 = [[0.5, 0.125], [0.5, 0.5], [0.25, 0.5]]
R2 = [[0.125, 0.75], [0.5, 0.5], [0.5, 0.5]]
REDRAWS = [[0.9, 0.25], [0.9, 0.9], [0.9, 0.9]]


def run_of(name, random, **options):
    options = SearchOptions(population=3, penalty=10, renewal=1, **options)
    return Evolution(
        JAYA_FAMILY[name], Evaluator(Function(plane), options, Deadline()), options, random
    )


def one_generation(name, *draws, **options):
    random, x = Given(*draws), np.array(X)
    members = run_of(name, random, **options).advance(Members(x, plane(x), np.zeros(3)), 1)
    assert not random.left
    assert members.cost == pytest.approx(plane(members.x))
    return members.x


def test_one_generation_of_jaya():
    # (2 + 1 - 0.75, 8 - 0.75 + 1.5) scores 19.75 and is refused. (4 - 2, 2 - 2) is clipped to
    # (2, 1). The worst moves to (8 - 1, 6 - 2).
    assert one_generation("jaya", [R1, R2]).tolist() == [[2, 8], [2, 1], [7, 4]]


def test_one_generation_of_djaya():
    # d = (8 / 20)**2 = 0.16, so (3 - 0.12, 7.25 + 0.24) scores 17.86 and is now accepted.
    expected = [[2.88, 7.49], [3.68, 1.68], [7, 4]]
    assert one_generation("djaya", [R1, R2]) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("options", "draws", "expected"),
    [
        # DJaya's three score 17.86, 7.04 and 15. With s = 0.8 their opposites are (5.12, 0.51),
        # (4.32, 6.32) and (1, 4). 0.51 is redrawn as 2 + 0.25 * 6: scores 12.12, 16.96 and 9.
        ({}, [REDRAWS], [[3.68, 1.68], [1, 4], [5.12, 3.5]]),
        ({"strays": "clip"}, [], [[3.68, 1.68], [5.12, 1], [1, 4]]),
        # The same fittest three, but each must then beat its row of X, and 9 does not beat 8.
        ({"opposition": "trial"}, [REDRAWS], [[3.68, 1.68], [4, 2], [5.12, 3.5]]),
    ],
)
def test_one_generation_of_ojaya(options, draws, expected):
    x = one_generation("ojaya", [R1, R2], 0.8, *draws, **options)
    assert x == pytest.approx(np.array(expected))


def test_ojaya_opposes_its_first_population():
    # With s = 0.95, the opposites (7.5, 1.5), (5.5, 7.5) and (1.5, 3.5) score 10.5, 20.5 and 8.5.
    members = run_of("ojaya", Given((np.array(X) - 1) / 9, 0.95, REDRAWS)).start()
    assert members.x == pytest.approx(np.array([[4, 2], [1.5, 3.5], [7.5, 1.5]]))


@pytest.mark.parametrize(
    ("draws", "r", "expected"),
    [
        ("individual", [[[0.5], [0.5], [0.5]], [[0], [0.25], [1]]], [[3, 5], [3, 1], [6, 4]]),
        ("variable", [[[0.5, 1]], [[0.25, 0]]], [[1.5, 2], [3, 2], [6, 2]]),
    ],
)
def test_random_numbers_can_be_shared(draws, r, expected):
    assert one_generation("jaya", r, draws=draws).tolist() == expected


def test_the_dynamic_bounds_are_renewed_every_50_generations(monkeypatch):
    problem, renewals = Function(plane), []
    renew = Evolution._update_dynamic_bounds
    monkeypatch.setattr(
        Evolution,
        "_update_dynamic_bounds",
        lambda *a: (renewals.append(len(problem.seen)), renew(*a)),
    )
    ojaya(problem, iterations=120)
    assert renewals == [1, 2 * 50, 2 * 100]


@pytest.mark.parametrize(
    ("best", "worst", "d"),
    [
        (1, 2, 0.25),
        (-1, 0, 1),
        (-4, -2, 0.25),
        (-1, 2, 0.25),
        (1, math.inf, 0),
        (math.inf,) * 2 + (1,),
    ],
)
def test_the_distance_coefficient(best, worst, d):
    assert distance_coefficient(best, worst) == d


@FAMILY
@pytest.mark.parametrize("sense", [1, -1])
def test_negative_variables_and_objectives(search, sense):
    bowl = Function(lambda x: sense * (((x + 3) ** 2).sum(axis=1) - 50), box=(-9, 2), sense=sense)
    result = search(bowl, iterations=150)
    assert result.x == pytest.approx([-3, -3], abs=1e-4)
    assert result.objective == pytest.approx(-50 * sense)


@FAMILY
@pytest.mark.parametrize("options", [{}, {"restart": True}, {"strays": "clip", "penalty": 0.1}])
def test_a_run_stays_in_the_box_and_accounts_for_itself(search, options):
    problem = Function(plane, lambda x: np.maximum(12 - x[:, 0] * x[:, 1], 0))
    result = search(problem, population=8, iterations=200, **options)
    seen = np.vstack(problem.seen)
    assert 1 <= seen.min() <= seen.max() <= 10
    assert result.evaluations == len(seen) == 8 * 201 * (2 if search is ojaya else 1)
    assert result.iterations == 200
    feasible = problem.violation(seen) <= 1e-9
    assert result.objective == plane(seen[feasible]).min() == plane(result.x[None])[0]
    counts, seconds, objectives = result.history.T
    assert list(plane(seen[counts.astype(int) - 1])) == list(objectives)
    assert (np.diff(objectives) < 0).all()
    assert (np.diff(seconds) >= 0).all()
    assert objectives[-1] == result.objective


@FAMILY
def test_a_violating_point_is_never_called_feasible(search):
    problem = Function(plane, lambda x: 1e-7 + np.abs(x[:, 0] - 5))
    result = search(problem, iterations=100)
    assert not result.feasible
    assert result.history.shape == (0, 3)
    assert result.violation == problem.violation(np.vstack(problem.seen)).min()


@FAMILY
@pytest.mark.parametrize("bad", [math.nan, -math.inf])
def test_nan_and_infinity_never_win(search, bad):
    objective = Function(lambda x: np.where(x[:, 0] < 5, bad, plane(x)))
    violation = Function(plane, lambda x: np.where(x[:, 0] < 5, bad, 0))
    for problem in (objective, violation):
        assert search(problem, iterations=150).objective == pytest.approx(7, abs=0.05)
    nowhere = search(Function(lambda x: np.full(len(x), bad)), iterations=60)
    assert (nowhere.feasible, nowhere.violation) == (False, math.inf)


@FAMILY
def test_the_penalty_adapts_to_the_objectives_scale(search):
    def steep():
        return Function(lambda x: 1e7 * plane(x), lambda x: np.maximum(5 - x[:, 0], 0))

    assert search(steep(), restart=True).objective == pytest.approx(7e7, rel=1e-4)
    assert search(steep(), penalty=2).objective > 7.01e7


@FAMILY
@pytest.mark.parametrize("budget", [1, 7, 10, 25, 12_345])
def test_the_evaluation_budget_is_spent_exactly(search, budget):
    problem = Function(plane)
    result = search(problem, population=10, evaluations=budget)
    assert result.evaluations == len(np.vstack(problem.seen)) == budget


@FAMILY
def test_a_time_limit_ends_the_run(search):
    slow = Function(lambda x: time.sleep(0.02) or plane(x))
    result = search(slow, iterations=10**9, time_limit=0.01)
    assert (result.evaluations, result.feasible) == (50, True)


@FAMILY
def test_nothing_to_search(search):
    result = search(Function(lambda x: np.full(len(x), 3.0), size=0))
    assert (result.objective, result.feasible, result.evaluations) == (3, True, 1)


@FAMILY
def test_a_seed_decides_the_run(search):
    first, again, other = (
        search(Function(lambda x: np.sin(x).sum(axis=1)), seed=seed, iterations=5).x.tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other


@FAMILY
def test_the_3bus_lp_is_solved_and_not_beaten(search):
    result = search(vectorize(build_model(load_case("3bus"), "lp")), iterations=300)
    assert result.objective == pytest.approx(1.780395, abs=1e-6)


@FAMILY
def test_a_short_run_secures_a_feasible_point_first(search):
    problem = vectorize(build_model(load_case("8bus")))
    assert all(search(problem, seed=seed, iterations=200).feasible for seed in range(5))


def test_a_penalty_given_to_vectorize_holds_for_a_search():
    model = build_model(load_case("8bus"))
    runs = [
        jaya(vectorize(model, penalty=ours), penalty=theirs, iterations=50).x.tolist()
        for ours, theirs in [(30, None), (None, 30), (None, None)]
    ]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("seed", -1), ("seed", 1.5), ("seed", True), ("population", 1), ("iterations", -1)],
        *[("evaluations", 0), ("time_limit", 0), ("time_limit", math.nan), ("penalty", -1)],
        *[("draws", "each"), ("opposition", None), ("strays", 3), ("renewal", 0), ("restart", 1)],
        *[("population", 10**9), ("populaton", 20)],
    ],
)
def test_a_bad_option_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        jaya(Function(plane), **{name: value})


def test_a_search_needs_a_problem_with_a_box(model):
    with pytest.raises(InputError, match="vectorize"):
        jaya(model)
    with pytest.raises(InputError, match="finite box"):
        jaya(Function(plane, box=(0, math.inf)))


def test_options_go_through_json():
    options = SearchOptions(seed=np.int64(3), penalty=np.float32(2), time_limit=math.inf)
    text = json.dumps(dataclasses.asdict(options), allow_nan=False)
    assert SearchOptions(**json.loads(text)) == options
