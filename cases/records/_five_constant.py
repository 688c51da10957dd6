"""The five-constant curves of General Electric's relays."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from docr.cases.records._characteristic import Characteristic
from docr.cases.records._validation import FieldError, Label, NonNegative, Signed


class FiveConstantCurve(Characteristic):
    """An inverse-time curve `t = tds * (A + B / x + D / x**2 + E / x**3) + L`, with `x = m - C`.

    Here `m` is the current over the pickup. `docr.cases.NAMED_CURVES` holds GE's IAC curves.

    Parameters
    ----------
    form : {"five-constant"}
        What a case file calls this form.
    A, B, C, D, E : float
        The constants, as in the relay's manual. `C` is at most 1.
    L : float, default 0
        A time adder in seconds, which the dial does not multiply.
    name : str, default "custom"
        What settings tables call the curve.

    Raises
    ------
    InputError
        If a constant is missing, or the time is not positive or rises with the current.

    Examples
    --------
    >>> curve = docr.cases.FiveConstantCurve(A=0.09, B=0.7955, C=0.1, D=-1.2885, E=7.9586)
    >>> round(curve.time(tds=1, multiple=2), 3)
    1.312
    """

    FORMAT: ClassVar[int] = 3

    form: Literal["five-constant"] = "five-constant"
    A: NonNegative
    B: NonNegative
    C: Annotated[Signed, Field(le=1)]
    D: Signed
    E: Signed
    L: NonNegative = 0.0
    name: Label = "custom"

    @model_validator(mode="after")
    def _is_inverse_time(self) -> Self:
        # The slope is -(B x**2 + 2 D x + 3 E) / x**4, and that quadratic is least at this x.
        x = max(1 - self.C, -self.D / self.B if self.B else 1e12 * (self.D < 0))
        if self.B * x**2 + 2 * self.D * x + 3 * self.E < 0:
            cause = f"its time rises with the current, at {x + self.C:.3g} times pickup."
        elif self.factor(2.0) < 1e-9:
            cause = "it gives no time."
        else:
            return self
        raise FieldError((), f"{cause} Check A to E, and their signs, in the relay's manual.")

    def factor(self, multiple: Any) -> Any:
        x = multiple - self.C
        return self.A + (self.B + (self.D + self.E / x) / x) / x

    def slope_bounds(self, low: Any, high: Any) -> tuple[Any, Any]:
        # Each term of the derivative is monotone, so it lies between its values at the two ends.
        ends = np.array([low - self.C, high - self.C])
        terms = np.array([self.B / ends**2, 2 * self.D / ends**3, 3 * self.E / ends**4])
        least, most = terms.min(axis=1).sum(axis=0), terms.max(axis=1).sum(axis=0)
        return low * np.maximum(least, 0.0), high * most

    @staticmethod
    def latex(constant: Callable[[str, str], str], multiple: str) -> str:
        a, b, c, d, e = (constant(key, key) for key in "ABCDE")
        x = f"{multiple} - {c}".replace("- -", "+ ")
        terms = rf"\frac{{{b}}}{{{x}}} + \frac{{{d}}}{{({x})^2}} + \frac{{{e}}}{{({x})^3}}"
        return rf"\left({a} + {terms}\right)"


# From Table 5-29 of GE's D30 instruction manual.
GE_IAC = (
    FiveConstantCurve(name="ge-iac-ei", A=0.0040, B=0.6379, C=0.62, D=1.7872, E=0.2461),
    FiveConstantCurve(name="ge-iac-vi", A=0.0900, B=0.7955, C=0.10, D=-1.2885, E=7.9586),
    FiveConstantCurve(name="ge-iac-i", A=0.2078, B=0.8630, C=0.80, D=-0.4180, E=0.1947),
    FiveConstantCurve(name="ge-iac-sti", A=0.0428, B=0.0609, C=0.62, D=-0.0010, E=0.0221),
)
