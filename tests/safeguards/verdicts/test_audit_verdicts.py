"""The settings hold only if nothing is violated. Every size is worked out from `feeder`."""

import math

import pyomo.environ as pyo
import pytest
from safeguards.verdicts.stand_ins import feeder, settings, unguarded, values_of

import docr

STAGE = {"highset": {"pickup": 250, "time": 0.25}}
DEFINITE = {"curve": "definite"}
PAIR = {"kind": "pair", "fault": 2, "primary": "B", "backup": "A"}


def verdict(audit):
    return str(audit).splitlines()[0].partition(": ")[2]


def found(audit):
    """The violations, without their messages and the fields that do not apply."""
    rows = audit.to_dict()["violations"]
    assert audit.feasible == (not rows) != verdict(audit).startswith("violated")
    assert all(row["message"] and row["message"] in str(audit) for row in rows)
    return [{k: v for k, v in row.items() if v is not None and k != "message"} for row in rows]


def of(relay, kind, size, **more):
    return {"kind": kind, "relay": relay, "size": pytest.approx(size), **more}


def pair(size):
    return PAIR | {"size": pytest.approx(size)}


MISSES = {
    "a pair": ({}, {"a": 0.6}, pair(0.05), "by 0.3 s, but the margin is 0.250000 s"),
    "a pair's own cti": ({"far": {"cti": 0.5}}, {}, pair(0.05), "by 0.5 s"),
    "a backup's high-set stage": (
        {"a": STAGE},
        {},
        pair(0.1),
        "by 0.3 s, but trips in 0.25 s, so the margin is 0.200000 s",
    ),
    "a slow primary": (
        {"b": {"time": {"max": 0.04}}},
        {},
        of("B", "time", 0.01, fault=2),
        "takes 0.050000 s",
    ),
    "a fast primary": (
        {"a": {"time": {"min": 0.3}}},
        {},
        of("A", "time", 0.2, fault=1),
        "takes 0.100000 s",
    ),
    "a slow backup": (
        {"a": {"backup_time": {"max": 0.4}}},
        {},
        PAIR | of("A", "time", 0.1),
        "takes 0.500000 s",
    ),
    "a low dial": ({}, {"b": 0.06}, of("B", "tds", 0.04), "below"),
    "a high dial": ({}, {"a": 2.5}, of("A", "tds", 0.5), "above"),
    "a low plug": ({}, {"plugs": (1, 0.4)}, of("B", "ps", 0.1), "below"),
    "a high plug": ({}, {"a": 2, "b": 0.1, "plugs": (1, 4.2)}, of("B", "ps", 0.2), "above"),
    "a fixed dial": (
        {"b": {"tds": {"min": 0.1, "max": 2, "fixed": 0.25}}},
        {},
        of("B", "tds", 0.05),
        "not the 0.25",
    ),
    "a dial that can only be fixed": (
        {"b": {"tds": {"fixed": 0.25}}},
        {},
        of("B", "tds", 0.05),
        "not the 0.25",
    ),
    "a dial between steps": (
        {"formulation": "minlp", "b": {"tds": {"min": 0.1, "max": 2, "step": 0.1}}},
        {"b": 0.23},
        of("B", "tds", 0.03),
        "steps of 0.1",
    ),
    "a dial beyond its steps": (
        {"formulation": "minlp", "a": {"tds": {"min": 0.1, "max": 2, "step": 0.1}}},
        {"a": 2.33},
        of("A", "tds", 0.33),
        "above",
    ),
    "a plug between steps": (
        {"formulation": "minlp", "b": {"ps": {"min": 0.5, "max": 2, "step": 0.5}}},
        {"plugs": (1, 1.1)},
        of("B", "ps", 0.1),
        "steps of 0.5",
    ),
    "a plug that is not listed": (
        {"formulation": "minlp", "b": {"ps": {"values": [0.5, 0.8, 2]}}},
        {},
        of("B", "ps", 0.2),
        "not among its values",
    ),
    "a pickup too near its current": (
        {"min_multiple": 1.5},
        {"plugs": (2.5, 1)},
        of("A", "pickup", 50),
        "at most 200 A, but is 250 A",
    ),
}


