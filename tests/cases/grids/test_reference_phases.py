"""Bus currents, ours and the phase-by-phase reference's, against known values and pandapower."""

import math

import pytest
from reference_phases import currents, elements, windings
from reference_zones import follow, fuse_time, is_backed_up, own_places, random_network
from sample_networks import earthed_ring_network
from swept import swept_faults

import docr

RING = earthed_ring_network()
TRAFO = RING["trafo"][0]
PLACES = {id for _, ends in elements(RING) for id in ends}
FUSE = {"melting": [(100, 10), (1000, 0.1)], "clearing": [(200, 10), (2000, 0.1)]}


def to_pandapower(network):
    """The same network for `calc_sc`, with its buses, lines and transformers in the same order."""
    pp = pytest.importorskip("pandapower", reason="the pandapower extra is not installed")
    net = pp.create_empty_network()
    at = {bus["name"]: pp.create_bus(net, **bus) for bus in network["bus"]}

    def numbered(row):
        return {key: at[value] if key.endswith("bus") else value for key, value in row.items()}

    for grid in network["ext_grid"]:
        pp.create_ext_grid(net, **numbered(grid))
    for line in network["line"]:
        unused = {"c_nf_per_km": 0, "c0_nf_per_km": 0, "max_i_ka": 1}
        pp.create_line_from_parameters(net, **unused | numbered(line))
    for trafo in network.get("trafo", ()):
        unused = {"pfe_kw": 0, "i0_percent": 0, "rn_ohm": 0.0, "xn_ohm": 0.0}
        unused |= {"mag0_percent": 100, "mag0_rx": 0, "si0_hv_partial": 0.5}
        group = {"vector_group": trafo["vector_group"].rstrip("0123456789")}
        pp.create_transformer_from_parameters(net, **unused | numbered(trafo) | group)
    return net


def fit_for_pandapower(network):
    """A copy without the two things that make pandapower's earth faults wrong.

    It shares a YNyn's neutral impedance between both sides, as if it were leakage. And an unearthed
    part with no capacitance makes its matrix singular, which can spoil the earthed parts too.
    """
    solid = {"rn_ohm": 0, "xn_ohm": 0}
    trafos = [row | solid if windings(row)[:2] == ("YN", "YN") else row for row in network["trafo"]]
    lines = [{"c0_nf_per_km": 1} | row for row in network["line"]]
    return network | {"trafo": trafos, "line": lines}


def bus_currents(case):
    """Ours, by bus, type and infeed, from the faults at the ends of lines."""
    lines = case.network.line
    return {
        (
            lines[number]["to_bus" if x else "from_bus"],
            *[*fault.condition.values()][:2],
        ): fault.amperes
        for fault in swept_faults(case, [0, 1])
        for number, x in [fault.location] * (not fault.state)
    }


def relay(tds, pickup=100, directional=True):
    return {"tds": tds, "pickup": pickup, "curve": "iec-vi", "directional": directional}


@pytest.mark.parametrize(
    ("kind", "infeed", "amperes"),
    [
        ("3ph", "max", [9028.3, 4300.7, 3745.9, 3927.1, 3148.0]),
        ("2ph", "max", [7818.8, 3724.5, 3244.0, 3401.0, 2726.3]),
        ("2ph", "min", [6062.3, 3074.9, 2694.0, 2819.1, 2277.3]),
        ("1ph", "max", [9775.0, 3244.1, 2730.3, 2894.2, 2215.2]),
        ("1ph", "min", [7874.8, 2748.8, 2318.4, 2455.9, 1884.3]),
    ],
)
def test_the_ring_has_its_known_currents(kind, infeed, amperes):
    found = [currents(RING, bus, (), kind, infeed).fault for bus in "ABCDL"]
    assert found == pytest.approx(amperes, abs=0.051)
    ours = bus_currents(docr.Case(cti=0.3, network=RING, sweep={"faults": kind, "infeeds": infeed}))
    assert [ours[bus, kind, infeed] for bus in "ABCDL"] == pytest.approx(amperes, abs=0.051)


@pytest.mark.parametrize(("kind", "amperes"), [("2ph", 1504.7), ("1ph", 940.6)])
def test_a_delta_side_sees_its_known_current(kind, amperes):
    seen = currents(RING, "A", (), kind).places["T1 HV"]
    assert seen == pytest.approx((amperes, True, 0, False), abs=0.051)
    network = RING | {"transformer_relays": True}
    case = docr.Case(cti=0.3, network=network, sweep={"faults": kind, "infeeds": "max"})
    ours = next(f.seen for f in swept_faults(case, [0]) if f.location == "A" and not f.state)
    assert ours["T1 HV"] == pytest.approx(amperes, abs=0.051)


