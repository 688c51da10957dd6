"""A whole study of the ring: earth elements, transformer relays, a few breakers and fuses."""

import numpy as np
import pandas as pd
import pytest
import reference_phases as phases
import reference_zones as reference
from sample_networks import LATERAL_FUSE, earthed_ring_network, feeder_network, protected_ring

import docr

RING = earthed_ring_network()
PLACES = {id for _, ends in phases.elements(RING) for id in ends}
EVERY_TYPE = {"faults": "3ph,2ph,1ph"}
ONE_TRANSFORMER = RING | {"trafo": RING["trafo"][:1], "transformer_relays": True}


@pytest.fixture(scope="module")
def solved():
    return docr.solve(protected_ring())


def audited(result, case=None, **changes):
    """The audit of a result's settings, with some relays' pickups in amperes changed."""
    settings = result.settings.drop(columns="ps").set_index("relay")
    settings["pickup"] = pd.Series(changes).combine_first(settings["pickup"])
    return docr.check(docr.build_model(case or result.case), settings.reset_index())


def with_relay(case, id, **changes):
    return case.replace(relays=[r.replace(**changes) if r.id == id else r for r in case.relays])


def test_the_ring_passes_its_sweep_and_the_simulator(solved):
    assert (solved.status, solved.sweep.passed) == ("optimal", True)
    ids = {relay.id for relay in solved.case.relays}
    assert {"T1 HV", "T2 LV", "T1 LV earth", "A to B earth"} <= ids
    assert ids.isdisjoint({"B to L", "B to L earth"})
    devices, margins = reference.devices_of(solved), []
    spots = [(line, x) for line in range(5) for x in (0.01, 0.37, 0.99)]
    for spot in (*spots, "T1 HV", "T2 LV", "A"):
        own = reference.own_places(RING, devices, PLACES, spot)
        for opened in (set(), *(own - {id} for id in own)):
            for kind, infeed in np.ndindex(3, 2):
                condition = ("3ph", "2ph", "1ph")[kind], ("max", "min")[infeed]
                if result := reference.follow(RING, devices, PLACES, spot, opened, *condition):
                    assert not result[1], (spot, opened, condition)
                    margins.append(result[0])
    assert min(margins) >= solved.sweep.least_margin - 1e-4 >= 0.3 - 2e-4


def test_the_verdict_names_what_it_covers(solved):
    covers, rest = solved.covers
    for words in ("earth faults", "terminals of 2 transformers", "busbar A", "inrush of 12 times"):
        assert words in covers
    assert "left it unearthed (on the HV terminals of T1" in rest
    assert "c0_nf_per_km" in rest


def test_pairs_reach_across_a_transformer_with_its_phase_currents(solved):
    fault = next(
        f for f in solved.case.faults if (f.primary, f.scenario) == ("A to B earth", "1ph")
    )
    assert (fault.current, fault.backups["T1 HV"]) == (9775.0, 940.6)


def test_a_saved_study_is_the_same_case(solved, tmp_path):
    case = protected_ring({"trafo": {}, "inrush": {"multiple": 8}, "breakers": sorted(PLACES)})
    docr.save_case(case, tmp_path / "case.toml")
    assert docr.load_case(tmp_path / "case.toml") == case
    assert 'ct = "' in (tmp_path / "case.toml").read_text()


@pytest.mark.parametrize(
    ("kind", "pickups"),
    [("2ph", {"A to B": 2200}), ("1ph", {"A to B": 2000, "A to B earth": 2000})],
)
def test_a_relay_that_is_blind_only_at_least_infeed_is_caught(solved, kind, pickups):
    # Fed from A alone, a fault at B draws 3058 A or 2652 A at most, and 2510 A or 2240 A at least.
    cases = (solved.case.replace(sweep={"faults": kind, "infeeds": i}) for i in ("max", "min"))
    most, least = (audited(solved, case, **pickups) for case in cases)
    assert not most.sweep.uncleared
    assert least.sweep.uncleared
    assert not least.feasible
    row = least.sweep.worst.iloc[0]
    assert (row["kind"], row["line"], row["zone"]) == ("uncleared", "A to B", ["A to B"])
    assert set(pickups) <= set(row["relays"])


