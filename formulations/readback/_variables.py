"""A relay's settings in the model: what its variables allow, what they hold, and setting them."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from docr.cases import Relay, UnsupportedModelError
from docr.cases.arrays import Floats
from docr.cases.records import Characteristic
from docr.formulations.pyomo_internals import members
from docr.formulations.readback._domains import ROUNDING

Span = tuple[float, float]
UNBOUNDED = (-math.inf, math.inf)


class InconsistentBounds(Exception):
    """Bounds or fixings that no value meets, whatever the pairs."""

    def __init__(self, cause: str, constraint: Any = None) -> None:
        super().__init__(cause)
        self.constraint = constraint


class SettingDomain(NamedTuple):
    """The values that the model allows one setting."""

    low: float
    high: float
    step: float = 0.0
    values: Floats | None = None


def interval(variable: Any, within: Span = UNBOUNDED) -> Span:
    """What the bounds, a fixing and `within` leave to a variable."""
    try:
        lb, ub = variable.bounds
    except ValueError:
        raise UnsupportedModelError(
            f"a bound of {variable.name} has no value. Give it one."
        ) from None
    low = within[0] if lb is None else max(lb, within[0])
    high = within[1] if ub is None else min(ub, within[1])
    if variable.is_integer():
        low, high = _whole(low - ROUNDING, math.ceil), _whole(high + ROUNDING, math.floor)
    if low <= high and not variable.fixed:
        return low, high
    if variable.fixed and variable.value is None:
        raise UnsupportedModelError(f"{variable.name} is fixed without a value. Give it one.")
    least, most = (variable.value, variable.value) if variable.fixed else (low, low)
    if least < low - _slack(low) or most > high + _slack(high):
        state = f"is fixed at {least:g}, but must" if variable.fixed else "must"
        raise InconsistentBounds(
            f"{variable.name} {state} be at least {low:g} and at most {high:g}"
        )
    if variable.fixed and variable.is_integer() and abs(least - round(least)) > ROUNDING:
        raise InconsistentBounds(f"{variable.name} is an integer, but is fixed at {least:g}")
    return (least, most) if variable.fixed else (low, max(low, high))


def domain_of(model: Any, setting: str, relay: Relay, within: Span) -> SettingDomain:
    """The values of "tds" or "ps" that the model leaves to `relay`."""
    variable = model.component(setting)[relay.id]
    if not variable.is_continuous():
        raise UnsupportedModelError(
            f"{variable.name} has a discrete domain. Give the relay a step or values in the case."
        )
    low, high = interval(variable, within)
    declared = getattr(relay, setting)
    if (counter := members(model.component(f"{setting}_step")).get(relay.id)) is not None:
        least, most = interval(counter)
        first = _whole(max(least, (low - declared.min) / declared.step) - ROUNDING, math.ceil)
        last = _whole(min(most, (high - declared.min) / declared.step) + ROUNDING, math.floor)
        ends = [tidy(declared.min + declared.step * count) for count in (first, last)]
        left = SettingDomain(ends[0], ends[1], declared.step) if first <= last else None
    elif setting == "ps" and relay.id in members(model.component("one_ps")):
        open_ = _open([model.ps_choice[relay.id, k] for k in range(len(declared.values))])
        listed = np.array(declared.values)[open_]
        listed = listed[(listed >= low - _slack(low)) & (listed <= high + _slack(high))]
        left = SettingDomain(listed[0], listed[-1], values=listed) if len(listed) else None
    else:
        left = SettingDomain(low, high)
    if left is None:
        span = f"{low:g}" if low == high else f"between {low:g} and {high:g}"
        raise InconsistentBounds(
            f"{variable.name} must be {span}, where the relay offers no setting"
        )
    if not 0 <= left.low <= left.high < math.inf or (setting == "ps" and left.low == 0):
        raise UnsupportedModelError(
            f"{variable.name} ranges from {left.low:g} to {left.high:g}. "
            "Give it positive, finite bounds."
        )
    return left


def allowed_curves(model: Any, relay: Relay) -> list[Characteristic]:
    if len(relay.curve) == 1:
        return list(relay.curve)
    choices = [model.curve_choice[relay.id, curve.name] for curve in relay.curve]
    if not (open_ := _open(choices)):
        raise InconsistentBounds(f'curve_choice leaves relay "{relay.id}" no single curve')
    return [relay.curve[index] for index in open_]


def chosen_curve(model: Any, relay: Relay) -> Characteristic:
    if len(relay.curve) == 1:
        return relay.curve[0]
    return max(relay.curve, key=lambda curve: model.curve_choice[relay.id, curve.name].value)


def relay_setter(model: Any) -> Callable[[Relay, float, float, Characteristic], None]:
    """A function that writes a relay's settings, and the nearest steps and choices.

    Fixed variables keep their values.
    """
    tds_of, ps_of, tds_steps, ps_steps, listed = (
        members(model.component(name)) for name in ("tds", "ps", "tds_step", "ps_step", "one_ps")
    )

    def set_relay(relay: Relay, tds: float, ps: float, curve: Characteristic) -> None:
        id = relay.id
        assign(tds_of[id], tds)
        assign(ps_of[id], ps)
        if id in tds_steps:
            _count(tds_steps[id], relay.tds, tds)
        if id in ps_steps:
            _count(ps_steps[id], relay.ps, ps)
        if relay.ps.values and id in listed:
            nearest = np.abs(np.array(relay.ps.values) - ps).argmin()
            for k in range(len(relay.ps.values)):
                assign(model.ps_choice[id, k], int(k == nearest))
        if len(relay.curve) > 1:
            for option in relay.curve:
                assign(model.curve_choice[id, option.name], int(option == curve))

    return set_relay


def _count(counter: Any, declared: Any, value: float) -> None:
    steps, (least, most) = round((value - declared.min) / declared.step), counter.bounds
    assign(counter, min(max(steps, least or 0), steps if most is None else most))


@lru_cache(maxsize=4096)
def tidy(value: float) -> float:
    """Fourteen digits turn 0.30000000000000004 back into the step that it stands for."""
    return float(f"{value:.14g}")


def assign(variable: Any, value: float) -> None:
    if not variable.fixed:
        variable.set_value(value, skip_validation=True)


def _whole(value: float, rounded: Callable[[float], int]) -> float:
    return float(rounded(value)) if math.isfinite(value) else value


def _slack(value: float) -> float:
    return ROUNDING * abs(value) if math.isfinite(value) else 0.0


def _open(binaries: list[Any]) -> list[int]:
    """Which of a one-of-many group can be the chosen one."""
    intervals = [interval(binary) for binary in binaries]
    forced = [index for index, (low, _) in enumerate(intervals) if low > ROUNDING]
    candidates = [] if len(forced) > 1 else forced or range(len(binaries))
    return [index for index in candidates if intervals[index][1] >= 1 - ROUNDING]
