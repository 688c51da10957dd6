"""One run, as a worker does it. Workers import this, so it stays clear of Pyomo and pandas."""

import pickle
import platform
from copy import copy
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

from docr.cases._errors import InputError
from docr.solvers._custom import OptimiserError
from docr.solvers._runner import run_search
from docr.solvers._search import SearchOptions, SearchResult


class Finished(NamedTuple):
    found: SearchResult | None
    error: str | None
    """Why there is no result."""
    versions: dict[str, str]


def run(optimiser: Any, problem: Any, options: SearchOptions) -> Finished:
    try:
        # On a copy, as on a worker, no run depends on what an earlier one left behind.
        return Finished(run_search(optimiser, copy(problem), options), None, versions())
    except OptimiserError as error:
        return Finished(None, str(error), versions())


def run_packed(packed: bytes, options: SearchOptions) -> Finished:
    try:
        optimiser, problem = pickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"a worker cannot load the method ({error}). Install the same packages on every worker."
        ) from None
    return run(optimiser, problem, options)


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in ("pyomo-docr", "numpy", "pyomo", "highspy", "scipy"):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "unknown"
    return found