@pytest.mark.parametrize(("case", "given", "violation", "words"), MISSES.values(), ids=MISSES)
def test_one_miss_is_one_violation_of_its_size(case, given, violation, words):
    audit = docr.check(feeder(**case), settings(**given))
    assert found(audit) == [violation]
    assert (verdict(audit), words in str(audit)) == ("violated, 1 pair or limit", True)
    assert ", gap " not in str(audit)


def test_settings_on_their_limits_hold():
    audit = docr.check(feeder(), settings(a=0.65, b=0.1))
    assert (found(audit), verdict(audit)) == ([], "the settings hold")


@pytest.mark.parametrize(("miss", "holds"), [(5e-7, True), (2e-6, False)])
@pytest.mark.parametrize(
    "missed_by",
    [
        lambda miss: settings(a=0.7 - 2 * miss),
        lambda miss: settings(b=0.1 - miss),
        lambda miss: settings(a=2 + miss),
        lambda miss: settings(plugs=(1 + miss, 1)),
    ],
    ids=["a pair", "a least dial", "a greatest dial", "a fixed plug"],
)
def test_a_millionth_is_the_most_that_is_forgiven(missed_by, miss, holds):
    assert docr.check(feeder(), missed_by(miss), formulation="lp").feasible == holds


def test_a_tolerance_loosens_times_and_is_part_of_the_verdict():
    case, given = feeder(b={"time": {"max": 0.04}}), settings(a=0.6)
    assert verdict(docr.check(case, given, tolerance=0.009)) == "violated, 2 pairs or limits"
    assert found(docr.check(case, given, tolerance=0.049)) == [pair(0.05)]
    loose = docr.check(case, given, tolerance=0.051)
    assert verdict(loose) == "the settings hold to within 0.051 s"


def test_a_tolerance_loosens_nothing_but_times():
    model = docr.build_model(feeder(min_multiple=1.5))
    model.own = pyo.Constraint(expr=model.tds["A"] <= 0.9)
    audit = docr.check(model, settings(b=0.06, plugs=(2.5, 1)), tolerance=1000)
    own = {"kind": "constraint", "size": pytest.approx(0.1)}
    assert found(audit) == [of("A", "pickup", 50), own, of("B", "tds", 0.04)]


def test_a_tolerance_of_zero_tightens_times_and_hides_nothing_else():
    model = docr.build_model(feeder())
    model.own = pyo.Constraint(expr=model.tds["A"] >= 0.7)
    audit = docr.check(model, settings(a=0.7 - 2e-7), tolerance=0)
    assert (found(audit), audit.tolerance) == ([pair(1e-7)], 0)
    audit = docr.check(model, settings(a=0.7 - 2e-7, b=0.06), tolerance=0)
    assert found(audit) == [of("B", "tds", 0.04)]


@pytest.mark.parametrize("tolerance", [-0.1, math.inf, math.nan, "0.1"])
def test_a_tolerance_that_could_forgive_anything_is_refused(tolerance):
    with pytest.raises(docr.InputError, match="the tolerance is"):
        docr.check(feeder(), settings(), tolerance=tolerance)


def test_a_pickup_beyond_both_its_range_and_its_current_misses_both():
    audit = docr.check(feeder(a=DEFINITE, min_multiple=1.5), settings(plugs=(4.5, 1)))
    assert found(audit) == [of("A", "pickup", 250), of("A", "ps", 0.5)]


@pytest.mark.parametrize("sensitivity", ["active", "inactive", "deleted"])
def test_a_bound_that_the_user_tightened_is_held(sensitivity):
    model = docr.build_model(feeder())
    model.ps["A"].setub(0.75)
    if sensitivity == "inactive":
        model.sensitivity["A"].deactivate()
    if sensitivity == "deleted":
        del model.sensitivity
    assert found(docr.check(model, settings())) == [of("A", "ps", 0.25)]


@pytest.mark.parametrize("fixed", [False, True])
def test_a_dial_is_held_to_its_bounds_whether_they_meet_or_it_is_fixed_beyond_them(fixed):
    model = docr.build_model(feeder())
    model.tds["A"].bounds = 0.1 if fixed else 0.8, 0.8
    model.tds["A"].set_value(1 if fixed else 0.8, skip_validation=True)
    model.tds["A"].fixed = fixed
    assert found(docr.check(model, settings(a=1))) == [of("A", "tds", 0.2)]


