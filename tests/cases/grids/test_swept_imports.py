"""The network that an import writes into its case, and the sweep of it."""

import pandas as pd
import pytest
import sample_networks
from swept import swept_faults

import docr
from docr.cases import InputError, limits
from docr.cases.sweep import listed_current_warnings, scope_of
from docr.solvers.exact._message_passing import _method

pp = pytest.importorskip("pandapower", reason="the pandapower extra is not installed")

from pandapower.networks import create_cigre_network_mv  # noqa: E402
from pandapower.shortcircuit import calc_sc  # noqa: E402
from reference_grids import Reference, random_network  # noqa: E402
from sample_grids import closed_cigre, empty, feeder, ieee  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:Calculation does not")
PROTOTYPE = {"cti": 0.3, "tds": "0.05:5:0.01", "reach": False}
CASES = {
    "mesh": lambda: sample_networks.loaded_mesh(
        defaults={"tds": {"max": 5}}, sweep={"reach": False}
    ),
    "cigre": lambda: docr.import_pandapower(closed_cigre(), **PROTOTYPE).case,
    "39bus": lambda: docr.import_pandapower(ieee("case39"), **PROTOTYPE).case,
}


@pytest.mark.parametrize(
    ("name", "counts", "least_margin", "before", "after"),
    [
        ("mesh", (615, 41, 220), -0.088, 2.129, 4.300),
        ("cigre", (1845, 246, 1131), -0.600, 23.959, 51.8),
        ("39bus", (4305, 137, 1170), -0.341, 36.853, 53.338),
    ],
)
def test_close_in_optima_fail_as_in_a_separate_prototype_and_solve_does_no_worse(
    name, counts, least_margin, before, after
):
    case = CASES[name]()
    old = docr.solve(docr.build_model(case))
    sweep = old.sweep
    assert (old.status, round(old.objective, 3), sweep.passed) == ("optimal", before, False)
    assert (sweep.faults, sweep.wrong_trips, sweep.short_margins) == counts
    assert round(sweep.least_margin, 3) == least_margin

    new = docr.solve(case)
    assert (new.status, new.sweep.passed) == ("optimal", True)
    assert new.objective <= after
    finer = docr.build_model(case.replace(sweep={"positions": 410}))
    assert docr.check(finer, new, time_limit=0.01).feasible


def test_the_search_near_the_bound_gives_settings_and_no_bound(monkeypatch):
    """On the CIGRE's rings the first incumbent is far off, so that this search runs."""
    case = docr.solve(CASES["cigre"]().replace(sweep={"positions": 3}), time_limit=120).case
    search, found = _method._search_near_bound, []

    def watched(proof, *rest):
        before = proof.bound
        found.append(search(proof, *rest))
        assert proof.bound == before
        return found[-1]

    results = []
    for stand_in in (watched, lambda *_: False):
        monkeypatch.setattr(_method, "_search_near_bound", stand_in)
        results.append(docr.solve(case, "messages", sweep=False))
    assert any(found)
    assert [result.status for result in results] == ["optimal"] * 2
    assert results[0].objective == pytest.approx(results[1].objective)


def swept_currents(case, x):
    """By line, outage and infeed: each relay's three-phase amperes in each state."""
    found = {}
    for fault in swept_faults(case, [x]):
        key = fault.line, fault.outage, fault.condition["infeed"], fault.condition["kind"]
        for id, amperes in fault.seen.items():
            found.setdefault(key, {}).setdefault(id, []).append(amperes)
    return found


@pytest.mark.parametrize("seed", range(4))
def test_a_saved_network_of_every_element_has_the_currents_of_the_reference(seed, tmp_path):
    net = random_network(seed)
    flags = {"cti": 0.3, "overload": 0, "ps": 0.1, "ct": 1, "tds": 0.1, "outages": True}
    imported = docr.import_pandapower(net, **flags).case
    docr.save_case(imported, tmp_path / "case.toml")
    case = docr.load_case(tmp_path / "case.toml")
    assert case == imported
    assert not [*listed_current_warnings(scope_of(case.network, case.sweep), case.faults)]
    reference = Reference(net)
    for (line, out, *_), seen in swept_currents(case, 0.3).items():
        expected = reference.currents(line, 30, out and reference.relays[out][0])
        for relay in case.relays:
            amperes = seen.get(relay.id, [0])[0]
            assert amperes == pytest.approx(max(expected.get(relay.id, 0), 0), rel=1e-4, abs=0.01)


