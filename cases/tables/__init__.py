"""Tables as people save them: pairs, relays and settings in; settings and summaries out."""

from docr.cases.tables._run_table import TableRun, read_runs
from docr.cases.tables._settings import SettingsSheet, read_settings
from docr.cases.tables._stated_relay import StatedRelay
from docr.cases.tables._table_import import import_table
from docr.cases.tables._writing import SETTINGS_FORMAT, write_table

__all__ = [
    "SETTINGS_FORMAT",
    "SettingsSheet",
    "StatedRelay",
    "TableRun",
    "import_table",
    "read_runs",
    "read_settings",
    "write_table",
]
