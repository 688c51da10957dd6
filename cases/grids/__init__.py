"""A case from a pandapower network."""

from docr.cases.grids._grid_import import import_pandapower

__all__ = ["import_pandapower"]
