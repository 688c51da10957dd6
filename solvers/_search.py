"""What a metaheuristic is given, and what a run of one returns."""

import math
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, Protocol, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from docr.cases._errors import InputError, suggestion

Floats = NDArray[np.float64]

TOLERANCE = 1e-6
"""The most by which a feasible point may violate a constraint."""

EQUALITY_TOLERANCE = TOLERANCE / 2
"""The residual that an equality may have before it counts towards the violation."""

ROUNDING = 1e-9
"""The summed violation a search calls feasible: too little to buy a gain on a true optimum."""

PENALTY = 1000.0
"""The factor of Eq. 10 for an optimiser that does not adapt it."""

POPULATION = 50
ITERATIONS = 1000

Draws = Literal["component", "individual", "variable"]
Opposition = Literal["accepted", "trial"]
Strays = Literal["redraw", "clip"]


class Searchable(Protocol):
    """A box of points, each with an objective and a violation."""

    lower: Floats
    upper: Floats
    sense: int
    """1 to minimise the objective, -1 to maximise it."""

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """(n, d) to the objective in its own sign and the summed violation, both (n,)."""
        ...


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """The budget of a run, and the points that the paper leaves open."""

    seed: int = 0
    population: int | None = None
    """By default 50."""
    iterations: int | None = None
    """Generations after the first. By default 1,000, or as many as `evaluations` pays for."""
    evaluations: int | None = None
    """The most points that may be evaluated."""
    time_limit: float | None = None
    """Seconds. The first population is always evaluated."""
    penalty: float | None = None
    """A constant factor for Eq. 10. By default the Jaya family adapts it during the run."""
    draws: Draws = "component"
    """What gets its own r1 and r2 in Eq. 11 and 17."""
    opposition: Opposition = "accepted"
    """The population that OJaya opposes: as in Section III-B, or as in Algorithm 3."""
    strays: Strays = "redraw"
    """What happens to an opposite value out of bounds: Eq. 15, or the nearest bound."""
    renewal: int = 50
    """Generations between renewals of the dynamic bounds of Eq. 14."""
    restart: bool = False
    """Whether a population that has stopped improving is drawn again. The paper's is not."""

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"penalty": require_penalty(self.penalty)}
        checked["seed"] = require_count("seed", self.seed, 0)
        checked["renewal"] = require_count("renewal", self.renewal, 1)
        for name, least in (("population", 2), ("iterations", 0), ("evaluations", 1)):
            if getattr(self, name) is not None:
                checked[name] = require_count(name, getattr(self, name), least)
        if self.time_limit is not None:
            unlimited = isinstance(self.time_limit, Real) and self.time_limit == math.inf
            checked["time_limit"] = None if unlimited else _number("time_limit", self.time_limit)
        for name, kind in (("draws", Draws), ("opposition", Opposition), ("strays", Strays)):
            if (choice := getattr(self, name)) not in get_args(kind):
                raise InputError(f"{name} is {choice!r}. {suggestion(str(choice), get_args(kind))}")
        if not isinstance(self.restart, bool):
            raise InputError(f"restart is {self.restart!r}. Give True or False.")
        for name, value in checked.items():  # As plain numbers, which JSON can hold.
            object.__setattr__(self, name, value)


def option_value(text: str) -> Any:
    """An option as typed on a command line: a number, if it reads as one."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def search_options(options: dict[str, Any]) -> SearchOptions:
    """Options from keywords, with a hint for a misspelt one."""
    known = [option.name for option in fields(SearchOptions)]
    for name in options:
        if name not in known:
            raise InputError(f'there is no option "{name}". {suggestion(name, known)}')
    return SearchOptions(**options)


@dataclass(frozen=True)
class SearchResult:
    """One run: the best feasible point it evaluated or, with none, the least violating one."""

    x: Floats
    objective: float
    violation: float
    feasible: bool
    evaluations: int
    iterations: int
    seconds: float
    history: Floats
    """A row for each gain in the best feasible objective: evaluations, seconds, objective."""


class Penalised(ABC):
    """A problem as an optimiser calls it: (n, d) gives (n,), and one point gives a float."""

    sense: int
    """1 if the model minimises, -1 if it maximises."""
    penalty: float

    @abstractmethod
    def evaluate(self, points: ArrayLike) -> tuple[Any, Any]: ...

    def __call__(self, points: ArrayLike) -> Any:
        """The objective plus the penalty, to be minimised whatever the model's sense."""
        return penalised(*self.evaluate(points), self.sense, self.penalty)

    def objective(self, points: ArrayLike) -> Any:
        """The objective, in the model's own sign."""
        return self.evaluate(points)[0]

    def violation(self, points: ArrayLike) -> Any:
        """The sum of the amounts by which constraints, bounds and the box are missed."""
        return self.evaluate(points)[1]


@np.errstate(over="ignore")
def penalised(objective: Any, violation: Any, sense: int, penalty: float) -> Any:
    """Eq. 9, to be minimised."""
    return penalty * violation + objective if sense == 1 else penalty * violation - objective


def as_points(points: ArrayLike, size: int) -> tuple[Floats, bool]:
    """`points` as an (n, size) array, and whether it was a single point."""
    try:
        batch = np.asarray(points)
        if batch.dtype != np.float64:
            batch = batch.astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"points must be real numbers, in an (n, {size}) array.") from None
    if batch.ndim not in (1, 2) or batch.shape[-1] != size:
        hint = " Transpose it." if batch.ndim == 2 and len(batch) == size else ""
        raise InputError(
            f"points have the shape {batch.shape}, but must be (n, {size}) or ({size},).{hint}"
        )
    return (batch[None], True) if batch.ndim == 1 else (batch, False)


def require_penalty(penalty: object) -> float | None:
    return None if penalty is None else _number("penalty", penalty)


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r}. Give a finite number above 0.")
    return float(value)


def require_count(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)
