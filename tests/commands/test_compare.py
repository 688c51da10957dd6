import json
import shutil
import statistics
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import stats

import docr
from docr._study.statistics import holm, rank_tests

STORED = Path(__file__).parent / "stored"


@pytest.fixture(scope="module")
def study():
    return docr.compare(
        ["3bus", "3bus-transient"], formulation="nlp", runs=8, population=20, iterations=40
    )


def test_compare_prints_the_contracts_keys(cli):
    ran = cli("compare", "8bus", "--runs", 2, "--iterations", 300, "--json")
    [case] = ran.json["cases"]
    assert (ran.status, case["case"], case["formulation"]) == (0, "8bus", "minlp")
    assert case["optimum"] == pytest.approx(8.427123, abs=1e-6)
    assert [(m["method"], m["source"]) for m in case["methods"]] == [
        ("jaya", "paper"),
        ("djaya", "paper"),
        ("ojaya", "paper"),
        ("djaya-lp", "pyomo-docr"),
    ]
    keys = "runs feasible_runs best median mean std best_gap median_gap evaluations seconds"
    assert all(method.keys() >= set(keys.split()) for method in case["methods"])
    assert "djaya-lp (ours)" in cli("compare", "3bus", "--runs", 1).out


def test_the_summary_follows_from_the_runs(study):
    for row in study.summary.itertuples():
        runs = study.runs.query("case == @row.case and method == @row.method")
        values = runs["objective"].dropna()
        gaps = (values - row.optimum) / row.optimum
        assert (row.runs, row.feasible_rate) == (8, len(values) / 8)
        assert (row.best, row.median, row.std) == pytest.approx(
            (values.min(), values.median(), statistics.stdev(values))
        )
        assert (row.best_gap, row.mean_gap) == pytest.approx((gaps.min(), gaps.mean()))
        assert row.success_rate == (gaps <= 0.01).sum() / 8
        steps = study.history.query("case == @row.case and method == @row.method and gap <= 0.01")
        expected = steps.groupby("seed")["evaluations"].min().median()
        assert row.evaluations_to_target == pytest.approx(expected, nan_ok=True)


def test_a_runs_record_repeats_and_passes_check(study):
    chosen = "case == '3bus' and method == 'ojaya' and seed == 5"
    [run] = study.runs.query(chosen).itertuples()
    again = docr.solve(
        "3bus",
        "ojaya",
        formulation="nlp",
        seed=5,
        population=run.option_population,
        iterations=run.option_iterations,
    )
    audit = docr.check("3bus", study.settings.query(chosen), formulation="nlp")
    assert (audit.feasible, audit.objective, again.objective) == (
        True,
        run.objective,
        run.objective,
    )
    assert run.version_numpy == np.__version__


def test_rank_tests_are_scipys(study):
    wide = study.runs.query("case == '3bus'").pivot(
        index="seed", columns="method", values="objective"
    )
    tests = study.tests.query("case == '3bus'")
    assert tests["p_value"].iloc[0] == pytest.approx(
        stats.friedmanchisquare(*wide.dropna().to_numpy().T).pvalue
    )
    [row] = tests.query("first == 'jaya' and second == 'djaya-lp'").itertuples()
    assert row.p_value == pytest.approx(stats.wilcoxon(wide["jaya"], wide["djaya-lp"]).pvalue)
    assert row.p_holm > row.p_value
    assert study.tests["case"].isna().sum() == 7


def test_the_better_method_is_named_only_past_the_correction():
    base = np.arange(10.0, 22)
    costs = pd.DataFrame({"slow": base * 1.5, "fast": base, "alike": base + np.tile([1, -1], 6)})
    verdicts = {(t["first"], t["second"]): t["better"] for t in rank_tests(costs) if "first" in t}
    assert verdicts == {
        ("slow", "fast"): "fast",
        ("slow", "alike"): "alike",
        ("fast", "alike"): None,
    }


def test_holms_correction_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_methods_that_tie_are_not_told_apart():
    tests = docr.compare("3bus", "jaya-lp,djaya-lp,ojaya-lp", runs=3).tests
    assert (tests["p_value"] == 1).all()
    assert tests["better"].isna().all()


def test_every_method_gets_the_same_evaluations():
    runs = docr.compare("9bus", runs=2, evaluations=7777).runs
    assert set(runs["evaluations"]) == {7777}


def test_a_failing_optimiser_is_recorded_and_the_study_goes_on(cli, tmp_path):
    (tmp_path / "faulty_methods.py").write_text(
        "def raises(problem, seed):\n"
        "    print('chatter')\n"
        "    if seed: raise KeyError('lost')\n"
        "    return problem.lower\n"
        "def misshapen(problem): return problem.lower[:2]\n"
        "def outside(problem): return problem.upper + 1\n"
    )
    methods = ",".join(f"faulty_methods:{name}" for name in ("raises", "misshapen", "outside"))
    ran = cli("compare", "3bus", "--methods", f"{methods},jaya", "--runs", 2, "--json")
    assert [m["failed_runs"] for m in ran.json["cases"][0]["methods"]] == [1, 2, 2, 0]
    errors = " ".join(failure["error"] for failure in ran.json["failures"])
    assert all(cause in errors for cause in ("KeyError", "shape", "must lie between"))


