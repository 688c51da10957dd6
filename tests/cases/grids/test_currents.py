"""Fault currents against a reference of our own. Set DOCR_NETWORKS for more random networks."""

import os
import re

import pytest

from docr.cases.grids import import_pandapower

pp = pytest.importorskip("pandapower", reason="the pandapower extra is not installed")

from pandapower.shortcircuit import calc_sc  # noqa: E402
from reference_grids import Reference, random_network  # noqa: E402
from sample_grids import closed_cigre, empty, ieee  # noqa: E402

EVERY_CURRENT = {"cti": 0.3, "overload": 0, "ps": 0.1, "ct": 1, "tds": 0.1}
"""Flags with which a relay picks up whatever it sees."""


def close(amperes):
    return pytest.approx(amperes, abs=0.06, rel=2e-5)


def forward(seen, relays):
    return {relay: seen[relay] for relay in relays if seen.get(relay, 0) >= 0.5}


def scenario(fault):
    out, percent = re.fullmatch(
        r"(?:(.*) out)?(?:, )?(?:at (\d+)%)?", fault.scenario or ""
    ).groups()
    return out, int(percent or 0)


@pytest.mark.parametrize("seed", range(int(os.environ.get("DOCR_NETWORKS", "6"))))
def test_a_random_network_has_the_pairs_currents_and_stages_of_the_reference(seed):
    net = random_network(seed)
    case = import_pandapower(net, along=[40], outages=True, highset=1.2, **EVERY_CURRENT).case
    found = {(f.primary, *scenario(f)): {f.primary: f.current, **f.backups} for f in case.faults}

    reference = Reference(net)
    outages = {None: None} | {
        name: number
        for name, (number, side) in reference.relays.items()
        if side == 0 and reference.currents(name, 50)
    }
    expected, beyond = {}, dict.fromkeys(reference.relays, 0.0)
    for relay, (circuit, _) in reference.relays.items():
        for out, number in outages.items():
            if number == circuit or not reference.is_closed(relay):
                continue
            for percent in (0, 40):
                seen = reference.currents(relay, percent, number)
                if forward(seen, [relay]):
                    operating_points = forward(seen, [relay, *reference.backups(relay)])
                    expected[relay, out, percent] = close(operating_points)
                for other in reference.backups(relay):
                    beyond[other] = max(beyond[other], seen.get(other, 0))
            beyond[relay] = max(beyond[relay], reference.currents(relay, 100, number).get(relay, 0))
    assert found == expected

    # With the far end open, a fault in front of a relay is one at its bus with its line out.
    for relay, (circuit, _) in reference.relays.items():
        for number in set(outages.values()) - {circuit} if reference.is_closed(relay) else ():
            for other, amperes in reference.currents(relay, 0, number, far_end_open=True).items():
                if reference.relays[other][0] != circuit:
                    beyond[other] = max(beyond[other], amperes)

    for relay in case.relays:
        own = max((f.current for f in case.faults if f.primary == relay.id), default=0)
        least = 1.2 * beyond[relay.id]
        if relay.highset:
            assert least - 0.2 <= relay.highset.pickup <= own
        if own > 1.1 * least + 1:
            assert relay.highset.pickup < 1.1 * least + 1


def test_the_39_bus_has_the_currents_of_the_reference_in_its_outages():
    net = ieee("case39")
    net.bus["name"] = None
    reference = Reference(net)
    for fault in import_pandapower(net, outages=True, **EVERY_CURRENT).case.faults[::25]:
        out, _ = scenario(fault)
        seen = reference.currents(fault.primary, 0, out and reference.relays[out][0])
        operating_points = forward(seen, [fault.primary, *reference.backups(fault.primary)])
        assert {fault.primary: fault.current, **fault.backups} == close(operating_points)


def power_station(net, **taps):
    bus = pp.create_bus(net, 21)
    rating = 150, 115, 21, 0.5, 16, 0, 0
    trafo = pp.create_transformer_from_parameters(
        net, 1, bus, *rating, power_station_unit=True, **taps
    )
    data = {"vn_kv": 21, "sn_mva": 150, "xdss_pu": 0.14, "rdss_ohm": 0.002, "cos_phi": 0.85}
    pp.create_gen(net, bus, 100, pg_percent=5, power_station_trafo=trafo, **data)


def three_windings(net):
    mv, lv = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_transformer3w(net, 1, mv, lv, "63/25/38 MVA 110/20/10 kV")
    data = {"efficiency_n_percent": 95, "cos_phi_n": 0.85, "lrc_pu": 5, "rx": 0.1}
    pp.create_motor(net, lv, 8, 0.85, vn_kv=10.5, **data)
    pp.create_ext_grid(net, mv, s_sc_max_mva=200, rx_max=0.2)


def uneven_impedance(net):
    bus = pp.create_bus(net, 20)
    pp.create_impedance(net, 1, bus, 0.01, 0.1, 50, rtf_pu=0.02, xtf_pu=0.13)
    pp.create_ext_grid(net, bus, s_sc_max_mva=200, rx_max=0.2)


def doubly_fed(net):
    data = {"generator_type": "async_doubly_fed", "max_ik_ka": 0.4, "kappa": 1.7, "rx": 0.1}
    pp.create_sgen(net, 1, 20, current_source=False, **data)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "add",
    [
        lambda net: power_station(net, oltc=True),
        lambda net: power_station(net, oltc=False, pt_percent=2.5),
        three_windings,
        uneven_impedance,
        doubly_fed,
        lambda net: pp.create_sgen(net, 1, 20, sn_mva=30, k=1.2),
        lambda net: pp.create_sgen(net, 1, 20, sn_mva=30, k=1.2, current_angle_degree=-60),
    ],
)
def test_a_lone_element_feeds_what_it_does_in_pandapower(add):
    net = empty()
    net.sn_mva = 100
    pp.create_buses(net, 3, 110)
    pp.create_ext_grid(net, 0, s_sc_max_mva=1000, rx_max=0.1)
    pp.create_lines_from_parameters(net, [0, 1], [1, 2], 20, 0.12, 0.39, 9, 0.6)
    add(net)
    case = import_pandapower(net, along=100, **EVERY_CURRENT).case
    [fault] = [f for f in case.faults if (f.primary, f.scenario) == ("1 to 2", "at 100%")]
    calc_sc(net, bus=2, branch_results=True)
    assert [fault.backups["0 to 1"], fault.current] == close(list(1000 * net.res_line_sc.ikss_ka))


@pytest.mark.filterwarnings("ignore")
def test_pickups_cover_the_power_flow_of_each_outage_run_alone():
    net = closed_cigre()
    net.bus["name"] = None
    coupled = pp.create_bus(net, 20, index=40)
    pp.create_switch(net, 5, coupled, "b")
    pp.create_load(net, coupled, 1)
    pp.create_xward(net, 9, 0.1, 0, 0, 0.1, 1, 30, 1)
    relays = import_pandapower(
        net, cti=0.3, outages=True, overload=1, ct=1, ps="0.01:999"
    ).case.relays
    greatest = {}
    for out in (None, *net.line.index):
        net.line["in_service"] = net.line.index != out
        pp.runpp(net, numba=False)
        for line in net.line.join(net.res_line.fillna(0)).itertuples():
            for id, ka in (
                (f"{line.from_bus} to {line.to_bus}", line.i_from_ka),
                (f"{line.to_bus} to {line.from_bus}", line.i_to_ka),
            ):
                greatest[id] = max(greatest.get(id, 0), 1000 * ka)
    assert {relay.id: relay.least_pickup for relay in relays} == pytest.approx(greatest, rel=1e-5)
