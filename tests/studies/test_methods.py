"""Every optimiser meets the same problem: names, suffixes, labels and keywords."""

import sys
from functools import partial

import numpy as np
import pytest

import docr


def plain_jaya(problem, seed, population, iterations, step=1.0):
    random, low, high = np.random.default_rng(seed), problem.lower, problem.upper
    x = random.uniform(low, high, (population, len(low)))
    fitness = problem(x)
    for _ in range(iterations):
        towards, away = x[fitness.argmin()] - x, x[fitness.argmax()] - x
        moved = x + step * random.random(x.shape) * towards - random.random(x.shape) * away
        moved = np.clip(moved, low, high)
        trial = problem(moved)
        better = trial < fitness
        x[better], fitness[better] = moved[better], trial[better]
    return x[fitness.argmin()]


@pytest.mark.parametrize("suffix", ["", "-feasibility", "-lp", "-lp-feasibility"])
@pytest.mark.parametrize("budget", [{"iterations": 80}, {"evaluations": 3333, "penalty": 20}])
def test_a_users_jaya_and_ours_are_not_told_apart(suffix, budget):
    methods = {"ours": f"jaya{suffix}", f"mine{suffix}": plain_jaya}
    study = docr.compare("8bus", methods, runs=3, **budget)
    ours, mine = (
        runs.drop(columns=["method", "seconds", "iterations"])
        for _, runs in study.runs.groupby("method")
    )
    assert ours.reset_index(drop=True).equals(mine.reset_index(drop=True))
    assert set(ours["handling"]) == {suffix[1:] or "constant"}
    assert study.tests[["p_value", "effect"]].to_numpy().tolist() == [[1, 0.5]]


def test_each_handling_makes_a_different_run():
    names = [f"jaya{suffix}" for suffix in ("", "-feasibility", "-lp", "-adaptive")]
    runs = docr.compare("8bus:nlp", names, runs=1, iterations=40, penalty=3).runs
    assert not runs.duplicated(["objective", "violation"]).any()
    assert runs["option_penalty"].fillna(0).tolist() == [3, 0, 3, 0]


@pytest.mark.parametrize(
    ("solved", "options", "compared"),
    [
        ("ojaya", {}, "ojaya-adaptive"),
        ("ojaya-adaptive", {}, "ojaya-adaptive"),
        ("ojaya", {"penalty": 1000}, "ojaya"),
        ("djaya-lp", {}, "djaya-lp-adaptive"),
        ("djaya-lp", {"handling": "constant"}, "djaya-lp"),
        ("a=DJaya-Feasibility", {}, "djaya-feasibility"),
        ("random-lp", {}, "random-lp"),
    ],
)
def test_solve_keeps_its_defaults_and_takes_the_names(solved, options, compared):
    result = docr.solve("3bus", solved, formulation="nlp", iterations=20, **options)
    [run] = docr.compare("3bus:nlp", compared, runs=1, iterations=20).runs.itertuples()
    assert (result.objective, result.handling) == (run.objective, run.handling)


def test_labels_and_keywords_on_the_command_line(cli, tmp_path):
    (tmp_path / "my_corner.py").write_text(
        "def at(problem, share=0.0, upper=False):\n"
        "    assert upper is (share > 0) and problem.penalty == (5 if upper else 1000)\n"
        "    return problem.lower + share * (problem.upper - problem.lower)\n"
    )
    methods = "low=my_corner:at,my-b.2=my_corner:at,my_corner:at-lp,ojaya,clip=ojaya"
    own = ["my-b.2.share=0.01", "my-b.2.upper=true", "my-b.2.penalty=5", "clip.strays=clip"]
    flags = [word for option in [*own, "clip.evaluations=99"] for word in ("--option", option)]
    ran = cli("compare", "3bus", "--methods", methods, "--runs", 1, *flags, "--json")
    low, raised, decoded, plain, clip = ran.json["cases"][0]["methods"]
    assert raised["best"] == pytest.approx(1.1 * low["best"])
    assert (raised["penalty"], decoded["handling"], decoded["source"]) == (5, "lp", "user")
    assert (plain["budget"], clip["budget"], clip["evaluations"]) == (210, 99, 99)
    assert (plain["parameters"], clip["parameters"]) == ("", "evaluations=99, strays=clip")


def test_keywords_in_python():
    methods = {"a": plain_jaya, "b": partial(plain_jaya, step=0.5), "c": plain_jaya}
    a, b, c = docr.compare("3bus:nlp", methods, runs=1, parameters={"a": {"step": 0.5}}).summary[
        "best"
    ]
    assert a == b != c


@pytest.mark.parametrize(
    ("methods", "more", "words"),
    [
        ("de-adaptive", {}, "Jaya family alone"),
        ("jaya,de", {"handling": "adaptive"}, '"de".*Jaya family alone'),
        ("jaya-feasible", {}, 'mean "jaya-feasibility"'),
        ("jaya-adaptive-feasibility", {}, "more than one handling"),
        ("a=jaya,a=djaya", {}, "given twice"),
        ("=jaya", {}, "empty label"),
        ("best=exact", {}, "measured against"),
        ("", {}, "no method"),
        ("jaya", {"jya.renewal": 5}, 'no method here. Did you mean "jaya"'),
        ("jaya", {"jaya.seed": 5}, 'no option "seed"'),
        ("jaya", {"jaya.strays": "x"}, '"jaya": bound_handling'),
        ("jaya-adaptive", {"jaya-adaptive.penalty": 5}, "does not use"),
        ("de", {"de.population": 5}, "no option"),
        (plain_jaya, {"plain_jaya.stepp": 5}, 'mean "step"'),
        ("jaya", {"parameters": {"renewal": 5}}, "maps each label"),
        ("jaya", {"callback": print}, "single run"),
    ],
)
def test_a_bad_method_is_refused_before_any_work(methods, more, words, tmp_path):
    with pytest.raises(docr.InputError, match=words):
        docr.compare("3bus", methods, out=tmp_path / "study", **more)
    assert not [*tmp_path.iterdir()]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo", None)
    with pytest.raises(docr.InputError, match=r"\[baselines\]"):
        docr.compare("3bus", "ga")
