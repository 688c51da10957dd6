"""Coordinate directional overcurrent relays in Pyomo, and measure heuristics against optima.

Start with `solve`. Each name below has its own help, as in `help(docr.solve)`.

Get a network
    `load_case` reads a case file or one of `bundled_cases`. `import_table` and
    `import_pandapower` convert your own data, and `Case` builds one in Python. A case that
    holds its buses and lines is swept: faults are followed along every line, trip by trip.
Find and audit settings
    `solve` finds the optimal settings, `check` audits existing ones, and `repair` corrects
    them by changing the fewest relays.
Work on the model
    `build_model` gives a plain Pyomo model that you may edit. `export` writes it for another
    solver, `to_latex` shows it, and `vectorize` compiles it to numpy.
Compare optimisers
    `compare` runs `jaya`, `djaya`, `ojaya`, baselines and your own optimiser against the proved
    optimum. `literature` and `reproduce` do the same for published results.
Draw
    `docr.plots` has the figures. Results also have the methods `report`, `handover` for a sheet of
    settings, and `explore` for a page to try settings on.

The public names are those in `__all__` here and in `docr.cases`, `docr.formulations`,
`docr.solvers` and `docr.plots`. Equation numbers are those of "the paper": Yu, Kim and Rhee,
IEEE Access 7 (2019), doi:10.1109/ACCESS.2019.2947626.

Examples
--------
>>> result = docr.solve("8bus")
>>> result.status, round(result.objective, 4)
('optimal', 8.4271)
>>> result.save("settings.csv")
>>> docr.check("8bus", "settings.csv").feasible
True
"""

import typing as _typing
from importlib import import_module as _import
from pathlib import Path as _Path

if _typing.TYPE_CHECKING:
    from docr._records.outcomes import Finding
    from docr._records.sweeps import SweepResult
    from docr._solving.check import check
    from docr._solving.export import export
    from docr._solving.latex import to_latex
    from docr._solving.repair import Repair, repair
    from docr._solving.results import Audit, Result
    from docr._solving.solve import solve
    from docr._studies.compare import compare
    from docr._studies.literature import Literature, literature
    from docr._studies.paper import Reproduction, reproduce
    from docr._studies.published_settings import published_settings
    from docr._studies.study import Study, load_study
    from docr.cases import (
        Case,
        Curve,
        Fault,
        Fuse,
        InputError,
        Relay,
        UnsupportedModelError,
        bundled_cases,
        import_pandapower,
        import_table,
        list_cases,
        load_case,
        meshed_case,
        save_case,
    )
    from docr.formulations import build_model
    from docr.solvers import Interrupted, OptimiserError, Status, djaya, jaya, ojaya, vectorize

__version__ = "0.1.0"

__all__ = [
    "Audit",
    "Case",
    "Curve",
    "Fault",
    "Finding",
    "Fuse",
    "InputError",
    "Interrupted",
    "Literature",
    "OptimiserError",
    "Relay",
    "Repair",
    "Reproduction",
    "Result",
    "Status",
    "Study",
    "SweepResult",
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
    "literature",
    "load_case",
    "load_study",
    "meshed_case",
    "ojaya",
    "published_settings",
    "repair",
    "reproduce",
    "save_case",
    "solve",
    "to_latex",
    "vectorize",
]

_HOMES = {
    "_records.outcomes": "Finding",
    "_records.sweeps": "SweepResult",
    "_solving.check": "check",
    "_solving.export": "export",
    "_solving.repair": "Repair repair",
    "_solving.latex": "to_latex",
    "_solving.results": "Audit Result",
    "_solving.solve": "solve",
    "_studies.compare": "compare",
    "_studies.literature": "Literature literature",
    "_studies.paper": "Reproduction reproduce",
    "_studies.published_settings": "published_settings",
    "_studies.study": "Study load_study",
    "formulations": "build_model",
    "solvers": "Interrupted OptimiserError Status djaya jaya ojaya vectorize",
}


def __getattr__(name: str) -> _typing.Any:
    if name == "plots":
        return _import("docr.plots")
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

# Importing these registers our solvers and the transformation docr.milp with Pyomo.
_import("docr.solvers.plugins")
_import("docr.formulations.reformulations")