@pytest.mark.parametrize("kv", [0.4, 20])
@pytest.mark.parametrize(("infeed", "kind"), [("min", "3ph"), ("min", "2ph"), ("max", "2ph")])
def test_least_and_two_phase_currents_are_pandapowers(kv, infeed, kind):
    net = empty()
    pp.create_buses(net, 4, [110, kv, kv, kv])
    pp.create_ext_grid(net, 0, s_sc_max_mva=900, s_sc_min_mva=500, rx_max=0.1, rx_min=0.3)
    pp.create_transformer_from_parameters(net, 0, 1, 2 * kv, 110, 1.05 * kv, 0.5, 8, 0, 0)
    pp.create_lines_from_parameters(
        net, [1, 2], [2, 3], kv / 5, 0.3, 0.2, 0, 0.4, endtemp_degree=160
    )
    machine = {"vn_kv": kv, "sn_mva": kv / 2, "xdss_pu": 0.2, "rdss_ohm": 0.001, "cos_phi": 0.8}
    pp.create_gen(net, 2, 0, **machine)
    motor = {"efficiency_n_percent": 95, "cos_phi_n": 0.85, "lrc_pu": 5, "rx": 0.1}
    pp.create_motor(net, 1, kv / 10, 0.85, vn_kv=kv, **motor)
    if infeed == "min":
        pp.create_sgen(net, 2, 0, sn_mva=kv / 4, k=1.2)
    case = docr.import_pandapower(net, cti=0.3, overload=0).case
    calc_sc(net, bus=3, case=infeed, fault=kind)
    seen = swept_currents(case, 1)["2 to 3", None, infeed, kind]["2 to 3"][0]
    assert seen == pytest.approx(1000 * net.res_bus_sc.ikss_ka[3], rel=1e-6)


def tapped_cigre():
    net = create_cigre_network_mv(with_der="all")
    net.sgen["k"], net.sgen["sn_mva"] = 1.2, net.sgen.p_mw.abs() + 0.1
    taps = {"side": "hv", "neutral": 0, "pos": -3, "step_percent": 1.5, "changer_type": "Ratio"}
    for field, value in taps.items():
        net.trafo[f"tap_{field}"] = value
    pp.create_shunt(net, 5, -1)
    pp.create_xward(net, 9, 0.1, 0, 0, 0.1, 1, 30, 1)
    pp.create_asymmetric_load(net, 6, p_a_mw=0.3)
    data = {"efficiency_n_percent": 95, "cos_phi_n": 0.85, "lrc_pu": 5, "rx": 0.1}
    pp.create_motor(net, 10, 0.5, 0.85, vn_kv=20, **data)
    lower = pp.create_buses(net, 2, 10, name=["X", "Y"])
    pp.create_transformer3w(net, 0, 13, lower[0], "63/25/38 MVA 110/20/10 kV", shift_mv_degree=30)
    net.trafo3w["shift_mv_degree"] = 30.0
    pp.create_impedance(net, *lower, 0.01, 0.05, 10)
    pp.create_load(net, lower[1], 2, const_z_p_percent=50)
    return net


@pytest.mark.parametrize("make", [closed_cigre, tapped_cigre, lambda: ieee("case39")])
@pytest.mark.parametrize("outages", [False, True])
def test_a_declared_network_gets_the_relays_and_faults_of_its_import(make, outages):
    flags = {"cti": 0.3, "outages": outages, "ps": "0.1:20", "ct": 500}
    imported = docr.import_pandapower(make(), **flags).case
    keys = {"network": imported.network, "sweep": imported.sweep}
    declared = docr.Case(cti=0.3, defaults={"ps": {"min": 0.1, "max": 20}, "ct": 500}, **keys)
    assert declared.faults == imported.faults
    for key in ("least_pickup", "tds", "max_multiple"):
        made, given = ([getattr(r, key) for r in case.relays] for case in (declared, imported))
        assert made == (pytest.approx(given, rel=1e-6) if key == "least_pickup" else given)


def test_buses_and_switched_lines_get_distinct_names(tmp_path):
    net = feeder()
    spare = pp.create_buses(net, 3, 20, name=["a", None, "P to Q"])
    for bus in spare:
        pp.create_switch(net, 0, bus, "b")
    pp.create_line_from_parameters(net, 0, 1, 1, 0, 3, 0, 1)
    net.line["name"] = "cable"
    pp.create_switch(net, 1, 2, "l", closed=False)
    case = docr.import_pandapower(net, cti=0.3).case
    assert [bus["name"] for bus in case.network.bus] == ["A", "B", "C", "a (3)", "4", "5"]
    assert [relay.id for relay in case.relays] == ["A to B #1", "B to C", "A to B #2"]
    assert docr.solve(case).sweep.passed


