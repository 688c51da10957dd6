"""The options of a search, and what a run of one returns."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import wraps
from operator import attrgetter
from typing import Any, Literal, get_args

from docr.cases.arrays import Floats
from docr.cases.errors import InputError, require_count, require_time_limit, suggestion
from docr.solvers._searchable import require_penalty

POPULATION = 50
ITERATIONS = 1000

RandomScope = Literal["component", "individual", "variable"]
Opposition = Literal["accepted", "trial"]
BoundHandling = Literal["redraw", "clip"]
Handling = Literal["constant", "feasibility", "adaptive"]


PLAIN_NAMES = {"bound_handling": "strays", "bounds_interval": "renewal", "random_scope": "draws"}
"""Options by their plain names, with the first names, under which study folders store them."""


def stored_names(options: Mapping[str, Any]) -> dict[str, Any]:
    """`options` with each plain name replaced by the stored one."""
    for plain, stored in PLAIN_NAMES.items():
        if plain in options and options.get(stored, options[plain]) != options[plain]:
            raise InputError(f"{plain} and {stored} are two names of one option. Give one.")
    return {PLAIN_NAMES.get(name, name): value for name, value in options.items()}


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
    handling: Handling | None = None
    """How constraints are treated. By default `adaptive` for the Jaya family without a
    `penalty`, and otherwise `constant`."""
    draws: RandomScope = "component"
    """What gets its own r1 and r2 in Eq. 11 and 17."""
    opposition: Opposition = "accepted"
    """The population that OJaya opposes: as in Section III-B, or as in Algorithm 3."""
    strays: BoundHandling = "redraw"
    """What happens to an opposite value out of bounds: Eq. 15, or the nearest bound."""
    renewal: int = 50
    """Generations between renewals of the dynamic bounds of Eq. 14."""
    restart: bool = False
    """Whether a population that has stopped improving is drawn again. The paper's is not."""

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"penalty": require_penalty(self.penalty)}
        checked["seed"] = require_count("seed", self.seed, 0)
        checked["renewal"] = require_count("bounds_interval (or renewal)", self.renewal, 1)
        for name, least in (("population", 2), ("iterations", 0), ("evaluations", 1)):
            if getattr(self, name) is not None:
                checked[name] = require_count(name, getattr(self, name), least)
        if self.time_limit is not None:
            seconds = require_time_limit(self.time_limit)
            checked["time_limit"] = seconds if seconds < math.inf else None
        for name, kind in (
            ("draws", RandomScope),
            ("opposition", Opposition),
            ("strays", BoundHandling),
        ):
            if (choice := getattr(self, name)) not in get_args(kind):
                name = next((f"{p} (or {name})" for p, s in PLAIN_NAMES.items() if s == name), name)
                raise InputError(f"{name} is {choice!r}. {suggestion(str(choice), get_args(kind))}")
        if self.handling is not None:
            checked["handling"] = _handling(self.handling, self.penalty)
        if not isinstance(self.restart, bool):
            raise InputError(f"restart is {self.restart!r}. Give True or False.")
        for name, value in checked.items():  # As plain numbers, which JSON can hold.
            object.__setattr__(self, name, value)


def _take_plain_names(init: Any = SearchOptions.__init__) -> None:
    """Let the constructor and the attributes go by either name."""

    @wraps(init)
    def either(self: SearchOptions, **options: Any) -> None:
        # `dataclasses.replace` passes every stored name too, so here the plain one wins.
        plain = {PLAIN_NAMES[name]: options.pop(name) for name in PLAIN_NAMES if name in options}
        init(self, **(options | plain))

    SearchOptions.__init__ = either  # type: ignore[method-assign]
    for name, stored in PLAIN_NAMES.items():
        setattr(SearchOptions, name, property(attrgetter(stored), doc=f"The same as `{stored}`."))


_take_plain_names()


def _handling(given: Any, penalty: float | None) -> str:
    name = str(given).strip().lower().removeprefix("-")
    if name.startswith("lp"):
        raise InputError(
            f'handling is {given!r}, which changes what is searched. Use the method "jaya-lp" or '
            "its like, in docr.solve or docr.compare."
        )
    if name not in get_args(Handling):
        raise InputError(f"handling is {given!r}. {suggestion(name, get_args(Handling))}")
    if penalty is not None and name != "constant":
        raise InputError(
            f"penalty is a constant factor, which the handling {name} does not use. Leave one out."
        )
    return name


@dataclass(frozen=True, kw_only=True)
class Generation:
    """One generation of the Jaya family, as a `callback` gets it. The arrays are its to keep."""

    number: int
    """0 for the first population."""
    evaluations: int
    """Spent so far."""
    x: Floats
    """The population at the end of the generation, a member to a row."""
    objective: Floats
    violation: Floats
    fitness: Floats
    """What members are compared by. Lower is better."""
    penalty: float | None
    """The factor of Eq. 10, unless the handling is `feasibility`."""
    coefficient: float | None = None
    """The d of Eq. 17: 1 for Jaya. Like the next three, None for a newly drawn population."""
    best: Floats | None = None
    """The member that the others moved towards."""
    worst: Floats | None = None
    """The member that they moved away from."""
    trial: Floats | None = None
    """Where each member of the generation before tried to move."""
    opposite: Floats | None = None
    """For OJaya, the opposite points that were evaluated."""
    opposed: Floats | None = None
    """The points that those are the opposites of, row for row."""


@dataclass(frozen=True, kw_only=True)
class CallbackOptions(SearchOptions):
    """A callback is no field of `SearchOptions`, since those are stored and sent to workers."""

    callback: Callable[[Generation], object]


def option_value(text: str) -> Any:
    """An option as typed on a command line: a number or a truth value, if it reads as one."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def search_options(options: dict[str, Any]) -> SearchOptions:
    """Options from keywords, with a hint for a misspelt one."""
    known = [*PLAIN_NAMES, *(option.name for option in fields(SearchOptions))]
    given = stored_names(options)
    callback = given.pop("callback", None)
    for name in given:
        if name not in known:
            raise InputError(f'there is no option "{name}". {suggestion(name, known)}')
    if callback is None:
        return SearchOptions(**given)
    if not callable(callback):
        raise InputError(f"callback is {callback!r}. Give a function of one generation, in Python.")
    return CallbackOptions(**given, callback=callback)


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
    handling: str = "constant"
