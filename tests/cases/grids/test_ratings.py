"""The cap, high-set stages and the reach of the dials."""

import math
import sys
import warnings
from itertools import pairwise

import pytest

import docr
from docr._cli import main
from docr.cases import InputError
from docr.cases.grids import import_pandapower

pp = pytest.importorskip("pandapower", reason="the pandapower extra is not installed")

from pandapower.networks import create_cigre_network_mv  # noqa: E402
from sample_grids import feeder, network, ring  # noqa: E402

VOLTS = 1.1 * 20_000 / math.sqrt(3)
WARNING = "settings may not exist"


def margins(case):
    """Of the optimal settings, on standard inverse relays that level off at 20 times pickup."""
    settings = docr.solve(case).settings.set_index("relay")
    stages = {relay.id: relay.highset for relay in case.relays}

    def seconds(id, amperes):
        multiple = min(amperes / settings.pickup[id], 20)
        inverse = settings.tds[id] * 0.14 / (multiple**0.02 - 1)
        stage = stages[id]
        return min(inverse, stage.time) if stage and amperes >= stage.pickup else inverse

    return [
        seconds(*backup) - seconds(fault.primary, fault.current)
        for fault in case.faults
        for backup in fault.backups.items()
    ]


def test_the_settings_of_the_tutorial_hold_on_capped_relays():
    net = create_cigre_network_mv()
    imported = import_pandapower(net, cti=0.3)
    assert "no faster above 20 times their pickup" in str(imported)
    held = margins(imported.case)
    assert len(held) == 13
    assert min(held) >= 0.3 - 1e-9
    assert min(margins(import_pandapower(net, cti=0.3, highset=1.2).case)) >= 0.3 - 1e-9
    assert min(margins(import_pandapower(net, cti=0.3, max_multiple=None).case)) < 0.29


@pytest.mark.parametrize(
    ("flags", "cap", "stage"),
    [
        ("", 20, None),
        ("--max-multiple 0", None, None),
        ("--max-multiple 30 --highset 1.3", 30, 0.05),
        ("--highset 1.3 --highset-time 0", 20, 0),
    ],
)
def test_the_flags_reach_the_file(tmp_path, monkeypatch, flags, cap, stage):
    monkeypatch.chdir(tmp_path)
    pp.to_json(feeder(), "net.json")
    line = f"docr import-pandapower net.json --cti 0.3 --out net.toml {flags}"
    monkeypatch.setattr(sys, "argv", line.split())
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)
    with pytest.raises(SystemExit) as stop:
        main()
    assert not stop.value.code
    case = docr.load_case("net.toml")
    assert case.format == 3
    assert {(r.max_multiple, r.highset and r.highset.time) for r in case.relays} == {(cap, stage)}


def stages(net, **options):
    relays = import_pandapower(net, cti=0.3, **options).case.relays
    return {relay.id: relay.highset.pickup for relay in relays if relay.highset}


def test_a_stage_lies_above_a_fault_at_the_far_bus_even_with_no_line_beyond():
    expected = {"A to B": 1.3 * VOLTS / 5, "B to C": 1.3 * VOLTS / 9}
    assert stages(feeder(), highset=1.3) == pytest.approx(expected, abs=0.2)
    assert stages(feeder(), highset=2) == pytest.approx({"A to B": 2 * VOLTS / 5}, abs=0.2)


def test_a_stage_lies_above_the_current_once_a_parallel_line_has_opened_or_is_out():
    net = network("AB", [("AB", 4)] * 2, {"A": 220})
    assert stages(net, highset=1.2)["A to B #1"] == pytest.approx(1.2 * VOLTS / 6, abs=0.2)
    net = network("AB", [("AB", 4)] * 3, {"A": 220})
    assert stages(net, highset=1.2)["A to B #1"] == pytest.approx(1.2 * VOLTS / 8, abs=0.2)
    alone = stages(net, highset=1.2, outages=True)["A to B #1"]
    assert alone == pytest.approx(1.2 * VOLTS / 6, abs=0.2)


def test_a_stage_lies_above_load():
    net = network("AB", [("AB", 60)], {"A": 220})
    pp.create_load(net, 1, 2)
    [relay] = import_pandapower(net, cti=0.3, highset=1.1, overload=6).case.relays
    assert relay.highset.pickup >= relay.least_pickup > 1.1 * VOLTS / 62


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_multiple": 1.2}, "--max-multiple 1.2 .* above --min-multiple"),
        ({"max_multiple": math.nan}, "--max-multiple nan"),
        ({"highset": 1}, "--highset 1 is not a factor above 1"),
        ({"highset": "high"}, "--highset high"),
        ({"highset": 1.3, "highset_time": -1}, "--highset-time -1"),
        ({"highset_time": 0.1}, "Add --highset"),
    ],
)
def test_bad_flags(options, message):
    with pytest.raises(InputError, match=message):
        import_pandapower(None, cti=0.3, **options)


def test_the_dials_reach_as_far_as_the_cap_and_the_stages_need():
    names = [f"N{number}" for number in range(21)]
    net = network(names, [(pair, 0.5) for pair in pairwise(names)], {"N0": 220})

    def top(**options):
        imported = import_pandapower(net, cti=0.3, ct=1, ps=10, **options)
        assert docr.solve(imported.case).status == "optimal"
        return imported.case.relays[0].tds.max

    # On the flat of the curve each of 19 backups needs 0.3 / 2.267 more dial, or 14 steps.
    assert top() == math.ceil(0.05 + 19 * 0.14)
    assert top(max_multiple=0) > top()
    # Faults at the far ends lie below the stages, so those spare no dial.
    assert top(highset=1.01) == top()


def test_a_ring_is_graded_only_with_plugs_that_leave_the_flat_of_the_curve():
    def outcome(**options):
        imported = import_pandapower(ring(), cti=0.3, ct=1, **options)
        return WARNING in str(imported), docr.solve(imported.case, sweep=False).status

    assert outcome(ps="10,20") == (True, "infeasible")
    assert outcome(ps="10,20", max_multiple=0) == (False, "optimal")
    assert outcome(ps="10,20", highset=1.2) == (False, "optimal")
    assert outcome(ps="10,20,500") == (False, "optimal")
    assert outcome(ps="10,20,500", tds="0.05:0.06") == (True, "infeasible")
