"""Message passing as a step of a proof: from cells to states, and from states to settings."""

import numpy as np

from docr.cases.arrays import Floats, Ints, select
from docr.formulations.readback import FlatProblem, Settings
from docr.formulations.reformulations import Partition, entry_count, full_partition
from docr.formulations.segments import least, starts
from docr.solvers.deadline import Deadline
from docr.solvers.exact._message_passing._branch_and_bound import BranchAndBound
from docr.solvers.exact._message_passing._dual_ascent import Messages
from docr.solvers.exact._message_passing._graph import StateGraph, edges_of, graph_of
from docr.solvers.exact._message_passing._states import (
    CostTable,
    States,
    dial_spans,
    divided,
    non_dominated,
    pieces,
)
from docr.solvers.exact._proof import Proof
from docr.solvers.exact._propagation import tighten_partition

_ENTRIES, _STATES, _ROWS = 30_000_000, 3_000_000, 16_000_000
"""What fits in about 2 GB."""
_MANY_STATES = 500
"""For each relay, on average. With fewer, a search near the bound saves no time."""
_NEAR = 0.25
"""How much more than its least cost a relay may have there, over the mean of those costs."""
_SPANS = 16
"""How many states stand for a continuous dial."""


def obstacle(problem: FlatProblem) -> str | None:
    """Why message passing cannot take this monotone problem, if so."""
    domains = problem.domains
    for relay in np.flatnonzero(domains.continuous_plug)[:1]:
        return f'relay "{domains.ids[relay]}" has a continuous plug, with no steps or values'
    own, pairs = problem.points.relay, problem.pairs
    for relay in own[pairs.primary][own[pairs.primary] == own[pairs.backup]][:1]:
        return (
            f'an added constraint sets two times of relay "{domains.ids[relay]}" against each other'
        )
    if (count := entry_count(problem)) > _ENTRIES:
        return f"its {count:,} combinations of plug and current are past the limit of {_ENTRIES:,}"
    return None


def pass_messages(proof: Proof) -> Partition | None:
    """Solve a problem that has no `obstacle`, or return the cells that may still hold the optimum.

    States that stand for several dials give a relaxation, and the promising ones are cut finer
    while that pays. None means that nothing is left to do, or that the problem is too large.
    """
    proof.method = "messages"
    cells = full_partition(proof.problem)
    cells, _ = tighten_partition(proof, cells, proof.deadline.share(0.3), enough=1e-3)
    if proof.done():
        return None
    table = CostTable(proof.problem, cells)
    spans = dial_spans(table, proof.cutoff, proof.deadline)
    if _search_near_bound(proof, table, spans):
        spans = dial_spans(table, proof.cutoff, proof.deadline)
    states = _first_states(table, spans, proof.deadline)
    if states is None or proof.done():
        return None
    search, parent, gaps = None, np.empty(0, dtype=np.intp), [np.inf] * 3
    # With no steps at all the MILP is tight, and needs only the cells that one round leaves.
    until = proof.deadline.share(0.6 if proof.problem.domains.dial_step.any() else 0.0)
    while _covers_all(table, states):
        # The first certificate takes about as long again, and cannot be cut short.
        graph = graph_of(table, states, proof.deadline.share(0.5))
        if graph is None:
            proof.deadline.expire()
            return None
        search = _searched(proof, table, graph, _inherited(graph, search, parent))
        if proof.done():
            return None
        states, parent = _refined(proof, table, search)
        gaps.append(min(proof.gap, 1.0))
        whole = (graph.states.low == graph.states.high).all()
        if whole or gaps[-1] > 0.9 * gaps[-4] or until.expired or not _fits(table, states):
            break
    if not _covers_all(table, states):
        proof.update_dual_bound(proof.cutoff)
        return None
    kept, at = np.unique(states.cell, return_inverse=True)
    return select(cells, kept)._replace(least_dial=least(at, states.low, len(kept)))


def _search_near_bound(proof: Proof, table: CostTable, spans: States) -> bool:
    """Look for settings among each relay's cheapest states. True if the incumbent improves.

    On a ring the first incumbent can be far off, and then rules out few states.
    """
    before, relays = proof.cutoff, len(table.problem.domains)
    count, room = pieces(table, spans).sum(), _NEAR * abs(proof.bound) / relays
    if not (_MANY_STATES * relays < count < np.inf and 0 < room < np.inf):
        return False
    # Its bounds hold only for these states, so it has a proof of its own.
    trial = Proof(proof.problem, proof.deadline.share(0.3))
    while not trial.incumbent and not trial.deadline.expired:
        near, room = dial_spans(table, proof.bound + room, trial.deadline), 2 * room
        if pieces(table, near).sum() > count / 4:
            break
        states = _first_states(table, near, trial.deadline) if _covers_all(table, near) else None
        if states is not None and (graph := graph_of(table, states, trial.deadline)):
            _searched(trial, table, graph, _inherited(graph, None, states.cell))
    if trial.incumbent:
        proof.update_incumbent(trial.incumbent)
    return proof.cutoff < before


