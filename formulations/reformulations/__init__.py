"""The forms that proofs work on: the MILP over cells, and the convex form in speeds."""

from docr.formulations.reformulations._cell_program import CellProgram
from docr.formulations.reformulations._cells import (
    Cells,
    Entries,
    around,
    covering,
    entry_count,
    split,
    well_shaped,
)
from docr.formulations.reformulations._cone_program import ConeProgram
from docr.formulations.reformulations._linear_program import LinearProgram
from docr.formulations.reformulations._speed_program import SpeedProgram, is_convex, reaches_a_cap
from docr.formulations.reformulations._transformation import MilpTransformation

__all__ = [
    "CellProgram",
    "Cells",
    "ConeProgram",
    "Entries",
    "LinearProgram",
    "MilpTransformation",
    "SpeedProgram",
    "around",
    "covering",
    "entry_count",
    "is_convex",
    "reaches_a_cap",
    "split",
    "well_shaped",
]
