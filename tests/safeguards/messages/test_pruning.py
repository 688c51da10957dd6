"""Message passing without the heuristics that hide its errors, against enumeration."""

import math

import numpy as np
import pytest
from networks import brute_force, random_case, seconds

import docr
from docr.formulations.readback import extract_problem
from docr.formulations.reformulations import full_partition
from docr.solvers.deadline import Deadline
from docr.solvers.exact._message_passing import _method, _states

CURVES = ["iec-si", "iec-ei", {"a": 13.5, "p": 1, "L": 0.15}, {"a": 0.14, "p": 0.02, "L": 0.06}]


def drawn(seed, step):
    """With time adders, and dial steps that do not count from 0."""
    case = random_case(seed, faults=2, curves=CURVES, choice=seed % 2 and step, dial_step=step)
    dials = [relay.tds.replace(min=0.07) for relay in case.relays]
    return case.replace(relays=[r.replace(tds=d) for r, d in zip(case.relays, dials, strict=True)])


@pytest.fixture(scope="module")
def solved():
    drafts = {
        step: [drawn(seed, step) for seed in range(count)]
        for step, count in ((0.05, 30), (None, 10))
    }
    return {step: [(case, brute_force(case)) for case in each] for step, each in drafts.items()}


@pytest.fixture
def unaided(monkeypatch):
    """Propagation solves most small cases before a state is made, and the MILP mends the rest."""
    monkeypatch.setattr(_method, "tighten_partition", lambda proof, cells, *_, **__: (cells, None))
    monkeypatch.setattr("docr.solvers.exact._dispatch.solve_by_partition", lambda *_: None)
    monkeypatch.setattr("docr.solvers.exact._dispatch.convex_obstacle", lambda _: "left out")


@pytest.mark.parametrize(
    ("step", "states", "offset"), [(0.05, 10**6, 2), (0.05, 60, -1), (None, 10**6, -1)]
)
def test_no_bound_passes_the_optimum(solved, unaided, monkeypatch, step, states, offset):
    monkeypatch.setattr(_method, "_STATES", states)
    close = 0
    for case, optimum in solved[step]:
        model, bounds = docr.build_model(case), [-math.inf]
        model.total_time.expr = model.total_time.expr + offset
        result = docr.solve(model, "messages", progress=lambda _, bound, b=bounds: b.append(bound))
        assert max(bounds) - offset <= optimum + 1e-9, case.name
        close += optimum < math.inf and max(bounds) - offset > 0.8 * optimum
        if result.status == "optimal":
            assert result.objective - offset == pytest.approx(optimum, abs=1e-5), case.name
    assert close >= sum(optimum < math.inf for _, optimum in solved[step]) / 2 > 1


def test_settings_that_cost_the_most_possible_are_not_taken_for_none(unaided):
    case = drawn(0, None)
    relays = [r.replace(tds={"fixed": 1}, ps={"fixed": 3}, time={}) for r in case.relays]
    case = case.replace(relays=relays, faults=[f.replace(backups={}) for f in case.faults])
    assert docr.solve(case, "messages").status == "optimal"


def table_of(case, offset=0):
    model = docr.build_model(case)
    model.total_time.expr = model.total_time.expr + offset
    problem = extract_problem(model).problem.reduced()
    return _states.CostTable(problem, full_partition(problem))


def single_states(table, spans):
    return _states.divided(table, spans, _states.pieces(table, spans).astype(int))[0]


def times_of(case, table, states):
    """By hand, for each state: its relay, its cost, and its time as a function of current."""
    for cell, dial in zip(states.cell, states.low, strict=True):
        relay = case.relays[table.cells.relay[cell]]
        curve, pickup = table.problem.curves.listed[table.cells.curve[cell]], table.cells.low[cell]

        def time(current, c=curve, d=dial, p=pickup * relay.ct):
            return seconds(c, d, current / p)

        yield (
            relay,
            sum(f.weight * time(f.current) for f in case.faults if f.primary == relay.id),
            time,
        )


