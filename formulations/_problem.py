"""The coordination problem as flat arrays: what the exact methods work on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from docr.cases import Curve

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

ROUNDING = 1e-9
"""Values this close, relatively, are the same value."""


class Curves(NamedTuple):
    """Curve constants side by side. Currents are in the unit of the plug: amperes over ct."""

    a: Floats
    p: Floats
    b: Floats
    gamma: Floats
    L: Floats

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> Self:
        return cls(*(np.array([getattr(c, key) for c in curves]) for key in cls._fields))

    def take(self, index: Ints) -> Self:
        return type(self)(*(constant[index] for constant in self))

    def factor(self, current: Floats, plug: Floats) -> Floats:
        """Seconds per unit of dial, as in `Curve.factor`. It grows with the plug."""
        return self.a / ((current / plug) ** self.p - self.gamma) + self.b

    def plug(self, current: Floats, factor: Floats) -> Floats:
        """The least plug that gives at least `factor`; 0 where every plug does."""
        excess = np.maximum(factor - self.b, 0.0)
        with np.errstate(divide="ignore", over="ignore"):
            return current * (self.gamma + self.a / excess) ** (-1 / self.p)

    def slope(self, current: Floats, plug: Floats) -> Floats:
        """The derivative of `factor` by the logarithm of the plug."""
        power = (current / plug) ** self.p
        return self.a * self.p * power / (power - self.gamma) ** 2


@dataclass(frozen=True)
class Ranges:
    """What each relay may be set to, once the model's bounds and fixings are applied."""

    ids: list[str]
    curves: list[tuple[int, ...]]
    """Indices into `Problem.curves`."""
    dial_low: Floats
    dial_high: Floats
    dial_step: Floats
    """Counts from `dial_low`; 0 for a continuous dial."""
    plug_low: Floats
    plug_high: Floats
    plugs: list[Floats | None]
    """The listed plugs, ascending; None for a continuous one."""

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def continuous_plug(self) -> Mask:
        return np.array([plugs is None for plugs in self.plugs], dtype=bool)

    @cached_property
    def curve_count(self) -> Ints:
        return np.array([len(curves) for curves in self.curves], dtype=np.intp)

    @cached_property
    def first_curve(self) -> Ints:
        return np.array([curves[0] for curves in self.curves], dtype=np.intp)

    @cached_property
    def dial_only(self) -> Mask:
        """The relays whose plug and curve are settled."""
        mask: Mask = (self.plug_low == self.plug_high) & (self.curve_count == 1)
        return mask

    @property
    def linear(self) -> bool:
        """Whether continuous dials are all that is left to set."""
        return bool(self.dial_only.all() and not self.dial_step.any())

    def nearest_plugs(self, plug: Floats) -> Floats:
        nearest = np.clip(plug, self.plug_low, self.plug_high)
        for relay, plugs in enumerate(self.plugs):
            if plugs is not None:
                nearest[relay] = plugs[np.abs(plugs - plug[relay]).argmin()]
        return nearest


def step_up(value: Floats, origin: Floats, step: Floats) -> Floats:
    """`value` raised to the next step from `origin`; unchanged where `step` is 0."""
    if not step.any():
        return value
    steps = np.ceil((value - origin) / np.where(step, step, 1.0) - ROUNDING)
    return np.where(step, origin + steps * step, value)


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


class Row(NamedTuple):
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
class Problem:
    """Minimise `weight @ time + cost + offset` subject to pairs, limits and rows."""

    curves: Curves
    ranges: Ranges
    duties: Duties
    pairs: Pairs
    limits: Limits
    rows: list[Row]
    others: Others
    cost: Terms
    offset: float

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
        used[[at for row in self.rows for kind, at in row.terms if kind is Kind.TIME]] = True
        index = np.cumsum(used) - 1

        def renumbered(terms: Terms) -> Terms:
            return {
                (k, int(index[at]) if k is Kind.TIME else at): v for (k, at), v in terms.items()
            }

        return replace(
            self,
            duties=select(self.duties, used),
            pairs=pairs._replace(primary=index[pairs.primary], backup=index[pairs.backup]),
            limits=self.limits._replace(duty=index[self.limits.duty]),
            rows=[row._replace(terms=renumbered(row.terms)) for row in self.rows],
        )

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


def select(table: Any, index: Ints | Mask) -> Any:
    """Some rows of a named tuple of arrays."""
    return type(table)(*(column[index] for column in table))
