"""The statistics against values worked out by hand, and against counting every case."""

from itertools import permutations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from safeguards.verdicts.stand_ins import FAILS, scripted

import docr
from docr import plots
from docr._records import significance
from docr._records.significance import critical_difference, friedman, holm, midranks, signed_rank


def line(name="line", sense=pyo.minimize):
    """The optimum is 1 at x = 1, and below that x is infeasible by 1 - x."""
    model = pyo.ConcreteModel(name=name)
    model.x = pyo.Var(bounds=(0, 100))
    model.y = pyo.Var(bounds=(0, 1))
    model.least = pyo.Constraint(expr=model.x - model.y >= 1)
    model.goal = pyo.Objective(expr=sense * model.x, sense=sense)
    return model


def study_of(sense=pyo.minimize, **paths):
    methods = {name: scripted(*each) for name, each in paths.items()}
    runs = len(next(iter(paths.values())))
    return docr.compare(line(sense=sense), methods, runs=runs, evaluations=10)


def pair(first, second, **more):
    [row] = study_of(a=first, b=second, **more).tests.itertuples()
    return row


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_four_equal_wins_and_sixteen_ties(sense):
    row = pair([2.1, 3.1, 4.1, 5.1] + [2] * 16, [2.2, 3.2, 4.2, 5.2] + [2] * 16, sense=sense)
    assert (row.p_value, row.statistic, row.samples, row.better) == (0.125, 0, 20, None)


def test_tied_differences_share_their_rank():
    # Differences 1, 1, -1, 2, 3: ranks 2, 2, 2, 4, 5. Of 32 signs, 4 leave a sum of at most 2.
    row = pair([5, 6, 8, 5, 5], [6, 7, 7, 7, 8])
    assert (row.statistic, row.p_value) == (2, 2 * 4 / 32)
    # Of 25 meetings a wins 5 + 5 + 5 + 4, and ties 6 with 6 and 8 with 8.
    assert row.effect == (19 + 2 / 2) / 25


@pytest.mark.parametrize("feasible", [1, 7, 9])
@pytest.mark.parametrize("otherwise", [0.999, FAILS])
def test_a_mostly_infeasible_method_never_wins(feasible, otherwise):
    lucky = [1.0] * feasible + [otherwise] * (20 - feasible)
    study = study_of(lucky=lucky, steady=[90 + seed / 10 for seed in range(20)])
    [row] = study.tests.itertuples()
    assert row.better == "steady"
    assert (row.samples, row.effect, study.summary["rank"].tolist()) == (20, feasible / 20, [2, 1])
    assert "Best median run: steady" in study.verdict()


def test_infeasible_runs_rank_by_violation_and_failed_ones_last():
    study = study_of(failed=[FAILS] * 2, far=[0.1] * 2, near=[0.9] * 2, poor=[100] * 2)
    assert study.summary["rank"].tolist() == [4, 3, 2, 1]
    # Two rows that agree: 1 of the 24 orders of the second.
    assert study.tests.iloc[0][["statistic", "p_value"]].tolist() == pytest.approx([6, 1 / 24])


def test_the_expected_running_time():
    # Successes at evaluations 2 and 4; a miss that spent 3; a failure, charged its budget of 10.
    study = study_of(a=[[5, 1.005, 1], [9, 8, 7, 1], [9, 8, 7], FAILS], never=[[9]] * 4)
    first, never = study.to_dict()["cases"][0]["methods"]
    assert (first["ert"], first["success_rate"], never["ert"]) == ((2 + 4 + 3 + 10) / 2, 0.5, None)


def test_the_share_of_targets_and_the_gap_are_drawn():
    study = study_of(a=[[3, 1.5, 1.01], [0.5, 0.5, 1], [9, 9, 9]])
    [curve] = plots.targets(study).axes[0].lines
    at, share = curve.get_data()
    # A gap of 0.5 reaches 1 and 0.63; 0.01 reaches 11 targets; 0 reaches all 31.
    assert (share[0], share[at < 2.9][-1], share[-1]) == pytest.approx((0, 2 / 93, 42 / 93))
    [axes] = plots.convergence(study).axes
    assert (axes.get_yscale(), axes.lines[0].get_ydata()[-1]) == ("log", pytest.approx(0.01))


def test_mean_ranks_and_their_critical_difference():
    def by_case(*values):
        return lambda problem: [values[round(problem.upper[0]) - 100], 0]

    models = [line(f"line {n}") for n in range(4)]
    for n, model in enumerate(models):
        model.x.setub(100 + n)
    methods = {"a": by_case(1, 1, 2, 0), "b": by_case(2, 1, 1, 5), "c": by_case(3, 3, 3, 6)}
    ranks = docr.compare(models, methods, runs=1).ranks
    assert ranks["mean_rank"].tolist() == [7.5 / 4, 5.5 / 4, 11 / 4]
    # Demsar (2006), Table 5: q is 2.343 for three methods and 3.164 for ten.
    assert ranks["critical_difference"][0] == pytest.approx(2.343 * (12 / 24) ** 0.5, abs=1e-3)
    assert critical_difference(10, 108, 0.05) == pytest.approx(
        3.164 * (110 / 6 / 108) ** 0.5, abs=1e-3
    )


@pytest.mark.parametrize("seed", range(3))
def test_p_values_equal_a_count_of_every_case(seed, monkeypatch):
    random = np.random.default_rng(seed)
    ranks = midranks(random.integers(0, 5, 10))
    won = ranks @ random.integers(0, 2, 10)
    sums = np.array([*product((0, 1), repeat=10)]) @ ranks
    by_signs = (abs(sums - 27.5) >= abs(won - 27.5)).mean()
    rows = np.array([midranks(row) for row in random.integers(0, 3, (5, 3))])
    squares = (np.array([*product(*map(permutations, rows))]).sum(axis=1) ** 2).sum(axis=1)
    expected = by_signs, (squares >= (rows.sum(axis=0) ** 2).sum()).mean()

    def found():
        return signed_rank(ranks, min(won, 55 - won)), friedman(rows)[1]

    assert found() == pytest.approx(expected)
    monkeypatch.setattr(significance, "_EXACT_PAIRS", 0)
    monkeypatch.setattr(significance, "_EXACT_METHODS", 0)
    assert found() == found() == pytest.approx(expected, abs=0.015)


def test_holms_correction():
    assert holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_a_winner_is_named_only_past_the_correction():
    assert pair([2] * 6, [3] * 6).better == "a"
    tests = study_of(a=[2] * 6, b=[3] * 6, c=[4] * 6).tests.query("test == 'wilcoxon'")
    assert (set(tests["p_holm"]), tests["better"].isna().all()) == ({3 / 32}, True)
