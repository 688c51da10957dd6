"""Tables as people save them: pairs, relays and settings in; settings and summaries out."""

from docr.cases._tables.importing import import_table
from docr.cases._tables.settings import read_settings
from docr.cases._tables.writing import write_table

__all__ = ["import_table", "read_settings", "write_table"]
