"""Deciding whether the unread columns of a settings table could change the result of an audit.

Each is judged by its header and its values. A protection setting that is not understood raises an
error. A remark is ignored. Any other column becomes a caveat on the audit.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from docr.cases._curve_names import curve_candidates
from docr.cases._text import folded
from docr.cases.errors import ColumnError, InputError, suggestion
from docr.cases.tables._elements import ElementRow
from docr.cases.tables._header import Column
from docr.cases.tables._numbers import is_blank, is_empty, is_off, is_on
from docr.cases.tables._remarks import remark_caveats, remark_in
from docr.cases.tables._sheet import UNREADABLE, shown, text_of
from docr.cases.tables._table import Block, Table
from docr.cases.tables._vocabulary import EARTH_WORDS, meaning_of

_Unread = tuple[Block, Column, list[str]]
"""A column without a role, with the block at its left, and the texts that it holds."""


def _words(words: str, symbols: str = "") -> re.Pattern[str]:
    return re.compile(
        rf"(?<![a-z0-9])({'|'.join(words.split())})s?(?![a-z]){symbols and '|'}{symbols}"
    )


_NO_BEARING = _words(r"old previous former was ^before before\W*$ ^changed$ reset drop\W*o(ff|ut)")
"""Past settings, and how a relay resets."""
_BOOKKEEPING = _words(
    "remark comment note description observation bemerkung remarque author owner engineer date "
    "year revision rev version drawing document serial firmware manufacturer maker vendor model "
    "method algorithm seed run evaluation objective gap rank id no nr number index order group "
    "tested checked verified approved commissioned budget"
)
"""One such word in a header makes it harmless, unless the header also names a setting."""
_PLACES = _words(
    "substation station site panel cubicle bay feeder circuit breaker cb area region location zone "
    "bus busbar line cable node"
)
_RANGE = r"(min\w*|max\w*|step|value|range|fixed)"
_SETTING = r"(tds|tms|dial|ps|plug|pickup)"
_HARMLESS_QUANTITIES = _words(
    rf"{_SETTING}\W*{_RANGE} {_RANGE}\W*{_SETTING} (load|fault|short\W*circuit)(\W*current)? "
    r"(operating|operation|trip|tripping|primary|backup|total)\W*time top margin cti fla isc icc "
    r"ik max min full name label tag type relay device primary backup protected from to case "
    r"scenario source ref reference installed voltage rated level length vt\W*ratio"
    r" a ka s ms v kv mva mw kva km m"
)
"""A numeric column is harmless if each word of its header is here or in `_PLACES`."""
_SWITCH = _words(r"enabled? active aktiv status service installed dir direction\w* on\W*off")
"""Under these, any word but one for "on" may mean that the relay does not trip."""
_MODE = _words("state function mode")
_STATUS = _words("ok approved checked final issued applied new existing proposed feasible optimal")
_BLOCKING = _words(r"disabled? blocked bypassed reversed? non.?directional out\Wof")
_PLUGS = _words(r"plug\w* pick\w* ps psm ip is tap current setting threshold start")
_HIGHSET = _words(
    r"[it]?inst instant\w* high\W*set hi\W*set "
    r"50(?!\W*hz|\W*%)\w* 67p\w* stage\W*[23] short\W*time stpu",
    ">>|\u226b|i> ?[2-4]",
)
_DELAY = _words(r"delay\w* adder definite dt dmt", "t>")
_LEAST_TIME = _words(r"tmin min\w*\W+(op\w*\W+|trip\w*\W+)?(time|response)")
_CAP = _words(r"cap saturation flat\w* max\w*\W+(multiple|m)")
_PROTECTION_HEADERS = {
    "highset_pickup=HEADER (primary amperes) or highset_time=HEADER": _HIGHSET,
    "curve=HEADER": _words(r"curv\w* charact\w* shape tcc courbe kennlinie alpha beta exponent"),
    "delay=HEADER (seconds added to the curve's time)": _DELAY,
    "max_multiple=HEADER": _CAP,
    "ct=HEADER": _words(r"c\.?t\.?r?"),
}
_QUANTITY = re.compile(r"[<>=~x]?\s*[-+]?[.,]?\d[\d\s.,'/:e+-]*[a-z%* ]{0,8}|no|n|off|false|rev")
_WITH_UNIT = re.compile(r"\d ?(k?a|m?s|x ?i[ns])\b")
_DATE = re.compile(r"\d{1,4}([./-])\d{1,2}\1\d{2,4}\b.*|the date or time .*")


class Audited(NamedTuple):
    """What the relays are audited with, since a column is harmless only for some relays."""

    curves: Collection[str]
    has_highset: bool
    has_adder: bool
    has_cap: bool
    definite_times: list[tuple[ElementRow, float]]
    """The row and the time of each definite-time relay."""


def require_unused(table: Table, ignored: Collection[str]) -> None:
    unread = [column for _, column, _ in _without_role(table)]
    for header in ignored:
        if not any(_is_ignored(column, [header]) for column in unread):
            hint = suggestion(header, [column.header for column in unread] or ["none"])
            raise InputError(
                f'--ignore: no unused column is called "{header}". {hint} '
                "To leave out a column that has a role, give --column ROLE= instead."
            )


def caveats(
    table: Table, named: Mapping[str, str], ignored: Collection[str], audited: Audited
) -> list[str]:
    """List what was not read and could change the audit."""
    found, curves = [], audited.curves
    for block, column, texts in unread_columns(table, ignored):
        if _may_affect_audit(table, block, column, texts, named, audited):
            found.append(f"the column {column} was not read")
        elif is_label(plain_header(column)) or not all(map(is_off, texts)):
            remark = remark_in(table, texts, curves)
            found += [f"{shown(remark)} in the column {column} was not read"] if remark else []
    found += remark_caveats(table, curves)
    plugs = (block.column(role) for block in table.blocks for role in ("pickup", "ps"))
    for plug in filter(None, plugs):
        if "highset" in (meaning_of(plug.header).words or ()):
            found.append(f"the column {plug}, a high-set stage, was read as the {plug.role}")
    return list(dict.fromkeys(found))


def unread_columns(table: Table, ignored: Collection[str]) -> Iterator[_Unread]:
    """Each column that has no role, says something of the present settings, and is not ignored."""
    for block, column, texts in _without_role(table):
        if texts and not (_is_ignored(column, ignored) or _NO_BEARING.search(plain_header(column))):
            yield block, column, texts


def _without_role(table: Table) -> Iterator[_Unread]:
    for header in {id(block.header): block.header for block in table.blocks}.values():
        blocks = [block for block in table.blocks if block.header is header]
        used = {c.position for block in blocks for same in block.roles.values() for c in same}
        unused = {column.position: column for column in header.unused}
        rows = {number: cells for block in blocks for number, cells in block.rows}.values()
        keys = [block.key.position for block in blocks]
        for position in sorted(set(range(max(map(len, rows)))) - used):
            cells = (row[position] for row in rows if position < len(row))
            texts = [text_of(cell) for cell in cells if not is_empty(cell)]
            owner = blocks[max(sum(key < position for key in keys) - 1, 0)]
            yield owner, unused.get(position, Column(position, "", "")), texts


def plain_header(column: Column) -> str:
    return folded(re.sub("(?<=[a-z]{2})(?=[A-Z])|_", " ", column.header))


def is_label(header: str) -> bool:
    """Whether a plain header is that of places or of remarks."""
    return bool(_PLACES.search(header) or _BOOKKEEPING.search(header))


def _is_ignored(column: Column, ignored: Collection[str]) -> bool:
    return any(
        folded(name) in (folded(column.header), f"#{column.position + 1}") for name in ignored
    )


def _may_affect_audit(
    table: Table,
    block: Block,
    column: Column,
    texts: list[str],
    named: Mapping[str, str],
    audited: Audited,
) -> bool:
    header, values = plain_header(column), {folded(text) for text in set(texts)}
    is_stage = _HIGHSET.search(header) is not None
    if column.role in ("id", "relay", "tds", "ps", "pickup") or named.get(column.role):
        # Of two methods' settings, the user chose one. "Pickup 2" is another stage.
        has_plugs = column.role not in ("ps", "pickup") or block.roles.keys() & {"ps", "pickup"}
        return bool(column.number) or column.role.startswith("highset") or is_stage or not has_plugs
    is_all_on, is_all_off = all(map(is_on, values)), all(map(is_off, values))
    if is_all_off and _switches_off(header, audited):
        return True
    if all(map(is_blank, values)):
        return False
    if column.role or _states_other_time(column, header, audited):
        return True
    if _BLOCKING.search(header):
        return not is_all_off or is_stage
    if _SWITCH.search(header) or _MODE.search(header):
        if is_stage:
            return not is_all_off
        if is_all_on or any(map(is_off, values)):
            return not is_all_on
        words = [
            v for v in values if not (is_on(v) or _QUANTITY.fullmatch(v) or _DATE.fullmatch(v))
        ]
        if _SWITCH.search(header) and not all(map(_STATUS.fullmatch, words)):
            return True
    elif is_all_off:
        return False
    if EARTH_WORDS.search(header):
        return True
    quantities = [v for v in values if _QUANTITY.fullmatch(v) and not _DATE.fullmatch(v)]
    quantities += [text for text in texts if text.startswith(f"{UNREADABLE}a ")]
    if quantities and _LEAST_TIME.search(header):
        raise InputError(
            f"{table.sheet.name}: the column {column} gives a least operating time, which no curve "
            "here has. If it is below every time in the audit, pass over it with --ignore HEADER."
        )
    for flag, pattern in _PROTECTION_HEADERS.items():
        if pattern.search(header):
            if quantities or flag.startswith("curve"):
                raise _unclear_column_error(table, column, flag)
            if not _BOOKKEEPING.search(header) and not flag.startswith("ct"):
                return True
    is_remark = _BOOKKEEPING.search(header) and not (
        quantities and re.search(rf"\b{_SETTING}\b", header)
    )
    if is_remark or _is_row_counter(texts, column):
        return False
    is_known = _is_known(header)
    no_plugs = not {*named, *block.roles} & {"ps", "pickup"}
    if quantities and no_plugs and not is_known and _PLUGS.search(header):
        flags = "ps=HEADER (plug settings) or pickup=HEADER (primary amperes)"
        raise _unclear_column_error(table, column, flags)
    if quantities or any(map(_WITH_UNIT.search, values)):
        return not is_known
    return not _PLACES.search(header) and any(curve_candidates(t, header) for t in set(texts))


def _is_known(header: str) -> bool:
    # "A" by itself is a curve's constant.
    rest = _PLACES.sub("", _HARMLESS_QUANTITIES.sub("", header))
    return len(header) > 1 and not re.search(r"[^\W\d]", rest)


def _switches_off(header: str, audited: Audited) -> bool:
    """Whether a column of 0 or "off" may deny a stage, an adder or a cap that the audit has."""
    features = {_HIGHSET: audited.has_highset, _DELAY: audited.has_adder, _CAP: audited.has_cap}
    if meant := [has for words, has in features.items() if words.search(header)]:
        return any(meant)
    is_other = is_label(header) or _is_known(header) or EARTH_WORDS.search(header)
    return any(features.values()) and not (is_other or _BLOCKING.search(header))


def _states_other_time(column: Column, header: str, audited: Audited) -> bool:
    """Whether a time, which for an inverse curve is a result, is not a definite-time relay's."""
    if not re.search(r"\b(time|top)\b", header) or re.search(r"total|margin|cti|max", header):
        return False
    for row, seconds in audited.definite_times:
        text = text_of(row.cell(column))
        if number := re.match(r"[0-9]*[.,]?[0-9]+", text):
            stated = float(number[0].replace(",", ".")) / (1000 if "ms" in header + text else 1)
            if abs(stated - seconds) > 5e-4:
                return True
    return False


def _is_row_counter(texts: list[str], column: Column) -> bool:
    """Whether a column numbers the rows, or is the index of a DataFrame."""
    if column.position or not all(text.isdecimal() and len(text) < 9 for text in texts):
        return False
    numbers = sorted(map(int, texts))
    is_index = not column.header and len(set(numbers)) == len(numbers)
    return is_index or numbers in (list(range(len(texts))), list(range(1, len(texts) + 1)))


def _unclear_column_error(table: Table, column: Column, flag: str) -> InputError:
    return ColumnError(
        f"{table.sheet.name}: the column {column} could change the verdict, and it is not clear "
        "what it holds.",
        f"Give --column {flag} if it is that, or --ignore HEADER to pass over it.",
    )
