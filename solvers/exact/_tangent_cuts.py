"""Tangent cuts on one warm-started LP, for the convex form."""

import math

from docr.formulations.reformulations import SpeedProgram
from docr.solvers.deadline import Deadline
from docr.solvers.exact._highs import Highs
from docr.solvers.exact._proof import Proof

TO_PROVE = (2e-9, 1e-12)
"""Tolerances to try in turn. The second is for rings, which multiply an error by thousands."""
TO_BOUND = (1e-6,)


def cut_tangents(proof: Proof, deadline: Deadline, tolerances: tuple[float, ...]) -> None:
    """Solve the problem if it is continuous; otherwise bound it, and round its plugs."""
    if proof.deadline.expired:
        return
    program = SpeedProgram(proof.problem)
    highs, x = Highs(program), None
    for tolerance in tolerances:
        error = math.inf if x is None else program.cut(x, tolerance)
        stalled = 0
        while error > tolerance and stalled < 5:
            answer = highs.solve(deadline)
            proof.update_dual_bound(answer.bound + program.offset)
            if answer.x is None:
                break
            stalled = stalled + 1 if x is not None and (answer.x == x).all() else 0
            x = answer.x
            error = program.cut(x, tolerance)
        if x is not None and not proof.infeasible:
            proof.primal_heuristic(program.settings(x))
        if x is None or proof.done():
            return
