"""The LP and the MILP on HiGHS, with plug intervals split until the gap closes."""

import math
import time

import numpy as np

from docr.cases.arrays import Floats
from docr.formulations.reformulations import (
    Partition,
    PartitionProgram,
    entry_count,
    full_partition,
    neighbourhood,
    split,
    split_steep_cells,
)
from docr.solvers.deadline import Deadline
from docr.solvers.exact import _propagation as propagation
from docr.solvers.exact._highs import Highs, HighsResult, solve_again
from docr.solvers.exact._proof import GAP, Proof

# Past this many coefficients, listed plugs start out grouped into intervals.
_ENTRIES = 1_000_000
# HiGHS calls a wrong answer optimal about once in thousands of small MILPs, well scaled ones too.
# So one that took it less than this many seconds is solved again by another path.
_CHEAP = 1.0


def solve_linear(proof: Proof) -> None:
    program = PartitionProgram(proof.problem, full_partition(proof.problem))
    proof.method = "highs-milp" if program.integer.any() else "highs-lp"
    answer = _solve(proof, program, GAP / 100)
    if answer.x is not None and proof.problem.monotone and proof.objective < proof.cutoff:
        proof.primal_heuristic(program.settings(answer.x))


def solve_by_partition(proof: Proof, cells: Partition | None = None) -> None:
    """`cells` hold an optimum, if they are given. By default they hold every setting."""
    problem = proof.problem
    if cells is None:
        grouped = entry_count(problem) > _ENTRIES
        most = max(_ENTRIES // len(problem.points.relay), 2) if grouped else None
        cells = full_partition(problem, intervals=min(4, most or 4), most=most)
    if cells.wide.any():
        cells = split_steep_cells(problem, cells)
    proof.method = "highs-intervals" if cells.wide.any() else "highs-milp"
    # Where propagation alone would do, HiGHS gets no help from it: the two then check each other.
    assisted = problem.monotone and propagation.obstacle(problem) is not None
    if assisted:
        cells = propagation.tighten_partition(proof, cells, proof.deadline.share(0.2))[0]
    _local_search(proof, proof.deadline.share(0.3), 20)
    _refine(proof, cells, assisted)


def _solve(proof: Proof, program: PartitionProgram, gap: float) -> HighsResult:
    """Run HiGHS on cells that hold an optimum, taking its settings and bounds as they come."""
    seen, domains, before = np.empty(0), proof.problem.domains, proof.bound

    def take(answer: HighsResult) -> None:
        nonlocal seen
        if answer.x is not None and not (len(seen) and np.array_equal(answer.x, seen)):
            seen, guess = answer.x, program.settings(answer.x)
            proof.update_incumbent(guess._replace(plug=domains.nearest_plugs(guess.plug)))
            if not domains.linear:
                proof.primal_heuristic(guess)
        # HiGHS's latest bound replaces its earlier ones, since a run may turn out to be unreliable.
        proof.bound = -math.inf
        for bound in sorted((before, answer.bound + proof.problem.offset), reverse=True):
            proof.update_dual_bound(bound)

    start = program.start(proof.incumbent) if proof.incumbent else None
    began = time.perf_counter()
    answer = Highs(program).solve(proof.deadline, gap, start, take)
    took = time.perf_counter() - began
    if answer.finished and answer.x is not None and program.integer.any() and took < _CHEAP:
        second = solve_again(program, answer.x, gap, proof.deadline.within(3 * took + _CHEAP))
        if second.x is not None and program.cost @ second.x < program.cost @ answer.x:
            take(answer._replace(bound=-math.inf))
            answer = answer._replace(x=second.x)
        if second.finished:
            answer = answer._replace(bound=min(answer.bound, second.bound))
    take(answer)
    proof.relaxed_bound = answer.relaxed_bound
    return answer


def _local_search(proof: Proof, deadline: Deadline, steps: int) -> None:
    """Improve the incumbent by solving over the plugs near it, in a shrinking trust region."""
    smooth = proof.problem.domains.continuous_plug.any()
    reach = 0.2
    # Along a narrow valley the gains creep on for ever, and the bound is the better use of time.
    for _ in range(steps):
        if not proof.incumbent or proof.done() or reach <= 1e-4 or deadline.expired:
            return
        before = proof.objective
        program = PartitionProgram(
            proof.problem, neighbourhood(proof.problem, proof.incumbent, reach)
        )
        gap, start = min(proof.gap / 20, 1e-4), program.start(proof.incumbent)
        x = Highs(program).solve(deadline, gap, start).x
        if x is not None:
            proof.primal_heuristic(program.settings(x))
        if before - proof.objective <= 1e-3 * reach * abs(before):
            reach = reach / 4 if smooth else 0.0


def _refine(proof: Proof, cells: Partition, assisted: bool) -> None:
    """Solve the relaxation, and split the intervals that it chose, until the gap closes."""
    problem, gap = proof.problem, 1e-3
    while not proof.done():
        min_time = None
        if assisted:
            cells, min_time = propagation.tighten_partition(proof, cells, proof.deadline.share(0.2))
            if proof.done():
                return
        program = PartitionProgram(problem, cells, min_time)
        gap = max(min(gap, proof.gap / 10), GAP / 100) if cells.wide.any() else GAP / 100
        before, answer = proof.objective, _solve(proof, program, gap)
        if answer.x is None:
            return
        cuts = _loose_cells(program, answer.x)
        if not cuts and gap <= GAP / 100:
            return
        cells, gap = split(problem, cells, cuts), gap if cuts else gap / 100
        if cuts and proof.objective < before - GAP * abs(proof.objective):
            _local_search(proof, proof.deadline.share(0.1), 6)


def _loose_cells(program: PartitionProgram, x: Floats) -> dict[int, float]:
    """The chosen intervals in which `x` gives other times than its plug does, with that plug."""
    problem, chosen, guess = program.problem, program.chosen_cells(x), program.settings(x)
    true = guess._replace(plug=problem.domains.nearest_plugs(guess.plug))
    times = problem.times(true)
    error = np.zeros(len(chosen))
    over = (x[program.time] - times) / (1 + times)
    over = np.where(problem.lower_bounded_only, over, np.abs(over))
    np.maximum.at(error, problem.points.relay, over)
    width = program.cells.high[chosen] / program.cells.low[chosen] - 1
    listed = ~problem.domains.continuous_plug
    loose = np.where(listed, width > 0, (error > 1e-9) & (width > 1e-7))
    loose[np.flatnonzero(x[program.stay] > 0.5)] = False
    return dict(zip(chosen[loose].tolist(), guess.plug[loose].tolist(), strict=True))
