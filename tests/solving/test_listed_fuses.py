"""Relays graded with fuses, against enumeration with an interpolation of the tests' own."""

import itertools
import math

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
import reference

import docr

SHAPE = np.array([[1, 200], [2.5, 4], [8, 0.15], [20, 0.02]])


def fuse(id, amperes):
    clearing = SHAPE * (1.2 * amperes, 1.3)
    return {"id": id, "melting": SHAPE * (amperes, 1), "clearing": clearing}


def feeder(seed):
    """The fuse HV, relays A and B, and the fuse F in a row. The relay "idle" has no fault."""
    random = np.random.default_rng(seed)
    near, middle, far = (random.uniform(*ends) for ends in ((3e3, 6e3), (2e3, 3e3), (700, 1900)))
    dial = {"min": 0.05, "max": 0.6} | ({"step": 0.025} if seed % 2 else {})
    curves = ["iec-si", "iec-ei"] if seed % 3 == 0 else "iec-vi"
    stage = {"highset": {"pickup": 0.9 * near, "time": 0.05}} if seed % 4 == 1 else {}
    return docr.Case(
        cti=0.25,
        backup_weight=0.5 * (seed % 5 == 0),
        defaults={"tds": dial, "ps": {"values": [2, 3, 5], "fixed": 3}, "max_multiple": 20},
        relays=[
            {"id": "idle", "tds": {"fixed": 0.1, "step": None}, "ps": {"values": [3]}},
            {"id": "B", "ct": 50, "curve": curves},
            fuse("F", random.uniform(60, 160)),
            {"id": "A", "ct": 100, **stage},
            fuse("HV", random.uniform(800, 1500)),
        ],
        faults=[
            {"primary": "A", "current": near, "backups": {"HV": near}},
            {"primary": "B", "current": middle, "backups": {"A": middle}},
            {"primary": "F", "current": middle, "backups": {"B": middle, "HV": middle}},
            {"primary": "F", "current": far, "backups": {"B": far}, "weight": 0, "cti": 0.2},
            {"primary": "A", "current": middle, "backups": {"HV": middle}, "weight": 0},
            {"primary": "HV", "current": 5 * near, "time": {"max": 1}, "weight": 2},
        ],
    )


def holds(case, settings):
    """The objective of a table of settings by the reference, and its least slack."""
    curves = [docr.cases.NAMED_CURVES[name] for name in settings["curve"]]
    dials, plugs = settings["tds"].to_numpy(), settings["ps"].to_numpy()
    objective, slack = reference.measures(case, {}, curves, dials, plugs)
    return objective, slack.min()


SEEDS = range(12)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_exact_method_finds_the_enumerated_optimum(seed):
    case = feeder(seed)
    for formulation in ("minlp",) if seed % 3 == 0 else ("minlp", "lp"):
        best = reference.best(case, formulation)
        for method in ("exact", "highs", "messages", "propagation")[: 3 + (formulation == "lp")]:
            result = docr.solve(case, method, formulation=formulation)
            assert result.status == ("optimal" if best < math.inf else "infeasible"), method
            if best < math.inf:
                objective, slack = holds(case, result.settings)
                assert (result.objective, objective) == pytest.approx((best, best), abs=1e-6)
                assert slack > -1e-6


def test_the_seeds_have_both_verdicts_and_a_backup_fuse_that_decides():
    def without_hv(case):
        kept = [{id: at for id, at in f.backups.items() if id != "HV"} for f in case.faults]
        faults = [f.replace(backups=each) for f, each in zip(case.faults, kept, strict=True)]
        return case.replace(faults=faults)

    cases = [feeder(seed) for seed in SEEDS]
    assert {docr.solve(case).status for case in cases} == {"optimal", "infeasible"}
    assert {docr.solve(without_hv(case)).status for case in cases} == {"optimal"}


@pytest.fixture(scope="module")
def case():
    return feeder(2)


def test_continuous_plugs_and_searches_keep_to_the_fuses(case):
    result = docr.solve(case, formulation="nlp")
    assert result.status == "optimal"
    best = reference.best(case, "nlp", near=result.settings["ps"].tolist())
    assert result.objective <= best + 1e-6
    for found in (
        result,
        *(docr.solve(case, m, evaluations=2000, seed=1) for m in ("de", "de-lp")),
    ):
        objective, slack = holds(case, found.settings)
        assert objective == pytest.approx(found.objective)
        assert slack > -1e-6


def test_the_pairs_have_clearing_and_melting_times(case):
    result, fuses = docr.solve(case), {each.id: each for each in case.fuses}
    assert result.settings["relay"].tolist() == ["idle", "B", "A"]
    pair = result.pairs.query("primary == 'F' and backup == 'HV'").iloc[0]
    first = reference.fuse_time(fuses["F"].clearing, pair["primary_current"], melting=False)
    second = reference.fuse_time(fuses["HV"].melting, pair["backup_current"], melting=True)
    found = pair[["primary_time", "backup_time", "margin", "cti"]].tolist()
    assert found == pytest.approx([first, second, second - first, 0.25])


