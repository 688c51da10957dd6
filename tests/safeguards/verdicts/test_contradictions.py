"""Settings and solutions that contradict what the model or a proof seems to say."""

import pyomo.environ as pyo
import pytest
from safeguards.verdicts.stand_ins import (
    SENSES,
    end_proofs_as,
    feeder,
    line,
    scripted,
    settings,
    unguarded,
)

import docr

BLIND = settings(plugs=(4, 1))


def restated(model, wrap=lambda time: time):
    model.mine = pyo.Constraint(
        expr=wrap(model.backup_time[2, "B", "A"]) - model.primary_time[2] >= 0.3
    )


def in_a_named_expression(model):
    model.named = pyo.Expression(expr=model.backup_time[2, "B", "A"])
    restated(model, lambda _: model.named)


@pytest.mark.parametrize(
    ("keys", "edit", "holds"),
    [
        ({"a": {"curve": "definite"}}, restated, False),
        ({"a": {"curve": "definite"}}, in_a_named_expression, False),
        ({"a": {"backup_time": {"max": 0.4}}}, lambda model: None, False),
        ({"backup_weight": 1}, lambda model: None, False),
        ({}, lambda model: None, True),
    ],
)
def test_a_backup_must_pick_up_while_anything_uses_its_time(keys, edit, holds):
    model = unguarded(feeder(**keys))
    model.coordination.deactivate()
    edit(model)
    found = docr.check(model, BLIND).violations
    assert found[["kind", "relay"]].to_numpy().tolist() == [["pickup", "A"]] * (not holds)


def test_a_search_gains_nothing_from_the_negative_time_of_a_blind_backup():
    model = unguarded(feeder(backup_weight=1))
    model.coordination.deactivate()
    model.ps["B"].setub(4)
    result = docr.solve(model, "jaya", evaluations=2000)
    assert (result.status, "failed the check" in result.message) == ("no_solution", True)


@pytest.mark.parametrize("fixed", [0.01, 0.25])
def test_a_dial_off_its_only_value_is_reported_once_wherever_it_was_fixed(fixed):
    model = docr.build_model(feeder(b={"tds": {"fixed": 0.25}}))
    model.tds["B"].fix(fixed)
    assert docr.check(model, settings(b=0.01)).violations["kind"].tolist() == ["tds"]


@SENSES
def test_a_run_that_beats_the_proved_optimum_withdraws_it(monkeypatch, tmp_path, sense):
    end_proofs_as(monkeypatch, "optimal", objective=sense * 10.0)
    methods = {"near": scripted(1, 1), "far": scripted(9, 9)}
    made = docr.compare(line(sense=sense), methods, runs=2, out=tmp_path)
    for study in made, docr.load_study(tmp_path):
        row = study.optima.iloc[0]
        assert (row["status"], row["gap_to"], row["best_known"]) == (
            "feasible",
            "best known",
            sense,
        )
        assert study.summary["rank"].tolist() == [1, 2]
        assert f"beats the proved optimum, {sense * 10}" in study.verdict()


def test_a_gain_that_the_tolerance_buys_leaves_the_optimum(monkeypatch):
    end_proofs_as(monkeypatch, "optimal", objective=1.00001)
    assert docr.compare(line(), scripted(1), runs=1).optima["status"][0] == "optimal"


def test_a_solver_that_beats_the_proved_optimum_is_not_said_to_meet_it(monkeypatch):
    end_proofs_as(monkeypatch, "optimal", objective=10.0)
    study = docr.compare(line(), scripted(50), runs=1, solvers="highs")
    assert [*study.solvers["status"], *study.optima["status"]] == ["feasible"] * 2
