"""A model with its extracted problem, and the way to load a solution back into it."""

from dataclasses import dataclass
from typing import Any

from docr.cases import Relay
from docr.formulations.readback._flat import FlatProblem, Settings
from docr.formulations.readback._parser import ModelParser
from docr.formulations.readback._variables import assign, relay_setter, tidy


@dataclass(frozen=True)
class ExtractedModel:
    problem: FlatProblem
    parser: ModelParser
    objective: Any
    constraints: list[Any]
    """By their `source` in the problem."""
    scales: list[float]
    """What each was divided by: 0 if it holds no variable, NaN if it became a bound."""
    others: list[Any]

    @property
    def model(self) -> Any:
        return self.parser.model

    @property
    def relays(self) -> tuple[Relay, ...]:
        return self.parser.relays

    @property
    def sense(self) -> int:
        return int(self.objective.sense)

    def load(self, settings: Settings) -> None:
        # Near a curve's pole every digit of a continuous setting counts.
        set_relay = relay_setter(self.model)
        curves = self.problem.curves.listed
        stepped = self.problem.domains.dial_step.tolist()
        columns = (column.tolist() for column in settings[:3])
        for relay, step, dial, plug, curve in zip(self.relays, stepped, *columns, strict=True):
            set_relay(relay, tidy(dial) if step else dial, plug, curves[curve])
        for variable, value in zip(self.others, settings.others, strict=True):
            assign(variable, float(value))

    def obstacle(self) -> str:
        """Why the problem is not monotone."""
        if self.problem.rows:
            name = self.constraints[self.problem.rows[0].source].name
            return f"the constraint {name} is neither a pair, a time limit nor a bound"
        return f"the objective {self.objective.name} is not a weighted sum of times to minimise"
