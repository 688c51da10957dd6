"""The LP and the MILP on HiGHS, with plug intervals split until the gap closes."""

import math
import time

import numpy as np

from docr.cases.arrays import Floats
from docr.formulations.reformulations import (
    CellProgram,
    Cells,
    around,
    covering,
    entry_count,
    split,
    well_shaped,
)
from docr.solvers.exact import _propagation as propagation
from docr.solvers.exact._highs import Answer, Highs, second_opinion
from docr.solvers.exact._proof import GAP, Proof

# Past this many coefficients, listed plugs start out grouped into intervals.
_ENTRIES = 1_000_000
# HiGHS calls a wrong answer optimal about once in thousands of small MILPs, well scaled ones too.
# So one that took it less than this many seconds is solved again by another path.
_CHEAP = 1.0


def solve_linear(proof: Proof) -> None:
    program = CellProgram(proof.problem, covering(proof.problem))
    proof.method = "highs-milp" if program.integer.any() else "highs-lp"
    answer = _solve(proof, program, GAP / 100)
    if answer.x is not None and proof.problem.monotone and proof.objective < proof.cutoff:
        proof.complete(program.settings(answer.x))


def solve_by_cells(proof: Proof, cells: Cells | None = None) -> None:
    """`cells` hold an optimum, if they are given. By default they hold every setting."""
    problem = proof.problem
    if cells is None:
        grouped = entry_count(problem) > _ENTRIES
        most = max(_ENTRIES // len(problem.duties.relay), 2) if grouped else None
        cells = covering(problem, intervals=min(4, most or 4), most=most)
    if cells.wide.any():
        cells = well_shaped(problem, cells)
    proof.method = "highs-intervals" if cells.wide.any() else "highs-milp"
    # Where propagation alone would do, HiGHS gets no help from it: the two then check each other.
    assisted = problem.monotone and propagation.obstacle(problem) is not None
    if assisted:
        cells = propagation.bound_cells(proof, cells, proof.share(0.2))[0]
    _improve(proof, proof.share(0.3), 20)
    _refine(proof, cells, assisted)


def _solve(proof: Proof, program: CellProgram, gap: float) -> Answer:
    """Run HiGHS on cells that hold an optimum, taking its settings and bounds as they come."""
    seen = np.empty(0)

    def take(answer: Answer) -> None:
        nonlocal seen
        if answer.x is not None and not (len(seen) and np.array_equal(answer.x, seen)):
            seen, guess = answer.x, program.settings(answer.x)
            proof.keep(guess._replace(plug=proof.problem.ranges.nearest_plugs(guess.plug)))
            if not proof.problem.ranges.linear:
                proof.complete(guess)
        proof.raise_bound(answer.bound + proof.problem.offset)

    start = program.start(proof.best) if proof.best else None
    began = time.perf_counter()
    answer = Highs(program).solve(proof.deadline, gap, start, take)
    took = time.perf_counter() - began
    if answer.finished and answer.x is not None and program.integer.any() and took < _CHEAP:
        until = min(proof.deadline, time.perf_counter() + 3 * took + _CHEAP)
        second = second_opinion(program, answer.x, gap, until)
        if second.x is not None and program.cost @ second.x < program.cost @ answer.x:
            take(answer._replace(bound=-math.inf))
            answer = answer._replace(x=second.x)
        if second.finished:
            answer = answer._replace(bound=min(answer.bound, second.bound))
    take(answer)
    proof.doubted = answer.doubted
    return answer


def _improve(proof: Proof, deadline: float, steps: int) -> None:
    """Solve over the plugs near the best ones, while that gains."""
    smooth = proof.problem.ranges.continuous_plug.any()
    reach = 0.2
    # Along a narrow valley the gains creep on for ever, and the bound is the better use of time.
    for _ in range(steps):
        if not proof.best or proof.done() or reach <= 1e-4 or time.perf_counter() > deadline:
            return
        before = proof.objective
        program = CellProgram(proof.problem, around(proof.problem, proof.best, reach))
        x = Highs(program).solve(deadline, min(proof.gap / 20, 1e-4), program.start(proof.best)).x
        if x is not None:
            proof.complete(program.settings(x))
        if before - proof.objective <= 1e-3 * reach * abs(before):
            reach = reach / 4 if smooth else 0.0


def _refine(proof: Proof, cells: Cells, assisted: bool) -> None:
    problem, gap = proof.problem, 1e-3
    while not proof.done():
        earliest = None
        if assisted:
            cells, earliest = propagation.bound_cells(proof, cells, proof.share(0.2))
            if proof.done():
                return
        program = CellProgram(problem, cells, earliest)
        gap = max(min(gap, proof.gap / 10), GAP / 100) if cells.wide.any() else GAP / 100
        before, answer = proof.objective, _solve(proof, program, gap)
        if answer.x is None:
            return
        cuts = _loose_cells(program, answer.x)
        if not cuts and gap <= GAP / 100:
            return
        cells, gap = split(problem, cells, cuts), gap if cuts else gap / 100
        if cuts and proof.objective < before - GAP * abs(proof.objective):
            _improve(proof, proof.share(0.1), 6)


def _loose_cells(program: CellProgram, x: Floats) -> dict[int, float]:
    """The chosen intervals in which `x` is no true setting, each with the plug it lies at."""
    problem, chosen, guess = program.problem, program.chosen_cells(x), program.settings(x)
    true = guess._replace(plug=problem.ranges.nearest_plugs(guess.plug))
    times = problem.times(true)
    error = np.zeros(len(chosen))
    over = (x[program.time] - times) / (1 + times)
    np.maximum.at(error, problem.duties.relay, np.where(problem.only_slow, over, np.abs(over)))
    width = program.cells.high[chosen] / program.cells.low[chosen] - 1
    listed = ~problem.ranges.continuous_plug
    loose = np.where(listed, width > 0, (error > 1e-9) & (width > 1e-7))
    loose[np.flatnonzero(x[program.stay] > 0.5)] = False
    return dict(zip(chosen[loose].tolist(), guess.plug[loose].tolist(), strict=True))
