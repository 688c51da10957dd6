"""The sheet to hand over: every element's settings, with the verdict, as a workbook or a page."""

from docr._presentation import outcome_wording
from docr._presentation.handover_content import sheet_of
from docr._presentation.handover_page import page_text
from docr._presentation.handover_workbook import write_workbook
from docr._records.outcomes import Outcome
from docr.cases import InputError
from docr.cases.files import PathLike, replacing, require_suffix, write_text

HANDOVER_SUFFIXES = (".xlsx", ".html")


def write_handover(outcome: Outcome, path: PathLike) -> None:
    """Write the sheet of a solve, an audit or a repair, in the form that the suffix names."""
    suffix = require_suffix(path, HANDOVER_SUFFIXES)
    if outcome.case is None:
        raise InputError(
            "there are no settings to hand over: the model has no relays. Give a case, or a model "
            "from docr.build_model."
        )
    if outcome.settings.empty:
        raise InputError(
            f"there are no settings to hand over ({outcome_wording.headline(outcome)}). "
            "Hand over a result that has some."
        )
    sheet = sheet_of(outcome, outcome.case)
    if suffix == ".html":
        write_text(path, page_text(sheet))
    else:
        with replacing(path) as scratch:
            write_workbook(sheet, scratch)
