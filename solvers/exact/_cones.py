"""The convex form on Clarabel. Its answer is only a hint: the bound and settings are our own."""

import threading
import time
from typing import Any

import numpy as np

from docr.formulations.reformulations import ConeProgram
from docr.solvers.exact._clarabel import Task, apart, solve
from docr.solvers.exact._proof import Proof
from docr.solvers.exact._solver_thread import run_in_thread

# Clarabel sets up this many coefficients in about half a second.
_MOST_HERE = 1_000_000


def solve_cones(proof: Proof, deadline: float) -> None:
    """Solve the problem if it is continuous; otherwise bound it, and round its plugs."""
    if time.perf_counter() > deadline:
        return
    from scipy import sparse

    program = ConeProgram(proof.problem)
    count, linear = len(program.low), program.first_cone
    matrix = sparse.csr_array(
        (program.value, (program.row, program.column)), (len(program.row_low), count)
    )
    # Clarabel takes b - A x in a cone, and no bounds. The cones imply those of the other columns.
    at_least, at_most = (
        np.flatnonzero(np.isfinite(side[:linear])) for side in (program.row_low, program.row_high)
    )
    unit = sparse.eye_array(count, format="csr")
    floors = np.append(program.q, program.y)
    blocks = (
        (-unit[floors], -program.low[floors]),
        (unit[program.q], program.high[program.q]),
        (-matrix[at_least], -program.row_low[at_least]),
        (matrix[at_most], program.row_high[at_most]),
        (-matrix[linear:], -program.row_low[linear:]),
    )
    ends = np.cumsum([len(side) for _, side in blocks])
    scale = float(program.cost.max(initial=0)) or 1.0
    rows, sides = zip(*blocks, strict=True)
    until = time.time() + deadline - time.perf_counter()
    task = Task(
        program.cost / scale, sparse.vstack(rows), np.concatenate(sides), int(ends[-2]), until
    )
    if time.perf_counter() > deadline or (solution := _run(task, deadline)) is None:
        return
    x, z, status = solution[0], solution[1] * scale, solution[2]
    if not (np.isfinite(x).all() and np.isfinite(z).all()):
        return
    duals, (_, _, lower, upper, conic) = np.zeros(len(program.row_low)), np.split(z, ends[:-1])
    duals[at_least] += lower
    duals[at_most] -= upper
    duals[linear:] = conic
    proof.primal_heuristic(program.settings(x))
    # No settings cost more than the slowest, so a bound above that is a proof that there are none.
    slowest = float(program.cost @ program.high) + scale
    none = (
        "Infeasible" in status and program.cone_bound(1e3 * slowest * duals / scale) > 2 * slowest
    )
    proof.update_dual_bound(np.inf if none else program.cone_bound(duals) + program.offset)
    if status == "CallbackTerminated" and deadline == proof.deadline:
        # Less than one step is left, which is of no use to another method.
        proof.deadline = min(deadline, time.perf_counter())


def _run(task: Task, deadline: float) -> Any:
    stop = threading.Event()
    if task.rows.nnz <= _MOST_HERE:
        return run_in_thread(lambda: solve(task, stop.is_set), stop, deadline)
    with apart(task) as answer:
        return run_in_thread(answer, stop, deadline)
