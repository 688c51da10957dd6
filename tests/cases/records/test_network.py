"""A network in a case: its format, what is made from it, and bad input."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from sample_networks import feeder, mesh, mesh_network, ring_network

import docr
from docr.cases import InputError

PAGE = Path(__file__).parents[3] / "docs/networks.md"


def edited(table, row, **fields):
    network = ring_network()
    network[table][row] |= fields
    return network


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (edited("line", 1, to_bus="Cc"), 'line 2, to_bus: unknown bus "Cc". Did you mean "C"'),
        (edited("line", 1, to_bus=None), 'line 2: "to_bus" is missing'),
        (edited("line", 1, lenght_km=2), 'line 2: unknown field "lenght_km". Did you mean "length'),
        (edited("line", 1, to_bus="Grid"), 'line 2: .*"B" at 11 kV and "Grid" at 33 kV.*Correct'),
        (edited("line", 0, to_bus="A"), 'line 1: both of its ends are at bus "A"'),
        (edited("trafo", 1, vn_lv_kv=33), 'trafo 2: vn_lv_kv is 33 kV.*bus "A" at 11 kV'),
        (edited("trafo", 1, hv_bus="A", lv_bus="Grid"), "trafo 2: vn_hv_kv is 33 kV"),
        (edited("trafo", 0, vkr_percent=20), "trafo 1: vkr_percent is above vk_percent"),
        (edited("ext_grid", 0, s_sc_min_mva=900), "ext_grid 1: s_sc_min_mva is above s_sc_max"),
        (edited("ext_grid", 0, s_sc_max_mva=None), "ext_grid 1: s_sc_max_mva is missing"),
        (edited("line", 1, x_ohm_per_km=None), "network.defaults.*\n- line 2: x_ohm_per_km is m"),
        (edited("bus", 2, vn_kv=None), "bus 3: vn_kv is missing"),
        (edited("line", 0, length_km=-1), "line 1: length_km is not above zero"),
        (edited("line", 0, length_km="3 km"), "line 1, length_km: '3 km' is not a number"),
        (edited("line", 0, length_km=float("nan")), "line 1, length_km: nan is not finite"),
        (edited("line", 0, in_service="no"), "line 1, in_service: 'no' is not true or false"),
        (edited("line", 4, in_service=False), 'no source reaches bus "L". Connect it'),
        (edited("bus", 2, name="a"), 'bus 3, name: "a" is used twice'),
        (edited("bus", 5, name="X to Y"), "bus 6, name: .* confused with a relay"),
        (
            ring_network(defaults={"line": {"x_ohm_per_km": 1}})
            | {"line": [{"from_bus": "A", "to_bus": "B", "std_type": "cable"}]},
            "line 1, std_type: a type is not looked up. Give this row its own x_ohm_per_km",
        ),
        (ring_network(ext_grid=[]), "no source of fault current. Add an ext_grid or a gen"),
        (ring_network(line=[]), "line: it is empty"),
        (ring_network(lines=[]), 'unknown table "lines". Did you mean "line"'),
        (ring_network(load={"bus": "A"}), "load: .* is not a list of rows"),
        (ring_network(overload=0.5), "0.5 is no overload factor"),
        (ring_network(defaults={"line": {"r": 1}}), 'defaults, line: unknown field "r"'),
        (ring_network(switch=[{"bus": "A", "element": "B"}]), "switch 1, et: it must say"),
        (
            ring_network(switch=[{"bus": "A", "element": "A to X", "et": "l"}]),
            'switch 1, element: unknown line "A to X"',
        ),
    ],
)
def test_a_bad_network_gets_the_place_the_cause_and_the_fix(network, message):
    with pytest.raises(InputError, match=message):
        docr.Case(cti=0.3, network=network)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"relays": [{"id": "A to X"}]}, 'relay "A to X": no closed end .* Did you mean'),
        ({"relays": [{"id": "A to B"}, {"id": "a to b"}]}, "declared twice"),
        ({"defaults": {"highset": {"time": 0.05}}}, "^defaults, highset: "),
        ({"sweep": {"infeeds": "min"}}, "line 1, 2, 3, 4, 5: endtemp_degree is missing"),
        ({"sweep": {"faults": ["4ph"]}}, '"4ph" is unknown. Give one or more of 3ph, 2ph'),
        ({"sweep": {"position": 5}}, 'Did you mean "positions"'),
        (
            {"sweep": {"positions": 10_001, "outages": True, "fault_ohm": [*range(9)]}},
            "8,100,810 faults in the sweep is past the limit of 5,000,000. Under sweep",
        ),
    ],
)
def test_bad_keys_beside_a_network(keys, message):
    with pytest.raises(InputError, match=message):
        mesh(**keys)


def test_a_complete_case_that_is_too_large_to_sweep_is_refused_before_it_is_solved(monkeypatch):
    case = mesh().replace(sweep={"positions": 10_001, "outages": True, "fault_ohm": [*range(9)]})
    monkeypatch.setattr("docr._solving.exact.solve_until", pytest.fail)
    with pytest.raises(InputError, match="mesh: 8,100,810 faults"):
        docr.solve(case)


def test_a_key_of_the_case_that_stands_under_the_network_is_named():
    with pytest.raises(InputError, match=r'"cti". It is a key of the case, so move it above'):
        docr.Case(network=mesh_network(cti=0.3))


def test_a_sweep_needs_a_network():
    with pytest.raises(InputError, match="only a network can be swept"):
        docr.load_case("3bus").replace(sweep={"outages": True})


def test_a_network_is_saved_in_format_3_and_is_refused_in_format_2(tmp_path):
    case, path = mesh(sweep={"fault_ohm": 2}), tmp_path / "case.toml"
    docr.save_case(case, path)
    assert docr.load_case(path) == case
    path.write_text(path.read_text().replace("format = 3", "format = 2"))
    with pytest.raises(InputError, match="format = 3"):
        docr.load_case(path)


def test_relays_sit_at_the_line_ends_that_see_fault_current():
    assert [relay.id for relay in feeder().relays] == ["A to B", "B to C", "C to D"]
    assert len(mesh().relays) == 10
    switch = {"bus": "C", "element": "c to d", "et": "l", "closed": False}
    opened = docr.Case(cti=0.3, network=ring_network(switch=[switch]))
    assert {r.id for r in opened.relays} == {"A to B", "B to C", "B to L", "A to D", "D to C"}


def test_a_listed_relay_overrides_only_what_it_states():
    own = {"id": "b to c", "ct": "300/5", "ps": {"fixed": 4}}
    made, case = feeder(), feeder(relays=[own], defaults={"curve": "iec-vi", "max_multiple": 0})
    first, second, _ = case.relays
    assert (second.id, second.ct, second.ps.fixed) == ("B to C", 60, 4)
    assert (first.ct, first.ps, second.tds) == (made.relays[0].ct, made.relays[0].ps, first.tds)
    assert {(r.curve[0].name, r.max_multiple) for r in case.relays} == {("iec-vi", None)}
    assert {r.max_multiple for r in made.relays} == {20}


def test_a_fixed_plug_stands_alone_over_defaults_that_give_part_of_a_range():
    case = docr.Case(
        cti=0.3,
        defaults={"ct": 1, "tds": {"min": 0.05, "max": 1}, "ps": {"max": 900, "step": 5}},
        relays=[{"id": "A", "ps": {"fixed": 125}}, {"id": "B", "ps": {"min": 50}}],
        faults=[{"primary": "A", "current": 2000, "backups": {"B": 2000}}],
    )
    assert [(relay.ps.fixed, relay.ps.max) for relay in case.relays] == [(125, None), (None, 900)]


def test_the_starter_passes_its_sweep_without_pandapower(cli):
    assert cli("init", "--network", "ring.toml").status == 0
    program = (
        "import sys; sys.modules['pandapower'] = None; import docr;"
        "result = docr.solve('ring.toml'); print(result.status, result.sweep.passed)"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (ran.stdout, ran.stderr) == ("optimal True\n", "")


def test_loads_without_pandapower_name_both_ways_out(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    load = [{"bus": "B", "p_mw": 5}]
    with pytest.raises(InputError, match=r"(?s)(?=.*\[pandapower\])(?=.*network.overload = 0)"):
        mesh(network=mesh_network(load=load))
    assert mesh(network=mesh_network(load=load, overload=0)).relays == mesh().relays
    complete = mesh().replace(network=mesh_network(load=load))
    assert "load trips a relay, as that needs the extra pandapower" in str(docr.solve(complete))


def test_the_case_in_the_manual_passes_its_sweep():
    [text] = re.findall(r"(?s)```toml\n(.*?)```", PAGE.read_text(encoding="utf-8"))[:1]
    keys = tomllib.loads(text)
    assert keys.pop("format") == 3
    assert docr.solve(docr.Case(**keys)).sweep.passed
