"""The coordination problem as flat arrays: what the exact methods work on."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask
from docr.formulations.readback._offers import Curves, Ranges


class Duties(NamedTuple):
    """Each distinct current that a relay answers, and the weight of that time (Eq. 1)."""

    relay: Ints
    current: Floats
    weight: Floats


class Pairs(NamedTuple):
    """time[backup] - time[primary] >= cti, between duties (Eq. 4)."""

    primary: Ints
    backup: Ints
    cti: Floats
    source: Ints
    """Indices into the list of the model's constraints."""


class Limits(NamedTuple):
    """low <= time[duty] <= high (Eq. 5)."""

    duty: Ints
    low: Floats
    high: Floats
    source: Ints


class Kind(Enum):
    TIME = auto()
    DIAL = auto()
    PLUG = auto()
    OTHER = auto()


Terms = dict[tuple[Kind, int], float]


class LinearRow(NamedTuple):
    """Any other linear constraint."""

    terms: Terms
    low: float
    high: float
    source: int


class Others(NamedTuple):
    """The variables that a user added."""

    low: Floats
    high: Floats
    integer: Mask

    def idle(self) -> Floats:
        """Values within bounds, for when nothing depends on these variables."""
        return np.clip(np.zeros(len(self.low)), self.low, self.high)


class Settings(NamedTuple):
    """A value for every decision."""

    dial: Floats
    plug: Floats
    curve: Ints
    others: Floats


@dataclass(frozen=True)
class FlatProblem:
    """Minimise `weight @ time + cost + offset` subject to pairs, limits and rows."""

    curves: Curves
    ranges: Ranges
    duties: Duties
    pairs: Pairs
    limits: Limits
    rows: list[LinearRow]
    others: Others
    cost: Terms
    offset: float
    present: Settings | None = None
    """For a repair. The last of `others` are then a binary for each relay: 1 if it keeps these."""

    @cached_property
    def monotone(self) -> bool:
        """Whether a faster primary never does harm: true of every case as it is declared."""
        return not (self.rows or self.cost or (self.duties.weight < 0).any())

    @cached_property
    def earliest(self) -> Floats:
        times = np.zeros(len(self.duties.relay))
        np.maximum.at(times, self.limits.duty, self.limits.low)
        return times

    @cached_property
    def latest(self) -> Floats:
        times = np.full(len(self.duties.relay), np.inf)
        np.minimum.at(times, self.limits.duty, self.limits.high)
        return times

    @cached_property
    def hurried(self) -> Mask:
        """The duties in which a relay should be fast; in the others it only has to be slow."""
        mask: Mask = (self.duties.weight > 0) | np.isfinite(self.latest)
        mask[self.pairs.primary] = True
        return mask

    @cached_property
    def only_slow(self) -> Mask:
        """The duties in which a longer time does no harm, whatever the edits."""
        mask: Mask = ~self.hurried & (self.duties.weight == 0)
        mask[self._in_rows(Kind.TIME)] = False
        return mask

    def demands(self, times: Floats) -> Floats:
        """The least time of each duty that its limit and its primaries' `times` allow."""
        demands = self.earliest.copy()
        np.maximum.at(demands, self.pairs.backup, times[self.pairs.primary] + self.pairs.cti)
        return demands

    def times(self, settings: Settings) -> Floats:
        relay = self.duties.relay
        curves = self.curves.take(settings.curve[relay])
        factor = curves.factor(self.duties.current, settings.plug[relay])
        return settings.dial[relay] * factor + curves.L

    def evaluate(self, settings: Settings) -> tuple[float, float]:
        """The objective, and the largest violation of a pair, limit or row."""
        times = self.times(settings)
        values = dict(
            zip(Kind, (times, settings.dial, settings.plug, settings.others), strict=True)
        )

        def total(terms: Terms) -> float:
            return float(sum(factor * values[kind][at] for (kind, at), factor in terms.items()))

        misses = [np.max(np.maximum(self.demands(times) - times, times - self.latest), initial=0)]
        misses += [max(row.low - (v := total(row.terms)), v - row.high) for row in self.rows]
        objective = float(self.duties.weight @ times) + total(self.cost) + self.offset
        return objective, float(np.max(misses))

    def without_objective(self) -> Self:
        duties = self.duties._replace(weight=np.zeros_like(self.duties.weight))
        return replace(self, duties=duties, cost={}, offset=0.0)

    def reduced(self) -> Self:
        """The same problem without the pairs that others imply, and the duties nothing uses."""
        pairs = select(self.pairs, self._undominated())
        used = self.duties.weight != 0
        used[np.concatenate([pairs.primary, pairs.backup, self.limits.duty])] = True
        used[self._in_rows(Kind.TIME)] = True
        index = np.cumsum(used) - 1
        return replace(
            self,
            duties=select(self.duties, used),
            pairs=pairs._replace(primary=index[pairs.primary], backup=index[pairs.backup]),
            limits=self.limits._replace(duty=index[self.limits.duty]),
            rows=self._renumbered_rows(index, Kind.TIME),
        )

    def without_idle_relays(self) -> Self:
        """Only the relays that have a duty or are in a row, for a problem with no objective."""
        used = np.zeros(len(self.ranges), dtype=bool)
        used[self.duties.relay] = used[self._in_rows(Kind.DIAL, Kind.PLUG)] = True
        index = np.cumsum(used) - 1
        return replace(
            self,
            ranges=self.ranges.take(np.flatnonzero(used)),
            duties=self.duties._replace(relay=index[self.duties.relay]),
            rows=self._renumbered_rows(index, Kind.DIAL, Kind.PLUG),
        )

    def _in_rows(self, *kinds: Kind) -> list[int]:
        return [at for row in self.rows for kind, at in row.terms if kind in kinds]

    def _renumbered_rows(self, index: Ints, *kinds: Kind) -> list[LinearRow]:
        def renumbered(terms: Terms) -> Terms:
            return {(k, int(index[at]) if k in kinds else at): v for (k, at), v in terms.items()}

        return [row._replace(terms=renumbered(row.terms)) for row in self.rows]

    def _undominated(self) -> Ints:
        """Between two relays, a weaker primary current with a stronger backup current is worse."""
        relay, current, pairs = self.duties.relay, self.duties.current, self.pairs
        group = (pairs.cti, relay[pairs.primary], relay[pairs.backup])
        order = np.lexsort((-current[pairs.backup], current[pairs.primary], *group))
        first = np.zeros(len(order), dtype=bool)
        for key in group:
            first[1:] |= np.diff(key[order]) != 0
        rank = np.unique(current[pairs.backup], return_inverse=True)[1][order]
        record = np.maximum.accumulate(rank + np.cumsum(first) * len(order))
        return np.sort(order[np.diff(record, prepend=-1) > 0])


_Table = TypeVar("_Table", bound=tuple[Any, ...])


def select(table: _Table, index: Ints | Mask) -> _Table:
    """Some rows of a named tuple of arrays."""
    return type(table)(*(column[index] for column in table))
