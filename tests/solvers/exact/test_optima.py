"""Optima that were computed independently of this package."""

import math
import operator

import pytest

import docr

OPTIMA = [
    ("3bus", "lp", 1.780395),
    ("3bus", "nlp", 1.364955),
    ("3bus", "minlp", 1.382789),
    ("8bus", "minlp", 8.427123),
    ("8bus", "nlp", 8.265191),
    ("9bus", "nlp", 4.8),
    ("15bus", "nlp", 11.690664),
    ("15bus", "minlp", 12.063354),
    ("15bus-printed", "minlp", 12.214928),
    ("15bus-printed", "nlp", 11.868725),
    ("3bus-transient", "lp", 1.925797),
    ("3bus-transient", "minlp", 1.598707),
    ("3bus-transient", "nlp", 1.546409),
    ("3bus-as-computed", "nlp", 1.466892),
    ("3bus-as-computed", "minlp", 1.489032),
    ("3bus-near-far", "nlp", 4.780651),
    ("4bus-near-far", "nlp", 3.669371),
    ("6bus-near-far", "nlp", 10.151578),
    ("30bus", "minlp", 22.207153),
    ("30bus", "nlp", 22.098730),
]
BOTH = pytest.mark.parametrize("method", ["exact", "highs"])


def assert_proved(result, optimum, **tolerance):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, **tolerance or {"abs": 1e-6})
    assert 0 <= result.objective - result.bound <= 1e-6 * result.objective


@BOTH
@pytest.mark.parametrize(("name", "formulation", "optimum"), OPTIMA)
def test_bundled(name, formulation, optimum, method):
    result = docr.solve(name, method, formulation=formulation, time_limit=600)
    assert_proved(result, optimum)
    assert docr.check(name, result, formulation=formulation).feasible


@pytest.mark.parametrize("relays", [5, 10])
def test_a_radial_feeder_is_graded_as_by_hand(relays):
    """From the far end, each relay takes the least dial step that trails the next one."""
    currents = [900 * 1.25**k for k in range(relays)]
    case = docr.Case(
        cti=0.3,
        defaults={"tds": {"min": 0.05, "max": 3, "step": 0.05}, "ps": {"fixed": 200}},
        relays=[{"id": k} for k in range(relays)],
        faults=[
            {"primary": k, "current": at, "backups": {k + 1: at} if k + 1 < relays else {}}
            for k, at in enumerate(currents)
        ],
    )
    factors, dials = [0.14 / ((at / 200) ** 0.02 - 1) for at in currents], [0.05]
    for factor in factors[:-1]:
        dials.append(math.ceil((dials[-1] + 0.3 / factor) / 0.05) * 0.05)
    assert_proved(docr.solve(case), sum(map(operator.mul, dials, factors)), rel=1e-9)


def test_every_bundled_system_has_a_reference_in_its_own_formulation():
    own = {(name, docr.load_case(name).formulation) for name in docr.bundled_cases()}
    assert own <= {(name, formulation) for name, formulation, _ in OPTIMA}


@BOTH
def test_6bus_with_a_pickup_as_close_to_its_current_as_published(method):
    case = docr.load_case("6bus-near-far").replace(min_multiple=1.000001)
    assert_proved(docr.solve(case, method), 10.151140)


@BOTH
def test_3bus_with_a_longer_cti(method):
    model = docr.build_model(docr.load_case("3bus"), "lp")
    model.cti = 0.6
    assert_proved(docr.solve(model, method), 1.898992)


@BOTH
@pytest.mark.parametrize(("formulation", "optimum"), [("nlp", 8.413487), ("minlp", 8.530967)])
def test_8bus_with_a_plug_fixed(formulation, optimum, method):
    model = docr.build_model(docr.load_case("8bus"), formulation)
    model.ps["2"].fix(1.0)
    assert_proved(docr.solve(model, method), optimum)


def with_relays(name, **changes):
    case = docr.load_case(name)
    return case.replace(relays=[relay.replace(**changes) for relay in case.relays])


@pytest.mark.parametrize(
    ("name", "cap", "backup_weight", "formulation", "optimum"),
    [
        ("8bus", 6, 0, "nlp", 14.351479),
        ("8bus", 6, 0, "minlp", 14.351479),
        ("30bus", 20, 0, "minlp", 22.929882),
        ("8bus", None, 1, "minlp", 27.990125),
    ],
)
def test_caps_and_backup_times(name, cap, backup_weight, formulation, optimum):
    case = with_relays(name, max_multiple=cap).replace(backup_weight=backup_weight)
    assert_proved(docr.solve(case, formulation=formulation), optimum)


