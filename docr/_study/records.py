"""What a study stores: its plan, each case's exact solution, and each run. Study format 1."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

STUDY_FORMAT = 1


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True)


class PlannedCase(Stored):
    case: str
    formulation: str | None
    digest: str | None
    """Of a model, which may have been edited. A case is stored whole instead."""
    options: dict[str, Any]


class PlannedMethod(Stored):
    method: str
    source: str
    digest: str | None
    """Of the source of a user's function."""


class Plan(Stored):
    format: int = STUDY_FORMAT
    cases: list[PlannedCase]
    methods: list[PlannedMethod]
    runs: int
    seed: int
    target_gap: float


class Reference(Stored):
    """What the exact method made of a case."""

    status: str
    method: str | None
    message: str
    sense: int
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    settings: list[dict[str, Any]] = []
    pairs: list[dict[str, Any]] = []

    @property
    def optimum(self) -> float | None:
        return self.objective if self.status == "optimal" else None


class Run(Stored):
    case: int
    method: int
    """Both count from 0, in the order of the plan."""
    seed: int
    status: Literal["feasible", "no_solution", "failed"]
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
