"""What `solve`, `check`, `repair`, `compare` and `export` say and do for a case with a network."""

import itertools

import highspy
import numpy as np
import pandas as pd
import pytest
import reference_sweep as reference
from sample_networks import feeder, feeder_network, mesh, mesh_network, ring_network

import docr
from docr._solving.rounds import Rounds

KEYS = {"passed", "faults", "wrong_trips", "short_margins", "uncleared", "without_backup"}
KEYS |= {"least_margin", "worst", "not_covered"}


def simulated(network, outcome, positions=21, **condition):
    """The least margin in the plain simulator, and whether any fault stays."""
    relays, places = reference.relays_of(outcome), np.linspace(0, 1, positions)
    results = reference.sweep(network, relays, places, **condition).values()
    return min(margin for margin, _ in results), any(blind for _, blind in results)


@pytest.fixture(scope="module")
def old():
    """The optimum of the mesh's close-in faults."""
    return docr.solve(mesh(), sweep=False)


@pytest.fixture(scope="module")
def new():
    return docr.solve(mesh())


@pytest.fixture
def files(cli, old):
    docr.save_case(mesh(), "mesh.toml")
    old.settings.to_csv("old.csv", index=False)


@pytest.mark.parametrize(
    ("kind", "infeed", "amperes"),
    [
        ("3ph", "max", [9028.3, 4300.7, 3745.9, 3927.1, 3148.0]),
        ("2ph", "max", [7818.8, 3724.5, 3244.0, 3401.0, 2726.3]),
        ("2ph", "min", [6062.3, 3074.9, 2694.0, 2819.1, 2277.3]),
    ],
)
def test_the_ring_has_the_bus_currents_of_pandapower(kind, infeed, amperes):
    """A relay on a spur of no length sees its bus's current, and stays blind with a high pickup."""
    for bus, expected in zip("ABCDL", amperes, strict=True):
        network = ring_network()
        network["bus"].append({"name": "S", "vn_kv": 11})
        network["line"].append(network["line"][0] | {"from_bus": bus, "to_bus": "S"})
        network["line"][-1]["length_km"] = 1e-6
        case = docr.Case(cti=0.3, network=network, sweep={"faults": kind, "infeeds": infeed})
        ids = [relay.id for relay in case.relays]
        pickups = [1e5 if id == f"{bus} to S" else 100 for id in ids]
        table = pd.DataFrame({"relay": ids, "tds": 0.1, "pickup": pickups})
        trips = docr.check(docr.build_model(case), table, time_limit=0.01).sweep.trips
        seen = trips["current"][trips["relay"] == f"{bus} to S"]
        assert seen.tolist() == [pytest.approx(expected, abs=0.06)]


def test_the_old_settings_of_the_mesh_fail_and_the_sweep_leads_the_verdict(cli, files, old):
    assert simulated(mesh_network(), old)[0] == pytest.approx(-0.088, abs=1e-3)
    ran = cli("check", "mesh.toml", "old.csv")
    assert ran.status == 1
    assert "sweep" in ran.out.splitlines()[0]
    assert "hold" not in ran.out.splitlines()[0]
    document = cli("check", "mesh.toml", "old.csv", "--json").json
    sweep = document["sweep"]
    assert sweep.keys() >= KEYS
    assert (document["feasible"], sweep["wrong_trips"], sweep["short_margins"]) == (False, 41, 220)
    assert {"place", "type", "state", "relays"} <= sweep["worst"][0].keys()
    assert {row["kind"] for row in document["violations"]} == {"sweep"}


def test_without_the_sweep_a_verdict_says_that_it_is_about_the_list(cli, files):
    for command in (["solve"], ["check", "old.csv"], ["repair", "old.csv"]):
        ran = cli(command[0], "mesh.toml", *command[1:], "--no-sweep")
        assert ran.status == 0
        assert "10 listed faults" in "".join(ran.out.splitlines()[:3])
        assert "Not studied: " in ran.out
    document = cli("solve", "mesh.toml", "--no-sweep", "--json").json
    assert (document["sweep"], document["added_faults"]) == (None, 0)


def test_a_case_without_a_network_says_what_it_covers():
    result = docr.solve("8bus")
    assert result.sweep is None
    assert "14 listed faults" in result.covers[0]
    assert all(sentence in str(result) for sentence in result.covers)


def test_solved_settings_pass_and_the_status_is_about_the_final_list(new):
    least, blind = simulated(mesh_network(), new)
    assert (new.status, new.sweep.passed, blind) == ("optimal", True, False)
    assert least >= 0.3 - 1e-5
    listed = docr.solve(new.case, sweep=False)
    assert listed.objective == pytest.approx(new.objective)
    assert new.case.faults[:10] == mesh().faults
    assert [fault.weight for fault in new.case.faults[10:]] == [0] * new.added_faults


