"""Every element in service is modelled, named or refused."""

import math

import pandas as pd
import pytest

from docr.cases import InputError
from docr.cases.grids import import_pandapower

pp = pytest.importorskip("pandapower", reason="the pandapower extra is not installed")

from sample_grids import empty, feeder  # noqa: E402

MACHINE = {"generator_type": "async", "lrc_pu": 5, "rx": 0.1}
GEN = {"vn_kv": 21, "sn_mva": 10, "xdss_pu": 0.2, "rdss_ohm": 0.05, "cos_phi": 0.8}


def mesh():
    net = empty()
    pp.create_buses(net, 6, 20, name=list("ABCDEF"))
    pp.create_ext_grid(net, 0, s_sc_max_mva=300, rx_max=0.1)
    ends = [0, 1, 2, 3, 1, 4], [1, 2, 3, 0, 3, 5]
    pp.create_lines_from_parameters(net, *ends, [3, 2, 4, 5, 6, 2], 0.16, 0.12, 270, 0.4)
    return net


def loop(km=2, mva=300):
    net = empty()
    pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, 0, s_sc_max_mva=mva, rx_max=0.1)
    pp.create_lines_from_parameters(net, [0, 1, 2], [1, 2, 0], [3, km, 4], 0.2, 0.35, 0, 0.4)
    pp.create_load(net, 2, 1)
    return net


def faults(net, primary):
    case = import_pandapower(net, cti=0.3, along=50, overload=0).case
    return [fault for fault in case.faults if fault.primary == primary]


def account(net, **options):
    try:
        return str(import_pandapower(net, cti=0.3, **options))
    except InputError as error:
        return str(error)


def test_a_machine_adds_to_the_infeed_at_its_bus():
    net = mesh()
    pp.create_sgen(net, 0, 1, sn_mva=2, current_source=False, **MACHINE)
    assert faults(net, "A to B")[0].current == 8977.8


@pytest.mark.parametrize("order", [1, -1])
def test_unlike_generators_on_one_bus_keep_their_own_corrections(order):
    net = mesh()
    unlike = [{"sn_mva": 60, "xdss_pu": 0.1, "vn_kv": 20}, {"sn_mva": 2, "xdss_pu": 0.35}]
    for data in unlike[::order]:
        pp.create_gen(net, 2, 1, **GEN | data)
    assert faults(net, "A to B")[1].backups == {"D to A": 1591.4}


def test_a_machine_is_no_current_source_as_well():
    net = mesh()
    pp.create_sgen(net, 2, 3, sn_mva=5, **MACHINE)
    assert faults(net, "B to D")[1].backups["C to B"] == 133.9


def test_an_inductive_ward_is_a_source_and_a_capacitive_one_is_named():
    net = mesh()
    pp.create_ward(net, 2, 0, 0, 0, 200)
    pp.create_ward(net, 2, 0, 0, 0, -50)
    assert faults(net, "C to D")[0].current == pytest.approx(10425, abs=0.5)
    assert "ward 1: pz_mw and qz_mvar are no inductive source" in account(net, overload=0)


def test_pairs_reach_across_a_reactor():
    net = mesh()
    pp.create_impedance(net, 2, 4, 0.001, 0.02, 10)
    assert faults(net, "E to F")[0].backups.keys() == {"B to C", "D to C"}


def element_tables():
    tables = [
        name for name, rows in empty().items() if "in_service" in getattr(rows, "columns", ())
    ]
    return [name for name in tables if name not in ("bus", "load", "asymmetric_load")]


@pytest.mark.parametrize("table", [*element_tables(), "flywheel"])
def test_an_element_without_data_is_named_unless_out_of_service(table):
    net = feeder()
    columns = net.get(table, pd.DataFrame(columns=["bus", "in_service"])).columns
    row = {name: 1 if name.endswith("bus") else math.nan for name in columns} | {"in_service": True}
    added = pd.DataFrame([row], index=[77])
    net[table] = pd.concat([net[table], added]) if len(net.get(table, ())) else added
    assert f"{table} 77: " in account(net, overload=0)
    net[table].loc[77, "in_service"] = False
    text = account(net, overload=0)
    assert text.startswith("network: 2 relays")
    assert ("77" in text) == (table == "line")


def test_a_file_names_its_controllers_and_unknown_tables(tmp_path):
    net = feeder()
    pp.control.ConstControl(net, "load", "p_mw", pp.create_load(net, 2, 1))
    net["flywheel"] = pd.DataFrame({"bus": [1]})
    pp.to_json(net, str(tmp_path / "net.json"))
    text = account(tmp_path / "net.json")
    assert "controller 0: not run" in text
    assert "flywheel 0: an unknown table" in text


