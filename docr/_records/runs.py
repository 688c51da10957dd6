"""What a study stores: its plan, each case's exact solution, and each run. Study format 2."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

STUDY_FORMAT = 2
EXTERNAL = "elsewhere"
"""The source of runs that were read from a table."""


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True)


class PlannedCase(Stored):
    case: str
    formulation: str | None
    digest: str | None
    """Of a model, which may have been edited. A case is stored whole instead."""
    options: dict[str, Any]
    slot: int
    """Its number in the names of a folder's files. It stays when the folder grows."""


class PlannedMethod(Stored):
    method: str
    """Its label."""
    algorithm: str
    source: str
    digest: str | None
    """Of the source of a user's function."""
    handling: str
    penalty: float | None
    """The factor, where the handling has a constant one."""
    parameters: dict[str, Any]
    slot: int
    since: int = STUDY_FORMAT
    """The format that it was planned in, which decides what its bare name means."""


class Plan(Stored):
    format: int = STUDY_FORMAT
    cases: list[PlannedCase]
    methods: list[PlannedMethod]
    runs: int
    seed: int
    target_gap: float


class SolverAnswer(Stored):
    """What a Pyomo solver made of a case."""

    solver: str
    status: Literal[
        "optimal", "feasible", "infeasible", "no_solution", "unsupported", "unavailable", "failed"
    ]
    """By our own check and proof, whatever the solver said."""
    message: str
    time_limit: float
    objective: float | None = None
    bound: float | None = None
    """The solver's own claim."""
    seconds: float | None = None


class Reference(Stored):
    """What the exact method, and any other solver, made of a case."""

    status: str
    method: str | None
    message: str
    sense: int
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    settings: list[dict[str, Any]] = []
    pairs: list[dict[str, Any]] = []
    solvers: list[SolverAnswer] = []

    @property
    def optimum(self) -> float | None:
        return self.objective if self.status == "optimal" else None


class Run(Stored):
    case: int
    method: int
    """Both count from 0, in the order of the plan. In a file they are slots."""
    seed: int
    status: Literal["feasible", "no_solution", "failed"]
    handling: str
    budget: int | None
    """The most evaluations that it could make."""
    error: str | None = None
    objective: float | None = None
    violation: float | None = None
    evaluations: int | None = None
    iterations: int | None = None
    seconds: float | None = None
    options: dict[str, Any]
    versions: dict[str, str]
    x: list[float] = []
    settings: list[dict[str, Any]] = []
    history: list[tuple[int, float, float]] = []

    @property
    def key(self) -> tuple[int, int, int]:
        return self.case, self.method, self.seed

    @property
    def gains(self) -> list[tuple[int, float]]:
        """Evaluations and objective at each gain. Of a run made elsewhere only the end is known."""
        if not self.history and self.objective is not None and self.evaluations:
            return [(self.evaluations, self.objective)]
        return [(evaluations, objective) for evaluations, _, objective in self.history]


def in_order(runs: Iterable[Run]) -> list[Run]:
    return sorted(runs, key=lambda run: run.key)
