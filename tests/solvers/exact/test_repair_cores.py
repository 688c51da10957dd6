"""The bound and the dive of a repair: against enumeration, and without the MILP behind them."""

import itertools
import math
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
import reference
from networks import dial_timed_case

import docr
from docr.formulations.readback import extract_problem
from docr.solvers.deadline import Deadline
from docr.solvers.exact import _cores, _dial_ranges, _dispatch, _repair, solve_until

IDS, PLUGS, DIALS = "ABCDE", [1, 2, 3], np.arange(1, 6) / 10
SEEDS = range(20)
LATE = {"a": 0.1, "p": 0.02, "L": 0.1, "name": "late"}


@cache
def drawn(seed):
    """A case, present settings, and for each setting that holds, its changes and objective."""
    rng = np.random.default_rng(seed)

    def sometimes(**keys):
        return keys if rng.random() < 0.2 else {}

    relays = [
        {
            "id": id,
            "curve": ["iec-si", LATE][:: rng.choice([1, -1])][: 1 + (id == "A")],
            "ps": {"values": PLUGS if id in "ABC" else [2]},
            **sometimes(time={"min": rng.uniform(0.2, 0.6)}),
            **sometimes(backup_time={"max": rng.uniform(1, 2)}),
            **sometimes(highset={"pickup": 3500, "time": 0.05}),
        }
        for id in IDS
    ]
    backups = {id: [b for b in IDS if b != id and rng.random() < 0.3] for id in IDS}
    faults = [
        {"primary": id, "current": i, "backups": {b: i * rng.uniform(0.4, 1) for b in backups[id]}}
        for id in IDS
        for i in rng.uniform(1000, 4000, 2)
    ]
    defaults = {"ct": 100, "tds": {"min": 0.1, "max": 0.5, "step": 0.1}}
    case = docr.Case(formulation="minlp", cti=0.1, defaults=defaults, relays=relays, faults=faults)
    present = [
        (rng.choice([*DIALS, *DIALS, 0.25]), rng.choice(r.ps.values), r.curve[0].name)
        for r in case.relays
    ]
    dials, changes, objectives = DIALS[np.indices([5] * 5).reshape(5, -1)], [], []
    for choice in itertools.product(
        *(itertools.product(r.ps.values, r.curve) for r in case.relays)
    ):
        plugs, curves = zip(*choice, strict=True)
        objective, slack = reference.measures(case, {}, curves, dials, plugs)
        changed = [
            (abs(dial - old[0]) > 1e-9) | ((plug, curve.name) != old[1:])
            for dial, plug, curve, old in zip(dials, plugs, curves, present, strict=True)
        ]
        holds = slack.min(axis=0) >= -1e-9
        changes.append(np.transpose(changed)[holds])
        objectives.append(objective[holds])
    return case, present, np.concatenate(changes), np.concatenate(objectives)


@pytest.fixture
def no_milp(monkeypatch):
    monkeypatch.setattr(_repair, "solve_by_partition", lambda proof: None)


@pytest.fixture
def searches(monkeypatch):
    """Each `RepairSearch` that is run."""
    made, honest = [], _repair.RepairSearch.prove
    monkeypatch.setattr(_repair.RepairSearch, "prove", lambda s: made.append(s) or honest(s))
    return made


def repaired(case, present, formulation=None, seconds=None):
    return solve_until(docr.build_model(case, formulation), Deadline(seconds), present=present)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_repair_equals_enumeration(seed):
    case, present, changes, objectives = drawn(seed)
    result, counts = repaired(case, present), changes.sum(axis=1)
    if not len(counts):
        assert result.status == "infeasible"
        return
    assert (result.status, result.least_changes) == ("optimal", counts.min())
    assert result.objective == pytest.approx(objectives[counts == counts.min()].min())


@pytest.mark.usefixtures("no_milp")
@pytest.mark.parametrize("intervals", [2, 128])
def test_every_repair_meets_every_core(intervals, searches, monkeypatch):
    monkeypatch.setattr(_dial_ranges, "_INTERVALS", intervals)
    beyond_violations = proved = feasible = 0
    for case, present, changes, objectives in map(drawn, SEEDS):
        if len(counts := changes.sum(axis=1)):
            result, search = repaired(case, present), searches[-1]
            assert all(changes[:, core].any(axis=1).all() for core in search.cores.listed())
            assert result.least_changes <= counts.min() <= search.fewest.objective
            assert (result.bound or 0) <= objectives[counts == counts.min()].min() + 1e-9
            first = _cores.Cores(search.problem, search.present, search.may_stay)
            beyond_violations += first.listed() != search.cores.listed()
            proved += result.least_changes == search.fewest.objective
            feasible += 1
    assert beyond_violations >= 3
    assert proved >= 0.8 * feasible


