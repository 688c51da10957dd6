import re
import subprocess
import sys

import pandas as pd
import pytest

import docr


def test_help_does_not_import_pandas():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "docr", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "compare" in ran.stdout
    assert "typer" in ran.stderr
    assert "| pandas\n" not in re.sub(" +", " ", ran.stderr)


def test_cases_lists_the_bundled_systems(cli):
    assert [row["name"] for row in cli("cases", "--json").json["cases"]] == docr.bundled_cases()
    assert "10.1109/ACCESS.2019.2947626" in cli("cases").out


def test_solve_prints_the_contracts_keys(cli):
    ran = cli("solve", "8bus", "--json")
    assert (ran.status, ran.err, ran.json["status"]) == (0, "", "optimal")
    assert ran.json.keys() >= {"objective", "bound", "gap", "min_margin", "method", "seconds"}
    assert ran.json["min_margin"] == pytest.approx(0.3)
    assert list(ran.json["settings"][0]) == ["relay", "tds", "ps", "pickup", "curve"]


def test_the_lp_shows_binding_pairs_with_prices(cli):
    assert "Shadow price" in cli("solve", "3bus-transient").out
    binding = cli("solve", "3bus-transient", "--json").json["binding"]
    assert [(pair["primary"], pair["backup"]) for pair in binding] == [("1", "5"), ("6", "2")]