def test_either_element_opens_the_breaker(solved):
    case = solved.case.replace(sweep={"faults": "1ph"})
    assert not audited(solved, case, **{"A to B": 9000}).sweep.uncleared
    assert not audited(solved, case, **{"A to B": 600, "A to B earth": 9000}).sweep.uncleared


def test_a_phase_element_that_races_an_earth_element_is_a_short_margin(solved):
    settings = solved.settings.copy()
    settings.loc[settings["relay"] == "A to B", "tds"] = 0.05
    case = solved.case.replace(sweep={"faults": "1ph"})
    worst = docr.check(docr.build_model(case), settings).sweep.worst
    assert "A to B" in {relays[1] for relays in worst["relays"][worst["kind"] != "margin"]}


def test_earth_elements_have_their_own_ranges_and_their_relays_ct():
    defaults = {"ps": {"min": 4, "max": 12}, "highset": {"pickup": 9000, "time": 0.4}}
    defaults |= {"tds": {"max": 1}, "earth": {"tds": {"min": 0.1}, "curve": "iec-vi"}}
    relays = [
        {"id": "A to B", "ct": "600/1", "directional": False},
        {"id": "a to d EARTH", "ps": {"values": [1, 2]}},
    ]
    made = {r.id: r for r in protected_ring(defaults=defaults, relays=relays).relays}
    earth = made["A to B earth"]
    assert (earth.ct, earth.directional, earth.highset) == (600, False, None)
    assert (earth.ps.span, earth.tds.min, earth.tds.max) == ((0.5, 5), 0.1, 1)
    assert (earth.curve[0].name, made["A to B"].curve[0].name) == ("iec-vi", "iec-si")
    assert (made["A to D earth"].ps.values, made["A to D earth"].ct) == ((1, 2), made["A to D"].ct)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trafo": {"vector_group": "Yd"}}, "which is unearthed"),
        ({"trafo": {"rn_ohm": 5000}}, "as good as unearthed, with"),
        ({"trafo": {"rn_ohm": 900}, "line": {"c0_nf_per_km": 400}}, "as good as unearthed, given"),
        ({"trafo": {"xn_ohm": 400}, "line": {"c0_nf_per_km": 400}}, "which is resonant earthed"),
        ({"trafo": {"xn_ohm": 400}}, "taken as resonant earthed"),
    ],
)
def test_an_unearthed_or_resonant_part_is_named_and_gets_no_earth_settings(changes, words):
    network = earthed_ring_network(**changes)
    result = docr.solve(docr.Case(cti=0.3, network=network, sweep={"faults": "1ph"}))
    assert not any(id.endswith(" earth") for id in result.settings["relay"])
    assert result.sweep.covered.startswith("three-phase faults")
    for texts in (result.sweep.not_covered, result.warnings):
        assert any(words in text and "bus A, B, C, D, L" in text for text in texts)
    with pytest.raises(docr.InputError, match=f'"A to B earth": it lies in .*{words}'):
        docr.Case(cti=0.3, network=network, sweep=EVERY_TYPE, relays=[{"id": "A to B earth"}])


def test_an_unearthed_part_needs_no_data_for_its_lines():
    network = earthed_ring_network(trafo={"vector_group": "Yd"}, line={"r0_ohm_per_km": None})
    case = docr.Case(cti=0.3, network=network | {"transformer_relays": True}, sweep=EVERY_TYPE)
    assert [r.id for r in case.relays if "earth" in r.id] == ["T1 HV earth", "T2 HV earth"]
    only = "but earth faults only on the HV terminals of T1, the HV terminals of T2"
    assert only in docr.solve(case).sweep.covered


def test_a_resistor_leaves_the_faults_inside_a_transformers_zone_to_other_protection():
    network = earthed_ring_network(trafo={"rn_ohm": 20})
    assert docr.solve(docr.Case(cti=0.3, network=network, sweep=EVERY_TYPE)).sweep.passed
    result = docr.solve(protected_ring({"trafo": {"rn_ohm": 20}}))
    sweep = result.sweep
    assert set(sweep.worst["line"][sweep.worst["kind"] == "uncleared"]) == {"T1", "T2", "busbar A"}
    assert any("restricted earth-fault" in line for line in sweep.advice)
    assert not any("slow primary" in text for text in result.warnings)


