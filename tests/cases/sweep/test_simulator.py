"""The sweep against a plain simulator. Set DOCR_MESHES for more random meshes."""

import math
import os
import random
from itertools import product

import numpy as np
import pandas as pd
import pytest
import reference_sweep as reference

import docr

SEEDS = range(int(os.environ.get("DOCR_MESHES", "8")))
POSITIONS = [0, 0.25, 0.5, 0.75, 1]
CONDITIONS = [{"kind": k, "infeed": i} for k, i in product(("3ph", "2ph"), ("max", "min"))]


def arbitrary_audit(seed, **sweep):
    """A mesh with settings that nobody graded, so that faults fail in every way."""
    rng, network = random.Random(seed), reference.random_mesh(seed)
    case = docr.Case(cti=0.3, network=network, sweep={"positions": len(POSITIONS), **sweep})
    relays, rows = [], []
    for relay in case.relays:
        own = max(f.current for f in case.faults if f.primary == relay.id)
        stage = {"pickup": rng.uniform(0.5, 1) * own, "time": rng.uniform(0.02, 0.4)}
        changes = {"curve": rng.choice([*reference.CURVES]), "max_multiple": rng.choice([None, 8])}
        relays.append(relay.replace(**changes, highset=rng.choice([None, None, stage])))
        pickup = rng.uniform(0.03, rng.choice([0.1, 0.4])) * own
        rows.append({"relay": relay.id, "tds": rng.uniform(0.05, 0.5), "pickup": pickup})
    model = docr.build_model(case.replace(relays=relays))
    return network, docr.check(model, pd.DataFrame(rows), time_limit=0.01)


def simulated(network, relays, positions=POSITIONS, outs=(None,), ohms=(0,)):
    return [
        result
        for condition, out, resistance in product(CONDITIONS, outs, ohms)
        for result in reference.sweep(
            network, relays, positions, out, ohms=resistance, **condition
        ).values()
    ]


def replayed(network, relays, row):
    """The simulator's margins and verdicts for a row of `worst` or `profiles`, and just beside."""
    ids = [reference.relay_id(line, 0) for line in network["line"]]
    number, (near, far) = ids.index(row.line), row.line.split(" to ")
    opened = {f"fed from {near} alone": [f"{far} to {near}"], f"fed from {far} alone": [row.line]}
    gone = opened.get(row.state, []) + [row.outage] * isinstance(row.outage, str)
    condition = {"kind": row.type, "infeed": row.infeed, "ohms": row.fault_ohm}
    return [
        reference.Fault(network, relays, number, x, gone, **condition).follow()
        for x in np.clip(row.position + np.array([0, -3e-6, 3e-6]), 0, 1)
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_arbitrary_settings_fail_as_they_do_in_the_simulator(seed):
    further = [{}, {"fault_ohm": 3}, {}, {"outages": True}][seed % 4]
    network, audit = arbitrary_audit(seed, **further)
    relays, sweep = reference.relays_of(audit), audit.sweep
    outs = [None, *range(len(network["line"]) * ("outages" in further))]
    results = simulated(network, relays, POSITIONS, outs, {0, further.get("fault_ohm", 0)})
    margins = np.array([margin for margin, _ in results])
    expected = [sum(blind for _, blind in results), (margins < 0).sum(), (margins < 0.3).sum()]

    # Each further fault lies between the positions, and is counted in one or two ways.
    between = sweep.faults - len(results)
    extra = np.array([sweep.uncleared, sweep.wrong_trips, sweep.short_margins]) - expected
    assert (extra >= 0).all()
    assert extra[0] + extra[2] == between
    assert extra[1] <= extra[2]
    assert sweep.least_margin <= margins.min() + 1e-4
    assert sweep.passed == (not any(expected) and not between)

    for row in sweep.worst.itertuples():
        beside = replayed(network, relays, row)
        if row.kind == "uncleared":
            assert any(blind for _, blind in beside), row.message
        else:
            least = min(margin for margin, _ in beside)
            assert least <= row.margin + 1e-3 * max(abs(row.margin), 1), row.message
    for row in sweep.profiles[3::97].itertuples():
        beside = replayed(network, relays, row)
        assert (pytest.approx(row.margin, rel=1e-3, abs=1e-4), row.uncleared) in beside


# In 16 and 79 the least margin is at a second trip, of a relay that only just outlasts the first.
@pytest.mark.parametrize("seed", sorted({*SEEDS, 16, 79}))
def test_five_positions_find_the_least_margin_of_many(seed):
    network, audit = arbitrary_audit(seed, faults="3ph", infeeds="max")
    results = reference.sweep(network, reference.relays_of(audit), np.linspace(0, 1, 81)).values()
    assert audit.sweep.least_margin <= min(margin for margin, _ in results) + 2e-4
    assert audit.sweep.uncleared or not any(blind for _, blind in results)


@pytest.mark.parametrize("seed", SEEDS)
def test_stuck_breakers_leave_the_faults_that_they_do_in_the_simulator(seed):
    network, audit = arbitrary_audit(seed)
    relays, faults, breakers = reference.relays_of(audit), set(), set()
    for (number, line), side, x, condition in product(
        enumerate(network["line"]), (0, 1), POSITIONS, CONDITIONS
    ):
        id, far = reference.relay_id(line, side), reference.relay_id(line, 1 - side)
        fault = reference.Fault(network, relays, number, x, [far], **condition)
        if id in relays and not fault.is_backed_up():
            faults |= {(number, start, x, *condition.values()) for start in ("both", side)}
            breakers.add(id)
    assert audit.sweep.without_backup == len(faults)
    assert set(audit.sweep.stuck_breakers["relay"]) == breakers


@pytest.mark.parametrize("seed", SEEDS)
def test_solved_settings_pass_in_the_simulator_and_at_ten_times_the_positions(seed):
    network = reference.random_mesh(seed)
    case = docr.Case(cti=0.3, network=network, defaults={"ps": {"min": 1, "max": 12, "step": 1}})
    result = docr.solve(case)
    assert result.sweep.passed, result
    positions = [0, 1, *np.random.default_rng(seed).random(9)]
    results = simulated(network, reference.relays_of(result), positions)
    assert min(margin for margin, _ in results) >= result.sweep.least_margin - 2e-4 >= 0.3 - 3e-4
    assert not any(blind for _, blind in results)

    finer = docr.build_model(case.replace(sweep={"positions": 410}))
    audit = docr.check(finer, result, time_limit=0.01)
    assert audit.feasible
    assert math.isclose(audit.sweep.least_margin, result.sweep.least_margin, abs_tol=1e-4)