@pytest.mark.parametrize("out", ["new.csv", "new.xlsx", "new.json"])
def test_check_passes_what_solve_wrote(cli, files, new, out):
    assert cli("solve", "mesh.toml", "--out", out, "--out-case", "final.toml").status == 0
    assert docr.load_case("final.toml") == new.case
    for case in ("mesh.toml", "final.toml"):
        audit = docr.check(case, out)
        assert (audit.feasible, audit.caveats) == (True, ())
        assert audit.gap == pytest.approx(0, abs=1e-6)


def test_settings_that_pass_and_beat_the_final_list_get_no_negative_gap(new):
    faster = docr.solve(mesh(sweep={"reach": False}))
    assert faster.objective < new.objective
    audit = docr.check(mesh(), faster)
    assert (audit.feasible, audit.optimum, audit.gap) == (True, None, None)


def test_a_backup_reaches_the_end_of_the_next_line():
    far = reference.currents(feeder_network(), 1, 1, [])["A to B"]
    pickups = {}
    for reach in (True, False):
        defaults = {"ct": 1, "ps": {"min": 200, "max": 3000, "step": 50}, "tds": {"max": 1}}
        result = docr.solve(feeder(defaults=defaults, sweep={"reach": reach}))
        pickups[reach] = result.settings["pickup"][0]
        assert ("B to C" in set(result.sweep.stuck_breakers["relay"])) is not reach
    assert 1.2 * pickups[True] <= far < 1.2 * pickups[False]


def test_repair_ends_with_settings_that_pass_and_keeps_the_others(new):
    spoilt = new.settings.copy()
    spoilt.loc[0, "tds"] = 0.05
    assert not docr.check(mesh(), spoilt).sweep.passed
    repaired = docr.repair(mesh(), spoilt)
    assert (repaired.status, repaired.changed) == ("optimal", [spoilt["relay"][0]])
    assert simulated(mesh_network(), repaired)[0] >= 0.3 - 1e-5
    assert docr.repair(mesh(), new).changed == []


def test_repair_never_says_that_settings_which_fail_the_sweep_hold(cli, files, old):
    ran = cli("repair", "mesh.toml", "old.csv", "--keep", ",".join(old.settings["relay"]))
    assert ran.status == 1
    assert "hold as they are" not in ran.out
    assert "--keep" in ran.out


def test_dials_that_are_too_short_give_neither_optimal_nor_infeasible(cli):
    case = mesh(defaults={"tds": {"max": 0.45}, "ps": {"max": 3}})
    docr.save_case(case, "short.toml")
    ran = cli("solve", "short.toml", "--json")
    document, sweep = ran.json, ran.json["sweep"]
    assert (ran.status, document["status"], sweep["passed"]) == (1, "feasible", False)
    assert "raise tds.max" in sweep["advice"][-1]
    first = docr.solve(docr.build_model(case)).sweep
    assert (sweep["wrong_trips"], sweep["short_margins"]) < (first.wrong_trips, first.short_margins)
    headline = cli("solve", "short.toml").out.splitlines()[0]
    assert "optimal" not in headline
    assert "infeasible" not in headline


def test_a_relay_that_is_blind_at_least_infeed_is_caught():
    network = feeder_network(s_sc_min_mva=100, rx_min=0.1)
    relays = [{"id": "C to D", "ct": 1, "ps": {"fixed": 700}}]
    assert docr.solve(feeder(relays=relays)).sweep.passed
    result = docr.solve(feeder(network=network, relays=relays))
    assert simulated(network, result, kind="2ph", infeed="min")[1]
    assert (result.status, result.sweep.passed) == ("feasible", False)
    worst = result.sweep.worst.iloc[0]
    assert (worst["kind"], worst["type"], worst["infeed"]) == ("uncleared", "2ph", "min")
    assert 'Relay "C to D" cannot be set below 700 A' in result.sweep.advice[0]


def test_a_relay_that_cannot_see_its_whole_line_sees_as_much_as_it_can():
    relays = [{"id": "A to B", "ct": 1, "ps": {"min": 2700, "max": 6000, "step": 100}}]
    faults = [{"primary": "A to B", "current": 8000}, {"primary": "B to C", "current": 2900}]
    faults += [{"primary": "C to D", "current": 1600}]
    case = feeder(relays=relays, faults=faults)
    high = docr.solve(case, sweep=False).settings.assign(pickup=[6000, 300, 100]).drop(columns="ps")
    repaired = docr.repair(case, high)
    assert (repaired.sweep.passed, repaired.settings["pickup"][0]) == (False, 2700)
    assert repaired.sweep.uncleared < docr.check(case, high).sweep.uncleared


