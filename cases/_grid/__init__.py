"""A case from a pandapower network."""

from docr.cases._grid.importing import import_pandapower

__all__ = ["import_pandapower"]