def test_what_other_protection_clears_is_not_swept_and_is_named():
    excluded = EVERY_TYPE | {"exclude": "T1, t2,busbar A,L to B"}
    result = docr.solve(protected_ring({"trafo": {"rn_ohm": 20}}, sweep=excluded))
    assert result.sweep.passed
    assert "on 4 lines, at" in result.sweep.covered
    assert "faults on T1, t2, busbar A, L to B, which sweep.exclude" in result.covers[1]
    with pytest.raises(docr.InputError, match='exclude: "busbar B" is no line'):
        protected_ring(sweep={"exclude": ["busbar B"]})


def test_a_time_limit_that_the_sweep_exceeds_gets_a_warning():
    def warned(seconds):
        case = docr.Case(cti=0.3, network=RING, defaults={"time": {"max": seconds}})
        return any("that limit holds in the case's own" in w for w in docr.solve(case).warnings)

    assert (warned(1), warned(5)) == (True, False)


def test_a_transformers_relay_has_its_weakest_through_fault_listed(solved):
    label = "1ph min on the LV terminals of T1"
    fault = next(f for f in solved.case.faults if (f.primary, f.scenario) == ("T1 HV", label))
    expected = phases.currents(RING, "T1 LV", (), "1ph", "min").places["T1 HV"].phase
    assert (fault.current, fault.weight) == (pytest.approx(expected, abs=0.06), 1)


def test_non_directional_defaults_put_no_relay_at_the_load_ends():
    fuses, defaults = [LATERAL_FUSE | {"id": "C to D"}], {"directional": False}
    result = docr.solve(
        docr.Case(cti=0.3, network=feeder_network(), fuses=fuses, defaults=defaults)
    )
    assert result.sweep.passed
    assert result.settings["relay"].tolist() == ["A to B", "B to C"]


def test_a_network_of_fuses_alone_has_nothing_to_set():
    with pytest.raises(docr.InputError, match="a fuse has no settings"):
        docr.Case(cti=0.3, network=feeder_network([3]), fuses=[LATERAL_FUSE | {"id": "A to B"}])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"line": {"x0_ohm_per_km": None}}, r"line 1 \(A to B\), .*: x0_ohm_per_km is missing"),
        ({"line": {"x0_ohm_per_km": 0, "r0_ohm_per_km": 0}}, "line 1 .* are both zero"),
        ({"line": {"c0_nf_per_km": -1}}, "line 1 .* c0_nf_per_km is below zero"),
        ({"trafo": {"vector_group": None}}, r"trafo 1 \(T1\), 2 \(T2\): vector_group is missing"),
        ({"trafo": {"vector_group": "YNzn5"}}, r'1 \(T1\): vector_group "YNzn5" is not modelled'),
        ({"trafo": {"vk0_percent": None}}, "trafo 1 .* vk0_percent is missing"),
        ({"trafo": {"vkr0_percent": 11}}, "vkr0_percent is above vk0_percent"),
        ({"trafo": {"vector_group": "Yyn"}}, "trafo 1 .* mag0_percent is missing"),
        ({"trafo": {"vector_group": "YNyn"}}, "shift_degree does not fit the vector_group"),
        ({"trafo": {"rn_ohm": -1}}, "rn_ohm is below zero"),
        ({"ext_grid": [RING["ext_grid"][0] | {"x0x_min": None}]}, "ext_grid 1: x0x_min is missing"),
    ],
)
def test_bad_zero_sequence_data_names_the_element_and_the_field(changes, message):
    network = earthed_ring_network(**changes)
    with pytest.raises(docr.InputError, match=message):
        docr.Case(cti=0.3, network=network, sweep=EVERY_TYPE)