@BOTH
def test_8bus_with_stages_a_fixed_dial_and_ctis_of_their_own(method):
    case = docr.load_case("8bus")
    relays = {
        "2": {"highset": {"pickup": 4500, "time": 0.05}},
        "5": {"tds": {"fixed": 0.15}},
        "6": {"highset": {"pickup": 3000, "time": 0.9}},
        "12": {"highset": {"pickup": 4700, "time": 0.05}},
    }
    ctis = {"3": 0.4, "7": {"13": 0.2}}
    case = case.replace(
        relays=[relay.replace(**relays.get(relay.id, {})) for relay in case.relays],
        faults=[fault.replace(cti=ctis.get(fault.primary)) for fault in case.faults],
    )
    assert_proved(docr.solve(case, method), 7.660892)


@BOTH
def test_8bus_with_dial_steps(method):
    result = docr.solve(with_relays("8bus", tds={"min": 0.1, "max": 1.1, "step": 0.01}), method)
    assert_proved(result, 8.694438)
    assert result.settings["tds"].equals(result.settings["tds"].round(2))
    assert set(result.binding["backup"]) == set(result.settings.query("tds > 0.1")["relay"])


@BOTH
@pytest.mark.parametrize("formulation", ["nlp", "minlp"])
def test_8bus_with_short_dials_is_infeasible(formulation, method):
    result = docr.solve(
        with_relays("8bus", tds={"min": 0.1, "max": 0.2}), method, formulation=formulation
    )
    assert (result.status, result.objective, len(result.settings)) == ("infeasible", None, 0)


def test_15bus_on_an_ieee_curve():
    case = with_relays("15bus", curve="ieee-vi", tds={"min": 0.5, "max": 15})
    assert_proved(docr.solve(case, formulation="minlp"), 12.167672)
    continuous = docr.solve(case, formulation="nlp")
    assert continuous.status == "optimal"
    assert continuous.objective <= 11.664220

    cut_short = docr.solve(case, "highs", formulation="nlp", time_limit=1)
    assert cut_short.status != "optimal" or cut_short.gap <= 1e-6
    assert cut_short.bound is None or cut_short.bound <= continuous.objective + 1e-9


@pytest.mark.parametrize(
    ("name", "formulation", "method"),
    [
        ("3bus", "lp", "highs-lp"),
        ("8bus", "minlp", "propagation"),
        ("15bus", "nlp", "propagation"),
        ("3bus-transient", "nlp", "highs-convex"),
        ("3bus-transient", "minlp", "messages"),
    ],
)
def test_exact_says_which_method_it_picked(name, formulation, method):
    assert docr.solve(name, formulation=formulation).method == method


def test_propagation_says_why_it_does_not_apply():
    with pytest.raises(docr.UnsupportedModelError, match='relay "1" must be fast at 2 different'):
        docr.solve("3bus-transient", "propagation", formulation="nlp")


@pytest.mark.parametrize("name", ["8bus", "3bus-transient"])
def test_no_time_gives_no_proof(name):
    result = docr.solve(name, formulation="nlp", time_limit=1e-9)
    assert result.status in ("feasible", "no_solution")
    assert result.bound is None or result.bound < docr.solve(name, formulation="nlp").objective


def test_tiny_weights_do_not_pass_for_optimal():
    case = docr.load_case("8bus")
    light = case.replace(faults=[fault.replace(weight=1e-9) for fault in case.faults])
    assert_proved(docr.solve(light, "highs"), 8.427123e-9, rel=1e-6, abs=0)


def test_a_solution_that_fails_on_the_model_is_discarded(monkeypatch):
    from docr.formulations.readback import ExtractedModel

    load = ExtractedModel.load
    monkeypatch.setattr(
        ExtractedModel, "load", lambda self, s: load(self, s._replace(dial=s.dial * 0.99))
    )
    model = docr.build_model(docr.load_case("8bus"))
    result = docr.solve(model)
    assert (result.status, result.objective) == ("no_solution", None)
    assert {variable.value for variable in model.tds.values()} == {0.1}