def test_plugs_on_chosen_cts_get_a_caveat(new):
    plugs, cts = new.settings.drop(columns="pickup"), [relay.ct for relay in new.case.relays]
    [caveat] = docr.check(mesh(), plugs).caveats
    assert f'"A to B" ({5 * cts[0]:g}/5)' in caveat
    assert not docr.check(mesh(), plugs.assign(ct=cts)).caveats
    assert not docr.check(mesh(defaults={"ct": 100}), plugs).caveats
    stated = [{"id": relay.id, "ct": relay.ct} for relay in new.case.relays[1:]]
    assert 'of "A to B" (' in docr.check(mesh(relays=stated), plugs).caveats[0]


def test_a_chosen_ct_keeps_its_caveat_in_a_copy_until_it_is_changed(new):
    plugs = new.settings.drop(columns="pickup")
    [caveat] = docr.check(mesh(), plugs).caveats
    assert docr.check(mesh().replace(cti=0.2).replace(name="copy"), plugs).caveats == (caveat,)
    relays = [relay.replace(ct=relay.ct / 2) for relay in mesh().relays]
    assert not docr.check(mesh().replace(relays=relays), plugs).caveats


def test_one_added_fault_is_counted_in_the_singular():
    result = docr.solve(feeder(network=feeder_network((7, 8))))
    assert (result.added_faults, "added 1 fault to the list" in result.message) == (1, True)


def outdated(outcome):
    return [warning for warning in outcome.warnings if "do not fit the network" in warning]


@pytest.mark.parametrize("mva", [200, 400])
def test_listed_currents_of_an_earlier_network_are_named(mva):
    edited = feeder().replace(network=feeder_network(s_sc_max_mva=mva))
    [warning] = outdated(docr.solve(edited))
    # At the source, the current is its short-circuit power over the voltage.
    was, now = (power * 1e3 / (20 * 3**0.5) for power in (300, mva))
    assert f'fault 1 has {was:.0f} A in "A to B", where the network gives {now:.0f} A' in warning
    assert not outdated(docr.solve(edited.replace(faults=None, relays=None)))


def test_a_backup_current_that_does_not_fit_is_named_unless_the_fault_has_a_scenario(new):
    first, *others = mesh().faults
    [(backup, amperes), *_] = first.backups.items()
    wrong = first.replace(backups={backup: 1.05 * amperes})
    [warning] = outdated(docr.check(mesh(faults=[*others, wrong]), new))
    assert f'fault {len(others) + 1} has {1.05 * amperes:.0f} A in "{backup}"' in warning
    assert not outdated(docr.check(mesh(faults=[*others, wrong.replace(scenario="winter")]), new))
    assert not outdated(new)


def test_no_tolerance_excuses_a_wrong_trip(old):
    audit = docr.check(mesh(), old, tolerance=0.6)
    assert (audit.feasible, audit.sweep.wrong_trips) == (False, 41)


def test_a_time_limit_that_is_given_is_not_asked_for_again():
    slow = {"ct": 1, "ps": {"fixed": 800}, "tds": {"min": 0.2, "max": 2}, "time": {"max": 5}}
    result = docr.solve(feeder(defaults=slow))
    assert result.sweep.slowest_clearing > 5
    assert "give time.max" not in str(result)
    assert "limits on primary times" in result.covers[1]


def test_the_jump_at_a_high_set_pickup_is_found_between_the_positions():
    relays = [{"id": "B to C", "highset": {"pickup": 2800, "time": 0.02}}]
    case = feeder(relays=relays, sweep={"positions": 3})
    table = pd.DataFrame({"relay": ["A to B", "B to C", "C to D"], "pickup": [300, 100, 100]})
    audit = docr.check(docr.build_model(case), table.assign(tds=[0.23, 0.2, 0.05]), time_limit=0.1)
    settings = reference.relays_of(audit)
    below = [min(reference.stage_times(settings[id], 2800 - 1e-6)) for id in ("A to B", "B to C")]
    assert simulated(feeder_network(), audit, 3)[0] > 0.3 > below[0] - below[1]
    assert audit.sweep.least_margin == pytest.approx(below[0] - below[1], abs=1e-4)
    assert not audit.feasible


def test_a_high_set_stage_that_overreaches_is_named():
    relays = [{"id": "A to B", "highset": {"pickup": 2500, "time": 0.02}}]
    table = pd.DataFrame({"relay": ["A to B", "B to C", "C to D"], "tds": [0.5, 0.3, 0.1]})
    sweep = docr.check(feeder(relays=relays), table.assign(pickup=200)).sweep
    beyond = reference.currents(feeder_network(), 1, 0, [])["A to B"]
    assert f"Set its pickup above {beyond:.0f} A" in sweep.advice[0]


