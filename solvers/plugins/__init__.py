"""Our solvers in both of Pyomo's factories. Importing this package registers them."""

from pyomo.contrib.solver.common.factory import SolverFactory

from docr.solvers.plugins._base import Plugin
from docr.solvers.plugins._exact import Docr
from docr.solvers.plugins._heuristic import HEURISTICS
from docr.solvers.plugins._legacy import legacy_interface

_SOLVERS: list[type[Plugin]] = [*HEURISTICS, Docr]
for _solver in _SOLVERS:
    SolverFactory.register(_solver.name, doc=_solver.__doc__)(_solver, legacy_interface(_solver))