def test_the_bound_on_a_pickup_is_held_without_its_constraint():
    model = docr.build_model(feeder(min_multiple=1.5))
    model.sensitivity["A"].deactivate()
    assert found(docr.check(model, settings(plugs=(2.5, 1)))) == [of("A", "ps", 0.5)]


def test_a_domain_that_the_user_gave_is_held():
    model = docr.build_model(feeder())
    model.tds["A"].domain = pyo.Integers
    assert found(docr.check(model, settings(a=1))) == []
    assert found(docr.check(model, settings(a=1.5))) == [{"kind": "tds", "relay": "A"}]


def test_a_constraint_that_the_user_put_under_one_of_our_names_is_held():
    model = docr.build_model(feeder())
    del model.time_limit
    model.time_limit = pyo.Constraint(expr=model.primary_time[1] <= 0.06)
    model.extra = pyo.Block()
    model.extra.sensitivity = pyo.Constraint(expr=model.tds["A"] <= 0.5)
    sizes = [{"kind": "constraint", "size": pytest.approx(size)} for size in (0.04, 0.5)]
    assert found(docr.check(model, settings())) == sizes


def test_a_constraint_without_a_value_does_not_hold():
    model = docr.build_model(feeder())
    model.own = pyo.Constraint(expr=pyo.log(model.tds["B"] - 1) <= 5)
    assert found(docr.check(model, settings())) == [{"kind": "constraint"}]


def test_a_variable_that_settings_do_not_fix_stops_the_audit():
    model = docr.build_model(feeder())
    model.slack = pyo.Var(initialize=1)
    model.coordination[2, "B", "A"] = model.tds["A"] + model.slack >= 1
    with pytest.raises(docr.UnsupportedModelError, match="no value to slack"):
        docr.check(model, settings(a=0.5))
    model.slack.fix(0)
    assert not docr.check(model, settings(a=0.5)).feasible


@pytest.mark.parametrize("plug", [5, 6], ids=["at its current", "above it"])
def test_a_primary_that_does_not_pick_up_has_no_time_to_count(plug):
    model = unguarded(feeder(b=DEFINITE))
    before, audit = values_of(model), docr.check(model, settings(plugs=(1, plug)), tolerance=1000)
    assert of("B", "pickup", 100 * plug - 500 / 1.001) in found(audit)
    assert (audit.objective, audit.gap, values_of(model)) == (None, None, before)


def test_a_relay_picks_up_just_above_its_threshold():
    assert found(docr.check(unguarded(feeder(b=DEFINITE)), settings(plugs=(1, 4.9999)))) == []
    late = unguarded(feeder(b={"curve": {"a": 1, "p": 1, "gamma": 2}}, min_multiple=2.1))
    assert found(docr.check(late, settings(a=2, b=0.1, plugs=(1, 2)))) == []
    [violation] = found(docr.check(late, settings(a=2, b=0.1, plugs=(1, 3))))
    assert (violation["kind"], violation["relay"]) == ("pickup", "B")