def test_a_fuse_takes_nothing_from_the_last_relay():
    """Its place among the relays is -1."""
    ranges = {"tds": {"min": 0.1, "max": 1, "step": 0.1}, "ps": {"values": [5000]}}
    last = {"id": "Z", "highset": {"pickup": 1, "time": 0}, "time": {"max": 9}, **ranges}
    faults = [{"primary": "F", "current": 200, "backups": {"G": 300}}]
    fuses = [fuse("F", 80), fuse("G", 290), fuse("H", 9)]
    result = docr.solve(docr.Case(cti=0.3, relays=[last], fuses=fuses, faults=faults))
    melting = reference.fuse_time((SHAPE * (290, 1)).tolist(), 300, melting=True)
    assert result.pairs["backup_time"].tolist() == pytest.approx([melting])
    assert not result.pairs["binding"].any()
    assert [warning[:31] for warning in result.warnings] == [
        'fuse "F": a slow clearing time,',
        'relay "Z" is in no fault, so it',
        'fuse "H": in no fault, so nothi',
    ]


def test_check_and_repair(case):
    settings = docr.solve(case).settings
    settings.loc[2, "tds"] = 0.6
    settings.loc[2, "ps"] = 5
    audit = docr.check(case, settings.drop(columns="pickup"))
    objective, slack = holds(case, settings)
    assert (audit.objective, audit.violations["size"].max()) == pytest.approx((objective, -slack))
    assert set(audit.violations["backup"]) == {"HV"}
    assert 'backup fuse "HV" (' in audit.violations["message"][0]
    assert "melts in" in audit.violations["message"][0]
    repaired = docr.repair(case, settings.drop(columns="pickup"))
    assert (repaired.status, repaired.changed) == ("optimal", ["A"])
    assert repaired.objective == pytest.approx(reference.best(case, "minlp"))


def test_the_largest_cti_and_the_conflict():
    result = docr.solve(case := feeder(7))
    assert result.status == "infeasible"
    assert any(finding.backup == "HV" for finding in result.conflict)
    below, above = (case.replace(cti=result.largest_cti + step) for step in (-1e-6, 2e-6))
    assert reference.best(below, "minlp") < math.inf == reference.best(above, "minlp")


def test_shadow_prices_are_the_cost_of_a_longer_cti(case):
    pairs, best = docr.solve(case, formulation="lp").pairs, reference.best(case, "lp")
    assert (pairs["shadow_price"][pairs["primary"] == "F"] > 0).any()
    for pair in pairs.itertuples():
        faults = list(case.faults)
        own = dict.fromkeys(faults[pair.fault - 1].backups, pair.cti)
        own[pair.backup] += 1e-5
        faults[pair.fault - 1] = faults[pair.fault - 1].replace(cti=own)
        cost = (reference.best(case.replace(faults=faults), "lp") - best) / 1e-5
        assert pair.shadow_price == pytest.approx(cost, abs=1e-5)


def with_last(case, **fault):
    return case.replace(faults=[*case.faults, fault])


UNMET = {
    'fuse "F" and its backup fuse "HV" miss the CTI': {"backups": {"HV": 20000}},
    'fuse "F" misses its time limit': {"time": {"max": 0.01}},
}


@pytest.mark.parametrize("words", UNMET)
def test_what_no_setting_changes_is_still_checked(case, words):
    unmet = with_last(case, primary="F", current=1500, **UNMET[words])
    settings = docr.solve(case).settings
    for result in (docr.solve(unmet), docr.solve(unmet, "de-lp"), docr.repair(unmet, settings)):
        assert result.status == "infeasible"
        assert f"in fault 7, {words}, whatever the settings" in result.message
    assert docr.solve(unmet, "jaya", evaluations=200).status == "no_solution"
    [violation] = docr.check(unmet, settings).violations.itertuples()
    assert (violation.fault, violation.size) == (7, pytest.approx(-holds(unmet, settings)[1]))
    assert 'fuse "F" (1500 A, clears in' in violation.message


def exported_optimum(case, path, formulation):
    docr.export(case, path, formulation=formulation)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if solved else math.inf


@pytest.mark.parametrize(
    ("suffix", "formulation"), [*itertools.product(("lp", "mps"), ("lp", "minlp"))]
)
def test_an_exported_file_has_the_same_optimum(case, tmp_path, suffix, formulation):
    found = exported_optimum(case, tmp_path / f"model.{suffix}", formulation)
    assert found == pytest.approx(reference.best(case, formulation), rel=1e-4)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_file_keeps_a_pair_of_fuses_that_fails(case, tmp_path, suffix):
    unmet = with_last(case, primary="F", current=1500, backups={"HV": 20000})
    assert exported_optimum(unmet, tmp_path / f"model.{suffix}", "lp") == math.inf


def test_the_pyomo_plugin(case):
    model = docr.build_model(case)
    pyo.assert_optimal_termination(pyo.SolverFactory("docr").solve(model))
    assert pyo.value(model.total_time) == pytest.approx(reference.best(case, "minlp"))


def test_latex_defines_the_times_of_fuses(case):
    assert all(words in docr.to_latex(case) for words in ("clearing time", "melting time"))
    assert "melting" not in docr.to_latex(case.replace(faults=case.faults[3:4]))


def test_a_study_folder_keeps_the_fuses(case, tmp_path):
    options = {"runs": 2, "iterations": 3, "out": tmp_path}
    docr.compare(case, "de-lp", **options)
    study = docr.compare(case, "de-lp", **options)
    assert study.cases[0].fuses == case.fuses
    assert study.optima["optimum"][0] == pytest.approx(reference.best(case, "minlp"))
    assert "For a fuse, Tp is its clearing time" in study.to_markdown("pairs")


def test_the_figure_of_pairs_draws_fuses(case):
    pytest.importorskip("matplotlib")
    figure = docr.plots.network(docr.solve(case))
    assert {"F", "HV"} <= {text.get_text() for text in figure.axes[0].texts}
    assert "fuse" in [text.get_text() for text in figure.legends[0].get_texts()]
