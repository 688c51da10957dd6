"""The duals of a solved LP, and what a second more of each pair's CTI costs.

Both come from the LP of feasible directions at the optimum, which has only the binding rows.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from docr.cases.arrays import Floats
from docr.formulations.readback import ExtractedModel, Settings, TermKind, interval, sum_of_terms
from docr.formulations.reformulations import LinearProgram
from docr.solvers.deadline import Deadline
from docr.solvers.exact._highs import Highs
from docr.solvers.verification import Evaluation

_BINDS = 1e-8


class ShadowPrices(NamedTuple):
    prices: dict[Any, float]
    """By the pair's index. inf if its CTI cannot rise at all."""
    duals: list[tuple[Any, float]]
    """The change of the objective with each constraint's side, as in Pyomo's `dual` suffix."""
    reduced_costs: list[tuple[Any, float]]


def shadow_prices(
    extracted: ExtractedModel, settings: Settings, evaluation: Evaluation, deadline: Deadline
) -> ShadowPrices | None:
    """For an LP's optimum, which the model holds."""
    changes = _DirectionProgram(extracted, settings, evaluation)
    highs = Highs(changes)
    duals = highs.solve(deadline).duals
    if duals is None:
        return None
    sense, rows, constraints = extracted.sense, changes.rows, extracted.constraints
    reduced = changes.cost - np.bincount(
        changes.column, changes.value * duals[changes.row], len(changes.cost)
    )
    of_pairs = {}
    for pair, sources in _plain_pairs(extracted).items():
        binding = [(rows[at], extracted.scales[at] or 1.0) for at in sources if at in rows]
        row, scale = np.array([r for r, _ in binding], int), np.array([s for _, s in binding])
        if not binding or (changes.unique_duals and len(binding) == 1):
            of_pairs[pair] = sense * float(np.abs(duals[row]) @ scale) + 0.0
        elif not deadline.expired:
            of_pairs[pair] = sense * _cost_of_tightening(highs, row, scale, deadline) + 0.0
    signed = (sense * duals + 0.0).tolist()
    by_row = [(c, signed[rows[at]] if at in rows else 0.0) for at, c in enumerate(constraints)]
    by_column = zip(changes.variables, (sense * reduced + 0.0).tolist(), strict=True)
    return ShadowPrices(of_pairs, by_row, [(v, cost) for v, cost in by_column if not v.fixed])


def _cost_of_tightening(highs: Highs, rows: Any, amounts: Floats, deadline: Deadline) -> float:
    """The cost of tightening these rows. At a degenerate optimum a dual may understate it."""
    low, high = highs.program.row_low[rows], highs.program.row_high[rows]
    highs.move_rows(rows, low + amounts, high - amounts)
    answer = highs.solve(deadline)
    if not highs.abandoned:
        highs.move_rows(rows, low, high)
    if answer.x is None:
        return math.inf if answer.finished else math.nan
    return float(highs.program.cost @ answer.x)


def _plain_pairs(extracted: ExtractedModel) -> dict[Any, list[int]]:
    """The constraints of each pair, unless one was restated as more than an interval."""
    problem, pairs = extracted.problem, dict[Any, list[int]]()
    parts = [extracted.model.component(name) for name in ("coordination", "highset_coordination")]
    in_rows, restated = {row.source for row in problem.rows}, set()
    for source, constraint in enumerate(extracted.constraints if extracted.relays else ()):
        if any(constraint.parent_component() is part for part in parts):
            pairs.setdefault(constraint.index(), []).append(source)
            two_sided = constraint.has_lb() and constraint.has_ub()
            if two_sided or source in in_rows or math.isnan(extracted.scales[source]):
                restated.add(constraint.index())
    return {pair: sources for pair, sources in pairs.items() if pair not in restated}


class _DirectionProgram(LinearProgram):
    """A column for the change of each dial and added variable, and a row for what binds."""

    def __init__(
        self, extracted: ExtractedModel, settings: Settings, evaluation: Evaluation
    ) -> None:
        super().__init__()
        problem, relay = extracted.problem, extracted.problem.points.relay
        self.variables = [*(extracted.model.tds[r.id] for r in extracted.relays), *extracted.others]
        factor, times = problem.factors(settings), problem.times(settings)

        def along(kind: TermKind, at: int) -> tuple[int, float]:
            """The column that moves a term, and how fast."""
            if kind is TermKind.TIME:
                return relay[at], factor[at]
            first = len(extracted.relays) if kind is TermKind.OTHER else 0
            return first + at, float(kind is not TermKind.PLUG)

        cost = np.bincount(relay, problem.points.weight * factor, len(self.variables)).astype(float)
        for key, weight in problem.cost.items():
            column, speed = along(*key)
            cost[column] += weight * speed
        moves = [_allowed_moves(v.value or 0.0, *interval(v)) for v in self.variables]
        ends = np.array(moves).reshape(-1, 2)
        self.add_columns(ends[:, 0], ends[:, 1], cost)

        self.rows: dict[int, int] = {}
        sides, entries = list[tuple[float, float]](), []
        for source, constraint in enumerate(extracted.constraints):
            if evaluation.slack(constraint) <= 1e3 * _BINDS:
                terms, low, high = extracted.parser.row(constraint)
                if 0 in (ways := _allowed_moves(sum_of_terms(times, settings, terms), low, high)):
                    self.rows[source] = len(sides)
                    rates = ((along(*key), weight) for key, weight in terms.items())
                    entries += [(len(sides), at, weight * speed) for (at, speed), weight in rates]
                    sides.append(ways)
        limits = np.array(sides).reshape(-1, 2)
        table = np.array(entries).reshape(-1, 3)
        self.add_rows(limits[:, 0], limits[:, 1], (table[:, 0], table[:, 1], table[:, 2]))
        # Counting shows this only at a vertex, which a free variable may keep the solution from.
        binding = len(sides) + int((ends == 0).any(axis=1).sum())
        self.unique_duals = binding == len(cost) and not extracted.others


def _allowed_moves(value: float, low: float, high: float) -> tuple[float, float]:
    """How far a small change may go down and up: 0 at a side that binds."""
    near = _BINDS * (1 + abs(value))
    return 0.0 if value - low <= near else -math.inf, 0.0 if high - value <= near else math.inf
