"""Earth faults, transformers, zones and fuses against a phase-by-phase simulator.

Set DOCR_MESHES for more random networks.
"""

import os
import random
from functools import cache

import numpy as np
import pandas as pd
import pytest
import reference_phases as phases
import reference_zones as reference
from reference_sweep import CURVES
from swept import swept_faults

import docr

SEEDS = range(int(os.environ.get("DOCR_MESHES", "5")))
POSITIONS = [0, 0.5, 1]
EVERY_TYPE = ["3ph", "2ph", "1ph"]


def fuse(id, amperes):
    melting = [(2 * amperes, 200), (5 * amperes, 1), (30 * amperes, 0.01)]
    return {"id": id, "melting": melting, "clearing": [(1.2 * a, 1.5 * s) for a, s in melting]}


@cache
def arbitrary(seed):
    """A network, its places with a device, and a case with every kind of device in any place."""
    rng, network = random.Random(seed), reference.random_network(seed)
    ends = [id for _, both in phases.elements(network) for id in both]
    places = [id for id in ends if seed % 3 == 0 or rng.random() < 0.7]
    fuses = [fuse(id, rng.uniform(30, 200)) for id in rng.sample(places, 2)]
    two_way = [id for id in places if id not in {f["id"] for f in fuses} and rng.random() < 0.2]
    further = [{}, {"fault_ohm": 3, "infeeds": "min"}, {"outages": True, "infeeds": "max"}]
    case = docr.Case(
        cti=0.3,
        network=network | {"breakers": places},
        relays=[*fuses, *({"id": id, "directional": False} for id in two_way)],
        sweep={"faults": EVERY_TYPE, "positions": len(POSITIONS), **further[seed // 2 % 3]},
    )
    return network, set(places), case


@cache
def arbitrary_audit(seed):
    """With settings that nobody graded, so that faults fail in every way."""
    rng, (_, _, case) = random.Random(seed), arbitrary(seed)
    relays, rows = [], []
    for relay in case.relays:
        own = max((f.current for f in case.faults if f.primary == relay.id), default=2000)
        stage = {"pickup": rng.uniform(0.5, 1) * own, "time": rng.uniform(0.02, 0.4)}
        changes = {"curve": rng.choice([*CURVES]), "max_multiple": rng.choice([None, 8])}
        relays.append(relay.replace(**changes, highset=rng.choice([None, None, stage])))
        pickup = rng.uniform(0.02, rng.choice([0.05, 0.3])) * own
        rows.append({"relay": relay.id, "tds": rng.uniform(0.05, 0.5), "pickup": pickup})
    model = docr.build_model(case.replace(relays=relays))
    return docr.check(model, pd.DataFrame(rows), time_limit=0.01)


def simulated(network, places, outcome, positions):
    """The simulator's margin and verdict for each fault that the sweep starts."""
    devices = reference.devices_of(outcome)
    return [
        reference.follow(network, devices, places, fault.location, fault.opened, **fault.condition)
        for fault in swept_faults(outcome.case, positions)
        if fault.starts and fault.amperes is not None
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_device_has_the_current_of_a_phase_by_phase_calculation(seed):
    network, _, case = arbitrary(seed)
    two_way = {f.id for f in case.fuses} | {r.id for r in case.relays if not r.directional}
    faults = list(swept_faults(case, [0.3]))
    for fault in random.Random(seed).sample(faults, min(len(faults), 300)):
        expected = phases.currents(network, fault.location, fault.opened, **fault.condition)
        if fault.amperes is None:
            # With a source inside its zone, the sweep has no use for some states.
            assert expected is None or phases.currents(
                network, fault.location, fault.opened | fault.closed
            )
            continue
        assert fault.amperes == pytest.approx(expected.fault, rel=1e-6), fault
        for device in (*case.relays, *case.fuses):
            seen = expected.places.get(reference.place_of(device.id), phases.Seen())
            amperes, forward = seen[2:] if device.id.endswith(" earth") else seen[:2]
            answered = amperes * (forward or device.id in two_way)
            found = fault.seen.get(device.id, 0)
            assert found == pytest.approx(answered, rel=1e-6, abs=0.01), (device.id, fault[:7])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_zone_has_the_ends_that_it_has_in_the_simulator(seed):
    network, places, case = arbitrary(seed)
    devices = {f.id: {"melting": f.melting} for f in case.fuses}
    devices |= {relay.id: {"directional": relay.directional} for relay in case.relays}
    faults = [*swept_faults(case, [0.3])]
    assert {fault.condition["kind"] for fault in faults} == {*EVERY_TYPE}
    for fault in (fault for fault in faults if not fault.state):
        where, kind = (network, devices, places, fault.location), fault.condition["kind"]
        own = reference.own_places(*where, fault.opened, kind)
        assert fault.closed <= own
        # The ends that the sweep never opens make no difference to whether the fault is fed.
        ours, theirs = (
            phases.currents(network, fault.location, fault.opened | each)
            for each in (fault.closed, own)
        )
        assert (ours is None) == (theirs is None)


# In 7 a relay trips before a zone's third breaker, and the search between positions must still end.
@pytest.mark.parametrize("seed", sorted({*SEEDS, 7}))
def test_arbitrary_settings_fail_as_they_do_in_the_simulator(seed):
    (network, places, _), audit = arbitrary(seed), arbitrary_audit(seed)
    results, sweep = simulated(network, places, audit, POSITIONS), audit.sweep
    margins = np.array([margin for margin, _ in results])
    expected = [sum(blind for _, blind in results), (margins < 0).sum(), (margins < 0.3).sum()]
    between = sweep.faults - len(results)
    extra = np.array([sweep.uncleared, sweep.wrong_trips, sweep.short_margins]) - expected
    assert (extra >= 0).all(), extra
    assert extra[0] + extra[2] == between
    assert sweep.least_margin <= margins.min() + 1e-4
    assert not sweep.passed


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_three_positions_bound_the_margin_between_them(seed):
    (network, places, _), audit = arbitrary(seed), arbitrary_audit(seed)
    results = simulated(network, places, audit, [0.13, 0.31, 0.77, 0.93])
    assert audit.sweep.least_margin <= min(margin for margin, _ in results) + 2e-4


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_stuck_breakers_are_those_of_the_simulator(seed):
    (network, places, case), audit = arbitrary(seed), arbitrary_audit(seed)
    devices, relays, expected = reference.devices_of(audit), {r.id for r in case.relays}, set()
    for fault in swept_faults(audit.case, POSITIONS):
        if fault.state and fault.starts and fault.amperes is not None and not fault.outage:
            where, condition = (network, devices, places, fault.location), fault.condition
            own = reference.own_places(*where, kind=condition["kind"])
            for id in (relays & fault.closed) - expected:
                assert id in own
                if not reference.is_backed_up(*where, id, **condition):
                    expected.add(id)
    assert set(audit.sweep.stuck_breakers["relay"]) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_solved_settings_keep_their_margins_in_the_simulator(seed):
    network = reference.random_network(seed) | {"transformer_relays": True}
    places = {id for _, both in phases.elements(network) for id in both}
    steps = {"ps": {"min": 0.5, "max": 12.5, "step": 1}, "tds": {"min": 0.05, "max": 3}}
    case = docr.Case(cti=0.3, network=network, sweep={"faults": EVERY_TYPE}, defaults=steps)
    result = docr.solve(case)
    results = simulated(network, places, result, np.random.default_rng(seed).random(2))
    assert min(margin for margin, _ in results) >= result.sweep.least_margin - 2e-4
    assert result.sweep.uncleared or not any(blind for _, blind in results)
    assert not result.sweep.short_margins
