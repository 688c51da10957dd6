"""Coordinate directional overcurrent relays in Pyomo, and measure heuristics against optima.

The public names are those in `__all__` here and in `docr.cases`, `docr.formulations`,
`docr.solvers` and `docr.plots`. They are imported on first use.
"""

import typing as _typing
from importlib import import_module as _import
from pathlib import Path as _Path

from docr._registration import register_with_pyomo as _register

if _typing.TYPE_CHECKING:
    from docr._checking import Audit, check
    from docr._exporting import export
    from docr._findings import Finding
    from docr._result import Result
    from docr._solving import solve
    from docr._study.comparing import compare
    from docr._study.paper import Reproduction, published_settings, reproduce
    from docr._study.study import Study, load_study
    from docr.cases import (
        Case,
        Curve,
        Fault,
        InputError,
        Relay,
        UnsupportedModelError,
        bundled_cases,
        import_pandapower,
        import_table,
        list_cases,
        load_case,
        save_case,
    )
    from docr.formulations import build_model
    from docr.solvers import OptimiserError, Status, djaya, jaya, ojaya, vectorize

__version__ = "0.1.0"

__all__ = [
    "Audit",
    "Case",
    "Curve",
    "Fault",
    "Finding",
    "InputError",
    "OptimiserError",
    "Relay",
    "Reproduction",
    "Result",
    "Status",
    "Study",
    "UnsupportedModelError",
    "build_model",
    "bundled_cases",
    "check",
    "compare",
    "djaya",
    "export",
    "import_pandapower",
    "import_table",
    "jaya",
    "list_cases",
    "load_case",
    "load_study",
    "ojaya",
    "published_settings",
    "reproduce",
    "save_case",
    "solve",
    "vectorize",
]

_HOMES = {
    "_checking": "Audit check",
    "_exporting": "export",
    "_findings": "Finding",
    "_result": "Result",
    "_solving": "solve",
    "_study.comparing": "compare",
    "_study.paper": "Reproduction published_settings reproduce",
    "_study.study": "Study load_study",
    "formulations": "build_model",
    "solvers": "OptimiserError Status djaya jaya ojaya vectorize",
}


def __getattr__(name: str) -> _typing.Any:
    if name in ("cases", "formulations", "solvers", "plots"):
        return _import(f"docr.{name}")
    if name not in __all__:
        raise AttributeError(f"module 'docr' has no attribute {name!r}")
    home = next((home for home, names in _HOMES.items() if name in names.split()), "cases")
    return globals().setdefault(name, getattr(_import(f"docr.{home}"), name))


def __dir__() -> list[str]:
    return sorted([*__all__, "cases", "formulations", "solvers"])


_root = _Path(__file__).resolve().parent.parent
if not (_root / "docr" / "cases").is_dir():
    # In a checkout the subpackages lie beside this folder, not in it.
    __path__.append(str(_root))
_register()
