"""The phase-by-phase reference and its simulator, against known figures and pandapower."""

import math

import pytest
from reference_phases import currents, elements, windings
from reference_zones import follow, fuse_time, is_backed_up, own_places, random_network

GRID = {"bus": "Grid", "s_sc_max_mva": 750, "s_sc_min_mva": 400} | {
    f"{field}_{infeed}": value
    for field, value in [("rx", 0.1), ("x0x", 1), ("r0x0", 0.1)]
    for infeed in ("max", "min")
}
TRAFO = {"hv_bus": "Grid", "lv_bus": "A", "sn_mva": 10, "vn_hv_kv": 33, "vn_lv_kv": 11}
TRAFO |= {"vk_percent": 10, "vkr_percent": 0.5, "vk0_percent": 10, "vkr0_percent": 0.5}
TRAFO |= {"vector_group": "Dyn", "shift_degree": 330}
LINE = {"r_ohm_per_km": 0.2, "x_ohm_per_km": 0.35, "r0_ohm_per_km": 0.6, "x0_ohm_per_km": 1.05}
RING = {
    "bus": [{"name": "Grid", "vn_kv": 33}, *({"name": name, "vn_kv": 11} for name in "ABCDL")],
    "ext_grid": [GRID],
    "trafo": [TRAFO | {"name": name} for name in ("T1", "T2")],
    "line": [
        LINE | {"from_bus": one, "to_bus": other, "length_km": km, "endtemp_degree": 80}
        for one, other, km in zip("ABCDB", "BCDAL", (3, 2, 2.5, 4, 1.5), strict=True)
    ],
}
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


@pytest.mark.parametrize(("kind", "amperes"), [("2ph", 1504.7), ("1ph", 940.6)])
def test_a_delta_side_sees_its_known_current(kind, amperes):
    seen = currents(RING, "A", (), kind).places["T1 HV"]
    assert seen == pytest.approx((amperes, True, 0, False), abs=0.051)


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
    for kind in ("3ph", "2ph", "1ph"):
        for infeed in ("max", "min"):
            calc_sc(net, fault=kind, case=infeed)
            for bus, ka in zip(network["bus"], net.res_bus_sc.ikss_ka, strict=True):
                if found := currents(network, bus["name"], (), kind, infeed):
                    assert found.fault == pytest.approx(1000 * ka, rel=1e-6), (kind, infeed, bus)
                else:
                    assert kind == "1ph"
                    assert ka < 0.05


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