@pytest.mark.parametrize("kv", [33, 6.6])
def test_a_winding_that_does_not_fit_its_bus_is_named_at_import_and_at_each_solve(kv):
    net = empty()
    pp.create_buses(net, 3, [33, kv, kv], name=list("ABC"))
    pp.create_ext_grid(net, 0, s_sc_max_mva=600, rx_max=0.1)
    pp.create_transformer_from_parameters(net, 0, 1, 10, 33, 11, 0.5, 8, 0, 0)
    pp.create_line_from_parameters(net, 1, 2, 2, 0.2, 0.3, 0, 0.4)
    imported = docr.import_pandapower(net, cti=0.3)
    words = f'vn_lv_kv is 11 kV, which does not fit the voltage of bus "B" at {kv} kV'
    assert f"trafo 0: {words}" in imported.notes
    assert words in docr.solve(imported.case).warnings[0]


def test_an_end_that_is_blind_until_the_far_breaker_opens_gets_a_relay():
    net = feeder()
    pp.create_line_from_parameters(net, 0, 2, 1, 0, 20, 0, 1)
    case = docr.import_pandapower(net, cti=0.3, ct=1, ps="300:900:50").case
    [fault] = [fault for fault in case.faults if fault.primary == "B to A"]
    assert (fault.scenario, fault.current) == ("far end open", round(22_000 / 3**0.5 / 26, 1))
    assert docr.solve(case).sweep.uncleared == 0


@pytest.mark.parametrize("make", [feeder, closed_cigre])
def test_imported_high_set_stages_pass_the_sweep(make):
    case = docr.import_pandapower(make(), cti=0.3, highset=1.3).case
    assert any(relay.highset for relay in case.relays)
    assert docr.solve(case).sweep.passed


def test_the_flags_of_the_sweep_reach_the_case(cli):
    net = feeder()
    net.ext_grid["s_sc_min_mva"], net.ext_grid["rx_min"], net.line["endtemp_degree"] = 150, 0, 80
    pp.to_json(net, "net.json")
    flags = "--faults 2ph --infeeds min --fault-ohm 5,2 --outages --no-reach"
    assert cli(*f"import-pandapower net.json --cti 0.3 --out net.toml {flags}".split()).status == 0
    keys = {"faults": ["2ph"], "infeeds": ["min"], "fault_ohm": [2, 5], "reach": False}
    assert docr.load_case("net.toml").sweep == docr.cases.Sweep(**keys, outages=True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"faults": "3ph,1ph"}, "earth faults lack zero-sequence data"),
        ({"infeeds": "least"}, '--infeeds: "least" is unknown'),
        ({"infeeds": "min"}, "ext_grid 0: s_sc_min_mva is missing"),
        ({"fault_ohm": "five"}, "--fault-ohm five"),
        ({"fault_ohm": -1}, "--fault-ohm.* is negative"),
        ({"cti": "0.3"}, "cti: '0.3' is not a number"),
    ],
)
def test_bad_flags(flags, message):
    with pytest.raises(InputError, match=message):
        docr.import_pandapower(feeder(), **{"cti": 0.3, **flags})


def test_a_network_too_large_to_sweep_still_imports(monkeypatch):
    monkeypatch.setattr(limits, "SWEPT_FAULTS", 100)
    imported = docr.import_pandapower(feeder(), cti=0.3)
    assert "need --no-sweep" in str(imported)
    assert docr.solve(imported.case, sweep=False).status == "optimal"


@pytest.mark.parametrize("keys", [{"ps": {"fixed": 0.1}}, {"highset": {"pickup": 12, "time": 0}}])
def test_a_pickup_below_the_load_is_warned_of_in_a_saved_case_too(keys):
    case = sample_networks.loaded_mesh(relays=[{"id": "A to B", "ct": 120, **keys}])
    rows = [{"relay": r.id, "tds": 0.1, "pickup": r.least_pickup} for r in case.relays]
    table = pd.DataFrame(rows)
    for each in (case, case.replace(name="complete")):
        warning = docr.check(docr.build_model(each), table, time_limit=0.01).warnings[0]
        assert warning.startswith('load may trip "A to B" (12 A, with a load of 5')


def test_a_load_that_is_added_to_a_complete_case_is_not_passed_over():
    case, loaded = sample_networks.mesh(), sample_networks.loaded_mesh()
    settings = docr.solve(case).settings.assign(ps=0.5).drop(columns="pickup")
    audit = docr.check(case.replace(network=loaded.network), settings)
    assert audit.warnings[0].startswith("load may trip")
    result = docr.solve(loaded)
    assert "load may trip" not in str(result)
    assert "whether load trips" not in str(result)
