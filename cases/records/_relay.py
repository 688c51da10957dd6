"""A relay and the settings that it allows."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny, model_validator

from docr.cases import limits
from docr.cases.records._characteristic import Characteristic
from docr.cases.records._curves import curve_choices
from docr.cases.records._power_law import CURVES
from docr.cases.records._validation import Label, NonNegative, Positive, Record, check_range, folded

EARTH = " earth"
"""What the id of an earth element adds to the id of its place."""


class _FixedDial(Record):
    fixed: Positive


class Dial(Record):
    """The time dial settings that a relay allows: its `tds`.

    Parameters
    ----------
    min : float
        The least time dial, above 0. `min` and `max` may both be left out if `fixed` is given,
        and then equal it.
    max : float
        The greatest time dial.
    step : float, optional
        The step between settings, counted from `min`. Only the MINLP uses it. By default the dial
        is continuous.
    fixed : float, optional
        The time dial in every formulation, even if it is outside `min` and `max`.

    Raises
    ------
    InputError
        If a field is missing, unknown or not positive, `min` is above `max`, or there are more
        than 100,000 steps.
    """

    min: Positive
    max: Positive
    step: Positive | None = None
    fixed: Positive | None = None

    def __init__(self, /, **keys: Any) -> None:
        keys = folded(keys)
        if keys.get("fixed") is not None and not keys.keys() & {"min", "max"}:
            _FixedDial(fixed=keys["fixed"])
            keys |= dict.fromkeys(("min", "max"), keys["fixed"])
        super().__init__(**keys)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_range(self.min, self.max, self.step)
        return self


def _ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    limits.require_at_most(len(values), limits.STEPS, "values", "Give min and max instead.")
    return tuple(sorted(set(values)))


_Values = Annotated[tuple[Positive, ...], Field(min_length=1), AfterValidator(_ascending)]


class Plug(Record):
    """The plug settings that a relay allows: its `ps`.

    A plug setting is in secondary amperes: times the relay's `ct`, it gives the pickup current.
    Give `min` and `max`, or `values`, or `fixed` alone.

    Parameters
    ----------
    min : float, optional
        The least plug setting, above 0.
    max : float, optional
        The greatest plug setting.
    step : float, optional
        The step between settings, counted from `min`. Only the MINLP uses it. By default the
        setting is continuous.
    values : sequence of float, optional
        The allowed settings, which are stored sorted and without repeats. They override `min`,
        `max` and `step`. The NLP allows any setting between the least and the greatest.
    fixed : float, optional
        The plug setting in the LP. Without a range or `values`, it holds in every formulation.

    Raises
    ------
    InputError
        If the range is incomplete, a field is unknown or not positive, `min` is above `max`, or
        there are more than 100,000 steps or values.
    """

    min: Positive | None = None
    max: Positive | None = None
    step: Positive | None = None
    values: _Values | None = None
    fixed: Positive | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.values:
            return self
        only_fixed = self.fixed and not (self.min or self.max or self.step)
        if not only_fixed and not (self.min and self.max):
            raise ValueError(
                f'"{"max" if self.min else "min"}" is missing. Give min and max, or values, '
                "or fixed alone."
            )
        check_range(self.min, self.max, self.step)
        return self

    @property
    def span(self) -> tuple[float, float] | None:
        """The least and greatest allowed plug setting, or None if there is only `fixed`."""
        if self.values:
            return self.values[0], self.values[-1]
        return (self.min, self.max) if self.min and self.max else None


class TimeLimits(Record):
    """Limits on an operating time: Eq. 5 of Yu, Kim and Rhee (2019).

    Parameters
    ----------
    min : float, optional
        The least operating time in seconds, 0 or more. By default there is no lower limit.
    max : float, optional
        The greatest operating time in seconds, above 0. By default there is no upper limit.

    Raises
    ------
    InputError
        If a field is unknown or out of range, or `min` is above `max`.
    """

    min: NonNegative | None = None
    max: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_range(self.min, self.max)
        return self


class HighSet(Record):
    """A relay's high-set stage: a definite-time stage whose settings are given, not optimised.

    At a current of `pickup` or more, a primary relay operates in `time`, and a backup relay must
    keep the coordination time interval in both of its stages.

    Parameters
    ----------
    pickup : float
        The pickup current of the stage in primary amperes, above 0.
    time : float
        The operating time of the stage in seconds, 0 or more.

    Raises
    ------
    InputError
        If a field is missing, unknown or out of range.
    """

    pickup: Positive
    time: NonNegative


_NUMBER = r"\s*(\d+(?:\.\d+)?)\s*A?\s*"
_RATIO = re.compile(f"{_NUMBER}(?:[/:]{_NUMBER})?", re.IGNORECASE)


def ct_ratio(given: Any) -> Any:
    """A ratio from text such as "1200/5" or "1200:5". A number passes through."""
    if not isinstance(given, str):
        return given
    match = _RATIO.fullmatch(given)
    if not match or not float(match[2] or 1):
        raise ValueError(f'"{given}" is no CT ratio. Write it as "1200/5", "1200:5" or 240.')
    return float(match[1]) / float(match[2] or 1)


def _check_cap(given: Any) -> Any:
    if isinstance(given, int | float) and (given <= 0 or given == math.inf):
        raise ValueError(
            f"{given} is no cap. Give the multiple where the curve levels off, such as 20, or "
            "leave the key out."
        )
    return given


class Relay(Record):
    """A directional overcurrent relay, and the settings that it allows.

    In a `Case`, the fields that are left out here come from the case's `defaults`. The record is
    immutable; `replace` makes a changed copy.

    Parameters
    ----------
    id : str or int
        The name by which faults refer to the relay. It is stored as text.
    ct : float or str, default 1
        The current transformer ratio, as 240, "1200/5" or "1200:5". The pickup current in primary
        amperes is the plug setting times this ratio.
    curve : str, dict, Curve, FiveConstantCurve or a list of these, default "iec-si"
        The time-current curve: a name in `docr.cases.NAMED_CURVES`, or its constants. From a list,
        the solver chooses one. It is stored as a tuple of curves.
    tds : Dial or dict
        The allowed time dial settings. A case needs them here or in its `defaults`.
    ps : Plug or dict
        The allowed plug settings. A case needs them here or in its `defaults`.
    time : TimeLimits or dict, optional
        Limits on each operating time as a primary relay. By default there are none.
    backup_time : TimeLimits or dict, optional
        Limits on each operating time as a backup relay. By default there are none.
    max_multiple : float, optional
        The multiple of pickup above which the curve is flat, such as 20. It must be above the
        case's `min_multiple`. By default there is no cap.
    highset : HighSet or dict, optional
        A high-set stage. By default there is none.
    directional : bool, default True
        If false, the relay answers current in both directions. Only a network's currents have a
        direction, so this changes its sweep and the faults that are made for it.

    Raises
    ------
    InputError
        If `id` is missing, a field or a curve is unknown, or a value is out of range.

    Examples
    --------
    >>> relay = docr.Relay(
    ...     id="A", ct="1200/5", curve="iec-vi", tds={"min": 0.1, "max": 1.1}, ps={"values": [1, 2]}
    ... )
    >>> relay.ct, relay.curve[0].name, relay.least_pickup
    (240.0, 'iec-vi', 240.0)
    """

    id: Label
    ct: Annotated[Positive, BeforeValidator(ct_ratio)] = 1.0
    curve: Annotated[tuple[SerializeAsAny[Characteristic], ...], BeforeValidator(curve_choices)] = (
        CURVES["iec-si"],
    )
    tds: Dial = Dial.model_construct(min=math.nan, max=math.nan)
    ps: Plug = Plug.model_construct()
    time: TimeLimits = TimeLimits()
    backup_time: TimeLimits = TimeLimits()
    max_multiple: Annotated[Positive | None, BeforeValidator(_check_cap)] = None
    highset: HighSet | None = None
    directional: Annotated[bool, Field(strict=True)] = True

    def __init__(self, /, **keys: Any) -> None:
        super().__init__(**keys)
        written = keys.get("ct")
        if isinstance(written, str) and (match := _RATIO.fullmatch(written)) and match[2]:
            object.__setattr__(self, "_written_ct", f"{match[1]}/{match[2]}")

    def _given(self) -> dict[str, Any]:
        keys = super()._given()
        return keys | {"ct": written_ct(self)} if "ct" in keys else keys

    @property
    def least_pickup(self) -> float:
        """The least pickup current of any formulation, in primary amperes; inf without `ps`."""
        plugs: tuple[float, ...] = (*(self.ps.span or ()), self.ps.fixed or math.inf)
        return min(plugs) * self.ct


def written_ct(relay: Relay) -> str | float:
    """The CT as "600/5" if it was written so, and else its ratio."""
    written: str | float = vars(relay).get("_written_ct", relay.ct)
    return written


def rated_current(relay: Relay) -> float | None:
    """The 600 of a CT that was written as "600/5"."""
    written = written_ct(relay)
    return float(written.partition("/")[0]) if isinstance(written, str) else None


def threshold_of(relay: Relay) -> float:
    """The multiple of pickup above which every one of the relay's curves gives a time."""
    return max(curve.threshold for curve in relay.curve)


def picks_up(current: float, pickup: float, min_multiple: float) -> bool:
    """Whether `current` is at least `min_multiple` times `pickup`, up to rounding error."""
    return current >= min_multiple * pickup * (1 - 1e-12)


def highset_time(relay: Relay, current: float) -> float | None:
    """The time of the relay's high-set stage, if this current reaches it."""
    return relay.highset.time if relay.highset and current >= relay.highset.pickup else None
