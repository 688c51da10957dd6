"""Dispatch: each exact method states its obstacle, and the fastest with none runs first."""

import math

import numpy as np

from docr.formulations.readback import FlatProblem, Settings
from docr.formulations.reformulations import convex_obstacle, reaches_a_cap
from docr.solvers.exact import _message_passing as message_passing
from docr.solvers.exact import _propagation as propagation
from docr.solvers.exact._cones import solve_cones
from docr.solvers.exact._milp import solve_by_partition, solve_linear
from docr.solvers.exact._proof import GAP, Proof
from docr.solvers.exact._tangent_cuts import TO_BOUND, TO_PROVE, cut_tangents

OBSTACLES = {"propagation": propagation.obstacle, "messages": message_passing.obstacle}
"""For the methods that do not take every monotone problem, why not."""
EXACT_METHODS = ("exact", "highs", *OBSTACLES)

# A ring in which each relay barely outpaces the last converges too slowly, and goes on to another.
_SWEEPS = 500
# Below this the cuts have finished before Clarabel is imported.
_MANY_POINTS = 1000


def prove(proof: Proof, method: str = "exact", cones: bool = True) -> Proof:
    """Run `method`. For "exact", try those that apply, the fastest first, until one is done."""
    problem, domains = proof.problem, proof.problem.domains
    automatic = method == "exact" and _tries_combinatorial(problem)
    if method == "propagation" or (automatic and not propagation.obstacle(problem)):
        propagation.propagate(proof, _SWEEPS if automatic else math.inf)
        if not automatic or proof.done():
            return proof
    cells = None
    automatic = automatic and not domains.linear
    if method == "messages" or (automatic and not message_passing.obstacle(problem)):
        cells = message_passing.pass_messages(proof)
        if proof.done():
            return proof
    if domains.linear:
        solve_linear(proof)
        if method == "exact" and len(domains) and problem.monotone and not proof.done(GAP):
            propagation.propagate(proof, math.inf)
        return proof
    if not convex_obstacle(problem):
        _use_convex_form(proof, on_highs=method == "highs" or not cones)
    if not proof.done(GAP):
        solve_by_partition(proof, cells)
    return proof


def _tries_combinatorial(problem: FlatProblem) -> bool:
    # An LP goes to HiGHS, the ground truth, unless all that is asked is whether it is feasible.
    for_highs = problem.domains.linear and problem.points.weight.any()
    return bool(len(problem.domains) and problem.monotone and not for_highs)


def _use_convex_form(proof: Proof, on_highs: bool) -> None:
    """Solve a continuous problem. Of any other, this gives a bound and settings to start from."""
    problem, domains = proof.problem, proof.problem.domains
    smooth = (domains.continuous_plug | domains.dial_only).all() and not domains.dial_step.any()
    smooth = smooth and not reaches_a_cap(problem)
    deadline = proof.deadline if smooth else proof.deadline.share(0.3)
    if len(problem.points.relay) >= _MANY_POINTS:
        # Something to show if this is cut short: high plugs discriminate best.
        slowest = Settings(domains.dial_high, domains.plug_high, domains.first_curve, np.empty(0))
        proof.primal_heuristic(slowest)
    if not on_highs and len(problem.points.relay) >= _MANY_POINTS:
        proof.method = "cones"
        solve_cones(proof, deadline)
        if proof.done(GAP) or not smooth:
            return
    proof.method = "highs-convex"
    cut_tangents(proof, deadline, TO_PROVE if smooth else TO_BOUND)