def _first_states(table: CostTable, spans: States, deadline: Deadline) -> States | None:
    """The finest states that fit in memory."""
    whole = pieces(table, spans)
    for most in (np.inf, 256, 32, 4, 1):
        count = np.minimum(np.where(np.isinf(whole), _SPANS, whole), most).astype(np.intp)
        if deadline.expired:
            break
        if count.sum() <= _STATES and (most == np.inf or most < whole.max()):
            states = divided(table, spans, count)[0]
            if _fits(table, states := select(states, non_dominated(table, states, deadline))):
                return states
    return None


def _refined(proof: Proof, table: CostTable, search: BranchAndBound) -> tuple[States, Ints]:
    """The unpruned states, with those near their relay's best cut finer; and their parents."""
    bound = search.floor.sum()
    gap = proof.cutoff - proof.problem.offset - bound + 1e-9 * abs(proof.cutoff)
    alive = np.flatnonzero(search.excess <= min(gap, search.ceiling / 2))
    states = select(search.graph.states, alive)
    count = pieces(table, states)
    if count.sum() > 2 * len(count):
        near = search.excess[alive] <= min(gap, 0.01 * bound) / len(table.problem.domains)
        count = np.where(near & (states.high > states.low * (1 + 1e-9)), np.minimum(count, 4), 1)
    states, parent = divided(table, states, count.astype(np.intp))
    needed = non_dominated(table, states, proof.deadline)
    return select(states, needed), alive[parent[needed]]


def _fits(table: CostTable, states: States) -> bool:
    (primary, backup), relays = edges_of(table)[0].T, len(table.problem.domains)
    each, cells = (
        np.bincount(table.cells.relay[cell], minlength=relays)
        for cell in (states.cell, np.unique(states.cell))
    )
    return bool(each[primary] @ cells[backup] <= _ROWS)


def _covers_all(table: CostTable, states: States) -> bool:
    return len(np.unique(table.cells.relay[states.cell])) == len(table.problem.domains)


def _inherited(graph: StateGraph, earlier: BranchAndBound | None, parent: Ints) -> Messages:
    """For each state, the messages of the one that it was cut from."""
    ends = graph.primaries, graph.backups
    if earlier is None:
        return Messages(*(np.zeros(len(slots.edge)) for slots in ends))
    before, values = (earlier.graph.primaries, earlier.graph.backups), []
    for slots, old, messages in zip(ends, before, earlier.messages, strict=True):
        first = starts(old.edge)
        values.append(messages[(first - old.state[first])[slots.edge] + parent[slots.state]])
    return Messages(*values)


def _searched(
    proof: Proof, table: CostTable, graph: StateGraph, messages: Messages
) -> BranchAndBound:
    """Raise the bound and find settings. Branch too, if each state is a single setting."""
    problem, cells, states, cutoff = proof.problem, table.cells, graph.states, proof.cutoff
    greatest_cost = -least(graph.node, -graph.cost, len(graph.level)).sum()
    useless_cost = min(cutoff - problem.offset, 2 * greatest_cost or 1.0)
    ceiling = 100 * useless_cost
    exact, tried = (states.low == states.high).all(), np.inf

    def on_progress(bound: Floats, cost: Floats, choice: Ints) -> None:
        nonlocal tried
        # Where some component has no settings yet, its cells may hold with other dials.
        if cost[0] < tried or cost[0] == np.inf == proof.cutoff or not exact:
            tried, cell = cost[0], states.cell[choice]
            guess = states.low[choice], cells.low[cell], cells.curve[cell], problem.others.idle()
            proof.primal_heuristic(Settings(*guess))
        none = bound[0] > greatest_cost * (1 + 1e-6) + 1e-9 * useless_cost
        proof.update_dual_bound(min(np.inf if none else bound[0] + problem.offset, cutoff))

    group, limit = np.zeros(len(graph.level), dtype=np.intp), np.array([useless_cost])
    search = BranchAndBound(graph, messages, group, limit, on_progress, proof.deadline, ceiling)
    if exact:
        search.run()
    else:
        search.ascend(until_stalled=True)
    return search
