"""Which exact method takes a problem."""

import math

import numpy as np

from docr.formulations.readback import FlatProblem, Settings
from docr.formulations.reformulations import is_convex, reaches_a_cap
from docr.solvers.exact import _propagation as propagation
from docr.solvers.exact import _stepped as stepped
from docr.solvers.exact._cones import solve_cones
from docr.solvers.exact._convex import TO_BOUND, TO_PROVE, cut_tangents
from docr.solvers.exact._milp import solve_by_cells, solve_linear
from docr.solvers.exact._proof import GAP, Proof

OBSTACLES = {"propagation": propagation.obstacle, "messages": stepped.obstacle}
"""For the methods that do not take every monotone problem, why not."""
EXACT_METHODS = ("exact", "highs", *OBSTACLES)

# A ring in which each relay barely outpaces the last converges too slowly, and goes on to another.
_SWEEPS = 500
# Below this the cuts have finished before Clarabel is imported.
_MANY_DUTIES = 1000


def prove(proof: Proof, method: str = "exact") -> Proof:
    """Run `method`. For "exact", try those that apply, the fastest first, until one is done."""
    problem, ranges = proof.problem, proof.problem.ranges
    free = method == "exact" and _suits_our_own(problem)
    if method == "propagation" or (free and not propagation.obstacle(problem)):
        propagation.propagate(proof, _SWEEPS if free else math.inf)
        if not free or proof.done():
            return proof
    cells = None
    if method == "messages" or (free and not ranges.linear and not stepped.obstacle(problem)):
        cells = stepped.pass_messages(proof)
        if proof.done():
            return proof
    if ranges.linear:
        solve_linear(proof)
        if method == "exact" and len(ranges) and problem.monotone and not proof.done(GAP):
            propagation.propagate(proof, math.inf)
        return proof
    if is_convex(problem):
        _use_convex_form(proof, on_highs=method == "highs")
    if not proof.done(GAP):
        solve_by_cells(proof, cells)
    return proof


def _suits_our_own(problem: FlatProblem) -> bool:
    # An LP goes to HiGHS, the ground truth, unless all that is asked is whether it is feasible.
    for_highs = problem.ranges.linear and problem.duties.weight.any()
    return bool(len(problem.ranges) and problem.monotone and not for_highs)


def _use_convex_form(proof: Proof, on_highs: bool) -> None:
    """Solve a continuous problem. Of any other, this gives a bound and settings to start from."""
    problem, ranges = proof.problem, proof.problem.ranges
    smooth = (ranges.continuous_plug | ranges.dial_only).all() and not ranges.dial_step.any()
    smooth = smooth and not reaches_a_cap(problem)
    deadline = proof.deadline if smooth else proof.share(0.3)
    if len(problem.duties.relay) >= _MANY_DUTIES:
        # Something to show if this is cut short: high plugs discriminate best.
        proof.complete(
            Settings(ranges.dial_high, ranges.plug_high, ranges.first_curve, np.empty(0))
        )
    if not on_highs and len(problem.duties.relay) >= _MANY_DUTIES:
        proof.method = "cones"
        solve_cones(proof, deadline)
        if proof.done(GAP) or not smooth:
            return
    proof.method = "highs-convex"
    cut_tangents(proof, deadline, TO_PROVE if smooth else TO_BOUND)
