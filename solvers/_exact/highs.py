"""HiGHS on a `Program`, with the settings and checks that a proof needs."""

import math
import time
from typing import NamedTuple

import highspy
import numpy as np

from docr.cases import UnsupportedModelError
from docr.formulations._problem import Floats, Ints
from docr.formulations._program import Program

_Status = highspy.HighsModelStatus
_SMALLEST, _LARGEST = 1e-12, 1e14

_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "mip_abs_gap": 0.0,
    "mip_allow_restart": False,
    "small_matrix_value": _SMALLEST,
}
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")


class Answer(NamedTuple):
    x: Floats | None
    bound: float
    """No solution is better. It is inf if there is none at all."""
    finished: bool
    duals: Floats | None = None


class Highs:
    """Keeps its basis, so that a program that gained rows is solved again quickly."""

    def __init__(self, program: Program) -> None:
        self.program, self.solver, self.rows = program, highspy.Highs(), 0
        for name, value in _OPTIONS.items():
            _require(self.solver.setOptionValue(name, value))
        # HiGHS's tolerances are absolute, so a cost that is small to it would pass for none.
        sizes = np.abs(program.cost)
        self.scale = max(sizes[sizes > 0].min(), sizes.max() / 1e9) if sizes.any() else 1.0
        unseen = (sizes > 0) & (sizes < 1e-3 * self.scale)
        self.doubt = float(sizes[unseen] @ (program.high - program.low)[unseen])
        count = len(program.low)
        columns = np.arange(count, dtype=np.int32)
        _require(self.solver.addVars(count, program.low, program.high))
        _require(self.solver.changeColsCost(count, columns, program.cost / self.scale))
        self.mixed = bool(program.integer.any())
        if self.mixed:
            kinds = program.integer.astype(np.uint8)
            _require(self.solver.changeColsIntegrality(count, columns, kinds))
            # Python sees Ctrl-C only while it runs.
            self.solver.cbMipInterrupt.subscribe(lambda _: None)

    def solve(
        self, deadline: float, gap: float = 1e-8, start: tuple[Ints, Floats] | None = None
    ) -> Answer:
        if not len(self.program.low):
            return Answer(np.empty(0), 0.0, True, np.empty(0))
        self._pass_new_rows()
        _require(self.solver.setOptionValue("mip_rel_gap", gap))
        if start and self.mixed:
            self.solver.setSolution(len(start[0]), start[0].astype(np.int32), start[1])
            # With good settings in hand, the time is better spent on the bound.
            for name in _HEURISTICS:
                _require(self.solver.setOptionValue(f"mip_heuristic_run_{name}", False))
        status = self._run(deadline)
        if status not in (_Status.kOptimal, _Status.kTimeLimit):
            # Neither a stale basis nor presolve gets the last word on "infeasible".
            self.solver.clearSolver()
            _require(self.solver.setOptionValue("presolve", "off"))
            status = self._run(deadline)
        if status == _Status.kInfeasible:
            return Answer(None, math.inf, True)
        if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
            raise UnsupportedModelError(
                "the objective has no limit, or the model no solution. Bound the added variables."
            )
        info, solution = self.solver.getInfo(), self.solver.getSolution()
        solved = status == _Status.kOptimal
        x = np.array(solution.col_value) if solved or info.primal_solution_status == 2 else None
        if self.mixed:
            sound = solved or status == _Status.kTimeLimit
            bound = float(info.mip_dual_bound * self.scale) - self.doubt
            return Answer(x, bound if sound and math.isfinite(bound) else -math.inf, solved)
        if not solved:
            return Answer(x, -math.inf, False)
        duals = np.array(solution.row_dual) * self.scale
        return Answer(x, self.program.dual_bound(duals), True, duals)

    def _run(self, deadline: float) -> object:
        left = deadline - time.perf_counter()
        if left <= 0:
            return _Status.kTimeLimit
        # An LP's limit counts all the runs of this solver, a MILP's only the present one.
        spent = 0.0 if self.mixed else self.solver.getRunTime()
        _require(self.solver.setOptionValue("time_limit", spent + left))
        self.solver.run()
        return self.solver.getModelStatus()

    def _pass_new_rows(self) -> None:
        program = self.program
        starts = np.searchsorted(program.row, np.arange(self.rows, len(program.row_low) + 1))
        value = program.value[starts[0] :]
        if not (np.abs(value) < _LARGEST).all():
            raise UnsupportedModelError(
                f"a coefficient of {np.abs(value).max():g} is too large for HiGHS. "
                "Raise min_multiple, or rescale the added constraints."
            )
        _require(
            self.solver.addRows(
                len(starts) - 1,
                program.row_low[self.rows :],
                program.row_high[self.rows :],
                len(value),
                (starts[:-1] - starts[0]).astype(np.int32),
                program.column[starts[0] :].astype(np.int32),
                value,
            )
        )
        self.rows = len(program.row_low)


def _require(status: object) -> None:
    if status == highspy.HighsStatus.kError:
        raise UnsupportedModelError(
            "HiGHS refused the model. Look for bounds or sides beyond 1e19."
        )
