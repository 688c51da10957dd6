"""Tables as people save them: pairs, relays and settings in; settings and summaries out."""

from docr.cases.tables._elements import is_earth_element
from docr.cases.tables._handover import (
    BUILT_CURVES,
    FUSE_HEADINGS,
    HANDOVER_FORMAT,
    SWITCHED_OFF,
    Heading,
    dial_type,
    fuse_rows,
    stamp,
)
from docr.cases.tables._run_table import TableRun, read_runs
from docr.cases.tables._settings import SettingsSheet, read_settings
from docr.cases.tables._stated_relay import StatedRelay
from docr.cases.tables._table_import import import_table
from docr.cases.tables._writing import SETTINGS_FORMAT, exact_cell, write_table

__all__ = [
    "BUILT_CURVES",
    "FUSE_HEADINGS",
    "HANDOVER_FORMAT",
    "SETTINGS_FORMAT",
    "SWITCHED_OFF",
    "Heading",
    "SettingsSheet",
    "StatedRelay",
    "TableRun",
    "dial_type",
    "exact_cell",
    "fuse_rows",
    "import_table",
    "is_earth_element",
    "read_runs",
    "read_settings",
    "stamp",
    "write_table",
]
