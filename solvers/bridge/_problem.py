"""A Pyomo model as a function of a whole population."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from docr.cases.arrays import Floats
from docr.cases.errors import InputError
from docr.solvers._searchable import PENALTY, Penalised, as_points, require_penalty
from docr.solvers.bridge._compile import compile_model


class Problem(Penalised):
    """A snapshot of a model, over a box of `len(names)` coordinates. `vectorize` makes one.

    Methods take an (n, d) array and give (n,), or take one point and give a float. Where any
    part of the model has no finite real value, the violation is inf and the objective is the
    worst there is. Threads may share a problem. A pickled copy evaluates but cannot `load`.
    """

    lower: Floats
    upper: Floats
    names: tuple[str, ...]
    """Each coordinate's variable or, for a one-of-N group of binaries, its constraint."""
    integrality: NDArray[np.bool_]
    """Which coordinates are rounded to the nearest integer."""
    constraints: tuple[str, ...]
    """The columns of `violations`: constraints, and variables whose bounds can be missed."""

    def __init__(self, model: Any, *, penalty: float | None = None, bounds: Any = None) -> None:
        self._given_penalty = require_penalty(penalty)
        self.penalty = self._given_penalty or PENALTY
        compiled = compile_model(model, bounds)
        self._measures, self._shortfalls = compiled.measures, compiled.shortfalls
        self.constraints = tuple(compiled.constraints)
        self._tolerated = np.array(list(compiled.constraints.values()))
        self._loader: tuple[Any, list[Any]] | None = compiled.values, compiled.variables
        self.names, self.sense = compiled.names, compiled.sense
        self.lower, self.upper = self._measures.lower.copy(), self._measures.upper.copy()
        self.integrality = self._measures.discrete.copy()
        for array in (self.lower, self.upper, self.integrality):
            array.flags.writeable = False

    def __repr__(self) -> str:
        goal = "minimise" if self.sense == 1 else "maximise"
        return f"<Problem: {goal} over {len(self.names)} coordinates>"

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_loader": None}

    def evaluate(self, points: ArrayLike) -> tuple[Any, Any]:
        """The objective and the violation, from one pass."""
        batch, single = as_points(points, len(self.names))
        results, outside = self._measures(batch)
        objective, violation = results[0], results[1]
        if outside is not None or np.count_nonzero(np.isfinite(results)) < results.size:
            violation += 0.0 if outside is None else outside
            undefined = ~np.isfinite(results).all(axis=0)
            objective[undefined], violation[undefined] = self.sense * np.inf, np.inf
        return (float(objective[0]), float(violation[0])) if single else (objective, violation)

    def violations(self, points: ArrayLike) -> Floats:
        """The amount by which each of `constraints` is missed: (n, m), or (m,) for one point.

        Inside the box a row sums to the violation. It is all inf where the model has no value.
        """
        return self.evaluate_each(points)[1]

    def evaluate_each(self, points: ArrayLike) -> tuple[Any, Floats]:
        """The objective and `violations`, from one pass."""
        batch, single = as_points(points, len(self.names))
        results, outside = self._shortfalls(batch)
        undefined = ~np.isfinite(results).all(axis=0)
        if outside is not None:
            undefined |= np.isinf(outside)
        amounts = np.where(undefined, np.inf, results[1:]).T
        objective = np.where(undefined, self.sense * np.inf, results[0])
        return (float(objective[0]), amounts[0]) if single else (objective, amounts)

    def holds(self, points: ArrayLike) -> Any:
        """Whether a point is in the box and misses no constraint by more than 1e-6."""
        batch, single = as_points(points, len(self.names))
        objective, amounts = self.evaluate_each(batch)
        met = np.isfinite(objective) & (amounts <= self._tolerated).all(axis=1)
        met &= ((self.lower <= batch) & (batch <= self.upper)).all(axis=1)
        return bool(met[0]) if single else met

    def load(self, x: ArrayLike) -> None:
        """Write the point `x` into the model's variables, the substituted ones too."""
        if self._loader is None:
            raise InputError(
                "this problem is a copy, without its model. Call load on the one that "
                "vectorize returned."
            )
        program, variables = self._loader
        point, _ = as_points(x, len(self.names))
        if len(point) != 1 or not np.isfinite(point).all():
            raise InputError(f"load takes one point of {len(self.names)} finite numbers.")
        if fixed := next((variable.name for variable in variables if variable.fixed), None):
            raise InputError(f'"{fixed}" was fixed after vectorize. Vectorize the model again.')
        values = program(point)[0][:, 0].tolist()
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(_tidied(variable, value), skip_validation=True)


def _tidied(variable: Any, value: float) -> float:
    """Without the last-digit error by which a substituted value can pass its bound."""
    for bound in variable.bounds:
        if bound is not None and abs(value - bound) <= 4 * np.spacing(abs(float(bound))):
            return float(bound)
    return value + 0.0  # No -0.0.


def vectorize(model: Any, *, penalty: float | None = None, bounds: Any = None) -> Problem:
    """Compile a Pyomo model, as it stands now, into a function of a whole population.

    `penalty` is the factor on the summed violation (Eq. 9 and 10), by default 1000. `bounds` is
    a pair (lower, upper) for the bounds that variables lack, or a mapping from variables or their
    names to such pairs. Raises `UnsupportedModelError` naming any part it cannot honour.
    """
    return Problem(model, penalty=penalty, bounds=bounds)