@pytest.mark.parametrize(
    ("table", "field", "value", "message"),
    [
        ("gen", "cos_phi", 80, "gen 0: cos_phi is above 1"),
        ("gen", "power_station_trafo", 3, "gen 0: power_station_trafo is no trafo"),
        ("gen", "xdss_pu", 1e-12, "gen 0: sn_mva over xdss_pu makes it an infinite bus"),
        ("sgen", "generator_type", "induction", "sgen 0: generator_type is none of"),
        ("ext_grid", "rx_max", -1, "ext_grid 0: rx_max is below zero"),
        ("ext_grid", "s_sc_max_mva", math.inf, "ext_grid 0: s_sc_max_mva is infinite"),
        ("ext_grid", "s_sc_max_mva", 1e30, "ext_grid 0: s_sc_max_mva makes it an infinite bus"),
        ("switch", "bus", 2, "switch 0: bus is no end of its line"),
        ("load", "p_mw", math.nan, "load 0: p_mw is missing"),
    ],
)
def test_bad_data_is_refused_by_element_and_field(table, field, value, message):
    net = loop()
    pp.create_gen(net, 1, 1, **GEN | {"rdss_ohm": 0})
    pp.create_sgen(net, 2, 1, sn_mva=2, **MACHINE)
    pp.create_switch(net, 0, 0, "l", closed=False)
    net[table][field] = value
    with pytest.raises(InputError, match=message):
        import_pandapower(net, cti=0.3)


def test_an_infinite_bus_behind_a_transformer_is_named_and_taken():
    net = feeder()
    net.ext_grid["bus"], net.ext_grid["s_sc_max_mva"] = pp.create_bus(net, 110), 1e30
    pp.create_transformer_from_parameters(net, 3, 0, 40, 110, 20, 0, 10, 0, 0)
    ohms = 0.1 * 20**2 / 40 * 0.95 * 1.1 / 1.06
    assert faults(net, "A to B")[0].current == round(22_000 / math.sqrt(3) / ohms, 1)
    assert "ext_grid 0: s_sc_max_mva makes it an infinite bus" in account(net)


@pytest.mark.parametrize("km", [1e-4, 1e-6, 1e-15])
def test_a_tiny_line_is_named_and_loses_no_fault(km):
    imported = import_pandapower(loop(km), cti=0.3, overload=5)
    assert "line 1: next to no impedance" in str(imported)
    currents = [fault.current for fault in imported.case.faults]
    assert currents == pytest.approx([8660.3, 2571.9, 3429.1, 2571.9, 3429.1, 8660.3], abs=0.15)
    [relay] = [relay for relay in imported.case.relays if relay.id == "1 to 2"]
    assert relay.least_pickup >= 5 * 4 / 7 * 1000 / (20 * math.sqrt(3))


def test_tiny_reactors_and_switches_are_named_and_join_their_buses():
    net = mesh()
    pp.create_load(net, 5, 1)
    pp.create_switch(net, 2, 4, "b")
    joined = faults(net, "E to F")
    net.switch["z_ohm"] = 1e-14
    pp.create_impedance(net, 2, 4, 0, 1e-18, 10)
    assert faults(net, "E to F") == joined
    assert "switch 0: next to no impedance" in account(net)
    assert "impedance 0: next to no impedance" in account(net)


def least_pickup(net, id, **options):
    relays = import_pandapower(net, cti=0.3, **options).case.relays
    return next(relay.least_pickup for relay in relays if relay.id == id)


def test_an_island_without_a_slack_has_pickups_above_its_load():
    net = mesh()
    pp.create_gen(net, 4, 8, **GEN)
    pp.create_load(net, 5, 8)
    assert least_pickup(net, "E to F") > 1.25 * 231
    assert "gen 0: the slack of an island" in account(net)


def test_the_load_of_an_island_that_an_outage_makes_counts():
    net = feeder()
    pp.create_gen(net, 2, 0, **GEN)
    pp.create_load(net, 1, 8)
    assert least_pickup(net, "C to B") < 100
    assert least_pickup(net, "C to B", outages=True) > 1.25 * 231


def test_an_outage_whose_power_flow_fails_is_named_and_sets_no_pickup():
    net = loop()
    net.load["p_mw"] = 70
    text = account(net, outages=True)
    assert "no power flow converges with these out" in text
    assert ": 2 to 0\n" in text
    pickup = least_pickup(net, "0 to 1")
    assert least_pickup(net, "0 to 1", outages=True) == pickup


@pytest.mark.parametrize("init", ["results", "flat"])
def test_stored_options_reuse_no_power_flow_in_an_outage(init):
    net = loop()
    net.load["p_mw"] = 10
    pp.set_user_pf_options(net, init=init, recycle={"bus_pq": True, "trafo": False, "gen": False})
    assert least_pickup(net, "0 to 1", outages=True) > 1.25 * 10_000 / (20 * math.sqrt(3))


@pytest.mark.parametrize(("key", "value"), [("sn_mva", "1"), ("f_hz", math.nan)])
def test_a_bad_base_is_named(key, value):
    net = feeder()
    net[key] = value
    assert f"its {key} is" in account(net)