@pytest.mark.parametrize(
    ("network", "relay", "message"),
    [
        ({}, {"id": "A to B earth"}, 'Add "1ph" to sweep.faults'),
        ({}, {"id": "T1 HV"}, "Set network.transformer_relays = true"),
        ({"breakers": "A to B, A to D"}, {"id": "B to C"}, "Add it to network.breakers"),
        ({"breakers": ["A to C"]}, {"id": "A to B"}, 'breakers: "A to C" is no closed end'),
        ({}, LATERAL_FUSE | {"id": "B to M"}, 'fuse "B to M": no closed end'),
    ],
)
def test_a_device_at_no_place_is_refused(network, relay, message):
    with pytest.raises(docr.InputError, match=message):
        docr.Case(cti=0.3, network=RING | network, relays=[relay])


def test_listed_earth_faults_that_no_longer_fit_the_network_get_a_warning(solved):
    network = earthed_ring_network(line={"x0_ohm_per_km": 2}, transformer_relays=True)
    warnings = audited(solved, solved.case.replace(network=network)).warnings
    assert any("do not fit the network" in text and ' earth"' in text for text in warnings)
    assert not any("do not fit the network" in text for text in solved.warnings)


def test_a_network_with_nothing_to_sweep_is_refused(solved):
    with pytest.raises(docr.InputError, match="no source reaches a line in service"):
        docr.solve(solved.case.replace(network=earthed_ring_network(line={"in_service": False})))


@pytest.mark.parametrize("with_ratio", [False, True])
@pytest.mark.parametrize("header", ["Pickup (x In)", "Plug (x In)"])
def test_pickups_in_multiples_of_a_chosen_ct_are_refused(header, with_ratio):
    case = docr.Case(cti=0.3, network=feeder_network([3]))
    table = {"relay": ["A to B"], "tds": [0.05], header: [0.2]}
    table |= {"CT": [case.relays[0].ct]} if with_ratio else {}
    with pytest.raises(docr.InputError, match="refers to the CT's rated current"):
        docr.check(case, pd.DataFrame(table))


def test_transformer_pickups_stay_above_the_rating(solved):
    least = {relay.id: relay.least_pickup for relay in solved.case.relays}
    assert 1.25 * 174.95 <= least["T1 HV"] < 1.5 * 174.95
    assert 1.25 * 524.86 <= least["T1 LV"] < 1.5 * 524.86
    assert any("rated current may trip" in w for w in audited(solved, **{"T1 HV": 170}).warnings)


def test_the_curve_stays_above_the_inrush_point():
    result = docr.solve(protected_ring({"inrush": {"multiple": 10, "time": 0.9}}))
    assert result.sweep.passed
    for id, rated in (("T1 HV", 174.95), ("T2 LV", 524.86)):
        row = result.settings.set_index("relay").loc[id]
        assert 0.14 * row["tds"] / ((10 * rated / row["pickup"]) ** 0.02 - 1) >= 0.9 - 1e-4


def test_an_inrush_point_that_is_not_listed_is_found_and_added(solved):
    slow = solved.case.network.replace(inrush={"time": 0.9})
    case = solved.case.replace(network=slow)
    assert audited(solved, case).sweep.inrush_trips == 4
    assert docr.solve(case).sweep.passed


def test_a_high_set_stage_under_the_inrush_fails(solved, tmp_path):
    case = with_relay(solved.case, "T1 HV", highset={"pickup": 2000, "time": 0.05})
    audit = audited(solved, case)
    assert (audit.feasible, audit.sweep.inrush_trips) == (False, 1)
    assert "Set its high-set pickup above 2100 A" in " ".join(audit.sweep.advice)
    assert 'inrush of T1: "T1 HV" operates in 0.0500 s' in " ".join(audit.violations["message"])
    audit.report(tmp_path / "report.html")


def test_a_lone_transformers_lv_relay_guards_the_busbar_and_backs_up_the_feeders():
    result = docr.solve(docr.Case(cti=0.3, network=ONE_TRANSFORMER, sweep=EVERY_TYPE))
    assert result.sweep.passed
    directional = {relay.id: relay.directional for relay in result.case.relays}
    assert (directional["T1 HV"], directional["T1 LV"], directional["T1 LV earth"]) == (1, 0, 0)
    pairs = set(zip(result.pairs["primary"], result.pairs["backup"], strict=True))
    assert {("A to B", "T1 LV"), ("A to B earth", "T1 LV earth"), ("T1 LV", "T1 HV")} <= pairs


