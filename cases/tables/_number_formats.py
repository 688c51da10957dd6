"""The unit that a workbook's number format gives to a number: 100%, 3.2 kA or 600/5."""

import operator
import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from docr.cases.tables._sheet import Formatted

_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].|general|e[-+]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[([<>=]+) *(-?[0-9]+\.?[0-9]*)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">": operator.gt,
    ">=": operator.ge,
}
_MEANINGFUL = re.compile(r"[^\W\d_]|%|[/:] ?\d")


class _Section(NamedTuple):
    """One of the parts that semicolons divide a format into."""

    condition: tuple[str, float] | None
    before: str
    after: str
    exponent: int
    """The number is shown times this power of ten."""


def has_unit(code: str) -> bool:
    """Whether a format shows some number with a unit, or scaled."""
    return any(_says_more(section) for section in _sections(code))


def as_shown(value: float, code: str) -> float | Formatted:
    """`value` with the text around it that the format shows, and with every digit."""
    for section in _sections(code):
        sign, limit = section.condition or ("", 0.0)
        if sign not in _COMPARISONS or _COMPARISONS[sign](value, limit):
            if not _says_more(section):
                break
            digits = Decimal(repr(value)).scaleb(section.exponent).normalize()
            return Formatted(f"{section.before}{digits:f}{section.after}".strip())
    return value


def code_of(text: str, value: float) -> str:
    """The format that shows `value` as `text`, for a file that stores the text of its cells."""
    match = re.fullmatch(r"(\D*?)-?(\d(?:[\d.,' \xa0\u202f]*\d)?)(.*)", text, re.DOTALL)
    if not match or re.match(r"E[-+]\d", match[3]):
        return "0"
    before, after = (f'"{part.replace(chr(34), "")}"' for part in (match[1], match[3]))
    digits = int(re.sub(r"\D", "", match[2])[:30])
    decimals = len(re.split("[.,]", match[2])[-1]) if re.search("[.,]", match[2]) else 0
    for scale, mark in ((1, ""), (1000, ",")):
        if any(abs(abs(value) / scale * 10**n - digits) <= 0.5 for n in (0, decimals)):
            return f"{before}0{mark}{after}"
    return "0"  # A fraction, such as 120 shown as 600/5.


def _says_more(section: _Section) -> bool:
    return bool(section.exponent or _MEANINGFUL.search(section.before + section.after))


@lru_cache(maxsize=256)
def _sections(code: str) -> tuple[_Section, ...]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        parts.append([]) if token == ";" else parts[-1].append(token)
    conditional = [part for part in parts if any(map(_CONDITION.fullmatch, part))]
    # Without conditions, the later sections are for negative numbers, zero and text.
    return tuple(map(_section, parts[: len(conditional) + 1]))


def _section(tokens: list[str]) -> _Section:
    conditions = filter(None, map(_CONDITION.fullmatch, tokens))
    condition = next(((match[1], float(match[2])) for match in conditions), None)
    digits = [at for at, token in enumerate(tokens) if token.lower() in ("0", "#", "?", "general")]
    is_date = any(token in ("d", "m", "y", "h") for token in map(str.lower, tokens))
    if not digits or is_date or "/" in tokens:
        return _Section(condition, "", "", 0)
    before, after = tokens[: digits[0]], tokens[digits[-1] + 1 :]
    exponent = 2 * tokens.count("%") - 3 * after.count(",")
    return _Section(condition, _literal(before), _literal(after), exponent)


def _literal(tokens: list[str]) -> str:
    currencies = (re.sub(r"^\[\$([^-\]]*).*", r'"\1"', token) for token in tokens)
    shown = (token for token in currencies if token[0] not in "[_*,.")
    return "".join(token[1:] if token[0] == "\\" else token.strip('"') for token in shown)