def test_nothing_is_added_to_a_model_that_the_user_built(old):
    model = docr.build_model(mesh())
    result = docr.solve(model)
    assert (result.objective, result.added_faults) == (pytest.approx(old.objective), 0)
    assert not result.sweep.passed
    assert "fails the sweep" in str(result).splitlines()[0].lower()
    model.cti = 0.2
    assert docr.solve(model).sweep.cti == 0.2


def test_a_metaheuristic_searches_the_final_list_and_is_swept(new):
    result = docr.solve(mesh(), "djaya-lp", seed=1, iterations=30)
    assert result.case.faults[: len(new.case.faults)] == new.case.faults
    assert result.status == "feasible"
    assert result.objective >= new.objective - 1e-6
    assert result.sweep.passed == (simulated(mesh_network(), result, 81)[0] >= 0.3 - 1e-5)


def test_compare_takes_the_final_list_and_a_folder_keeps_it(new, tmp_path, monkeypatch):
    keys = {"methods": ["jaya"], "iterations": 5, "out": tmp_path / "study"}
    study = docr.compare(mesh(), runs=2, **keys)
    assert study.to_dict()["cases"][0]["optimum"] == pytest.approx(new.objective)
    monkeypatch.setattr(Rounds, "run", pytest.fail)
    resumed = docr.compare(mesh(), runs=3, **keys)
    assert len(resumed.runs) == 3
    assert resumed.to_dict()["cases"][0]["optimum"] == pytest.approx(new.objective)


def test_export_writes_the_final_list(cli):
    docr.save_case(case := mesh(defaults={"ps": {"min": 1, "max": 3, "step": 1}}), "net.toml")
    optima = [docr.solve(case, sweep=sweep).objective for sweep in (True, False)]
    assert optima[0] > 1.001 * optima[1]
    for flags, expected in zip(([], ["--no-sweep"]), optima, strict=True):
        assert cli("export", "net.toml", "net.lp", *flags).status == 0
        highs = highspy.Highs()
        highs.silent()
        highs.readModel("net.lp")
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("rounds", [0, 1])
def test_ctrl_c_between_rounds_gives_swept_settings_that_are_not_optimal(monkeypatch, rounds):
    step, count = Rounds._step, itertools.count()

    def interrupted(*given):
        if next(count) == rounds:
            raise KeyboardInterrupt
        return step(*given)

    monkeypatch.setattr(Rounds, "_step", interrupted)
    with pytest.raises(docr.Interrupted) as stopped:
        docr.solve(mesh())
    result = stopped.value.result
    assert (result.status, result.sweep.passed) == ("feasible", False)
    assert simulated(mesh_network(), result)[0] < 0.3


def test_what_was_not_studied_follows_the_sweep():
    def gaps(network, **sweep):
        case = docr.Case(cti=0.3, network=network, sweep=sweep)
        return " ".join(docr.solve(docr.build_model(case)).sweep.not_covered)

    plain, whole = gaps(mesh_network()), gaps(ring_network(), outages=True, fault_ohm=1)
    for words in ("two-phase", "least infeed", "fault resistance", "line outages"):
        assert words in plain
        assert words not in whole
    assert "earth faults" in whole
    assert "vector_group" not in whole
    unstated = [row | {"vector_group": None, "shift_degree": 0} for row in ring_network()["trafo"]]
    assert "no vector_group" in gaps(ring_network(trafo=unstated))


def test_the_report_tells_the_worst_fault_and_keeps_names_as_text(old, tmp_path):
    network = mesh_network()
    for row in itertools.chain(*network.values()):
        row |= {key: "<b>$A^" for key, value in row.items() if value == "A"}
    settings = old.settings.assign(relay=old.settings["relay"].str.replace("A", "<b>$A^"))
    audit = docr.check(mesh(network=network), settings)
    audit.report(tmp_path / "audit.html")
    page = (tmp_path / "audit.html").read_text(encoding="utf-8")
    assert "<b>$A" not in page
    for words in ("opened a healthy line", "Not studied", "earth faults", "&lt;b&gt;$A^"):
        assert words in page
    drawn = [line.get_ydata() for ax in docr.plots.margin_profile(audit).axes for line in ax.lines]
    assert min(np.nanmin(y) for y in drawn) == pytest.approx(audit.sweep.least_margin, abs=1e-3)


def test_a_stage_with_no_time_qualifies_any_verdict_on_a_network(new):
    table = new.settings.assign(**{"I>>": 1e5})
    assert "is taken as 0 s" in docr.check(mesh(), table, time_limit=0.01).caveats[0]
    with pytest.raises(docr.InputError, match="is taken as 0 s"):
        docr.repair(mesh(), table)