def test_a_transformer_that_is_open_above_still_earths():
    seen = currents(RING, "B", {"T1 HV"}, "1ph").places
    assert seen["T1 LV"].residual == pytest.approx(seen["T2 LV"].residual)
    assert seen["T1 LV"].residual == pytest.approx(3 * seen["T1 LV"].phase)
    assert (seen["A to B"].residual_forward, seen["B to A"].residual_forward) == (True, False)
    assert currents(RING, "B", {"T1 HV", "T2 LV"}, "1ph") is None


def test_capacitance_is_no_earth():
    network = RING | {"trafo": [TRAFO | {"name": "T1", "vector_group": "YNd"}]}
    network["line"] = [line | {"c0_nf_per_km": 300} for line in RING["line"]]
    assert currents(network, "B", (), "1ph") is None
    assert currents(network, "B", (), "2ph").fault > 1000


@pytest.mark.filterwarnings("ignore:Downcasting", "ignore:Calculation does not support")
@pytest.mark.parametrize("seed", [*range(6), 15, 28, 37])
def test_bus_currents_agree_with_pandapower(seed):
    network = fit_for_pandapower(random_network(seed))
    net = to_pandapower(network)
    calc_sc = pytest.importorskip("pandapower.shortcircuit").calc_sc
    ours = bus_currents(docr.import_pandapower(net, cti=0.3, overload=0, faults="3ph,2ph,1ph").case)
    for kind in ("3ph", "2ph", "1ph"):
        for infeed in ("max", "min"):
            calc_sc(net, fault=kind, case=infeed)
            for bus, ka in zip(network["bus"], net.res_bus_sc.ikss_ka, strict=True):
                if found := currents(network, bus["name"], (), kind, infeed):
                    assert found.fault == pytest.approx(1000 * ka, rel=1e-6), (kind, infeed, bus)
                    assert ours[bus["name"], kind, infeed] == pytest.approx(1000 * ka, rel=1e-6)
                else:
                    assert kind == "1ph"
                    assert ka < 0.05
                    assert (bus["name"], kind, infeed) not in ours


@pytest.mark.parametrize("group", ["ZNd", "ZNyn"])
def test_an_earthing_transformer_gives_pandapowers_currents(group):
    network = earthed_ring_network(trafo={"vector_group": "Yd"})
    network["bus"] = [*network["bus"], {"name": "Aux", "vn_kv": 0.4}]
    zigzag = {"hv_bus": "A", "lv_bus": "Aux", "sn_mva": 0.5, "vn_hv_kv": 11, "vn_lv_kv": 0.4}
    zigzag |= {"vector_group": group, "si0_hv_partial": 0.9, "rn_ohm": 6}
    network["trafo"].append(TRAFO | zigzag | {"name": "E", "mag0_percent": 100, "mag0_rx": 0})
    net = to_pandapower(network)
    pytest.importorskip("pandapower.shortcircuit").calc_sc(net, fault="1ph", bus=2)
    ours = bus_currents(docr.Case(cti=0.3, network=network, sweep={"faults": "1ph"}))
    assert ours["B", "1ph", "max"] == pytest.approx(1000 * net.res_bus_sc.ikss_ka[2], rel=1e-6)


def test_a_fuse_follows_its_points():
    melting = [fuse_time(FUSE, "melting", amperes) for amperes in (99, 100, 500, 10_000)]
    assert melting == pytest.approx([math.inf, 10, 0.4, 0.001])
    assert fuse_time(FUSE, "clearing", 10_000) == 0.1


def test_a_zone_ends_at_the_places_that_face_the_fault():
    assert own_places(RING, {}, PLACES, (0, 0.5)) == {"A to B", "B to A"}
    assert own_places(RING, {}, PLACES, "T1 LV") == {"T1 HV", "T1 LV"}
    assert own_places(RING, {}, PLACES, "B") == {"A to B", "C to B", "L to B"}
    devices = {"B to L": FUSE, "B to C earth": relay(1, directional=False)}
    assert own_places(RING, devices, PLACES, "B") == {"A to B", "C to B", "B to L"}
    assert own_places(RING, devices, PLACES, "B", (), "1ph") == {"A to B", "B to C", "B to L"}
    assert own_places(RING, {}, {"A to B", "A to D", "T1 HV"}, "A") == {"T1 HV"}


def test_a_fuse_is_graded_with_the_earth_element_behind_it():
    devices = {"B to L": FUSE, "A to B earth": relay(1)}
    fault = RING, devices, PLACES, (4, 0.5)
    amperes = currents(RING, (4, 0.5), {"C to B"}, "1ph").fault
    margin = 13.5 / (amperes / 100 - 1) - 0.1
    assert follow(*fault, {"C to B"}, "1ph") == (pytest.approx(margin), False)
    assert follow(*fault, {"C to B"}, "1ph", ohms=50) == (math.inf, True)
    assert follow(*fault, {"B to L"}) is None
    assert is_backed_up(*fault, "B to L", {"C to B"}, "1ph")
    assert not is_backed_up(*fault, "B to L", {"C to B"}, "3ph")
    assert not is_backed_up(*fault, "B to L", (), "1ph")
