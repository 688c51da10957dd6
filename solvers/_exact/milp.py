"""The LP and the MILP on HiGHS, with plug intervals split until the gap closes."""

import time

import numpy as np

from docr.formulations._cell_program import CellProgram
from docr.formulations._cells import Cells, around, covering, entry_count, split
from docr.formulations._problem import Floats
from docr.formulations._speed_program import is_convex
from docr.solvers._exact import propagation
from docr.solvers._exact.convex import cut_tangents
from docr.solvers._exact.highs import Highs
from docr.solvers._exact.proof import GAP, Proof

# Past this many coefficients, listed plugs start out grouped into intervals.
_ENTRIES = 1_000_000


def solve_on_highs(proof: Proof) -> None:
    problem, ranges = proof.problem, proof.problem.ranges
    if ranges.linear:
        _solve_linear(proof)
        return
    smooth = (ranges.continuous_plug | ranges.dial_only).all() and not ranges.dial_step.any()
    if smooth and is_convex(problem):
        proof.method = "highs-convex"
        cut_tangents(proof, proof.deadline)
        if proof.done(GAP):
            return
    grouped = entry_count(problem) > _ENTRIES
    most = max(_ENTRIES // len(problem.duties.relay), 2) if grouped else None
    cells = covering(problem, intervals=min(4, most or 4), most=most)
    proof.method = "highs-intervals" if cells.wide.any() else "highs-milp"
    # Where propagation alone would do, HiGHS gets no help from it: the two then check each other.
    assisted = problem.monotone and propagation.obstacle(problem) is not None
    if assisted:
        cells = propagation.bound_cells(proof, cells, _share(proof, 0.2))[0]
    if not proof.done() and not smooth and is_convex(problem):
        cut_tangents(proof, _share(proof, 0.3), tolerance=1e-6)
    _improve(proof, _share(proof, 0.3))
    _refine(proof, cells, assisted)


def _share(proof: Proof, fraction: float) -> float:
    """The moment when this fraction of the time left is spent."""
    return time.perf_counter() + fraction * proof.left


def _solve_linear(proof: Proof) -> None:
    program = CellProgram(proof.problem, covering(proof.problem))
    proof.method = "highs-milp" if program.integer.any() else "highs-lp"
    answer = Highs(program).solve(proof.deadline)
    if answer.x is not None:
        proof.keep(program.settings(answer.x))
    proof.raise_bound(answer.bound + proof.problem.offset)
    if answer.duals is not None:
        proof.prices = answer.duals[program.pair_rows]


def _improve(proof: Proof, deadline: float) -> None:
    """Solve over the plugs near the best ones, while that gains."""
    smooth = proof.problem.ranges.continuous_plug.any()
    reach = 0.2
    while proof.best and not proof.done() and reach > 1e-4 and time.perf_counter() < deadline:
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
            cells, earliest = propagation.bound_cells(proof, cells, _share(proof, 0.2))
            if proof.done():
                return
        program = CellProgram(problem, cells, earliest)
        gap = max(min(gap, proof.gap / 10), GAP / 100) if cells.wide.any() else GAP / 100
        start = program.start(proof.best) if proof.best else None
        answer = Highs(program).solve(proof.deadline, gap, start)
        if answer.x is not None:
            guess = program.settings(answer.x)
            proof.complete(guess)
            proof.keep(guess._replace(plug=problem.ranges.nearest_plugs(guess.plug)))
        proof.raise_bound(answer.bound + problem.offset)
        if answer.x is None:
            return
        cuts = _loose_cells(program, answer.x)
        if not cuts and gap <= GAP / 100:
            return
        cells, gap = split(problem, cells, cuts), gap if cuts else gap / 100
        if cuts:
            _improve(proof, _share(proof, 0.1))


def _loose_cells(program: CellProgram, x: Floats) -> dict[int, float]:
    """The chosen intervals in which `x` is no true setting, each with the plug it lies at."""
    problem, chosen, guess = program.problem, program.chosen_cells(x), program.settings(x)
    true = guess._replace(plug=problem.ranges.nearest_plugs(guess.plug))
    times = problem.times(true)
    error = np.zeros(len(chosen))
    np.maximum.at(error, problem.duties.relay, np.abs(x[program.time] - times) / (1 + times))
    width = program.cells.high[chosen] / program.cells.low[chosen] - 1
    listed = ~problem.ranges.continuous_plug
    loose = np.where(listed, width > 0, (error > 1e-9) & (width > 1e-7))
    return dict(zip(chosen[loose].tolist(), guess.plug[loose].tolist(), strict=True))