def test_a_model_that_is_no_relay_network():
    model = pyo.ConcreteModel(name="knapsack")
    model.x = pyo.Var(range(4), domain=pyo.Binary)
    model.worth = pyo.Objective(
        expr=sum(v * model.x[i] for i, v in enumerate([5, 4, 3, 7])), sense=pyo.maximize
    )
    model.fits = pyo.Constraint(expr=sum(w * model.x[i] for i, w in enumerate([4, 3, 2, 6])) <= 9)

    def timid(problem):
        return problem.lower

    with pytest.warns(UserWarning, match="djaya-lp is left out"):
        assert docr.compare(model, runs=2, iterations=20).summary["best"].tolist() == [12] * 3
    assert docr.compare(model, timid, runs=1).summary["best_gap"].tolist() == [1]
    assert model.x[0].value is None


def test_without_a_proved_optimum_there_are_no_gaps():
    model = docr.build_model(docr.load_case("3bus"), "nlp")
    model.curved = pyo.Constraint(expr=model.tds["1"] * model.ps["1"] >= 0.3)
    [case] = docr.compare(model, "jaya", runs=2).to_dict()["cases"]
    assert (case["optimum"], case["methods"][0]["best_gap"]) == (None, None)
    assert case["methods"][0]["best"] > 1.364955
    assert "curved" in case["message"]


def test_a_study_is_saved_and_read_whole(study, tmp_path):
    study.save(tmp_path / "study")
    loaded = docr.load_study(tmp_path / "study")
    for table in ("summary", "runs", "history", "settings", "tests", "optima"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(study, table))
    assert pd.read_csv(tmp_path / "study/summary.csv")["best"].tolist() == pytest.approx(
        study.summary["best"].tolist()
    )


def test_names_stay_text_in_summaries(cli, tmp_path):
    docr.save_case(docr.load_case("3bus").replace(name=r"=a|b_c & \input{x} 5%"), "net.toml")
    files = [word for suffix in ("md", "tex", "csv") for word in ("--summary", f"s.{suffix}")]
    assert cli("compare", "net.toml", "--runs", 1, *files).status == 0
    assert r"=a\|b\_c \& \\input{x} 5%" in (tmp_path / "s.md").read_text()
    assert r"b\_c \& \textbackslash{}input\{x\} 5\%" in (tmp_path / "s.tex").read_text()
    assert not pd.read_csv("s.csv")["case"].str.startswith("=").any()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"runs": 3}, "2 runs"),
        ({"seed": 1}, "seed 0"),
        ({"iterations": 6}, "iterations 20"),
        ({"methods": "ojaya"}, "methods jaya"),
        ({"formulation": "nlp"}, "cases 3bus"),
        ({"cases": docr.load_case("3bus").replace(cti=0.3)}, "has changed"),
    ],
)
def test_a_folder_with_a_different_study_is_refused(tmp_path, change, words):
    arguments = {"cases": "3bus", "methods": "jaya", "runs": 2, "out": tmp_path}
    docr.compare(**arguments)
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    with pytest.raises(docr.InputError, match=f"different study.*{words}"):
        docr.compare(**arguments | change)
    assert before == {file: file.read_bytes() for file in tmp_path.rglob("*.*")}


def test_an_edited_model_is_a_different_study(tmp_path):
    model = docr.build_model(docr.load_case("3bus"))
    docr.compare(model, "jaya", runs=1, out=tmp_path)
    docr.solve(model)
    docr.compare(model, "jaya", runs=1, out=tmp_path)
    model.cti = 0.25
    with pytest.raises(docr.InputError, match="has changed"):
        docr.compare(model, "jaya", runs=1, out=tmp_path)


def test_a_damaged_run_is_made_again(tmp_path):
    first = docr.compare("3bus", "jaya", runs=3, out=tmp_path).runs
    (tmp_path / "runs/0-0-1.json").write_text('{"case": 0, "meth')
    with pytest.warns(UserWarning, match="damaged"):
        second = docr.compare("3bus", "jaya", runs=3, out=tmp_path).runs
    assert second["objective"].equals(first["objective"])
    assert (second["seconds"] == first["seconds"]).tolist() == [True, False, True]


def test_files_stored_in_format_1_still_open(tmp_path):
    study = docr.load_study(STORED / "study-1")
    assert (len(study.runs), len(study.settings)) == (4, 24)
    assert study.summary["optimum"].tolist() == pytest.approx([1.382789] * 2, abs=1e-6)
    for name in ("settings-1.json", "settings-1.csv"):
        assert docr.check(
            STORED / "study-1/cases/0.toml", STORED / name, formulation="minlp"
        ).feasible

    folder = shutil.copytree(STORED / "study-1", tmp_path / "study")
    resumed = docr.compare("3bus", "jaya,djaya-lp", formulation="minlp", runs=2, out=folder)
    assert resumed.runs["seconds"].equals(study.runs["seconds"])
    plan = json.loads((folder / "study.json").read_text())
    (folder / "study.json").write_text(json.dumps(plan | {"format": 2}))
    with pytest.raises(docr.InputError, match="format 2 is newer"):
        docr.load_study(folder)
