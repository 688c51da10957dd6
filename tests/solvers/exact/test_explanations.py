import pytest
from networks import random_case

import docr


def short_dials(formulation):
    model = docr.build_model(docr.load_case("8bus"), formulation)
    for dial in model.tds.values():
        dial.setub(0.2)
    return model


def status_with_only(model, findings):
    model = model.clone()
    for constraint in (*model.coordination.values(), *model.time_limit.values()):
        constraint.deactivate()
    for found in findings:
        if found.kind == "pair":
            model.coordination[found.fault, found.primary, found.backup].activate()
        else:
            model.time_limit[found.fault].activate()
    return docr.solve(model, "highs").status


def tight_random(seed):
    return docr.build_model(random_case(seed, relays=4, faults=2).replace(cti=30), "minlp")


@pytest.mark.parametrize(
    "make",
    [
        lambda: short_dials("minlp"),
        lambda: short_dials("nlp"),
        *(lambda s=s: tight_random(s) for s in range(4)),
    ],
)
def test_a_conflict_is_infeasible_and_has_no_spare_part(make):
    model = make()
    parts = [found for found in docr.solve(model).conflict if found.kind in ("pair", "time")]
    assert 0 < len(parts) <= 5
    assert status_with_only(model, parts) == "infeasible"
    for spared in parts:
        assert status_with_only(model, [part for part in parts if part is not spared]) == "optimal"


@pytest.mark.parametrize("formulation", ["nlp", "minlp"])
def test_the_largest_cti_can_be_met_and_no_more(formulation):
    model = short_dials(formulation)
    result = docr.solve(model)
    assert "tds.max is 0.2" in str(result)
    model.cti = result.largest_cti
    assert docr.solve(model, "highs").status == "optimal"
    model.cti = result.largest_cti + 1e-5
    assert docr.solve(model, "highs").status == "infeasible"


def test_a_time_limit_that_no_cti_helps():
    case = docr.load_case("3bus")
    result = docr.solve(case.replace(relays=[r.replace(time={"max": 0.3}) for r in case.relays]))
    assert (result.status, result.largest_cti) == ("infeasible", None)
    assert "Not even a CTI of 0" in result.message
    assert "must take at most 0.3 s" in str(result)


def test_shadow_prices_are_the_rise_of_the_optimum():
    model = docr.build_model(docr.load_case("8bus"), "lp", fix_ps=2)
    result = docr.solve(model)
    assert (result.pairs["shadow_price"] > 0).tolist() == result.pairs["binding"].tolist()
    for pair in result.pairs.itertuples():
        edited, key = model.clone(), (pair.fault, pair.primary, pair.backup)
        edited.coordination[key] = edited.backup_time[key] - edited.primary_time[key[0]] >= 0.3001
        rise = docr.solve(edited, "propagation").objective - result.objective
        assert rise / 0.0001 == pytest.approx(pair.shadow_price, abs=1e-4)
