"""Free text in and around a settings table that speaks of the protection."""

import re
from collections.abc import Collection, Iterable, Iterator

from docr.cases._curve_names import curve_candidates
from docr.cases._text import folded
from docr.cases.tables._locating import HEADER_SEARCH_ROWS, is_numeric, texts_of
from docr.cases.tables._sheet import shown
from docr.cases.tables._table import Table
from docr.cases.tables._vocabulary import RELATIVE_UNITS, SETTINGS, meaning_of

PROTECTION_TERMS = re.compile(
    r"(?!^inverse.time\b)invers|\binst(\b|antan)|high.?set|>>|definite|\bdt(l|oc)\b|\bdelay\b"
    r"|\badder|non.?dir|\breverse|\b(iec|ieee|ansi)\W*(curve\W*)?([snvem]i|[ls]ti|[a-f])\b"
    r"|(curve|characteristic)s? ?[:=]"
    # A relay or a stage that is not in use.
    r"|disabled|blocked|bypass|out of service|not (in (service|use)|used)|switched off|^off$"
    r"|decommission|alarm only"
    # A setting with its value.
    r"|\b(ct|ctr|tms|tds|dial|pickup|plug|dt|50p?)( ratio)?\W+((\w+ed|set|is|now|to|at|of)\W+)*"
    r"(\d*[.,]\d|\d+ ?([/:] ?[15]\b|k?a\b|m?s\b))"
)
_RELATIVE = re.compile(r"\bx ?in\b|\bp\.?u\b|per.?unit|(multiples?|%|per ?cent) of|^(in|%)$")
_OF_CURRENT = re.compile(r"\b(ct|in|ps|plugs?|pickups?|settings?)\b|^\S+$")
_STANDARDS = {"iec": "iec", "ieee": "ieee", "ansi": "ieee"}


def remark_in(table: Table, texts: Iterable[str], curves: Collection[str]) -> str | None:
    """The first text that speaks of the protection, unless it only names the curve in use."""
    plugs = (block.column(role) for block in table.blocks for role in ("ps", "pickup"))
    has_unit = any(plug.unit in (*RELATIVE_UNITS, "A", "kA") for plug in plugs if plug)
    for text in dict.fromkeys(texts):
        plain, standard = folded(text[:1000]), _STANDARDS.get(text.lower())
        if standard and not all(curve.startswith(standard) for curve in curves):
            return text
        if not has_unit and _RELATIVE.search(plain) and _OF_CURRENT.search(plain):
            return text
        if PROTECTION_TERMS.search(plain):
            named = curve_candidates(re.split("[:=]", text)[-1].strip())
            if len(curves) > 1 or not set(named) & set(curves):
                return text
    return None


def remark_caveats(table: Table, curves: Collection[str]) -> Iterator[str]:
    """The caveats from the titles and notes, the header of the dials, and the other sheets."""
    if remark := remark_in(table, table.titles, curves):
        yield f"the note {shown(remark)} was not read"
    for [dial] in (block.roles["tds"] for block in table.blocks):
        standards = (word for word in re.findall(r"\w+", dial.header) if word.lower() in _STANDARDS)
        if standard := remark_in(table, standards, curves):
            yield f"the column {dial} is for {standard} curves, and others were audited"
    for sheet in table.other_sheets:
        words = [text for _, cells in sheet.rows(HEADER_SEARCH_ROWS) for text in texts_of(cells)]
        terms = (text for text in (sheet.title, *words) if PROTECTION_TERMS.search(folded(text)))
        remark = remark_in(table, terms, curves) or next(filter(_names_stage, words), None)
        if remark:
            yield f'{shown(remark)} in the sheet "{sheet.title}" was not read'


def _names_stage(text: str) -> bool:
    words = None if is_numeric(text) else meaning_of(text).words
    return SETTINGS.meanings.get(words or frozenset(), "").startswith("highset")
