"""The interface of a relay's time-current characteristic. Each form of curve implements it."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from docr.cases.records._validation import Record


class Characteristic(Record):
    """The time `tds * factor(m) + L` of a relay that sees `m` times its pickup.

    A form's fields are its constants, then `L` and `name`. It must refuse constants for which the
    factor is not positive, or rises with the current: every exact method relies on that. The
    promises are optional, and each lets a faster method take the curve.

    `factor`, `slope_bounds` and `inverse` must also work when the constants are arrays.
    """

    FORMAT: ClassVar[int]
    """The lowest case format that holds this form."""

    if TYPE_CHECKING:  # Each form declares these, after its own constants.
        L: float
        name: str

    @abstractmethod
    def factor(self, multiple: Any) -> Any:
        """Give the seconds per unit of time dial.

        Parameters
        ----------
        multiple : float, array or Pyomo expression
            The current over the pickup. It must be above `threshold`.

        Returns
        -------
        float, array or Pyomo expression
            The curve's value at dial 1, without `L`.
        """

    def time(self, tds: Any, multiple: Any) -> Any:
        """Give the operating time.

        Parameters
        ----------
        tds : float, array or Pyomo expression
            The time dial setting.
        multiple : float, array or Pyomo expression
            The current over the pickup. It must be above `threshold`.

        Returns
        -------
        float, array or Pyomo expression
            The time in seconds.
        """
        return plus(tds * self.factor(multiple), self.L)

    @property
    def threshold(self) -> float:
        """The multiple of pickup above which the relay operates: 1 for most curves."""
        return 1 + 1e-15  # A current that equals the pickup but for rounding is not above it.

    @property
    def constants(self) -> dict[str, float]:
        """The constants that give the curve its shape, by name. `L` is not among them."""
        return {
            key: value for key, value in self.__dict__.items() if key not in ("form", "L", "name")
        }

    @abstractmethod
    def slope_bounds(self, low: Any, high: Any) -> tuple[Any, Any]:
        """Bound the curve's slope, -d factor / d ln m, over a range of multiples.

        Parameters
        ----------
        low, high : float or array
            The least and the greatest multiple of pickup.

        Returns
        -------
        tuple
            A lower and an upper bound on the slope. They need not be tight.
        """

    def inverse(self, factor: Any) -> Any:
        """Give the multiple of pickup at which the curve has a factor. By default, by bisection.

        Parameters
        ----------
        factor : float or array
            Seconds per unit of time dial.

        Returns
        -------
        float or array
            The greatest multiple with at least this factor; at most `threshold` if there is none.
        """
        low, step = np.ones(np.shape(factor)), 1e6
        for _ in range(56):
            low, step = np.where(self.factor(low * step) >= factor, low * step, low), step**0.5
        return low

    @staticmethod
    @abstractmethod
    def latex(constant: Callable[[str, str], str], multiple: str) -> str:
        """Write the factor in LaTeX.

        Parameters
        ----------
        constant : callable
            `constant(field, symbol)` gives the text of one constant.
        multiple : str
            The text of the multiple of pickup.

        Returns
        -------
        str
            Text that can follow the dial as a product.
        """

    @property
    def monotone_ratio(self) -> bool:
        """A promise: the ratio of the factors at two currents is monotone in the pickup.

        Then `propagation` can take a continuous plug.
        """
        return False

    @property
    def convex_between_currents(self) -> bool:
        """A promise: the factor at one current is a convex or concave function of that at another.

        Its slope must also fall as the current rises, and be bounded exactly. Then an interval of
        plugs is enclosed more tightly.
        """
        return False

    @property
    def linear_speed(self) -> tuple[float, float, float] | None:
        """A promise: the factor is a / (m**p - gamma), for these three. That has a convex form."""
        return None


def plus(value: Any, term: Any) -> Any:
    """The sum, with a term of 0 left out of a Pyomo expression."""
    return value if type(term) is float and not term else value + term
