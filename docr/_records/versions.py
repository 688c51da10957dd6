"""The versions that a result was made with."""

import platform
from functools import cache
from importlib import metadata


@cache
def versions(*more: str) -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in ("pyomo-docr", "numpy", "pyomo", "highspy", "scipy", *more):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "unknown"
    return found
