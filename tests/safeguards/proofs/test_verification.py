"""The check on the model, which every answer passes through."""

import math

import pyomo.environ as pyo
import pytest
from safeguards.proofs.mocks import cover

import docr
from docr.solvers.verification import Evaluation, number, verify_solution

INF = math.inf


@pytest.fixture(autouse=True)
def _no_node_types_are_known_yet(monkeypatch):
    monkeypatch.setattr("docr.solvers.verification._KINDS", {})


def loader(model, x, y=0):
    def load():
        model.x.set_value(x, skip_validation=True)
        model.y.set_value(y, skip_validation=True)

    return load


def misses(model):
    return {miss.name: miss.size for miss in Evaluation(model).violations()}


@pytest.mark.parametrize(
    ("x", "y", "failures"),
    [
        (3 - 9e-7, 0, []),
        (3 - 11e-7, 0, ["enough"]),
        (10 + 9e-7, -9e-7, []),
        (10 + 11e-7, 0, ["x"]),
        (4, -11e-7, ["y"]),
        (11, -2, ["y", "x"]),
        (-1, 0, ["enough", "x"]),
        (None, 3, ["enough", "aim"]),
        (math.nan, 3, ["enough", "x", "aim"]),
        (INF, 3, ["enough", "x", "aim"]),
    ],
)
def test_a_solution_stays_in_the_model_only_if_all_holds_to_a_millionth(x, y, failures):
    model = cover()
    loader(model, 7, 20)()
    assert verify_solution(model, loader(model, x, y)).failures == failures
    assert (model.x.value, model.y.value) == ((7, 20) if failures else (x, y))


@pytest.mark.parametrize("scale", [1, -1, 1e6])
@pytest.mark.parametrize(
    ("factor", "failures"),
    [(1 + 1e-9, []), (1 + 2e-8, ["aim"]), (-1, ["aim"]), (math.nan, ["aim"])],
)
def test_the_objective_must_be_what_the_method_computed(factor, failures, scale):
    model = cover(scale=scale)
    checked = verify_solution(model, loader(model, 3), 3 * scale * factor)
    assert (checked.objective, checked.failures) == (3 * scale, failures)


def test_an_objective_that_is_expected_to_be_zero_is_checked_too():
    model = cover(constant=-3)
    assert verify_solution(model, loader(model, 3 + 5e-9), 0).failures == []
    assert verify_solution(model, loader(model, 3 + 15e-9), 0).failures == ["aim"]


def test_a_model_without_an_objective_has_the_objective_zero():
    model = cover()
    model.aim.deactivate()
    assert verify_solution(model, loader(model, 3))[1:] == (0, [])


def test_a_load_that_is_cut_short_leaves_the_model_as_it_was():
    model = cover()

    def load():
        model.x.value = 3
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        verify_solution(model, load)
    assert model.x.value is None


def test_a_relay_that_does_not_pick_up_fails_though_every_constraint_holds():
    case = docr.Case(
        formulation="nlp",
        cti=0.3,
        relays=[{"id": "A", "ct": 100, "tds": {"min": 0.1, "max": 1}, "ps": {"min": 1, "max": 2}}],
        faults=[{"primary": "A", "current": 1000}],
    )
    model = docr.build_model(case)
    model.ps["A"].setub(20)
    model.sensitivity.deactivate()
    model.tds["A"].value, model.ps["A"].value = 0.1, 20
    assert verify_solution(model).failures == ['the pickup of relay "A"']


@pytest.mark.parametrize(
    ("domain", "value", "size"),
    [
        (pyo.Integers, 3.25, 0.25),
        (pyo.Integers, 3.75, 0.25),
        (pyo.Integers, 3 + 1e-7, None),
        (pyo.Integers, 12.25, 2.25),
        (pyo.Integers, INF, INF),
        (pyo.Reals, 3.25, None),
        (pyo.RangeSet(1, 9, 2), 5.5, 0.5),
        (pyo.RangeSet(1, 9, 2), 5, None),
        (pyo.RangeSet(0.5, 8.5, 2), 4, 0.5),
        (pyo.RangeSet(0, None, 2), 3, INF),
    ],
)
def test_a_value_must_lie_in_its_domain(domain, value, size):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=domain, bounds=(0, 10))
    model.x.set_value(value, skip_validation=True)
    assert misses(model) == ({"x": size} if size else {})


@pytest.mark.parametrize(
    "body",
    [
        lambda m: pyo.log(m.x - 4),
        lambda m: (m.x - 4) ** 0.5,
        lambda m: 1 / (m.x - 3),
        lambda m: pyo.exp(1000 * m.x),
        lambda m: m.x + m.unset,
    ],
)
def test_a_constraint_without_a_real_value_does_not_hold(body):
    model = cover()
    loader(model, 3)()
    model.unset = pyo.Var()
    model.odd = pyo.Constraint(expr=body(model) >= -5)
    assert misses(model) == {"odd": INF}
    assert math.isnan(number(body(model)))


@pytest.mark.parametrize("side", [0, 1])
def test_a_side_or_a_bound_without_a_value_does_not_hold(side):
    model = cover()
    loader(model, 3)()
    model.p = pyo.Param(mutable=True, initialize=1.0)
    ends = [-5, 5]
    ends[side] /= model.p
    model.odd = pyo.Constraint(expr=(ends[0], model.x, ends[1]))
    model.y.bounds = ends
    assert misses(model) == {}
    model.p = 0.0
    assert misses(model) == {"odd": INF, "y": INF}


def test_each_side_counts_and_only_what_is_active():
    model = cover()
    loader(model, 4, 1)()
    model.equal = pyo.Constraint(expr=model.x == 2)
    model.band = pyo.Constraint(expr=(0, model.x - model.y, 3.5))
    model.off = pyo.Constraint(expr=model.x <= 0)
    model.off.deactivate()
    model.inner, model.unused = pyo.Block(), pyo.Block()
    model.inner.low = pyo.Constraint(expr=model.y >= 1.5)
    model.unused.z = pyo.Var(bounds=(0, 1))
    model.unused.z.set_value(2, skip_validation=True)
    model.unused.deactivate()
    assert misses(model) == {"equal": 2, "inner.low": 0.5}
    assert [Evaluation(model).slack(c) for c in (model.enough, model.band)] == [2, 0.5]
    assert [miss.name for miss in Evaluation(model).violations(0.5)] == ["equal"]


def test_named_expressions_are_told_apart_and_worked_out_anew_each_time():
    model = cover()
    model.first = pyo.Expression(expr=model.x / 2.0 + 1.0 / model.x + model.y)
    model.second = pyo.Expression(expr=pyo.sqrt(model.x) - model.first * 3)
    for x in (4, 16):
        loader(model, x, 1)()
        first, evaluation = x / 2 + 1 / x + 1, Evaluation(model)
        assert evaluation.value(model.second + model.first) == pytest.approx(x**0.5 - 2 * first)
        assert (evaluation.value(2.5), number(2), number(model.first)) == (2.5, 2, first)


def test_an_expression_too_deep_to_recurse_into_is_still_checked():
    model = cover()
    loader(model, 3)()
    body = model.x
    for _ in range(1500):
        body = abs(body)
    model.deep = pyo.Constraint(expr=body <= 1)
    assert misses(model) == {"deep": 2}