def chain(dials, backups, cti=0.2, step=0.1):
    """Relays 0, 1, ... whose times equal their dials, with the backups of each. And settings."""
    relays = [{"id": str(at)} for at in range(len(dials))]
    ids = [[*map(str, above)] for above in backups]
    case = dial_timed_case(relays, ids, cti=cti, step=step, most=2)
    return case, [(dial, 1, "plain") for dial in dials]


TRIANGLE = chain((0.9, 0.9, 0.9), [[1], [2]])
"""Only probing shows that 0 and 2 cannot both stay, and only a hitting set that two must change."""


@pytest.mark.usefixtures("no_milp")
def test_the_bound_counts_cores_that_share_relays():
    assert repaired(*TRIANGLE).least_changes == 2


@pytest.mark.usefixtures("no_milp")
def test_probing_goes_on_below_a_relay_that_hurts(searches):
    repaired(*chain((0.5, 0.8, 1.1, 0.9, 1.1), [[1], [2], [3], [4]]))
    assert searches[0].cores.listed() == list(itertools.product((0, 1, 2), (3, 4)))


@pytest.mark.usefixtures("no_milp")
def test_a_probe_is_repeated_if_it_stopped_at_a_relay_that_hurts(searches):
    repaired(*chain((0.9, 0.5, 1.3, 1.5, 1.1, 1.3), [[1], [2], [3], [4], [5]]))
    assert (0, 4) in searches[0].cores.listed()


def propagated(case, rows):
    extracted = extract_problem(docr.build_model(case))
    problem, present = extracted.problem, _repair.nearest_allowed(extracted, rows)[0]
    ranges = _dial_ranges.DialRanges(problem, _dial_ranges.repair_cells(problem, present), present)
    assert ranges.propagate(range(len(rows)), {}, Deadline()) == []
    return ranges


def test_a_slow_ring_is_not_followed_to_its_end():
    ranges = propagated(*chain((0.5, 0.5), [[1], [0]], cti=1e-5, step=None))
    assert 0.1 < ranges.least[0][0] < 0.11


def test_an_interval_of_plugs_is_as_fast_a_primary_as_its_least_plug():
    case, _ = chain((0.5, 0.5), [[1]], step=None)
    case = case.replace(relays=[case.relays[0].replace(ps={"min": 1, "max": 5}), case.relays[1]])
    ranges = propagated(case, [(0.5, 5, "plain"), (0.5, 1, "plain")])
    assert ranges.least[1] == pytest.approx(0.3)


@pytest.mark.parametrize("stepped", [True, False])
@pytest.mark.parametrize("intervals", [4, 128])
def test_the_ranges_hold_the_optimum_of_a_mesh(stepped, intervals, monkeypatch):
    monkeypatch.setattr(_dial_ranges, "_INTERVALS", intervals)
    case = docr.meshed_case(40, faults=3, stepped=stepped)
    relays = [r if at % 4 else r.replace(time={"min": 0.7}) for at, r in enumerate(case.relays)]
    case = case.replace(relays=relays)
    best = docr.solve(case).settings
    ranges = propagated(case, list(zip(best["tds"], best["ps"], best["curve"], strict=True)))
    cells = ranges.cells
    dial, plug = (best[name].to_numpy()[cells.relay] for name in ("tds", "ps"))
    holding = (cells.low <= plug) & (plug <= cells.high)
    assert (np.concatenate(ranges.least) <= dial + 1e-7)[holding].all()


@pytest.mark.usefixtures("no_milp")
def test_violated_pairs_give_a_bound_with_no_time_at_all():
    result = repaired(*chain((0.5, 0.5, 0.5, 0.5), [[1], [], [3]]), seconds=1e-9)
    assert result.least_changes == 2