def test_a_transformer_without_an_hv_breaker_has_its_terminals_named_as_not_studied():
    network = ONE_TRANSFORMER | {"breakers": ["T1 LV", "A to B", "A to D"]}
    sweep = docr.solve(docr.Case(cti=0.3, network=network)).sweep
    assert sweep.passed
    assert "busbar A" in sweep.covered
    assert any("HV terminals of T1, which a source feeds" in each for each in sweep.not_covered)


def test_outages_take_out_each_transformer_that_has_relays():
    case = docr.Case(cti=0.3, network=RING | {"transformer_relays": True}, sweep={"outages": True})
    fault = next(f for f in case.faults if (f.primary, f.scenario) == ("A to B", "T2 out"))
    expected = phases.currents(RING, "A to B", {"T2 HV", "T2 LV"}).places
    assert fault.backups == {"T1 HV": pytest.approx(expected["T1 HV"].phase, abs=0.06)}


def test_a_zone_is_all_that_lies_between_the_breakers():
    network = feeder_network((7, 8, 10, 30)) | {"breakers": ["A to B", "C to D"]}
    result = docr.solve(docr.Case(cti=0.3, network=network))
    assert result.sweep.passed
    assert result.settings["relay"].tolist() == ["A to B", "C to D"]
    assert set(result.pairs["backup"]) == {"A to B"}
    # It still sees its own line, and no longer the end of the next, which is in its zone.
    worst = audited(result, **{"C to D": 700}).sweep.worst
    assert (worst["kind"][0], worst["line"][0]) == ("uncleared", "D to E")
    assert worst["zone"][0] == ["D to E", "C to D"]


def test_a_line_with_no_breaker_between_it_and_a_source_is_uncleared():
    sweep = docr.solve(docr.Case(cti=0.3, network=feeder_network() | {"breakers": "B to C"})).sweep
    assert (sweep.passed, set(sweep.worst["line"])) == (False, {"A to B"})
    assert "No breaker lies between a source and A to B" in sweep.advice[0]


def test_a_zone_that_too_many_breakers_feed_is_refused():
    names = [f"S{n}" for n in range(9)]
    network = {
        "bus": [{"name": name, "vn_kv": 20} for name in ("X", *names)],
        "ext_grid": [{"bus": name, "s_sc_max_mva": 50, "rx_max": 0.1} for name in names],
        "line": [RING["line"][0] | {"from_bus": name, "to_bus": "X"} for name in names],
        "breakers": [f"{name} to X" for name in names],
    }
    with pytest.raises(docr.InputError, match="9 breakers feed the zone"):
        docr.solve(docr.Case(cti=0.3, network=network))


def test_a_non_directional_relay_in_a_ring_trips_for_faults_behind_it(solved):
    audit = audited(solved, with_relay(solved.case, "B to A", directional=False))
    wrong = audit.sweep.worst[audit.sweep.worst["kind"] == "wrong trip"]
    assert {relays[1] for relays in wrong["relays"]} == {"B to A"}


def test_a_fuse_that_is_too_large_or_too_close_to_another_fails_with_advice():
    def scaled(id, factor):
        points = {
            key: [(factor * a, s) for a, s in LATERAL_FUSE[key]] for key in ("melting", "clearing")
        }
        return {"id": id, **points}

    def advice(*fuses):
        case = docr.Case(cti=0.3, network=feeder_network(), fuses=fuses, faults=listed)
        sweep = docr.solve(case).sweep
        assert not sweep.passed
        return " ".join(sweep.advice)

    listed = [{"primary": "A to B", "current": 8660}]
    assert 'Fuse "C to D" clears from 1200 A' in advice(scaled("C to D", 10))
    close = scaled("B to C", 1.2), scaled("C to D", 1)
    assert 'Fuse "B to C" melts too soon after "C to D"' in advice(*close)