@pytest.mark.parametrize("plug", [4, 12], ids=["one current", "both currents"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_blind_relay_is_measured_against_the_least_current_that_it_misses(plug, order):
    case = feeder(a=DEFINITE)
    model = unguarded(case.replace(faults=case.faults[::order]))
    audit = docr.check(model, settings(plugs=(plug, 1)))
    assert found(audit) == [of("A", "pickup", 100 * plug - 300 / 1.001)]


@pytest.mark.parametrize("drop", [lambda rows: rows.deactivate(), lambda rows: rows.clear()])
def test_a_backup_need_not_pick_up_for_a_pair_that_was_dropped(drop):
    model = unguarded(feeder())
    drop(model.coordination)
    audit = docr.check(model, settings(plugs=(4, 1)))
    assert (found(audit), audit.objective) == ([], pytest.approx(1 / 1.75 + 0.05))
    audit = docr.check(model, settings(plugs=(12, 1)))
    assert found(audit) == [of("A", "pickup", 1200 - 1100 / 1.001)]


@pytest.mark.parametrize(
    ("case", "plugs", "timed"),
    [
        ({}, (4, 1), [PAIR]),
        ({"b": {"time": {"min": 0.01}}}, (1, 6), [{"kind": "time", "relay": "B", "fault": 2}]),
        ({"a": STAGE}, (4, 1), [PAIR, pair(0.1)]),
        ({"a": {"backup_time": {"max": 0.4}}}, (1, 6), [PAIR | of("A", "time", 0.1)]),
        ({"b": {"highset": {"pickup": 400, "time": 0.3}}}, (1, 6), [pair(0.1)]),
    ],
)
def test_a_miss_has_no_size_if_it_rests_on_a_relay_that_does_not_pick_up(case, plugs, timed):
    *others, pickup = found(docr.check(unguarded(feeder(**case)), settings(plugs=plugs)))
    assert (others, pickup["kind"]) == (timed, "pickup")


@pytest.mark.parametrize(
    ("case", "plugs", "objective"),
    [
        ({}, (4, 1), 1 / 1.75 + 0.05),
        ({"backup_weight": 1}, (4, 1), None),
        ({"backup_weight": 1}, (1, 1), 0.1 + 0.05 + 0.5),
        ({"far": {"weight": 0}}, (1, 6), 0.1),
        ({"b": {"highset": {"pickup": 400, "time": 0.02}}}, (1, 6), 0.12),
    ],
)
def test_an_objective_is_given_only_if_each_time_in_it_exists(case, plugs, objective):
    audit = docr.check(unguarded(feeder(**case)), settings(plugs=plugs))
    assert audit.objective == pytest.approx(objective)


def test_an_objective_that_is_no_number_is_not_given():
    model = docr.build_model(feeder())
    model.total_time.expr = pyo.log(model.tds["B"] - 1)
    assert docr.check(model, settings()).objective is None


@pytest.mark.parametrize(
    ("a", "reached", "tolerance", "expected"),
    [
        (0.72, 400, 1e-6, "the settings hold, on the relays as the table states them"),
        (0.68, 400, 1e-6, 'no violation found, but the high-set time of relay "B" is not stated'),
        (0.68, 400, 0.02, "the settings hold to within 0.02 s, on the relays as the table states"),
        (0.58, 400, 0.02, "no violation found to within 0.02 s, but the high-set time"),
        (0.58, 400, 1e-6, "violated"),
        (0.68, 600, 1e-6, "violated"),
    ],
)
def test_a_pair_that_holds_only_by_an_unstated_time_qualifies_the_verdict(
    a, reached, tolerance, expected
):
    given = settings(a=a, highset_pickup=[None, reached])
    audit = docr.check(feeder(), given, tolerance=tolerance)
    assert verdict(audit).startswith(expected)
    assert bool(audit.caveats) == ("Caveat: " in str(audit)) == expected.startswith("no violation")


def test_a_verdict_counts_the_caveats_that_it_does_not_name():
    audit = docr.check(feeder(), settings(a=0.68, highset_pickup=[None, 400], t2=[0.1, 0.2]))
    assert (len(audit.caveats), verdict(audit).endswith("(and 1 more)")) == (2, True)
    assert all(caveat in str(audit) for caveat in audit.caveats)


def test_an_unstated_time_is_weighed_against_the_chosen_curve():
    # B takes 0.05 s on its definite time, and 0.169 s on the other.
    case = feeder(b={"curve": ["definite", "iec-vi"], "tds": {"min": 0.01, "max": 2}})
    for curve, caveats in (("definite", 0), ("iec-vi", 1)):
        given = settings(a=0.75, b=0.05, highset_pickup=[None, 400], curve=[None, curve])
        assert len(docr.check(case, given).caveats) == caveats


def test_the_column_that_the_user_names_is_the_one_that_is_audited():
    given = settings().assign(proposed=[0.6, 0.2])
    audit = docr.check(feeder(), given, columns={"tds": "proposed"}, ignore=["tds"])
    assert found(audit) == [pair(0.05)]


def test_an_unstated_time_is_weighed_against_the_capped_curve():
    # The cap slows B from 0.05 s to 0.1 s, which is more than the pair can spare.
    given = settings(a=0.75, highset_pickup=[None, 400])
    assert not docr.check(feeder(), given).caveats
    assert docr.check(feeder(b={"max_multiple": 3}), given).caveats


@pytest.mark.parametrize(
    ("given", "tone"),
    [({}, "good"), ({"a": 0.68, "highset_pickup": [None, 400]}, "plain"), ({"a": 0.6}, "bad")],
)
def test_a_report_is_green_only_for_settings_that_hold_without_caveat(given, tone):
    from docr._presentation.outcome_wording import tone as tone_of

    assert tone_of(docr.check(feeder(), settings(**given))) == tone
