"""The coordination problem as flat arrays: what the exact methods work on."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask, select
from docr.cases.records import CurveArray
from docr.formulations.readback._domains import Domains
from docr.formulations.segments import ranges_from


class OperatingPoints(NamedTuple):
    """Each relay and distinct current at which it must operate, with that time's weight (Eq. 1)."""

    relay: Ints
    current: Floats
    weight: Floats


class Pairs(NamedTuple):
    """time[backup] - time[primary] >= cti, between two points (Eq. 4)."""

    primary: Ints
    backup: Ints
    cti: Floats
    source: Ints
    """Indices into the list of the model's constraints."""


class Limits(NamedTuple):
    """low <= time[point] <= high (Eq. 5)."""

    point: Ints
    low: Floats
    high: Floats
    source: Ints


class TermKind(Enum):
    TIME = auto()
    DIAL = auto()
    PLUG = auto()
    OTHER = auto()


Terms = dict[tuple[TermKind, int], float]


class LinearRow(NamedTuple):
    """Any other linear constraint."""

    terms: Terms
    low: float
    high: float
    source: int


class UserVariables(NamedTuple):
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

    curves: CurveArray
    domains: Domains
    points: OperatingPoints
    pairs: Pairs
    limits: Limits
    rows: list[LinearRow]
    others: UserVariables
    cost: Terms
    offset: float
    present: Settings | None = None
    """For a repair. The last of `others` are then a binary for each relay: 1 if it keeps these."""

    @cached_property
    def monotone(self) -> bool:
        """Whether a faster primary never does harm. It is true unless the model was edited."""
        return not (self.rows or self.cost or (self.points.weight < 0).any())

    @cached_property
    def min_time(self) -> Floats:
        times = np.zeros(len(self.points.relay))
        np.maximum.at(times, self.limits.point, self.limits.low)
        return times

    @cached_property
    def max_time(self) -> Floats:
        times = np.full(len(self.points.relay), np.inf)
        np.minimum.at(times, self.limits.point, self.limits.high)
        return times

    @cached_property
    def upper_bounded(self) -> Mask:
        """The points whose time should be short: it is weighted, limited, or a primary's."""
        mask: Mask = (self.points.weight > 0) | np.isfinite(self.max_time)
        mask[self.pairs.primary] = True
        return mask

    @cached_property
    def lower_bounded_only(self) -> Mask:
        """The points at which a longer time does no harm, whatever the edits."""
        mask: Mask = ~self.upper_bounded & (self.points.weight == 0)
        mask[self._in_rows(TermKind.TIME)] = False
        return mask

    def required_times(self, times: Floats) -> Floats:
        """The least time at each point that its limit and its primaries' `times` allow."""
        required = self.min_time.copy()
        np.maximum.at(required, self.pairs.backup, times[self.pairs.primary] + self.pairs.cti)
        return required

    def points_of(self, relays: Ints, among: Mask | None = None) -> tuple[Ints, Ints]:
        """Every point of each of `relays` that is in `among`: its place in `relays`, and itself."""
        relay = self.points.relay
        chosen = np.arange(len(relay)) if among is None else np.flatnonzero(among)
        chosen = chosen[np.argsort(relay[chosen], kind="stable")]
        count = np.bincount(relay[chosen], minlength=len(self.domains))
        at, place = ranges_from((np.cumsum(count) - count)[relays], count[relays])
        return place, chosen[at]

    def factors(self, settings: Settings) -> Floats:
        """Seconds per unit of dial at each point."""
        relay, current, _ = self.points
        return self.curves.take(settings.curve[relay]).factor(current, settings.plug[relay])

    def times(self, settings: Settings) -> Floats:
        relay = self.points.relay
        return settings.dial[relay] * self.factors(settings) + self.curves.L[settings.curve[relay]]

    def evaluate(self, settings: Settings) -> tuple[float, float]:
        """The objective, and the largest violation of a pair, limit or row."""
        times = self.times(settings)
        total = partial(sum_of_terms, times, settings)
        late, early = times - self.max_time, self.required_times(times) - times
        misses = [np.max(np.maximum(early, late), initial=0)]
        misses += [max(row.low - (v := total(row.terms)), v - row.high) for row in self.rows]
        objective = float(self.points.weight @ times) + total(self.cost) + self.offset
        return objective, float(np.max(misses))

    def without_objective(self) -> Self:
        points = self.points._replace(weight=np.zeros_like(self.points.weight))
        return replace(self, points=points, cost={}, offset=0.0)

    def with_fixed(self, relays: Mask, settings: Settings) -> Self:
        """The problem in which `relays` must have these settings."""
        old, (dial, plug, curve, _) = self.domains, settings
        domains = replace(
            old,
            curves=[(int(curve[r]),) if relays[r] else own for r, own in enumerate(old.curves)],
            dial_low=np.where(relays, dial, old.dial_low),
            dial_high=np.where(relays, dial, old.dial_high),
            dial_step=np.where(relays, 0.0, old.dial_step),
            plug_low=np.where(relays, plug, old.plug_low),
            plug_high=np.where(relays, plug, old.plug_high),
            plugs=[plug[r : r + 1] if relays[r] else own for r, own in enumerate(old.plugs)],
        )
        return replace(self, domains=domains)

    def reduced(self) -> Self:
        """Presolve: drop the pairs that others imply, and the points that nothing uses."""
        pairs = select(self.pairs, self._undominated())
        used = self.points.weight != 0
        used[np.concatenate([pairs.primary, pairs.backup, self.limits.point])] = True
        used[self._in_rows(TermKind.TIME)] = True
        index = np.cumsum(used) - 1
        return replace(
            self,
            points=select(self.points, used),
            pairs=pairs._replace(primary=index[pairs.primary], backup=index[pairs.backup]),
            limits=self.limits._replace(point=index[self.limits.point]),
            rows=self._renumbered_rows(index, TermKind.TIME),
        )

    def without_idle_relays(self) -> Self:
        """Only the relays that have a point or are in a row, for a problem with no objective."""
        used = np.zeros(len(self.domains), dtype=bool)
        used[self.points.relay] = used[self._in_rows(TermKind.DIAL, TermKind.PLUG)] = True
        index = np.cumsum(used) - 1
        return replace(
            self,
            domains=self.domains.take(np.flatnonzero(used)),
            points=self.points._replace(relay=index[self.points.relay]),
            rows=self._renumbered_rows(index, TermKind.DIAL, TermKind.PLUG),
        )

    def _in_rows(self, *kinds: TermKind) -> list[int]:
        return [at for row in self.rows for kind, at in row.terms if kind in kinds]

    def _renumbered_rows(self, index: Ints, *kinds: TermKind) -> list[LinearRow]:
        def renumbered(terms: Terms) -> Terms:
            return {(k, int(index[at]) if k in kinds else at): v for (k, at), v in terms.items()}

        return [row._replace(terms=renumbered(row.terms)) for row in self.rows]

    def _undominated(self) -> Ints:
        """The pairs that no other implies: one with less primary and more backup current does."""
        relay, current, pairs = self.points.relay, self.points.current, self.pairs
        group = (pairs.cti, relay[pairs.primary], relay[pairs.backup])
        order = np.lexsort((-current[pairs.backup], current[pairs.primary], *group))
        first = np.zeros(len(order), dtype=bool)
        for key in group:
            first[1:] |= np.diff(key[order]) != 0
        rank = np.unique(current[pairs.backup], return_inverse=True)[1][order]
        record = np.maximum.accumulate(rank + np.cumsum(first) * len(order))
        return np.sort(order[np.diff(record, prepend=-1) > 0])


def sum_of_terms(times: Floats, settings: Settings, terms: Terms) -> float:
    values = dict(zip(TermKind, (times, *settings[:2], settings.others), strict=True))
    return float(sum(factor * values[kind][at] for (kind, at), factor in terms.items()))
