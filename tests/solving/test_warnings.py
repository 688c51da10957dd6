"""The pair table and the warnings, against times worked out here."""

import pandas as pd
import pyomo.environ as pyo
import pytest
from solving.test_audits import RING, TWO, audit, si

import docr

KEY = 4, "CB", "AC"
RESTATED = {
    "difference": lambda backup, primary: backup - primary >= 0.2,
    "sides": lambda backup, primary: primary + 0.2 <= backup,
    "milliseconds": lambda backup, primary: 1000 * (primary - backup) <= -200,
    "range": lambda backup, primary: (0.2, backup - primary, 0.205),
}


def changed(case, id, **keys):
    return case.replace(
        format=2, relays=[r.replace(**keys) if r.id == id else r for r in case.relays]
    )


@pytest.mark.parametrize("rule", RESTATED.values(), ids=RESTATED)
def test_a_restated_pair_is_in_the_table_and_the_least_margin(rule):
    model = docr.build_model(RING)
    model.coordination[KEY].deactivate()
    model.own = pyo.Constraint(
        expr=RESTATED["sides"](model.backup_time[KEY], model.primary_time[4])
    )
    result = docr.solve(model)
    assert (len(result.pairs), round(result.min_margin, 4)) == (6, 0.2038)
    model.own.set_value(rule(model.backup_time[KEY], model.primary_time[4]))
    pairs = docr.check(model, result).pairs
    assert pairs["cti"].tolist() == pytest.approx([0.3, 0.3, 0.3, 0.2, 0.3, 0.3])


def test_pairs_restated_in_other_ways_and_one_that_is_only_switched_off():
    model, settings = docr.build_model(RING), docr.solve(RING)
    model.coordination[KEY].deactivate()
    assert len(docr.check(model, settings).pairs) == 5
    model.own = pyo.Constraint(expr=model.backup_time[KEY].expr - model.primary_time[4].expr >= 0.2)
    assert len(docr.check(model, settings).pairs) == 6
    model.del_component("own")
    model.del_component("coordination")
    model.block = pyo.Block()
    model.block.rows = pyo.Constraint(
        model.pairs, rule=lambda _, *k: model.backup_time[k] >= model.primary_time[k[0]] + 0.25
    )
    assert docr.check(model, settings).pairs["cti"].tolist() == pytest.approx([0.25] * 6)


def test_the_table_has_each_pairs_cti_and_the_backups_faster_stage():
    case = changed(TWO, "S", highset={"pickup": 3000, "time": 0.4 + si(0.1, 20)})
    [pair] = audit(case=case.replace(faults=[case.faults[0].replace(cti=0.4)])).pairs.itertuples()
    assert (pair.backup_time - si(0.1, 20), pair.margin, pair.cti) == pytest.approx((0.4,) * 3)
    assert pair.binding
    [pair] = audit(case=changed(TWO, "S", highset={"pickup": 3000, "time": 0.9})).pairs.itertuples()
    assert (pair.backup_time, pair.binding) == (pytest.approx(si(0.3, 20)), False)


def test_a_conflict_names_the_high_set_stage_and_the_backups_limit():
    for keys, words in [
        ({"highset": {"pickup": 3000, "time": 0.1}}, 'the high-set stage of backup "S" (4000 A)'),
        ({"backup_time": {"max": 0.2}}, 'backup "S" (4000 A) must take at most 0.2 s'),
    ]:
        assert words in str(docr.solve(changed(TWO, "S", **keys)))


def test_a_missing_cap_is_warned_of_only_where_it_would_break_a_pair():
    def warnings(case, dial):
        return audit({"TMS": [0.1, dial], "pickup": [80, 400]}, case).warnings

    assert si(0.165, 10) - si(0.1, 20) < 0.3 < si(0.165, 10) - si(0.1, 50)
    [warning] = warnings(TWO, 0.165)
    assert 'relay "F" has no cap' in warning
    assert f"by {si(0.165, 10) - si(0.1, 20):.4f} s" in warning
    assert not warnings(TWO, 0.2)
    assert not warnings(changed(TWO, "F", max_multiple=60), 0.165)


def test_the_cap_warning_counts_the_pairs_that_an_audit_with_caps_finds():
    result = docr.solve("3bus", formulation="nlp")
    capped = docr.check("3bus", result.settings.assign(cap=20), formulation="nlp")
    assert f" {len(capped.violations)} of 6 pairs would miss" in result.warnings[0]


def staged(seconds, current):
    """With a high-set stage from 3,000 A, and one more fault."""
    case = changed(TWO, "F", highset={"pickup": 3000, "time": seconds})
    fault = {"primary": "F", "current": current, "backups": {"S": current}}
    return case.replace(faults=[*case.faults, fault])


def test_a_high_set_slower_than_its_inverse_stage_is_warned_of():
    [warning] = audit(case=staged(0.3, 2990)).warnings
    assert f"0.3 s against {si(0.1, 20):.4f} s" in warning
    assert not audit(case=staged(0.2, 2990)).warnings


@pytest.mark.parametrize("current", [2800, 3000])
def test_a_pair_with_no_fault_just_below_its_high_set_pickup_is_warned_of(current):
    for outcome in (audit(case=staged(0.02, current)), docr.solve(staged(0.02, current))):
        assert 'just below the high-set pickup of the primary, for "F"' in outcome.warnings[-1]


def test_a_slow_primary_is_warned_of_unless_its_limit_allows_it():
    weak = TWO.replace(faults=[{"primary": "F", "current": 240, "backups": {"S": 240}}])
    [warning] = audit(case=weak).warnings
    assert f"fault 1 lasts {si(0.1, 1.2):.2f} s" in warning
    assert not audit(case=changed(weak, "F", time={"max": 5})).warnings


def test_a_relay_close_to_its_pickup_is_warned_of():
    model = docr.build_model(docr.load_case("3bus"), "nlp")
    assert "answers" not in str(docr.solve(model))
    model.ps["5"].fix(4.2)
    assert 'relay "5" answers 175 A at only 1.042 times' in docr.solve(model).warnings[-1]


def test_warnings_stay_few():
    case = TWO.replace(relays=[*TWO.relays, *(TWO.relays[0].replace(id=n) for n in range(100))])
    table = pd.DataFrame({"relay": [relay.id for relay in case.relays], "tds": 0.1, "ps": 3})
    *first, last = docr.check(case, table).warnings
    assert (len(first), last) == (20, "80 more relays are in no fault.")
