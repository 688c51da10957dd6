"""The convex form on Clarabel. Its answer is only a hint: the bound and settings are our own."""

import threading
import time
from typing import Any

import numpy as np

from docr.formulations.reformulations import ConeProgram
from docr.solvers.exact._aside import run_aside
from docr.solvers.exact._proof import Proof


def solve_cones(proof: Proof, deadline: float) -> None:
    """Solve the problem if it is continuous; otherwise bound it, and round its plugs."""
    if time.perf_counter() > deadline:
        return
    import clarabel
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
    cones = [clarabel.NonnegativeConeT(int(ends[-2]))]
    cones += [clarabel.SecondOrderConeT(3)] * int((ends[-1] - ends[-2]) // 3)
    settings, stop = clarabel.DefaultSettings(), threading.Event()
    settings.verbose, settings.direct_solve_method = False, "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
    scale = float(program.cost.max(initial=0)) or 1.0

    def run() -> Any:
        a = sparse.csc_matrix(sparse.vstack([rows for rows, _ in blocks]))
        b = np.concatenate([side for _, side in blocks])
        solver = clarabel.DefaultSolver(
            sparse.csc_matrix((count, count)), program.cost / scale, a, b, cones, settings
        )
        solver.set_termination_callback(lambda _: stop.is_set() or time.perf_counter() > deadline)
        return solver.solve()

    solution = run_aside(run, stop, deadline) if time.perf_counter() < deadline else None
    if solution is None:
        return
    x, z = np.array(solution.x), np.array(solution.z) * scale
    if not (np.isfinite(x).all() and np.isfinite(z).all()):
        return
    duals, (_, _, lower, upper, conic) = np.zeros(len(program.row_low)), np.split(z, ends[:-1])
    duals[at_least] += lower
    duals[at_most] -= upper
    duals[linear:] = conic
    proof.complete(program.settings(x))
    # No settings cost more than the slowest, so a bound above that is a proof that there are none.
    slowest = float(program.cost @ program.high) + scale
    none = (
        "Infeasible" in str(solution.status)
        and program.cone_bound(1e3 * slowest * duals / scale) > 2 * slowest
    )
    proof.raise_bound(np.inf if none else program.cone_bound(duals) + program.offset)
