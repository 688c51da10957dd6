"""The domain of each relay's settings, as flat arrays."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask

ROUNDING = 1e-9
"""Values this close, relatively, are the same value."""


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