def test_a_metaheuristic_is_seeded_and_never_optimal(cli):
    first, again, other = (
        cli(
            "solve", "3bus", "--formulation", "nlp", "--method", "jaya", "--seed", seed, "--json"
        ).json
        for seed in (1, 1, 2)
    )
    assert (first["status"], first["bound"], first["evaluations"]) == ("feasible", None, 20 * 51)
    assert first["settings"] == again["settings"] != other["settings"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@pytest.mark.parametrize(
    ("case", "method"), [("15bus", "exact"), ("9bus", "djaya-lp"), ("8bus", "highs")]
)
def test_written_settings_pass_check(cli, case, method, suffix):
    solved = cli("solve", case, "--method", method, "--out", f"settings.{suffix}", "--json").json
    checked = cli("check", case, f"settings.{suffix}", "--tolerance", "1e-8", "--json")
    assert (checked.status, checked.json["feasible"], checked.json["violations"]) == (0, True, [])
    assert checked.json["objective"] == pytest.approx(solved["objective"], rel=1e-12)


def test_users_names_stay_text_and_round_trip(cli):
    ids = ["=1+1", "[red]", "007", "a\x1b[2Jb"]
    case = docr.Case(
        name="[bold]",
        cti=0.2,
        defaults={
            "tds": {"min": 0.1, "max": 1},
            "ps": {"values": [100, 200]},
            "curve": ["iec-si", "iec-vi"],
        },
        relays=[{"id": id} for id in ids],
        faults=[{"primary": id, "current": 2000, "backups": {ids[0]: 1500}} for id in ids[1:]],
    )
    docr.save_case(case, "net.toml")
    out = cli("solve", "net.toml", "--out", "settings.csv").out
    assert all(text in out for text in ("=1+1", "[red]", "[bold]", r"a\x1b[2Jb"))
    assert cli("check", "net.toml", "settings.csv").status == 0


def test_an_infeasible_case_is_a_result_with_status_1(cli, tmp_path):
    docr.save_case(docr.load_case("8bus").replace(cti=5), "net.toml")
    ran = cli("solve", "net.toml", "--out", "settings.csv", "--json")
    assert (ran.status, ran.json["status"], ran.json["settings"]) == (1, "infeasible", [])
    assert 0.3 < ran.json["largest_cti"] < 5
    assert not (tmp_path / "settings.csv").exists()
    assert "These cannot all hold" in cli("solve", "net.toml").out
    assert cli("compare", "net.toml").status == 1
    assert (
        cli("solve", "net.toml", "--method", "jaya", "--iterations", 5, "--json").json["status"]
        == "no_solution"
    )


def test_check_names_each_violation_with_its_size(cli, tmp_path):
    (tmp_path / "s.csv").write_text(
        "relay,tds,ps\n1,0.05,1.5\n2,0.1,3.2\n3,0.1,5.5\n4,0.1,2\n5,0.1,4.5\n6,1.2,1.5\n"
    )
    ran = cli("check", "3bus", "s.csv", "--formulation", "minlp", "--json")
    assert (ran.status, ran.json["feasible"]) == (1, False)
    found = {(v["kind"], v["relay"] or v["backup"]): v["size"] for v in ran.json["violations"]}

    def seconds(tds, multiple):
        return tds * 0.14 / (multiple**0.02 - 1)

    assert found.pop(("pair", "5")) is None
    assert found == pytest.approx(
        {
            ("pickup", "5"): 180 - 175 / 1.001,
            ("ps", "2"): 0.2,
            ("ps", "3"): 0.5,
            ("tds", "1"): 0.05,
            ("tds", "6"): 0.1,
            ("pair", "4"): 0.2 + seconds(0.1, 1525.7 / 128) - seconds(0.1, 545 / 120),
            ("pair", "1"): 0.2 + seconds(0.1, 1683.9 / 220) - seconds(0.05, 617.22 / 90),
        }
    )


def test_tolerance_loosens_times_and_not_settings():
    settings = docr.solve("9bus").settings
    hasty = settings.assign(tds=settings["tds"] * 0.999)
    assert "time" in set(docr.check("9bus", hasty).violations["kind"])
    hasty["tds"] = hasty["tds"].clip(lower=0.025)
    assert docr.check("9bus", hasty, tolerance=0.01).feasible
    hasty.loc[0, "tds"] = 0.024
    assert "tds" in set(docr.check("9bus", hasty, tolerance=9).violations["kind"])


def test_check_in_the_lp_holds_plugs_to_their_fixed_values():
    dials = pd.DataFrame({"relay": range(1, 7), "tds": 0.1})
    assert docr.check("3bus", dials).gap == pytest.approx(0, abs=1e-9)
    assert set(docr.check("3bus", dials.assign(ps=2.0)).violations["kind"]) >= {"ps"}
    with pytest.raises(docr.InputError, match="no plug setting"):
        docr.check("3bus", dials, formulation="nlp")


def test_a_primary_that_does_not_pick_up_is_no_gain():
    audit = docr.check(
        "3bus", pd.DataFrame({"relay": range(1, 7), "tds": 0.1, "ps": 90.0}), formulation="nlp"
    )
    assert (audit.feasible, audit.objective, audit.gap, audit.min_margin) == (
        False,
        None,
        None,
        None,
    )


def test_check_on_an_edited_model_leaves_it_as_it_was():
    model = docr.build_model(docr.load_case("8bus"))
    model.ps["2"].fix(1.0)
    audit = docr.check(model, docr.solve("8bus"))
    assert audit.violations["relay"].tolist() == ["2"]
    assert audit.optimum == pytest.approx(8.530967, abs=1e-6)
    assert (model.ps["2"].value, model.tds["2"].value) == (1.0, 0.1)


def test_a_relay_in_no_fault_is_warned_of():
    case = docr.load_case("3bus")
    [warning] = docr.solve(
        case.replace(relays=[*case.relays, case.relays[0].replace(id="Z")])
    ).warnings
    assert 'relay "Z" is in no fault' in warning


def test_plugs_under_the_name_of_pickups_get_a_hint():
    settings = docr.solve("8bus").settings
    mistaken = settings[["relay", "tds"]].assign(Ip=settings["ps"])
    assert "--column ps=" in docr.check("8bus", mistaken).notes[-1]
    assert docr.check("8bus", mistaken, columns={"ps": "Ip"}).feasible


def test_a_table_given_for_a_case_points_to_the_importer(cli, tmp_path):
    (tmp_path / "pairs.csv").write_text("primary,backup\n1,2\n")
    assert "docr import-table" in cli("solve", "pairs.csv").err


def test_init_writes_a_case_that_solves_in_every_formulation(cli):
    assert cli("init").status == 0
    for formulation in ("lp", "nlp", "minlp"):
        assert (
            cli("solve", "case.toml", "--formulation", formulation, "--json").json["status"]
            == "optimal"
        )
    assert "exists already" in cli("init").err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve 8buss", 'mean "8bus"'),
        ("solve 3bus --method builtins:repr", "Return one point"),
        ("solve missing.toml", "Check the path"),
        ("solve 8bus --method ojya", 'mean "ojaya"'),
        ("solve 8bus --formulation milp", "lp, nlp or minlp"),
        ("solve 8bus --formulation lp", "--fix-ps"),
        ("solve 8bus --fix-ps 2", "--formulation lp"),
        ("solve 8bus --population 10", "for a metaheuristic"),
        ("solve 8bus --time-limit nan", "time_limit"),
        ("solve 8bus --method jaya --population 1", "2 or more"),
        ("solve 8bus --method jaya --population 99999999", "past the limit"),
        ("solve 8bus --method jaya --option stray=clip", 'mean "strays"'),
        ("solve 8bus --out settings.pdf", ".csv"),
        ("solve 8bus --out nowhere/settings.csv", "does not exist"),
        ("solve net.json --out net.json", "also an input"),
        ("solve 8bus --report report.pdf", ".html"),
        ("check 8bus missing.csv", "cannot read"),
        ("check 8bus net.json --tolerance -1", "tolerance"),
        ("export 8bus model.txt", ".nl"),
        ("compare 8bus --runs 0", "1 or more"),
        ("compare 8bus --methods jaya,jaya", "twice"),
        ("compare 8bus --methods exact", "measured against"),
        ("compare 8bus --methods nothing:here", "no module"),
        ("compare 8bus --target-gap -1", "fraction"),
        ("compare 8bus --summary table.doc", ".tex"),
        ("compare 8bus --out .", "holds other files"),
        ("compare 8bus --out net.json", "Give a folder"),
    ],
)
def test_bad_usage_gets_one_message_and_status_2(cli, tmp_path, arguments, words):
    docr.save_case(docr.load_case("3bus"), "net.json")
    ran = cli(*arguments.split())
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert words in ran.err
    assert [file.name for file in tmp_path.iterdir()] == ["net.json"]
