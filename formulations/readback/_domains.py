"""What the relays offer, as flat arrays: their curves, and the ranges of their settings."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from docr.cases import Curve
from docr.cases.arrays import Floats, Ints, Mask

ROUNDING = 1e-9
"""Values this close, relatively, are the same value."""


class Curves(NamedTuple):
    """Curve constants side by side. Currents are in the unit of the plug: amperes over ct."""

    a: Floats
    p: Floats
    b: Floats
    gamma: Floats
    L: Floats
    cap: Floats
    """The multiple of the plug above which the curve is flat; inf if there is none."""

    @classmethod
    def of(cls, capped: Sequence[tuple[Curve, float]]) -> Self:
        rows = [(c.a, c.p, c.b, c.gamma, c.L, cap) for c, cap in capped]
        return cls(*np.array(rows, dtype=float).reshape(-1, len(cls._fields)).T)

    def take(self, index: Ints) -> Self:
        # Most constants are the same for every relay, and need no memory for millions of entries.
        def taken(constant: Floats) -> Floats:
            if np.ndim(index) and len(constant) and (len(constant) == 1 or not constant.strides[0]):
                return np.broadcast_to(constant[0], index.shape)
            return constant[index]

        return type(self)(*map(taken, self))

    def factor(self, current: Floats, plug: Floats) -> Floats:
        """Seconds per unit of dial, as in `Curve.factor`. It never falls as the plug rises."""
        return self.a / (np.minimum(current / plug, self.cap) ** self.p - self.gamma) + self.b

    def plug(self, current: Floats, factor: Floats) -> Floats:
        """The least plug that gives at least `factor`; 0 where every plug does."""
        excess = np.maximum(factor - self.b, 0.0)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            flat = self.a / (self.cap**self.p - self.gamma) + self.b
            plug = current * (self.gamma + self.a / excess) ** (-1 / self.p)
        return np.where(factor <= flat * (1 + 1e-13), 0.0, plug)

    def slope(self, current: Floats, plug: Floats) -> Floats:
        """The derivative of `factor` by the logarithm of the plug, below the cap."""
        power = (current / plug) ** self.p
        return self.a * self.p * power / (power - self.gamma) ** 2


@dataclass(frozen=True)
class Domains:
    """What each relay may be set to, once the model's bounds and fixings are applied."""

    ids: list[str]
    curves: list[tuple[int, ...]]
    """Indices into `FlatProblem.curves`."""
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

    def take(self, relays: Ints) -> Self:
        parts = (getattr(self, part.name) for part in fields(self))
        at = relays.tolist()
        columns: list[Any] = [
            [p[r] for r in at] if isinstance(p, list) else p[relays] for p in parts
        ]
        return type(self)(*columns)

    def nearest_plugs(self, plug: Floats) -> Floats:
        nearest = np.clip(plug, self.plug_low, self.plug_high)
        for relay, plugs in enumerate(self.plugs):
            if plugs is not None and len(plugs) > 1:
                nearest[relay] = plugs[np.abs(plugs - plug[relay]).argmin()]
        return nearest


def step_up(value: Floats, origin: Floats, step: Floats) -> Floats:
    """`value` raised to the next step from `origin`; unchanged where `step` is 0."""
    if not step.any():
        return value
    steps = np.ceil((value - origin) / np.where(step, step, 1.0) - ROUNDING)
    return np.where(step, origin + steps * step, value)
