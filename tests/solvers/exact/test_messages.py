"""Message passing and the cone program, against enumeration, the MILP and the cuts."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

import docr
from docr.formulations.readback import extract_problem
from docr.formulations.reformulations import ConeProgram
from docr.solvers.deadline import Deadline
from docr.solvers.exact import _cones, solve_exact
from docr.solvers.exact._message_passing._branch_and_bound import BranchAndBound
from docr.solvers.exact._message_passing._certificate import certify
from docr.solvers.exact._message_passing._dual_ascent import Messages
from docr.solvers.exact._message_passing._graph import Links, Slots, StateGraph
from docr.solvers.exact._message_passing._states import States

NODES, EACH = 7, 3


def frustrated(seed, planted=False):
    """Any states may clash, as in graph colouring. Unlike relays, that often needs branching."""
    rng = np.random.default_rng(seed)
    ends = np.array([e for e in itertools.permutations(range(NODES), 2) if rng.random() < 0.3])
    allowed = ~np.eye(EACH, dtype=bool) & (rng.random((len(ends), EACH, EACH)) < 0.95)
    if planted:
        allowed[np.arange(len(ends)), *rng.integers(EACH, size=NODES)[ends.T]] = True
    edge, first, second = allowed.nonzero()
    slots = [
        Slots(
            np.repeat(np.arange(len(ends)), EACH), (EACH * end[:, None] + np.arange(EACH)).ravel()
        )
        for end in ends.T
    ]
    links = Links(EACH * edge + first, EACH * edge + second, np.arange(EACH * len(ends)))
    cell, cost = (
        np.arange(NODES * EACH),
        1 + rng.random(NODES * EACH) + np.tile(np.arange(EACH), NODES),
    )
    graph = StateGraph(
        States(cell, 0.0 * cell, 0.0 * cell),
        cell // EACH,
        cost,
        np.arange(NODES),
        ends,
        *slots,
        links,
    )
    every = np.array(list(itertools.product(range(EACH), repeat=NODES)))
    holds = allowed[np.arange(len(ends)), every[:, ends[:, 0]], every[:, ends[:, 1]]].all(axis=1)
    choices = every[holds] + EACH * np.arange(NODES)
    return graph, choices, cost[choices].sum(axis=1)


def test_branching_finds_and_proves_the_optimum(monkeypatch):
    halves, branched, feasible = BranchAndBound._branch, set(), 0
    monkeypatch.setattr(
        BranchAndBound, "_branch", lambda *given: branched.add(seed) or halves(*given)
    )
    for seed in range(40):
        graph, choices, costs = frustrated(seed)
        heard, optimum = [], costs.min(initial=100)
        messages = Messages(*np.zeros((2, len(graph.primaries.edge))))
        group, cutoff = np.zeros(NODES, int), np.array([100.0])
        BranchAndBound(
            graph,
            messages,
            group,
            cutoff,
            lambda *state, log=heard: log.append(state),
            Deadline(),
            1e4,
        ).run()
        bound, cost, choice = heard[-1]
        assert min(bound[0], 100) == pytest.approx(optimum, rel=1e-6)
        assert min(cost[0], 100) == pytest.approx(optimum)
        assert max(min(state[0][0], 100) for state in heard) <= optimum + 1e-9
        if len(costs):
            feasible += 1
            assert choice.tolist() in choices.tolist()
    assert len(branched) >= 10
    assert 10 <= feasible < 40


@pytest.mark.parametrize("seed", range(10))
def test_any_messages_give_a_true_bound(seed):
    graph, choices, costs = frustrated(seed, planted=True)
    assert len(costs) > 0
    rng, shape = np.random.default_rng(seed), (2, len(graph.primaries.edge))
    for *means, size in itertools.product((-1, 0, 1), (-1, 0, 1), (0, 0.1, 1, 10)):
        messages = rng.normal(np.c_[means], size, shape)
        floor, excess = certify(graph, *messages)
        assert floor.sum() <= costs.min() + 1e-9
        assert (floor.sum() + excess[choices].max(axis=1) <= costs + 1e-9).all()
    assert (
        certify(graph, *0 * messages).floor.tolist()
        == graph.cost.reshape(-1, EACH).min(axis=1).tolist()
    )


def rivalry(seed, curves, relays=5):
    """A case that needs branching, and its optimum by enumeration.

    Each relay backs up all before it. A steeper curve costs more, but is both a faster primary
    and a slower backup, so that one of each two must pay, as in a vertex cover.
    """
    rng, steepness = np.random.default_rng(seed), np.linspace(0, 1, curves)
    at_400, at_200 = 0.4 - 0.3 * steepness, 0.9 + 0.3 * steepness
    powers = np.log2(at_200 / at_400 - 1)
    weights, ctis = rng.uniform(1, 1.5, relays), rng.uniform(0.72, 0.8, (relays, relays))
    case = docr.Case(
        formulation="minlp",
        cti=0.2,
        defaults={
            "ct": 100,
            "curve": [{"a": t * (2**p - 1), "p": p} for t, p in zip(at_200, powers, strict=True)],
            "tds": {"min": 1, "max": 2, "step": 1},
            "ps": {"values": [1]},
        },
        relays=[{"id": f"R{r}"} for r in range(relays)],
        faults=[{"primary": f"R{r}", "current": 200, "weight": weights[r]} for r in range(relays)]
        + [
            {
                "primary": f"R{r}",
                "current": 400,
                "weight": 0,
                "backups": {f"R{b}": 200 for b in range(r + 1, relays)},
                "cti": {f"R{b}": ctis[r, b] for b in range(r + 1, relays)},
            }
            for r in range(relays - 1)
        ],
    )
    every = np.indices([2 * curves] * relays).reshape(relays, -1)
    fast, slow = (np.append(times, 2 * times)[every] for times in (at_400, at_200))
    pairs = itertools.combinations(range(relays), 2)
    holds = np.all([slow[b] - fast[r] >= ctis[r, b] for r, b in pairs], axis=0)
    return case, (weights @ slow)[holds].min()


@pytest.fixture
def calls(monkeypatch):
    """How often the search branched and descended, and how often a probe descended."""
    counts = Counter()

    def count(name):
        method = getattr(BranchAndBound, name)

        def counted(*given):
            before = counts["_descend"]
            result = method(*given)
            counts[name] += name != "_probe" or counts["_descend"] > before
            return result

        monkeypatch.setattr(BranchAndBound, name, counted)

    for name in ("_branch", "_descend", "_probe"):
        count(name)
    return counts


@pytest.mark.parametrize("curves", [2, 4])
@pytest.mark.parametrize("seed", range(4))
def test_relays_that_need_branching_reach_the_enumerated_optimum(seed, curves, calls):
    case, optimum = rivalry(seed, curves)
    bounds = []
    result = docr.solve(case, progress=lambda _, bound: bounds.append(bound))
    assert (result.status, result.method) == ("optimal", "messages")
    assert result.objective == pytest.approx(optimum, rel=1e-9)
    assert max(bounds) <= optimum * (1 + 1e-9)
    assert calls["_descend"] > calls["_branch"] > 0


def test_probing_keeps_the_enumerated_optimum(calls):
    for seed in range(4):
        case, optimum = rivalry(seed, 4, relays=6)
        result = docr.solve(case)
        assert (result.status, result.method) == ("optimal", "messages")
        assert result.objective == pytest.approx(optimum, rel=1e-9)
    assert calls["_probe"] > 0


def test_a_search_that_is_stopped_at_any_branch_keeps_a_true_bound(monkeypatch):
    (case, optimum), branch, statuses = rivalry(0, 4), BranchAndBound._branch, []

    def branch_or_stop(search, alive):
        if next(branches) == len(statuses):
            search.deadline.expire()
        return branch(search, alive)

    monkeypatch.setattr(BranchAndBound, "_branch", branch_or_stop)
    while "optimal" not in statuses:
        branches = itertools.count()
        result = docr.solve(case)
        statuses.append(result.status)
        assert result.bound - 1e-9 <= optimum <= result.objective + 1e-9
    assert statuses[0] == "feasible"


def coarse_mesh(seed):
    """Every fourth has some continuous dials, and the others a cap, a choice or backup times."""
    case = docr.meshed_case(
        12, seed=seed, faults=2, stepped=True, max_multiple=[None, 12][seed % 2]
    )
    curves = ["iec-si", "ieee-vi"][: 1 + (seed % 4 == 2)]
    relays = [
        relay.replace(
            tds={"min": 0.05, "max": 1.5, "step": None if seed % 4 == 0 and at % 2 else 0.05},
            ps={"values": [1, 2, 3.5]},
            curve=curves,
        )
        for at, relay in enumerate(case.relays)
    ]
    return case.replace(relays=relays, backup_weight=0.5 * (seed % 4 == 3))


@pytest.mark.parametrize("seed", range(8))
def test_messages_agree_with_the_milp(seed):
    ours, theirs = (docr.solve(coarse_mesh(seed), method) for method in ("messages", "highs"))
    assert (ours.status, theirs.status, theirs.method) == ("optimal", "optimal", "highs-milp")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)


def test_states_that_do_not_fit_are_lumped_and_reach_the_same_optimum(monkeypatch):
    case = docr.meshed_case(30, faults=2, stepped=True)
    whole = docr.solve(case)
    monkeypatch.setattr("docr.solvers.exact._message_passing._method._STATES", 1000)
    lumped = docr.solve(case)
    assert (whole.method, lumped.status) == ("messages", "optimal")
    assert lumped.objective == pytest.approx(whole.objective, rel=1e-6)


def test_messages_take_a_case_with_no_pairs():
    case = coarse_mesh(1)
    case = case.replace(
        faults=[fault.replace(backups={}, time={"min": 0.3}) for fault in case.faults]
    )
    assert docr.solve(case, "messages").objective == pytest.approx(
        docr.solve(case, "highs").objective
    )


def test_messages_say_when_they_do_not_apply():
    with pytest.raises(docr.UnsupportedModelError, match='relay "1" has a continuous plug'):
        docr.solve("8bus", "messages", formulation="nlp")


def test_a_mesh_with_thousands_of_pairs_is_proved():
    case = docr.meshed_case(60, faults=2, stepped=True, pairs=3000)
    result, smooth = docr.solve(case), docr.solve(case, formulation="nlp")
    assert (result.status, result.method, smooth.status) == ("optimal", "messages", "optimal")
    assert smooth.objective < result.objective < 1.25 * smooth.objective


@pytest.mark.parametrize("seed", range(4))
def test_cones_agree_with_the_cuts(seed):
    case = docr.meshed_case(120, seed=seed, faults=3).replace(backup_weight=seed % 2)
    cones, cuts = docr.solve(case), docr.solve(case, "highs")
    assert [(r.status, r.method) for r in (cones, cuts)] == [
        ("optimal", "cones"),
        ("optimal", "highs-convex"),
    ]
    assert cones.objective == pytest.approx(cuts.objective, rel=1e-6)


def test_the_cuts_take_over_if_clarabel_gives_no_numbers(monkeypatch):
    nothing = np.array([np.nan]), np.array([np.nan]), "NumericalError"
    monkeypatch.setattr(_cones, "_clarabel", lambda *_: nothing)
    result = docr.solve(docr.meshed_case(120, faults=3))
    assert (result.status, result.method) == ("optimal", "highs-convex")


def test_cones_that_run_out_of_time_keep_their_last_bound(monkeypatch):
    case, steps = docr.meshed_case(120, faults=3), itertools.count()
    optimum = docr.solve(case).objective
    clarabel = _cones._clarabel

    class NineIterations(Deadline):
        left = property(lambda _: math.inf if next(steps) <= 8 else 0)

    monkeypatch.setattr(_cones, "_clarabel", lambda *given: clarabel(*given[:-1], NineIterations()))
    result = docr.solve(case)
    assert (result.status, result.method) == ("feasible", "cones")
    assert result.message.startswith("The time limit was reached")
    assert optimum / 2 < result.bound < optimum < result.objective


def test_cones_prove_infeasibility():
    model = docr.build_model(docr.meshed_case(120, faults=3).replace(cti=3))
    found = solve_exact(model)
    assert (found.status, found.method) == ("infeasible", "cones")
    assert solve_exact(model, "highs").status == "infeasible"


def test_the_cones_bound_holds_for_inexact_duals(monkeypatch):
    seen, bound = [], ConeProgram.cone_bound
    monkeypatch.setattr(
        ConeProgram, "cone_bound", lambda *given: seen.append(given[1]) or bound(*given)
    )
    model = docr.build_model(docr.meshed_case(120, faults=3))
    optimum, rng = docr.solve(model).objective, np.random.default_rng(0)
    program = ConeProgram(extract_problem(model).problem.reduced())
    for error in (1e-9, 1e-6, 1e-3, 1):
        noisy = seen[0] * (1 + rng.normal(0, error, len(seen[0]))) + rng.normal(
            0, error, len(seen[0])
        )
        assert optimum * (1 - 1e5 * error) - 1e-5 <= bound(program, noisy) <= optimum
