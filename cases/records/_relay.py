"""A relay and the settings it offers."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny, model_validator

from docr.cases import limits
from docr.cases.records._characteristic import Characteristic
from docr.cases.records._curves import curve_choices
from docr.cases.records._power_law import CURVES
from docr.cases.records._validation import Label, NonNegative, Positive, Record, check_range, folded


class _FixedDial(Record):
    fixed: Positive


class Dial(Record):
    """The time dial, `tds`. Steps count from `min`. `fixed` wins, in every formulation."""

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
    """The plug settings, `ps`: a range or `values`, which wins. The LP uses `fixed`."""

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
        """The least and greatest setting on offer; None when there is only `fixed`."""
        if self.values:
            return self.values[0], self.values[-1]
        return (self.min, self.max) if self.min and self.max else None


class TimeLimits(Record):
    """Limits in seconds on an operating time (Eq. 5)."""

    min: NonNegative | None = None
    max: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_range(self.min, self.max)
        return self


class HighSet(Record):
    """A definite-time stage that is given, not optimised: primary amperes, and seconds."""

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


def _cap(given: Any) -> Any:
    if isinstance(given, int | float) and (given <= 0 or given == math.inf):
        raise ValueError(
            f"{given} is no cap. Give the multiple where the curve levels off, such as 20, or "
            "leave the key out."
        )
    return given


class Relay(Record):
    """One relay. What it leaves out comes from the `defaults` of its case.

    `curve` holds the curves to choose from; most relays have one.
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
    max_multiple: Annotated[Positive | None, BeforeValidator(_cap)] = None
    """The curve is flat above this multiple of pickup."""
    highset: HighSet | None = None

    @property
    def least_pickup(self) -> float:
        """The least pickup in amperes in any formulation."""
        plugs: tuple[float, ...] = (*(self.ps.span or ()), self.ps.fixed or math.inf)
        return min(plugs) * self.ct


def threshold_of(relay: Relay) -> float:
    """The multiple of pickup above which the relay operates, on every curve that it offers."""
    return max(curve.threshold for curve in relay.curve)


def highset_time(relay: Relay, current: float) -> float | None:
    """The time of the relay's high-set stage, if this current reaches it."""
    return relay.highset.time if relay.highset and current >= relay.highset.pickup else None
