"""The curves of IEC 60255-151 and IEEE C37.112: Eq. 2 of Yu, Kim and Rhee, with IEEE's term b."""

import math
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from docr.cases.records._characteristic import Characteristic, plus
from docr.cases.records._validation import FieldError, Label, NonNegative, Positive


class Curve(Characteristic):
    """An inverse-time curve `t = tds * (a / (m**p - gamma) + b) + L`.

    Here `m` is the current over the pickup. `docr.cases.CURVES` holds the standard ones.

    Parameters
    ----------
    a : float
        The numerator, in seconds. With 0 the curve is definite time.
    p : float
        The exponent, above 0 and at most 10.
    b : float, default 0
        The constant term of the IEEE curves, in seconds.
    gamma : float, default 1
        The value of `m**p` at which the time is infinite.
    L : float, default 0
        A time adder in seconds, which the dial does not multiply.
    name : str, default "custom"
        What settings tables call the curve.

    Raises
    ------
    InputError
        If a constant is missing or negative, or the curve gives no time.

    Examples
    --------
    >>> round(docr.Curve(a=13.5, p=1).time(tds=0.2, multiple=10), 3)
    0.3
    """

    FORMAT: ClassVar[int] = 1

    a: NonNegative
    p: Annotated[Positive, Field(le=10)]
    b: NonNegative = 0.0
    gamma: NonNegative = 1.0
    L: NonNegative = 0.0
    name: Label = "custom"

    @model_validator(mode="after")
    def _gives_a_time(self) -> Self:
        if self.a < 1e-9 and (self.a or self.b < 1e-9):
            cause = (
                f"{self.a:g} is too small. Give at least 1e-09, or 0 with a b for definite time."
            )
            raise FieldError(("a",), cause)
        return self

    def factor(self, multiple: Any) -> Any:
        return plus(self.a / (multiple**self.p - self.gamma), self.b)

    @property
    def threshold(self) -> float:
        if math.log(max(self.gamma, 1)) > 100 * self.p:
            return math.inf
        return max(super().threshold, float((self.gamma * (1 + 4e-16)) ** (1 / self.p)))

    def slope_bounds(self, low: Any, high: Any) -> tuple[Any, Any]:
        least, most = (
            self.a * self.p * power / (power - self.gamma) ** 2
            for power in (high**self.p, low**self.p)
        )
        return least, most

    def inverse(self, factor: Any) -> Any:
        return (self.gamma + self.a / np.maximum(factor - self.b, 0.0)) ** (1 / self.p)

    @staticmethod
    def latex(constant: Callable[[str, str], str], multiple: str) -> str:
        a, p, b = (constant(key, key) for key in "apb")
        power, gamma = f"^{{{p}}}" * (p != "1"), constant("gamma", r"\gamma")
        fraction = rf"\frac{{{a}}}{{{multiple}{power} - {gamma}}}"
        return rf"\, {fraction}" if b == "0" else rf"\left({fraction} + {b}\right)"

    # docs/exact.md proves these three.
    @property
    def monotone_ratio(self) -> bool:
        return True

    @property
    def convex_between_currents(self) -> bool:
        return self.a > 0

    @property
    def linear_speed(self) -> tuple[float, float, float] | None:
        return None if self.b else (self.a, self.p, self.gamma)


_FIRST = (
    Curve(name="iec-si", a=0.14, p=0.02),
    Curve(name="iec-vi", a=13.5, p=1),
    Curve(name="iec-ei", a=80, p=2),
    Curve(name="iec-lti", a=120, p=1),
    Curve(name="ieee-mi", a=0.0515, p=0.02, b=0.114),
    Curve(name="ieee-vi", a=19.61, p=2, b=0.491),
    Curve(name="ieee-ei", a=28.2, p=2, b=0.1217),
)
# A stored case may have given any later name to a curve of its own.
RESERVED = {curve.name: curve for curve in _FIRST}

CURVES = {
    curve.name: curve
    for curve in (
        *_FIRST,
        Curve(name="iec-sti", a=0.05, p=0.04),
        Curve(name="sel-u1", a=0.0104, p=0.02, b=0.0226),
        Curve(name="sel-u2", a=5.95, p=2, b=0.18),
        Curve(name="sel-u3", a=3.88, p=2, b=0.0963),
        Curve(name="sel-u4", a=5.67, p=2, b=0.0352),
        Curve(name="sel-u4-411l", a=5.64, p=2, b=0.02434),
        Curve(name="sel-u5", a=0.00342, p=0.02, b=0.00262),
        Curve(name="us-co2", a=0.02394, p=0.02, b=0.01694),
        Curve(name="us-co2-micom", a=0.16758, p=0.02, b=0.11858),
        Curve(name="us-co8", a=5.95, p=2, b=0.18),
        Curve(name="abb-ansi-ni", a=0.0086, p=0.02, b=0.0185),
        Curve(name="abb-lt-i", a=0.086, p=0.02, b=0.185),
        Curve(name="abb-lt-vi", a=28.55, p=2, b=0.712),
        Curve(name="abb-lt-ei", a=64.07, p=2, b=0.25),
        Curve(name="abb-ri", a=2.053585, p=1, b=2.949853, gamma=0.696165),
        Curve(name="definite", a=0, p=1, b=1),
    )
}
"""The curves of IEC 60255-151, IEEE C37.112 and some vendors, by name: each a `Curve`."""

ALIASES = {
    **{f"{maker}u{n}": f"sel-u{n}" for maker in ("", "us-") for n in range(1, 6)},
    **{
        f"{maker}c{n}": f"iec-{shape}"
        for maker in ("", "iec-", "sel-")
        for n, shape in enumerate(("si", "vi", "ei", "lti", "sti"), 1)
    },
    **{f"co{dash}{n}": f"us-co{n}" for dash in ("", "-") for n in (2, 8)},
    "ri": "abb-ri",
    "definite-time": "definite",
    "dt": "definite",
}
