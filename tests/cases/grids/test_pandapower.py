import copy
import json
import math
import sys
from itertools import pairwise

import pytest

import docr
from docr.cases import InputError, limits
from docr.cases.grids import import_pandapower

pp = pytest.importorskip("pandapower", reason="the pandapower extra is not installed")

from pandapower.networks import case14, create_cigre_network_mv  # noqa: E402
from pandapower.shortcircuit import calc_sc  # noqa: E402
from sample_grids import closed_cigre, feeder, ieee, network, ring  # noqa: E402

VOLTS = 1.1 * 20_000 / math.sqrt(3)
"""Behind a grid of 220 MVA at 20 kV, which is 2 ohms."""


def currents(net, scenario=None, **options):
    """For each primary, its current and its backups' currents."""
    case = import_pandapower(net, cti=0.3, **options).case
    return {
        fault.primary: {fault.primary: fault.current, **fault.backups}
        for fault in case.faults
        if fault.scenario == scenario
    }


def near(expected):
    return {primary: pytest.approx(seen, rel=1e-3) for primary, seen in expected.items()}


def test_the_ring_matches_its_hand_values():
    assert currents(ring()) == near(
        {
            "A to B": {"A to B": 7056.50, "C to A": 705.65},
            "B to A": {"B to A": 4233.90, "C to B": 1058.48},
            "B to C": {"B to C": 5292.38, "A to B": 2116.95},
            "C to B": {"C to B": 3175.43, "A to C": 3175.43},
            "C to A": {"C to A": 1587.71, "B to C": 1587.71},
            "A to C": {"A to C": 7762.15, "B to A": 1411.30},
        }
    )


FEEDER = {"A to B": {"A to B": VOLTS / 2}, "B to C": {"B to C": VOLTS / 5, "A to B": VOLTS / 5}}


def test_a_radial_feeder_has_relays_only_at_the_source_ends():
    assert currents(feeder()) == near(FEEDER)
    assert currents(feeder(), "at 25%", along="25") == near(
        {"A to B": {"A to B": VOLTS / 2.75}, "B to C": {"B to C": VOLTS / 6, "A to B": VOLTS / 6}}
    )


def test_a_line_out_of_service_has_no_relays_and_no_current():
    net = network("ABC", [("CA", 2), ("AB", 3), ("BC", 4)], {"A": 220})
    net.line.loc[0, "in_service"] = False
    assert currents(net) == near(FEEDER)


def test_a_line_open_at_one_end_is_a_spur_from_the_other():
    net = network("ABC", [("CA", 2), ("AB", 3), ("BC", 4)], {"A": 220})
    pp.create_switch(net, 0, 0, "l", closed=False)
    spur = {"C to A": {"C to A": VOLTS / 9, "B to C": VOLTS / 9}}
    assert currents(net) == near(FEEDER | spur)


def test_an_island_without_a_source_is_named():
    net = network("XYABC", [("XY", 1), ("AB", 3), ("BC", 4)], {"A": 220})
    pp.create_sgen(net, 0, 1, sn_mva=1, k=1.2)
    assert currents(net) == near(FEEDER)
    assert "line 0: connected to no source" in str(import_pandapower(net, cti=0.3))


def test_a_closed_coupler_makes_one_busbar():
    net = network("ABDC", [("AB", 3), ("DC", 4)], {"A": 220})
    pp.create_switch(net, 1, 2, "b")
    assert currents(net)["D to C"] == pytest.approx(
        {"D to C": VOLTS / 5, "A to B": VOLTS / 5}, 1e-3
    )
    net.switch["closed"] = False
    assert list(currents(net)) == ["A to B"]


@pytest.mark.parametrize("rows", [1, 2])
def test_parallel_circuits_each_have_relays(rows):
    net = network("AB", [("AB", 4)] * rows, {"A": 220})
    net.line["parallel"] = 2 // rows
    assert currents(net) == near(
        {
            "A to B #1": {"A to B #1": VOLTS / 2},
            "A to B #2": {"A to B #2": VOLTS / 2},
            "B to A #1": {"B to A #1": VOLTS / 8, "A to B #2": VOLTS / 8},
            "B to A #2": {"B to A #2": VOLTS / 8, "A to B #1": VOLTS / 8},
        }
    )


def test_a_static_generator_feeds_back_through_the_far_end():
    net = feeder()
    pp.create_sgen(net, 2, 0, sn_mva=10, k=1.2)
    own = 1.2 * 10_000 / (20 * math.sqrt(3))
    back = {"C to B": {"C to B": own}, "B to A": {"B to A": own, "C to B": own}}
    assert currents(net) == near(FEEDER | back)


def test_outages_are_scenarios():
    assert currents(ring(), "C to A out", outages=True) == near(
        {
            "A to B": {"A to B": VOLTS / 2},
            "B to A": {"B to A": VOLTS / 4},
            "B to C": {"B to C": VOLTS / 4 + VOLTS / 5, "A to B": VOLTS / 5},
        }
    )


