"""Inputs on which a proof, a bound or a price is easily wrong."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
import trials

import docr
from docr.formulations.readback import FlatProblem, Settings, extract_problem
from docr.formulations.reformulations import LinearProgram
from docr.solvers.deadline import Deadline
from docr.solvers.exact import solve_exact
from docr.solvers.exact._highs import Highs
from docr.solvers.exact._proof import Proof


def standard_inverse(multiple):
    return 0.14 / (multiple**0.02 - 1)


@pytest.mark.parametrize("seed", [*range(56), 480])  # HiGHS alone gets the last wrong.
def test_no_method_makes_a_false_claim(seed):
    assert trials.trial(seed)[1] in ("optimal", "infeasible")


def test_the_trials_catch_an_optimum_that_is_a_little_off(monkeypatch):
    def stricter(problem):
        return replace(problem, pairs=problem.pairs._replace(cti=1.0001 * problem.pairs.cti))

    monkeypatch.setattr(FlatProblem, "reduced", stricter)
    with pytest.raises(AssertionError):
        list(map(trials.trial, range(14)))


@pytest.mark.parametrize("min_multiple", [1.001, 1.00001, 1.0000001])
def test_a_maximum_beside_a_pole(min_multiple):
    case = docr.Case(
        cti=0.3,
        min_multiple=min_multiple,
        defaults={"ct": 100, "curve": "iec-lti"},
        relays=[
            {"id": "A", "tds": {"min": 0.5, "max": 15}, "ps": {"min": 0.5, "max": 5}},
            {"id": "B", "tds": {"min": 0.05, "max": 15}, "ps": {"min": 0.05, "max": 5}},
        ],
        faults=[
            {"primary": "A", "current": 4200, "backups": {"B": 310}},
            {"primary": "B", "current": 32778, "backups": {"A": 113}},
            {"primary": "A", "current": 6400, "backups": {"B": 2226}},
        ],
    )
    aim = {("primary", 2): 1, ("primary", 1): -1}
    result = docr.solve(trials.model_of(case, "nlp", {"aim": aim, "sense": -1}))
    right = 15 * 120 / (32778 * min_multiple / 310 - 1) - 0.5 * 120 / (4200 / 50 - 1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(right, rel=1e-6))


def test_a_solver_that_did_not_run_gives_no_bound():
    program = LinearProgram()
    x = program.add_columns(np.zeros(3), 1.0, [-3.0, -4.0, -5.0], integer=True)
    program.add_rows(-np.inf, [4.0], (0, x, [2.0, 2.0, 3.0]))
    assert Highs(program).solve(Deadline().after(0))[:3] == (None, -math.inf, False)
    assert Highs(program).solve(Deadline()).bound == pytest.approx(-7)


def test_a_milp_that_no_scaling_helps_has_only_the_bound_of_a_relaxation():
    model = pyo.ConcreteModel()
    model.z = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 5))
    model.row = pyo.Constraint(expr=1e9 * model.z[0] + model.z[1] >= 1)
    model.aim = pyo.Objective(expr=2 * model.z[0] + model.z[1] + 1)
    result = docr.solve(model)
    assert (result.status, result.bound) == ("feasible", pytest.approx(1))
    assert "too far apart" in result.message


@pytest.mark.parametrize("small", [1e-6, 2e-7, 1e-7, 5e-8, 1e-8, 1e-9, 1e-13])
@pytest.mark.parametrize("size", [1, 0.01, 10])
def test_a_small_term_beside_large_ones_does_not_mislead_presolve(small, size):
    model = pyo.ConcreteModel()
    z = model.z = pyo.Var(range(3), domain=pyo.Binary)
    model.row = pyo.Constraint(expr=size * z[0] + size * z[1] + small * z[2] <= 1.5 * size)
    model.aim = pyo.Objective(expr=-z[0] - 2 * z[1] - z[2])
    result = solve_exact(model)
    assert (result.status, result.objective) == ("optimal", -3)


@pytest.mark.parametrize("most", [1e6, 1e8, 1e9, 1e10, 1e12, 1e19, 1e21])
def test_large_values_are_not_taken_for_infeasibility(most):
    model = pyo.ConcreteModel()
    z = model.z = pyo.Var(range(3), domain=pyo.Binary)
    model.x, model.y = pyo.Var(bounds=(0, most)), pyo.Var(bounds=(0, most))
    model.one = pyo.Constraint(expr=-8 * z[1] + 5 * model.x - 4 * model.y <= 5.5)
    model.two = pyo.Constraint(expr=-5 * z[0] + z[1] - 7 * z[2] <= 5.5)
    model.aim = pyo.Objective(expr=9 * z[0] + 6 * z[1] - z[2] - 8 * model.x - 2 * model.y)
    result, optimum = solve_exact(model), -8.4 * most - 16.6
    assert result.status != "infeasible"
    assert result.bound is None or result.bound <= optimum * (1 - 1e-6)
    assert most > 1e9 or result.objective == pytest.approx(optimum, rel=1e-6)


def test_a_tiny_objective_needs_the_same_relative_gap():
    model = docr.build_model(docr.load_case("8bus"))
    model.total_time.expr = 1e-14 * model.total_time.expr
    assert docr.solve(model, "highs").objective == pytest.approx(8.427123e-14, rel=1e-6, abs=0)


def test_two_times_of_one_relay_may_be_set_against_each_other():
    model = docr.build_model(docr.meshed_case(12, faults=2, stepped=True).replace(cti=0.02))
    model.steeper = pyo.Constraint(expr=model.primary_time[13] - model.primary_time[1] >= 0.1)
    with pytest.raises(docr.UnsupportedModelError, match='two times of relay "R0"'):
        docr.solve(model, "messages")
    assert docr.solve(model).status == "optimal"
    assert model.steeper.slack() >= -1e-9


@pytest.mark.parametrize("tiny", [1e-8, 1e-13, 5e-17])
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Binary])
def test_a_tiny_coefficient_is_not_dropped(tiny, domain):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 100 / tiny)), pyo.Var(domain=domain, bounds=(0, 1))
    model.reach = pyo.Constraint(expr=model.y <= tiny * model.x)
    model.aim = pyo.Objective(expr=model.y, sense=pyo.maximize)
    assert (solve_exact(model).status, model.y.value) == ("optimal", pytest.approx(1))
    model.y.setlb(1)
    model.aim.expr = -model.x
    assert (solve_exact(model).status, model.x.value) == ("optimal", pytest.approx(1 / tiny))


def ring(backup, cti, **keys):
    return docr.Case(
        cti=cti,
        defaults={
            "ct": 100,
            "tds": {"min": 0.05, "max": 15},
            "ps": {"min": 0.5, "max": 2.5, "fixed": 2.5, **keys},
        },
        relays=[{"id": "A"}, {"id": "B"}],
        faults=[{"primary": a, "current": 2000, "backups": {b: backup}} for a, b in ("AB", "BA")],
    )


@pytest.mark.parametrize(("backup", "cti"), [(1998, 1e-3), (1999.9, 1e-4), (1999.999, 1e-6)])
@pytest.mark.parametrize("formulation", ["lp", "nlp", "minlp"])
def test_a_ring_whose_gain_is_near_one_closes(backup, cti, formulation):
    first, second = standard_inverse(2000 / 250), standard_inverse(backup / 250)
    result = docr.solve(ring(backup, cti, step=0.5), formulation=formulation)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(2 * first * cti / (second - first), rel=1e-6)


@pytest.mark.parametrize("bound_first", [True, False])
def test_settings_that_nearly_hold_do_not_refute_a_bound(bound_first):
    problem = extract_problem(docr.build_model(ring(1998, 1e-3), "lp")).problem
    first, second = standard_inverse(8), standard_inverse(1998 / 250)
    dial = (1e-3 - 5e-8) / (second - first)
    nearly = Settings(np.full(2, dial), np.full(2, 2.5), np.zeros(2, int), np.empty(0))
    proof, optimum = Proof(problem, Deadline()), 2 * first * 1e-3 / (second - first)
    steps = [lambda: proof.update_incumbent(nearly), lambda: proof.update_dual_bound(optimum)]
    for step in steps[::-1] if bound_first else steps:
        step()
    assert (proof.bound, proof.incumbent) == (optimum, None)


@pytest.mark.parametrize("current", [24.0003151, 24.000241, 24.00027, 24.0005, 24.00024001])
def test_every_digit_is_kept_beside_a_pole(current):
    case = docr.Case(
        cti=0.2,
        min_multiple=1.00001,
        defaults={"curve": "iec-ei"},
        relays=[
            {"id": "A", "ct": 240, "tds": {"min": 0.05, "max": 15}, "ps": {"min": 0.1, "max": 2.1}},
            {"id": "B", "tds": {"min": 0.01, "max": 2}, "ps": {"min": 0.5, "max": 1.5}},
        ],
        faults=[
            {"primary": "A", "current": current, "backups": {"B": 1.2983275}},
            {"primary": "B", "current": 9.15729722},
        ],
    )
    result = docr.solve(case, formulation="nlp")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(0.05 * 80 / ((current / 24) ** 2 - 1), abs=0.1)
    assert docr.check(case, result, formulation="nlp").feasible


def feeder(cti=0.3, extra=(), **relays):
    return docr.Case(
        formulation="lp",
        cti=cti,
        defaults={"ct": 100, "tds": {"min": 0.1, "max": 1.1}, "ps": {"fixed": 1}},
        relays=[{"id": id, **relays.get(id, {})} for id in "AB"],
        faults=[
            {"primary": "A", "current": 2000},
            {"primary": "B", "current": 1500, "backups": {"A": 1500}},
            *extra,
        ],
    )


def test_tied_pairs_each_have_the_price_of_raising_their_cti():
    twin = {"primary": "B", "current": 1500, "backups": {"A": 1500}, "scenario": "outage"}
    model = docr.build_model(feeder(extra=[twin]))
    for unused in range(3):
        prices = docr.solve(model).pairs["shadow_price"]
        assert prices.tolist() == pytest.approx([standard_inverse(20) / standard_inverse(15)] * 2)
        model.add_component(f"unused_{unused}", pyo.Var())


def test_a_pair_that_binds_at_the_least_dial_has_its_price():
    cti = (0.3 - 0.1) * standard_inverse(15)
    [price] = docr.solve(feeder(cti, A={"tds": {"min": 0.3}})).pairs["shadow_price"]
    assert price == pytest.approx(standard_inverse(20) / standard_inverse(15))
    [price] = docr.solve(feeder(cti, A={"tds": {"max": 0.3}})).pairs["shadow_price"]
    assert price == math.inf


def test_a_pair_behind_a_high_set_stage_has_its_price():
    case = feeder(B={"highset": {"pickup": 1000, "time": 0.05}})
    [price] = docr.solve(case).pairs["shadow_price"]
    assert price == pytest.approx(standard_inverse(20) / standard_inverse(15))


@pytest.mark.parametrize(
    "edit",
    [
        lambda m, margin: margin <= m.cti + 0.1,
        lambda m, margin: margin - m.cti <= 0.1,
        lambda m, margin: m.tds["A"] <= 0.2 + m.cti,
        lambda m, margin: margin <= 0.1 + m.cti**2,
    ],
)
def test_no_largest_cti_is_claimed_where_a_larger_one_can_help(edit):
    model = docr.build_model(feeder(3, A={"tds": {"min": 0.3}}, B={"tds": {"max": 0.11}}))
    margin = model.backup_time[2, "B", "A"] - model.primary_time[2]
    model.window = pyo.Constraint(expr=edit(model, margin))
    result = docr.solve(model)
    assert (result.status, result.largest_cti) == ("infeasible", None)
    assert "CTI" not in result.message
    model.cti = 1
    assert docr.solve(model).status == "optimal"


def test_the_largest_cti_follows_any_edit_that_it_only_tightens():
    model = docr.build_model(feeder(3))
    margin = model.backup_time[2, "B", "A"] - model.primary_time[2]
    model.double = pyo.Constraint(expr=0.5 * margin - model.cti * 2 >= 0)
    assert docr.solve(model).largest_cti == pytest.approx(standard_inverse(15) / 4, abs=2e-6)


def test_two_high_set_stages_that_clash_are_named():
    stages = {
        id: {"highset": {"pickup": 1000, "time": time}} for id, time in (("A", 0.25), ("B", 0.05))
    }
    result = docr.solve(feeder(**stages))
    assert (result.status, result.largest_cti) == ("infeasible", pytest.approx(0.2))
    assert [(found.primary, found.backup) for found in result.conflict] == [("B", "A")]


def test_a_pair_with_its_own_cti_is_not_blamed_on_the_cases():
    own = {"primary": "B", "current": 1400, "backups": {"A": 1400}, "cti": 5}
    result = docr.solve(feeder(extra=[own]))
    assert (
        "Not even a CTI of 0 can be met, in the pairs that have none of their own" in result.message
    )
    assert [found.fault for found in result.conflict if found.kind == "pair"] == [3]


def test_a_relay_model_in_a_block_is_solved_as_that_block():
    whole = pyo.ConcreteModel()
    whole.relays = docr.build_model(docr.load_case("8bus"))
    with pytest.raises(docr.UnsupportedModelError, match=r'the block "relays".*Pass that block'):
        docr.solve(whole)
    result = docr.solve(whole.relays)
    assert result.objective == pytest.approx(8.427123, abs=1e-6)
    assert docr.check(whole.relays, result).feasible
    assert len(result.pairs) == 20


def test_an_empty_expression_is_refused_by_name():
    model = docr.build_model(feeder())
    model.blank = pyo.Expression()
    model.uses = pyo.Constraint(expr=model.blank + model.tds["A"] <= 1)
    with pytest.raises(docr.UnsupportedModelError, match="uses has no value"):
        docr.solve(model)