def least_over(case, table, states):
    """The least objective of three relays that keep to these states."""
    listed = [*times_of(case, table, states)]
    shapes = {r.id: np.roll([-1, 1, 1], k) for k, r in enumerate(case.relays)}

    def times(id, current):
        return np.reshape([t(current) for r, _, t in listed if r.id == id], shapes[id])

    cost = 0
    for fault in case.faults:
        own = times(fault.primary, fault.current)
        limits = next(relay.time for relay in case.relays if relay.id == fault.primary)
        slacks = [times(id, at) - own - case.cti for id, at in fault.backups.items()]
        slacks += [own - (limits.min or 0), (limits.max or math.inf) - own]
        cost = cost + fault.weight * own + sum(np.where(s < -1e-9, np.inf, 0) for s in slacks)
    return np.min(cost, initial=np.inf)


@pytest.mark.parametrize("offset", [-0.3, 2])
@pytest.mark.parametrize("gap", [0, 0.3, math.inf])
def test_an_optimum_survives_each_rule_of_dominance(solved, offset, gap):
    feasible = [(case, optimum) for case, optimum in solved[0.05] if optimum < math.inf]
    dropped = 0
    for case, optimum in feasible:
        table = table_of(case, offset)
        states = single_states(table, _states.dial_spans(table, optimum + offset + gap, Deadline()))
        kept = _states.non_dominated(table, states, Deadline())
        dropped += (~kept).sum()
        assert least_over(case, table, _states.select(states, kept)) == pytest.approx(optimum)
    assert len(feasible) >= 10
    assert dropped


def test_a_state_is_dominated_exactly_when_another_can_do_its_work(solved):
    """The other is cheaper, no slower as a primary, and as slow a backup as is required."""
    verdicts = []
    for case, _ in solved[0.05][1:12:2]:
        table, rng = table_of(case), np.random.default_rng(0)
        points, relay = table.problem.points, table.cells.relay
        cells = np.arange(len(relay))
        states = single_states(
            table, _states.States(cells, table.origin, table.down(cells, table.top))
        )
        others = [*times_of(case, table, states)]
        partner = np.array(
            [rng.choice(np.flatnonzero(relay == relay[cell])) for cell in states.cell]
        )
        required = rng.uniform(0.2, 1, len(points.relay))
        sides = (_states._Times.of(table, among) for among in (table.fast, table.slow))
        found = _states._dominated(table, states, partner, *sides, required)
        for (own, cost, time), cell, dominated in zip(others, partner, found, strict=True):
            fast, slow = (
                among & (points.relay == relay[cell]) for among in (table.fast, table.slow)
            )
            primary, backup = points.current[fast] * own.ct, points.current[slow] * own.ct
            verdicts.append(dominated)
            assert dominated == any(
                less < cost * (1 - 1e-9)
                and (other(primary) <= time(primary)).all()
                and (other(backup) >= np.minimum(time(backup), required[slow]) - 1e-12).all()
                for _, less, other in (others[at] for at in np.flatnonzero(states.cell == cell))
            )
    assert 100 < sum(verdicts) < len(verdicts) - 100


def test_the_dial_for_a_time_allows_for_the_adder():
    times = _states._Times(
        np.array([0]), np.array([0]), factor=np.array([2.0]), delay=np.array([0.1])
    )
    assert times.dials(np.array([0.7]), np.zeros(1)) == pytest.approx([0.3])


@pytest.mark.parametrize("step", [0.05, None])
@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_the_parts_of_a_state_hold_all_its_dials(step, count):
    table = table_of(drawn(0, step))
    cell = np.arange(len(table.top))
    whole = _states.States(cell, table.origin, table.origin + 0.4)
    parts = _states.divided(table, whole, np.full(len(cell), count))[0]
    low, high = (end.reshape(-1, count) for end in parts[1:])
    assert (low[:, 0], high[:, -1]) == (pytest.approx(whole.low), pytest.approx(whole.high))
    assert low[:, 1:] - high[:, :-1] == pytest.approx(np.full((len(cell), count - 1), step or 0))
    assert (low <= high).all()
    assert _states.pieces(table, whole).tolist() == [9 if step else math.inf] * len(cell)


def test_a_dial_is_rounded_to_steps_that_count_from_its_least():
    table, cell, dial = table_of(drawn(0, 0.05)), np.zeros(2, int), np.array([0.2, 0.22])
    assert table.up(cell, dial) == pytest.approx([0.22, 0.22])
    assert table.down(cell, dial) == pytest.approx([0.17, 0.22])
