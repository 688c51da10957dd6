"""A HiGHS that says what it is told to, and small problems whose answers are plain to see."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo

from docr.formulations.readback import Settings
from docr.formulations.reformulations import LinearProgram
from docr.solvers.exact._proof import Proof

HIGHS = highspy.Highs
NOTED = "presolve", "random_seed", "mip_feasibility_tolerance"


class Says(NamedTuple):
    """What a run reports. A MILP passes `x` and `bound` to the callbacks first."""

    status: str
    x: list | None = None
    bound: float = -math.inf
    duals: list = ()
    ray: list = ()
    then: Callable = lambda: None


def mock_highs(monkeypatch, *script):
    """Each run takes the next of `script`, and the last repeats. None is an honest run.

    Returns a list that gains the options of each run, and whether it began with a solution.
    """
    runs = []

    class Mock(HIGHS):
        says = None

        def run(self):
            self.says = says = script[min(len(runs), len(script) - 1)]
            options = {name: getattr(self.getOptions(), name) for name in NOTED}
            runs.append(SimpleNamespace(**options, warm=super().getSolution().value_valid))
            if says is None:
                return super().run()
            found = SimpleNamespace(mip_solution=says.x, mip_dual_bound=says.bound)
            event = SimpleNamespace(data_out=found, interrupt=lambda: None)
            for callback in self.cbMipImprovingSolution.callbacks if says.x else ():
                callback(event)
            for callback in self.cbMipInterrupt.callbacks:
                callback(event)
            return says.then()

        def getModelStatus(self):
            if self.says is None:
                return super().getModelStatus()
            return getattr(highspy.HighsModelStatus, f"k{self.says.status}")

        def getSolution(self):
            if self.says is None:
                return super().getSolution()
            return SimpleNamespace(col_value=self.says.x, row_dual=self.says.duals)

        def getInfo(self):
            if self.says is None:
                return super().getInfo()
            return SimpleNamespace(mip_dual_bound=self.says.bound)

        def getDualRay(self):
            return super().getDualRay() if self.says is None else (None, True, self.says.ray)

    monkeypatch.setattr(highspy, "Highs", Mock)
    return runs


def offered_bounds(monkeypatch):
    """A list that gains every bound that a method claims, even those that the proof refuses."""
    bounds, update = [], Proof.update_dual_bound
    monkeypatch.setattr(
        Proof,
        "update_dual_bound",
        lambda proof, bound: bounds.append(bound) or update(proof, bound),
    )
    return bounds


def press_ctrl_c(deadline):
    with deadline.interruptible():
        raise KeyboardInterrupt


def program_of(cost, rows, low=0.0, high=10.0, integer=False):
    """Each row is its least value, its coefficients and its greatest value."""
    program = LinearProgram()
    x = program.add_columns(low, high, cost, integer)
    for least, factors, most in rows:
        program.add_rows([least], most, (0, x, np.array(factors, dtype=float)))
    return program


def cover(domain=pyo.Reals, sense=1, scale=1, constant=0):
    """Minimise x + 2 y with x + y >= 3. The optimum is 3, at x = 3."""
    model = pyo.ConcreteModel()
    model.x, model.y = (pyo.Var(domain=domain, bounds=(0, 10)) for _ in "xy")
    model.enough = pyo.Constraint(expr=model.x + model.y >= 3)
    aim = scale * (2 * model.y + model.x) + constant  # In this order, x is read as column 0.
    model.aim = pyo.Objective(expr=sense * aim, sense=sense)
    return model


def point(x, y=0):
    return Settings(np.empty(0), np.empty(0), np.empty(0, dtype=int), np.array([x, y], dtype=float))
