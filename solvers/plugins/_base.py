"""What our solvers share: options, the log, the check on the model, and the results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import takewhile
from time import perf_counter
from typing import Any, ClassVar

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import (
    NoDualsError,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoReducedCostsError,
    NoSolutionError,
)
from pyomo.core.base import Constraint, Objective, Var
from pyomo.core.expr.visitor import identify_variables

from docr.cases.errors import InputError, suggestion
from docr.solvers.components import load_duals, require_model
from docr.solvers.searches import stored_names

Log = Callable[[str], None]

_ONLY_LINEAR = "there are no {}. The solver docr gives them for a linear program that it solves."


@dataclass
class SolverOutcome:
    """How a solve ended. A solution is in the model's variables at this point."""

    status: Any
    termination: Any
    message: str
    objective: float | None = None
    bound: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    duals: list[tuple[Any, float]] | None = None
    reduced_costs: list[tuple[Any, float]] | None = None

    @property
    def solved(self) -> bool:
        return self.status in (SolutionStatus.feasible, SolutionStatus.optimal)


def solver_config() -> Any:
    config = SolverConfig()
    # A heuristic is never optimal, so Pyomo's default would make every solve raise.
    config.get("raise_exception_on_nonoptimal_result").set_default_value(False)
    config.get("raise_exception_on_nonoptimal_result").reset()
    return config


class Plugin(SolverBase):  # type: ignore[misc]
    """A solver that keeps nothing between solves, so that each sees the model as it stands."""

    name: str
    CONFIG: ClassVar[Any]
    config: Any

    def __init__(self, **options: Any) -> None:
        super().__init__(name=options.pop("name", self.name))
        self._apply(self.config, options)

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, takewhile(str.isdigit, version("pyomo-docr").split("."))))

    def solve(self, model: Any, **options: Any) -> Any:
        """Solve `model`. Options hold for this call only."""
        config = self._configured(options)
        results = self._results(model, config)
        if config.load_solutions:
            if results.incumbent_objective is None:
                results.solution_loader.load_import_suffixes()
                raise NoFeasibleSolutionError(
                    f"{results.extra_info.message} Pass load_solutions=False to get the results."
                )
            results.solution_loader.load_solution()
        return results

    def _search(self, model: Any, config: Any, log: Log) -> SolverOutcome:
        raise NotImplementedError

    def _configured(self, options: Mapping[str, Any]) -> Any:
        """The solver's own configuration, then its `solver_options`, then this call's options."""
        config = self.config(preserve_implicit=True)
        self._apply(config, self.config.solver_options.value())
        options = dict(options)
        passed = options.pop("solver_options", None) or {}
        if not isinstance(passed, Mapping):
            raise InputError(f"{self.name}: the options are {passed!r}. Give a dict.")
        self._apply(config, {**passed, **options})
        return config

    def _apply(self, config: Any, options: Mapping[str, Any]) -> None:
        for name, value in stored_names(options).items():
            name = "time_limit" if name == "timelimit" else name
            if name not in config:
                hint = suggestion(str(name), config.keys())
                raise InputError(f'{self.name} has no option "{name}". {hint}')
            try:
                config[name] = value
            except ValueError as error:
                cause = str(error).splitlines()[-1].strip()
                raise InputError(f"{self.name}: {name} cannot be {value!r}. {cause}") from None

    def _results(self, model: Any, config: Any) -> Any:
        """Solve, and leave the model's values as they were."""
        require_model(model)
        results, start, lines = Results(), perf_counter(), []
        results.timing_info.start_timestamp = datetime.now(UTC)

        def log(line: str) -> None:
            lines.append(f"{line}\n")
            for stream in filter(None, config.tee):  # Under pythonw, sys.stdout is None.
                stream.write(lines[-1])
                stream.flush()

        before = [(variable, variable.value, variable.stale) for variable in _variables(model)]
        try:
            outcome = self._search(model, config, log)
            values = ComponentMap((v, v.value) for v, _, _ in before if v.value is not None)
        finally:
            for variable, value, stale in before:
                variable.set_value(value, skip_validation=True)
                variable.stale = stale
        log(outcome.message)
        if config.raise_exception_on_nonoptimal_result and outcome.status != SolutionStatus.optimal:
            raise NoOptimalSolutionError(outcome.message)
        results.solution_loader = _ValueLoader(model, values, outcome)
        results.solution_status = outcome.status
        results.termination_condition = outcome.termination
        results.incumbent_objective = outcome.objective if outcome.solved else None
        results.objective_bound = outcome.bound
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, "".join(lines)
        for name, value in {"message": outcome.message, **outcome.details}.items():
            results.extra_info[name] = value
        results.timing_info.wall_time = perf_counter() - start
        return results


def _variables(model: Any) -> list[Any]:
    """The free variables of the model, with those its active parts take from elsewhere."""
    found = {id(v): v for v in model.component_data_objects(Var, active=True) if not v.fixed}
    blocks = model.model().block_data_objects()
    if model is not model.model() or not all(block.active for block in blocks):
        for part in model.component_data_objects((Objective, Constraint), active=True):
            found.update((id(v), v) for v in identify_variables(part.expr, include_fixed=False))
    return list(found.values())


class _ValueLoader(SolutionLoader):  # type: ignore[misc]
    def __init__(self, model: Any, values: Any, outcome: SolverOutcome) -> None:
        self._pyomo_model, self._values, self.outcome = model, values, outcome

    def get_number_of_solutions(self) -> int:
        return int(self.outcome.solved)

    def get_vars(self, vars_to_load: Any = None) -> Any:
        if not self.outcome.solved:
            raise NoSolutionError(self.outcome.message)
        return _selected(self._values, vars_to_load)

    def get_duals(self, cons_to_load: Any = None) -> Any:
        if self.outcome.duals is None:
            raise NoDualsError(_ONLY_LINEAR.format("duals"))
        return dict(_selected(ComponentMap(self.outcome.duals), cons_to_load).items())

    def get_reduced_costs(self, vars_to_load: Any = None) -> Any:
        if self.outcome.reduced_costs is None:
            raise NoReducedCostsError(_ONLY_LINEAR.format("reduced costs"))
        return _selected(ComponentMap(self.outcome.reduced_costs), vars_to_load)

    def load_import_suffixes(self) -> None:
        load_duals(self._pyomo_model, self.outcome.duals, self.outcome.reduced_costs)


def _selected(values: Any, keys: Any) -> Any:
    return ComponentMap((k, values[k]) for k in (values if keys is None else keys) if k in values)
