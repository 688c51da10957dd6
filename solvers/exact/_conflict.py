"""Why a problem is infeasible: a few pairs and limits that conflict."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from docr.cases.arrays import select
from docr.formulations.readback import FlatProblem
from docr.solvers.deadline import Deadline
from docr.solvers.exact._dispatch import prove
from docr.solvers.exact._proof import Proof

_Part = TypeVar("_Part")
_LOOSER = 100.0


class SettingLimit(NamedTuple):
    relay: str
    key: str
    value: float


def conflict(
    problem: FlatProblem, stuck: int | None, deadline: Deadline
) -> tuple[list[int], list[SettingLimit]]:
    """Constraints, by source, that are proved not to hold together, and the limits at fault.

    None of them can be spared, unless time ran out.
    """
    problem = problem.without_objective()

    def infeasible(candidate: FlatProblem) -> bool:
        return find_feasible(candidate.reduced().without_idle_relays(), deadline).infeasible

    # A conflict is mostly a few pairs near the relay that got stuck, however large the network.
    nearest, size = _nearest_first(problem, stuck), 16
    while size < len(nearest) and not infeasible(_only(problem, nearest[:size])):
        size *= 4
    near = _only(problem, nearest[:size]).reduced().without_idle_relays()
    sources = _quickxplain(nearest[:size], lambda kept: infeasible(_only(near, kept)), deadline)
    core = _only(near, sources).reduced().without_idle_relays()
    domains = core.domains
    limits = list(product(("tds.max", "ps.max", "tds.min", "ps.min"), range(len(domains))))

    def still_infeasible(kept: list[tuple[str, int]]) -> bool:
        return infeasible(_loosened(core, set(limits) - set(kept)))

    binding = [] if still_infeasible([]) else _quickxplain(limits, still_infeasible, deadline)
    ends = (domains.dial_low, domains.dial_high, domains.plug_low, domains.plug_high)
    values = dict(zip(("tds.min", "tds.max", "ps.min", "ps.max"), ends, strict=True))
    named = [SettingLimit(domains.ids[at], key, float(values[key][at])) for key, at in binding]
    return sources, named


def find_feasible(problem: FlatProblem, deadline: Deadline) -> Proof:
    """Seek settings or a proof that there are none. One hard trial may not use up the time."""
    return prove(Proof(problem, deadline.share(1 / 3)))


def _quickxplain(
    parts: list[_Part], infeasible: Callable[[list[_Part]], bool], deadline: Deadline
) -> list[_Part]:
    """An irreducible infeasible subset of `parts`, by halving (Junker 2004)."""

    def needed(given: list[_Part], candidates: list[_Part], test: bool) -> list[_Part]:
        if deadline.expired:
            return candidates
        if test and infeasible(given):
            return []
        if len(candidates) <= 1:
            return candidates
        first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        late = needed(given + first, second, True)
        return needed(given + late, first, bool(late)) + late

    return needed([], parts, False)


def _nearest_first(problem: FlatProblem, stuck: int | None) -> list[int]:
    """The sources, from the relay that got stuck along the chain of its primaries."""
    relay, pairs = problem.points.relay, problem.pairs
    primaries = defaultdict(list)
    for backup, primary in relay[np.column_stack([pairs.backup, pairs.primary])].tolist():
        primaries[backup].append(primary)
    distance = np.full(len(problem.domains), np.inf)
    queue = deque([] if stuck is None else [stuck])
    distance[list(queue)] = 0
    while queue:
        backup = queue.popleft()
        for primary in primaries[backup]:
            if distance[primary] == np.inf:
                distance[primary] = distance[backup] + 1
                queue.append(primary)
    sources = np.concatenate([problem.limits.source, pairs.source])
    order = distance[relay[np.append(problem.limits.point, pairs.backup)]].argsort(kind="stable")
    return list(dict.fromkeys([*(row.source for row in problem.rows), *sources[order].tolist()]))


def _only(problem: FlatProblem, sources: list[int]) -> FlatProblem:
    kept = set(sources)
    return replace(
        problem,
        pairs=select(problem.pairs, np.isin(problem.pairs.source, sources)),
        limits=select(problem.limits, np.isin(problem.limits.source, sources)),
        rows=[row for row in problem.rows if row.source in kept],
    )


def _loosened(problem: FlatProblem, limits: set[tuple[str, int]]) -> FlatProblem:
    """The problem with these limits moved far out. It keeps every setting that it had."""
    domains = problem.domains
    dial_low, dial_high = domains.dial_low.copy(), domains.dial_high.copy()
    plug_low, plug_high, plugs = domains.plug_low.copy(), domains.plug_high.copy(), [*domains.plugs]
    ceiling = _LOOSER * plug_high
    threshold = max((curve.threshold for curve in problem.curves.listed), default=1)
    np.minimum.at(ceiling, problem.points.relay, problem.points.current / (1.001 * threshold))
    for key, at in limits:
        step = domains.dial_step[at]
        if key == "tds.max":
            dial_high[at] += _whole(_LOOSER * dial_high[at], step)
        elif key == "tds.min":
            dial_low[at] -= _whole(dial_low[at] * (1 - 1 / _LOOSER), step)
        elif key == "ps.max":
            plug_high[at] = max(plug_high[at], ceiling[at])
        else:
            plug_low[at] /= _LOOSER
        if (listed := plugs[at]) is not None:
            plugs[at] = np.union1d(listed, [plug_low[at], plug_high[at]])
    wider = replace(domains, dial_low=dial_low, dial_high=dial_high, plugs=plugs)
    wider = replace(wider, plug_low=plug_low, plug_high=plug_high)
    return replace(problem, domains=wider)


def _whole(amount: float, step: float) -> float:
    return amount // step * step if step else amount
