"""The metaheuristics by name, and what each of them searches."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from docr.cases._errors import InputError, suggestion
from docr.formulations._origin import origin_of, unanswered
from docr.solvers._bridge import vectorize
from docr.solvers._bridge._components import sole_objective
from docr.solvers._custom import load_optimiser
from docr.solvers._decoded import DecodedProblem
from docr.solvers._jaya import JAYA_FAMILY
from docr.solvers._runner import Optimiser
from docr.solvers._search import SearchOptions, SearchResult, search_options
from docr.solvers._verify import find_violations, number, saved_values

DECODED = {f"{name}-lp": optimiser for name, optimiser in JAYA_FAMILY.items()}

MethodLike = str | Callable[..., Any]


@dataclass(frozen=True)
class Method:
    name: str
    optimiser: Optimiser
    decoded: bool = False

    @property
    def source(self) -> str:
        """Whose method this is."""
        return "user" if callable(self.optimiser) else "pyomo-docr" if self.decoded else "paper"

    def problem(self, model: Any) -> Any:
        return DecodedProblem(model) if self.decoded else vectorize(model)


def method_named(method: MethodLike, others: tuple[str, ...] = ()) -> Method:
    """A built-in name, "module:function" or a function. `others` are also offered on a miss."""
    if callable(method):
        return Method(getattr(method, "__name__", type(method).__name__), method)
    if ":" in str(method):
        return Method(method.strip(), load_optimiser(method.strip()))
    name = str(method).strip().lower()
    if name not in JAYA_FAMILY | DECODED:
        hint = suggestion(name, [*others, *JAYA_FAMILY, *DECODED, "module:function"])
        raise InputError(f'unknown method "{method}". {hint}')
    return Method(name, (JAYA_FAMILY | DECODED)[name], decoded=name in DECODED)


def options_for(model: Any, given: dict[str, Any]) -> SearchOptions:
    """The options given, with the case's budget for those left out."""
    given = {name: value for name, value in given.items() if value is not None}
    origin = origin_of(model)
    if budget := origin and origin.case.budgets.get(origin.formulation):
        given.setdefault("population", budget.population)
        if "evaluations" not in given:
            given.setdefault("iterations", budget.iterations)
    return search_options(given)


def confirm(model: Any, problem: Any, found: SearchResult) -> float | None:
    """Load a run's point, and return its objective if the model itself finds it feasible.

    Otherwise the model is left as it was.
    """
    if not found.feasible:
        return None
    restore = saved_values(model)
    problem.load(found.x)
    origin = origin_of(model)
    if find_violations(model) or (origin and unanswered(model, origin.case)):
        restore()
        return None
    objective = sole_objective(model)
    return 0.0 if objective is None else number(objective)
