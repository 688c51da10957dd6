"""On random small networks, against brute force and against each other."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import ANY, IEC, brute_force, local_search, random_case
from trials import GE

import docr
from docr.formulations.readback import Settings, extract_problem
from docr.formulations.reformulations import (
    Entries,
    PartitionProgram,
    full_partition,
    neighbourhood,
)
from docr.solvers.deadline import Deadline
from docr.solvers.exact import solve_exact
from docr.solvers.exact._highs import Highs


def varied_case(seed):
    """Sixteen seeds in a row cover every mix of these features."""
    return random_case(
        seed,
        faults=1 + seed % 2,
        curves=[IEC, ANY][seed // 2 % 2],
        choice=bool(seed // 4 % 2),
        dial_step=[None, 0.1][seed // 8 % 2],
    )


def proved(case, formulation):
    """The optimum, inf if there is none, on which all methods that apply agree."""
    values = []
    for method in ("highs", "exact", "propagation"):
        try:
            result = solve_exact(docr.build_model(case, formulation), method, 600)
        except docr.UnsupportedModelError:
            assert method == "propagation"
            assert len(case.faults) > len(case.relays)
            continue
        assert result.status in ("optimal", "infeasible")
        values.append(math.inf if result.objective is None else result.objective)
    assert values == pytest.approx([values[0]] * len(values), rel=1e-6)
    return values[0]


@pytest.mark.parametrize("seed", range(48))
def test_discrete_optima_equal_brute_force(seed):
    case = varied_case(seed)
    assert proved(case, "minlp") == pytest.approx(brute_force(case), rel=1e-6)
    if all(len(relay.curve) == 1 for relay in case.relays):
        assert proved(case, "lp") == pytest.approx(brute_force(case, "lp"), rel=1e-6)


@pytest.mark.parametrize("seed", range(32))
def test_no_feasible_point_beats_a_continuous_optimum(seed):
    case = varied_case(seed)
    optimum = proved(case, "nlp")
    assert optimum <= min(local_search(case, 2), brute_force(case)) * (1 + 1e-6)
    if case.relays[0].tds.step:
        smooth = [r.replace(ps={"min": r.ps.span[0], "max": r.ps.span[1]}) for r in case.relays]
        stepped = proved(case.replace(relays=smooth), "minlp")
        assert optimum * (1 - 1e-6) <= stepped <= brute_force(case) * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("formulation", ["nlp", "minlp"])
def test_no_metaheuristic_beats_a_proof(seed, formulation):
    case = varied_case(seed)
    exact = solve_exact(docr.build_model(case, formulation))
    for method in ("jaya", "ojaya", "djaya-lp"):
        found = docr.solve(case, method, formulation=formulation, population=20, iterations=60)
        assert found.status in ("feasible", "no_solution")
        if found.status == "feasible":
            assert found.objective >= exact.bound - 1e-7


@pytest.mark.parametrize("seed", range(12))
def test_order_and_names_change_nothing(seed):
    case = random_case(seed, relays=5, faults=1 + seed % 2)
    rng = np.random.default_rng(seed)
    new = dict(
        zip([r.id for r in case.relays], rng.permutation(["b", "10", "9", "é", "A 1"]), strict=True)
    )
    relays = [relay.replace(id=str(new[relay.id])) for relay in case.relays]
    faults = [
        f.replace(
            primary=str(new[f.primary]),
            backups={str(new[b]): f.backups[b] for b in reversed(f.backups)},
        )
        for f in case.faults
    ]
    rng.shuffle(relays)
    rng.shuffle(faults)
    for formulation in ("lp", "nlp", "minlp"):
        other = proved(case.replace(relays=relays, faults=faults), formulation)
        assert other == pytest.approx(proved(case, formulation), rel=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_the_transformed_model_has_the_same_optimum(seed):
    case = varied_case(seed)
    model = pyo.TransformationFactory("docr.milp").create_using(docr.build_model(case, "minlp"))
    outcome = pyo.SolverFactory("highs").solve(
        model, load_solutions=False, options={"mip_rel_gap": 1e-9}
    )
    optimum = brute_force(case)
    if optimum == math.inf:
        assert outcome.solver.termination_condition == "infeasible"
    else:
        model.solutions.load_from(outcome)
        assert pyo.value(model.total_time) == pytest.approx(optimum, rel=1e-5)
        assert docr.solve(model).objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("curves", [ANY, GE], ids=["power law", "five-constant"])
def test_an_interval_holds_every_setting_within_it(seed, curves):
    case = random_case(seed, faults=3, curves=curves)
    model = docr.build_model(case.replace(relays=[r.replace(time={}) for r in case.relays]), "nlp")
    model.cti = 0
    problem = extract_problem(model).problem
    domains, rng = problem.domains, np.random.default_rng(seed)
    for reach in (1e3, 1e3, 1, 0.1, 0.01):
        dial, plug = (
            rng.uniform(domains.dial_low, domains.dial_high),
            rng.uniform(domains.plug_low, domains.plug_high),
        )
        settings = Settings(dial, plug, domains.first_curve, np.empty(0))
        program = PartitionProgram(problem, neighbourhood(problem, settings, reach))
        times = problem.times(settings)
        program.row_low[program.pair_rows] = -np.inf
        # The program may shorten the time of a backup that is far slower than any pair requires.
        times = np.where(problem.lower_bounded_only, np.minimum(times, 1.0), times)
        program.low[program.time], program.high[program.time] = times - 1e-9, times + 1e-9
        program.low[program.dial] = program.high[program.dial] = dial
        assert Highs(program).solve(Deadline()).x is not None


@pytest.mark.parametrize("cap", [None, 6])
@pytest.mark.parametrize("intervals", [1, 7, 100])
@pytest.mark.parametrize("curves", [ANY, GE], ids=["power law", "five-constant"])
def test_a_factor_leaves_its_chord_by_no_more_than_is_allowed_for(curves, intervals, cap):
    case = random_case(0, relays=len(curves), faults=3)
    relays = [
        r.replace(curve=c, max_multiple=cap) for r, c in zip(case.relays, curves, strict=True)
    ]
    problem = extract_problem(docr.build_model(case.replace(relays=relays), "nlp")).problem
    cells = full_partition(problem, intervals)
    program, entries = PartitionProgram(problem, cells), Entries.of(problem, cells)
    below, above = program._chord_errors(entries)
    reference = program.reference_curves.take(cells.curve[entries.cell])
    low, high = cells.low[entries.cell], cells.high[entries.cell]
    plugs = np.linspace(low, high, 41)
    along = reference.factor(program.reference_current[cells.relay[entries.cell]], plugs)
    position = (along - along[0]) / (along[-1] - along[0])
    factor = entries.curves.factor(entries.current, plugs)
    off = factor - (factor[0] + position * (factor[-1] - factor[0]))
    middle = 2 * np.minimum(position, 1 - position)
    assert (off <= middle * above + 1e-10 * factor).all()
    assert (off >= -middle * below - 1e-10 * factor).all()
    assert np.abs(off).max() > 1e-6


def test_grouped_plug_lists_reach_the_same_optimum(monkeypatch):
    monkeypatch.setattr("docr.solvers.exact._milp._ENTRIES", 10)
    result = docr.solve("3bus-transient", "highs", formulation="minlp")
    assert (result.status, result.method) == ("optimal", "highs-intervals")
    assert result.objective == pytest.approx(1.598707, abs=1e-6)