def test_currents_along_a_meshed_line_match_a_network_split_by_hand():
    net = create_cigre_network_mv(with_der="pv_wind")
    net.sgen["k"], net.switch["closed"] = 1.2, True
    seen = currents(net, "at 30%", along=[30])["Bus 8 to Bus 3"]
    line = net.line.index[net.line.name == "Line 3-8"][0]
    point, length = pp.create_bus(net, 20), net.line.length_km[line]
    net.line.loc[line, ["to_bus", "length_km"]] = point, 0.7 * length
    piece = pp.create_line(net, point, 8, 0.3 * length, net.line.std_type[line])
    calc_sc(net, bus=point, branch_results=True)
    amperes = 1000 * net.res_line_sc.ikss_ka
    [tie] = net.line.index[net.line.name == "Line 14-8"]
    assert seen["Bus 8 to Bus 3"] == pytest.approx(amperes[piece], abs=0.06)
    assert seen["Bus 14 to Bus 8"] == pytest.approx(amperes[tie], abs=0.06)


def test_every_pair_of_the_topology_is_kept_or_counted():
    imported = import_pandapower(ieee("case14"), cti=0.3, along="90")
    assert imported.case.pair_count + len(imported.left_out) == 2 * 50
    reverse = [pair for pair in imported.left_out if "reverse" in pair.reason]
    assert reverse
    assert all(pair.place == "at 90%" and pair.current < 0 for pair in reverse)


def test_pickups_and_cts_follow_the_load():
    net = feeder()
    pp.create_load(net, 2, 10)
    before = copy.deepcopy(net)
    relay = import_pandapower(net, cti=0.3, overload=1.5).case.relays[1]
    assert pp.toolbox.nets_equal(net, before)
    pp.runpp(net, numba=False)
    least = 1.5 * 1000 * net.res_line.i_from_ka[1]
    assert relay.ct == 500 / 5
    assert least <= relay.least_pickup < least + relay.ps.step * relay.ct
    with pytest.raises(InputError, match="Widen --ps"):
        import_pandapower(net, cti=0.3, ps="0.5:2")


def test_a_power_flow_that_fails_names_the_way_out():
    net = feeder()
    pp.create_load(net, 2, 1000)
    with pytest.raises(InputError, match=r"does not converge.*--overload 0"):
        import_pandapower(net, cti=0.3)
    assert currents(net, overload=0) == near(FEEDER)


def long_feeder():
    names = [f"N{number}" for number in range(40)]
    return network(names, [(pair, 0.05) for pair in pairwise(names)], {"N0": 220})


@pytest.mark.parametrize(
    "make", [ring, create_cigre_network_mv, closed_cigre, lambda: ieee("case14"), long_feeder]
)
def test_with_only_the_cti_the_case_solves(make):
    case = import_pandapower(make(), cti=0.3).case
    for formulation in ("nlp", "minlp"):
        assert docr.solve(case, formulation=formulation, sweep=False).status == "optimal"


def test_missing_data_is_named_by_element_and_field():
    with pytest.raises(InputError) as refusal:
        import_pandapower(case14(), cti=0.3)
    assert "ext_grid 0: s_sc_max_mva is missing" in str(refusal.value)
    assert "gen 0, 1, 2, 3: xdss_pu is missing" in str(refusal.value)
    net = feeder()
    pp.create_sgen(net, 2, 1, sn_mva=1, index=7)
    with pytest.raises(InputError, match="sgen 7: k is missing"):
        import_pandapower(net, cti=0.3)
    net.sgen["in_service"] = False
    assert currents(net) == near(FEEDER)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fault": "1ph"}, "not supported"),
        ({"along": "0.5"}, "percent"),
        ({"along": "x"}, "percent"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        import_pandapower(ring(), cti=0.3, **options)


def test_too_many_pairs_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "PAIRS", 20)
    with pytest.raises(InputError, match=r"24 pairs is past the limit.*--outages"):
        import_pandapower(ring(), cti=0.3, outages=True)


def test_a_file_gives_the_same_case_as_its_network(tmp_path):
    net = create_cigre_network_mv()
    (tmp_path / "net.json").write_text(pp.to_json(net), encoding="utf-16")
    assert currents(tmp_path / "net.json") == currents(net)


def test_a_file_imports_no_module_that_it_names(tmp_path, monkeypatch):
    (tmp_path / "named_in_a_file.py").write_text("Thing = dict\n")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "named_in_a_file", "_class": "Thing", "_object": "{}"}
    net = feeder()
    net.line["name"] = [thing, None]
    document = json.loads(pp.to_json(net))
    document["_object"] |= {"extra": thing, "nested": [{"deep": thing}]}
    (tmp_path / "net.json").write_text(json.dumps(document))
    assert currents(tmp_path / "net.json") == near(FEEDER)
    assert "named_in_a_file" not in sys.modules


def test_a_file_opens_no_path_that_it_names(tmp_path):
    document = json.loads(pp.to_json(feeder()))
    (tmp_path / "other.json").write_text(document["_object"]["bus"]["_object"])
    document["_object"]["bus"]["_object"] = str(tmp_path / "other.json")
    (tmp_path / "net.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="not a readable pandapower network"):
        import_pandapower(tmp_path / "net.json", cti=0.3)


@pytest.mark.parametrize("content", [b"", b"[]", b'{"bus": 1, "line": 2}', b"\x80\x04", b"a,b"])
def test_other_files_are_refused(tmp_path, content):
    (tmp_path / "net.json").write_bytes(content)
    with pytest.raises(InputError, match=r"net\.json"):
        import_pandapower(tmp_path / "net.json", cti=0.3)
