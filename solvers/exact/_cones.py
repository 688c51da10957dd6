"""The convex form on Clarabel. Its answer is only a hint: the bound and settings are our own."""

from typing import Any

import numpy as np

from docr.formulations.reformulations import ConeProgram
from docr.solvers.deadline import Deadline
from docr.solvers.exact._proof import Proof
from docr.solvers.exact._solver_thread import run_in_thread


def solve_cones(proof: Proof, deadline: Deadline) -> None:
    """Solve the problem if it is continuous; otherwise bound it, and round its plugs."""
    if deadline.expired:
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
    cost, matrix, side = program.cost / scale, sparse.vstack(rows), np.concatenate(sides)
    if deadline.expired:
        return
    solution = run_in_thread(lambda: _clarabel(cost, matrix, side, ends[-2], deadline), deadline)
    if solution is None:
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
    if status == "CallbackTerminated":
        deadline.expire()  # Less than one iteration is left, which is of no use to another method.


def _clarabel(cost: Any, rows: Any, side: Any, linear: int, deadline: Deadline) -> Any:
    """Minimise cost @ x, with side - rows @ x in `linear` half-lines and then in cones of 3.

    Returns the last x and duals, and Clarabel's status.
    """
    import clarabel
    from scipy import sparse

    cones = [clarabel.NonnegativeConeT(int(linear))]
    cones += [clarabel.SecondOrderConeT(3)] * ((len(side) - linear) // 3)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method = False, "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
    quadratic = sparse.csc_matrix((len(cost), len(cost)))
    solver = clarabel.DefaultSolver(quadratic, cost, sparse.csc_matrix(rows), side, cones, settings)
    last = deadline.elapsed

    def should_stop(_: object) -> bool:
        """The last iterate gives a bound too, so stop while one more might not end in time."""
        nonlocal last
        step, last = deadline.elapsed - last, deadline.elapsed
        return deadline.left < 1.5 * step

    solver.set_termination_callback(should_stop)
    solution = solver.solve()
    return np.array(solution.x), np.array(solution.z), str(solution.status)
