"""The forms that proofs work on: the MILP over cells, and the convex form in speeds."""

from docr.formulations.reformulations._cone_program import ConeProgram
from docr.formulations.reformulations._linear_program import LinearProgram
from docr.formulations.reformulations._partition import (
    Entries,
    Partition,
    entry_count,
    full_partition,
    neighbourhood,
    split,
    split_steep_cells,
)
from docr.formulations.reformulations._partition_program import PartitionProgram
from docr.formulations.reformulations._speed_program import (
    SpeedProgram,
    convex_obstacle,
    reaches_a_cap,
)
from docr.formulations.reformulations._transformation import MilpTransformation

__all__ = [
    "ConeProgram",
    "Entries",
    "LinearProgram",
    "MilpTransformation",
    "Partition",
    "PartitionProgram",
    "SpeedProgram",
    "convex_obstacle",
    "entry_count",
    "full_partition",
    "neighbourhood",
    "reaches_a_cap",
    "split",
    "split_steep_cells",
]