@pytest.mark.usefixtures("no_milp")
@pytest.mark.parametrize("second", [-math.inf, 1.0])
def test_a_hitting_set_bounds_only_as_far_as_a_second_run_agrees(second, monkeypatch):
    honest = _cores.solve_again
    monkeypatch.setattr(_cores, "solve_again", lambda *all: honest(*all)._replace(bound=second))
    assert repaired(*TRIANGLE).least_changes == 1


@pytest.mark.usefixtures("no_milp")
@pytest.mark.parametrize("dials", [(0.1, 0.2, 0.5 - 5e-7), (0.3, 0.4, 0.7 - 5e-7)])
def test_a_change_within_the_tolerance_is_in_no_core(dials, searches):
    assert repaired(*chain(dials, [[1], [2]], step=None)).least_changes == 1
    assert not any(2 in core for core in searches[0].cores.listed())


@pytest.mark.usefixtures("no_milp")
def test_the_objective_is_not_proved_by_one_choice_of_relays():
    """Raising the backup and lowering the primary are both one change."""
    result = repaired(*chain((0.5, 0.5), [[1]]))
    assert result.bound <= 0.6 + 1e-9


def test_a_relay_in_no_core_may_change_if_the_cores_fall_short(monkeypatch):
    monkeypatch.setattr(_cores.Cores, "listed", lambda self: [])
    result = repaired(*chain((0.5, 0.5), [[1]]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.6))


def test_a_repair_with_more_changes_is_not_returned_as_the_proved_one(monkeypatch):
    honest = _repair.solve_by_partition

    def search(proof):
        honest(proof)
        raise KeyboardInterrupt

    monkeypatch.setattr(_repair.RepairSearch, "_search_by_cores", lambda self: None)
    monkeypatch.setattr(_repair, "solve_by_partition", search)
    case, present = chain((0.9, 0.5, 0.5), [[1, 2]])
    solve_until(model := docr.build_model(case), Deadline(), present=present)
    assert [model.tds[id].value for id in "12"] == pytest.approx([0.5, 0.5])


def test_an_added_constraint_that_alone_is_violated_is_repaired():
    case, present = chain((0.3, 0.9), [[1]])
    model = docr.build_model(case)
    model.added = pyo.Constraint(expr=model.tds["0"] + model.tds["1"] >= 2.5)
    result = solve_until(model, Deadline(), present=present)
    assert (result.status, result.least_changes) == ("optimal", 2)
    assert result.objective == pytest.approx(2.5)


def test_a_repair_has_no_shadow_prices_though_an_lp_found_it():
    case, present = chain((0.9, 0.5), [[1]], step=None)
    model = docr.build_model(case)
    model.tds["1"].fix(0.5)
    result = solve_until(model, Deadline(), present=present)
    assert (result.status, result.method, result.prices) == ("optimal", "cores", None)


def grown(relays, seed, stepped=True):
    case = docr.meshed_case(relays, seed=seed, faults=2, stepped=stepped)
    faults = [
        fault if at % 10 else fault.replace(backups={b: 1.15 * i for b, i in fault.backups.items()})
        for at, fault in enumerate(case.faults)
    ]
    return case.replace(faults=faults), docr.solve(case).settings


@pytest.mark.usefixtures("no_milp")
@pytest.mark.parametrize("seed", range(3))
def test_the_dive_meets_the_bound_on_a_mesh(seed):
    result = docr.repair(*grown(60, seed))
    assert len(result.changed) == result.least_changes > 0


@pytest.mark.usefixtures("no_milp")
def test_the_dive_keeps_what_a_poor_hitting_set_frees(monkeypatch):
    monkeypatch.setattr(_cores.Cores, "hitting_set", lambda *_: (np.ones(4, dtype=bool), 0))
    case, present = chain((1.0, 0.8, 0.6, 0.9), [[], [0], [1], [2]])
    solve_until(model := docr.build_model(case), Deadline(), present=present)
    assert [model.tds[id].value for id in "0123"] == pytest.approx([1.0, 0.8, 0.6, 0.1])


@pytest.mark.usefixtures("no_milp")
def test_the_cone_solver_is_not_started_late(monkeypatch):
    case, settings = grown(12, 0, stepped=False)
    monkeypatch.setattr(_dispatch, "_MANY_POINTS", 0)
    monkeypatch.setattr(_dispatch, "solve_cones", None)
    assert docr.repair(case, settings, time_limit=2).changed
