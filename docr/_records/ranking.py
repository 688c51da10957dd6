"""The order of runs, and the rank tests between methods that follow from it."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from docr._records.runs import Run
from docr._records.significance import friedman, holm, midranks, signed_rank
from docr._records.statistics import TIE, ReferenceValue
from docr.cases.arrays import Floats

LEVEL = 0.05
_FEASIBLE, _INFEASIBLE, _FAILED = range(3)


class RankKey(NamedTuple):
    """Sorts feasible runs by cost, then infeasible ones by violation, then failed ones."""

    kind: int
    value: float


def rank_key(run: Run, reference: ReferenceValue) -> RankKey:
    """A run's sort key. One that beats the optimum, by the check's tolerance, ties with it."""
    if run.objective is not None:
        costs = (
            reference.sense * each for each in (run.objective, reference.value) if each is not None
        )
        return RankKey(_FEASIBLE, max(costs))
    if run.status == "failed":
        return RankKey(_FAILED, 0.0)
    return RankKey(_INFEASIBLE, math.inf if run.violation is None else run.violation)


def median_run(keys: Sequence[RankKey]) -> RankKey:
    """The key of the median run. If the middle two differ in kind, the worse of them."""
    ordered = sorted(keys)
    low, high = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
    return RankKey(low.kind, (low.value + high.value) / 2) if low.kind == high.kind else high


def relative(key: RankKey, reference: float) -> RankKey:
    """Divide a feasible key's cost by `reference`, so that cases of different sizes compare."""
    feasible = key.kind == _FEASIBLE
    return RankKey(_FEASIBLE, key.value / abs(reference)) if feasible else key


def tied_ranks(keys: Sequence[RankKey], tie: float = TIE) -> Floats:
    """Ranks from 1. Keys that are equal to within the relative `tie` share their mean rank."""
    order = sorted(range(len(keys)), key=keys.__getitem__)
    levels, level, first = np.empty(len(order)), 0, None
    for index in order:
        if first is None or not _tied(first, keys[index], tie):
            level, first = level + 1, keys[index]
        levels[index] = level
    return midranks(levels)


def _tied(one: RankKey, other: RankKey, tie: float = TIE) -> bool:
    return one.kind == other.kind and math.isclose(one.value, other.value, rel_tol=tie)


def vargha_delaney(first: Sequence[RankKey], second: Sequence[RankKey]) -> float:
    """Vargha and Delaney's A: the chance that a run of `first` beats one of `second`.

    A tie counts half.
    """
    m, n = len(first), len(second)
    return float((tied_ranks([*first, *second])[m:].sum() - n * (n + 1) / 2) / (m * n))


def _distance(one: RankKey, other: RankKey) -> RankKey:
    """The size of a difference, for Wilcoxon's test. Infeasibility outweighs any objective."""
    better, worse = sorted((one, other))
    if better.kind == worse.kind:
        return RankKey(worse.kind, worse.value - better.value)
    return RankKey(_FAILED * worse.kind + (better.kind == _FEASIBLE), worse.value)


def rank_tests(
    blocks: Mapping[int, Mapping[Any, RankKey]], effects: Mapping[tuple[int, int], float]
) -> Iterator[dict[str, Any]]:
    """Friedman's test, and Wilcoxon's for each two methods with Holm's correction.

    `blocks` has each method's rank key in each block: a seed, or a case. A test uses the blocks
    that all of its methods have. `effects` has Vargha and Delaney's A for each two methods.
    """
    methods = [method for method in blocks if blocks[method]]
    if len(methods) >= 3 and len(shared := _shared([blocks[m] for m in methods])) >= 2:
        ranks = np.array(
            [tied_ranks([blocks[method][key] for method in methods]) for key in shared]
        )
        statistic, p_value = friedman(ranks)
        yield {
            "test": "friedman",
            "samples": len(shared),
            "statistic": statistic,
            "p_value": p_value,
        }

    rows: list[dict[str, Any]] = []
    for first, second in combinations(methods, 2):
        keys = _shared([blocks[first], blocks[second]])
        if len(keys) >= 2:
            pairs = [(blocks[first][key], blocks[second][key]) for key in keys]
            untied = [pair for pair in pairs if not _tied(*pair)]
            # Cancellation leaves a difference with fewer correct digits, so ties are wider.
            ranks = tied_ranks([_distance(*pair) for pair in untied], 100 * TIE)
            won = float(ranks @ np.array([one < other for one, other in untied], dtype=float))
            lost = float(ranks.sum()) - won
            # The effect size also counts unpaired runs, and must agree on the winner.
            lean = np.sign(won - lost) + np.sign(effects[first, second] - 0.5)
            rows.append(
                {
                    "test": "wilcoxon",
                    "first": first,
                    "second": second,
                    "samples": len(keys),
                    "statistic": min(won, lost),
                    "p_value": signed_rank(ranks, min(won, lost)),
                    "effect": effects[first, second],
                    "better": {2: first, -2: second}.get(lean),
                }
            )
    for row, corrected in zip(rows, holm([row["p_value"] for row in rows]), strict=True):
        yield row | {"p_holm": corrected, "better": row["better"] if corrected < LEVEL else None}


def _shared(blocks: list[Mapping[Any, RankKey]]) -> list[Hashable]:
    return [key for key in blocks[0] if all(key in other for other in blocks)]
