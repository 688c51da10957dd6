"""A fuse, by its melting and clearing points."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, model_validator

from docr.cases.records._validation import FieldError, Label, Positive, Record

_Point = tuple[Positive, Positive]


def _two_or_more(given: Any) -> Any:
    points = given.tolist() if isinstance(given, np.ndarray) else given
    rows = points if isinstance(points, list | tuple) else ()
    if len(rows) < 2 or not all(isinstance(row, list | tuple) and len(row) == 2 for row in rows):
        raise ValueError(
            "give two or more points of [amperes, seconds], such as [[200, 300], [2000, 0.01]]."
        )
    return points


def _falling(points: tuple[_Point, ...]) -> tuple[_Point, ...]:
    for number, (before, after) in enumerate(pairwise(points), 2):
        if not (after[0] > before[0] and after[1] < before[1]):
            raise ValueError(
                f"the points do not fall: point {number}, {after[0]:g} A and {after[1]:g} s, "
                f"follows {before[0]:g} A and {before[1]:g} s. Give [amperes, seconds], each point "
                "with more amperes and fewer seconds than the one before."
            )
    return points


_Points = Annotated[tuple[_Point, ...], BeforeValidator(_two_or_more), AfterValidator(_falling)]


class Fuse(Record):
    """A fuse: a device with no settings, which relays are graded with.

    It counts with its clearing time as a primary, and with its melting time as a backup. Points
    are joined on logarithmic scales. Below its first point it does not operate. Beyond the last,
    the clearing time stays and the melting time keeps falling, so that no margin is overstated.

    Parameters
    ----------
    id : str or int
        The name by which faults refer to the fuse. In a network it is its place, such as "B to L".
    melting : sequence of (float, float)
        The least melting times, as two or more points of (amperes, seconds). The amperes rise,
        and the seconds fall.
    clearing : sequence of (float, float)
        The total clearing times, in the same form.

    Raises
    ------
    InputError
        If a field is missing or unknown, the points do not fall, or it clears before it melts.

    Examples
    --------
    >>> fuse = docr.cases.Fuse(
    ...     id="F", melting=[(100, 100), (1000, 0.01)], clearing=[(120, 100), (1200, 0.04)]
    ... )
    >>> fuse.melting_time([90, 1000]).round(3).tolist(), float(fuse.clearing_time(5000).round(3))
    ([inf, 0.01], 0.04)
    """

    id: Label
    melting: _Points
    clearing: _Points

    @model_validator(mode="after")
    def _melts_first(self) -> Self:
        amperes = np.array([current for current, _ in (*self.melting, *self.clearing)])
        early = self.clearing_time(amperes) < self.melting_time(amperes) * (1 - 1e-9)
        if early.any():
            cause = f"at {amperes[early].min():g} A it clears before it melts."
            raise FieldError(("clearing",), f"{cause} Check the points, or swap the two lists.")
        return self

    def melting_time(self, current: Any) -> Any:
        """Give the seconds until the fuse melts.

        Parameters
        ----------
        current : float or array
            Amperes.

        Returns
        -------
        numpy.ndarray
            The time at each current, and inf below the first point.
        """
        (before, slower), (last, seconds) = self.melting[-2:]
        slope = np.log(seconds / slower) / np.log(last / before)
        return _joined(self.melting, current) * np.maximum(np.divide(current, last), 1) ** slope

    def clearing_time(self, current: Any) -> Any:
        """Give the seconds until the fuse has cleared.

        Parameters
        ----------
        current : float or array
            Amperes.

        Returns
        -------
        numpy.ndarray
            The time at each current, and inf below the first point.
        """
        return _joined(self.clearing, current)


def _joined(points: tuple[_Point, ...], current: Any) -> Any:
    first = points[0][0]
    seconds = np.exp(np.interp(np.log(np.maximum(current, first)), *np.log(points).T))
    return np.where(np.greater_equal(current, first * (1 - 1e-9)), seconds, np.inf)
