from collections import Counter

import pyomo.environ as pyo
import pytest
from pyomo.core.expr import PowExpression

import docr
from docr.solvers.verification import Evaluation


@pytest.mark.parametrize("method", ["exact", "djaya-lp"])
def test_a_solve_works_out_each_time_once(monkeypatch, method):
    model, seen = docr.build_model(docr.load_case("8bus")), Counter()
    power = PowExpression._apply_operation
    monkeypatch.setattr(
        PowExpression, "_apply_operation", lambda node, x: seen.update([id(node)]) or power(node, x)
    )
    monkeypatch.setattr("docr.solvers.verification._KINDS", {})
    result = docr.solve(model, method, **({} if method == "exact" else {"iterations": 20}))
    assert len(result.pairs) == 20
    assert list(seen.values()) == [1] * (14 + 20)


def test_an_evaluation_equals_pyomos_value_however_deep():
    model = pyo.ConcreteModel()
    model.x, model.unset = pyo.Var(initialize=0.5), pyo.Var()
    deep = model.x
    for _ in range(3000):
        deep = pyo.sin(deep)
    model.named = pyo.Expression(expr=abs(model.x - 2) ** model.x / pyo.exp(-model.x))
    model.deep = pyo.Constraint(expr=deep <= 0)
    model.shallow = pyo.Constraint(expr=model.named + model.named >= 9)
    model.undefined = pyo.Constraint(expr=(-model.x) ** 0.5 <= 1)
    model.open = pyo.Constraint(expr=model.unset <= 1)
    assert {miss.name: miss.size for miss in Evaluation(model).violations()} == {
        "deep": pyo.value(deep),
        "shallow": 9 - 2 * pyo.value(model.named),
        "undefined": float("inf"),
        "open": float("inf"),
    }
