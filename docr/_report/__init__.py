"""Reports: one HTML file each, which opens offline and leads with the verdict."""

from docr._report.contents import (
    write_audit_report,
    write_reproduction_report,
    write_result_report,
    write_study_report,
)

__all__ = [
    "write_audit_report",
    "write_reproduction_report",
    "write_result_report",
    "write_study_report",
]
