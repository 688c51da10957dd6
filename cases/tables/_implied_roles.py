"""Roles that a settings table's columns have by what they hold: curves, switches and times."""

import re
from collections.abc import Collection, Mapping
from functools import partial

from docr.cases._curve_names import curve_candidates
from docr.cases._text import folded
from docr.cases.tables._directions import DIRECTION_HEADER, is_directional
from docr.cases.tables._elements import Element, ElementRow, element_named, is_definite
from docr.cases.tables._handover import DIAL_TYPES
from docr.cases.tables._header import Column
from docr.cases.tables._numbers import is_blank, is_off, is_on
from docr.cases.tables._remarks import PROTECTION_TERMS
from docr.cases.tables._table import Block, Table
from docr.cases.tables._unused_columns import (
    is_label,
    plain_header,
    unread_columns,
)
from docr.cases.tables._vocabulary import EARTH_WORDS, meaning_of

_SWITCH = re.compile(
    r"\b(enabled?|active|status|state|in (service|use)|on\W*off"
    r"|(disabled?|blocked|out of service))\b"
)
_PART = re.compile(r"\b(relay|device|protection|element|function|stage|trip)\b")
_TIME = re.compile(r"((definite|def\.?|dt|fixed|trip|time|delay|setting|t>?|m?s|sec)\W*)+")


def imply_roles(
    table: Table, named: Mapping[str, str], ignored: Collection[str], offered: Collection[str]
) -> None:
    """Give each unread column the role that its header and its values show together, if any.

    `offered` holds the names of the case's curves.
    """
    unread = [*unread_columns(table, ignored)]
    # The curves come first, since they tell which rows have a definite time.
    curve_role = partial(_curve_role, "curve" in named, offered)
    for role_of in (_direction_role, _dial_type_role, curve_role, _switch_role, _time_role):
        remaining = []
        for block, column, texts in unread:
            if role := role_of(block, column, texts):
                block.roles.setdefault(role, []).append(column._replace(role=role))
                words = role.replace("_", " ").replace("curve", "curve or element")
                table.notes.append(f"{column} is read by what it holds, as: {words}")
            else:
                remaining.append((block, column, texts))
        unread = remaining


def _direction_role(block: Block, column: Column, texts: list[str]) -> str:
    if not DIRECTION_HEADER.fullmatch(plain_header(column)):
        return ""
    stated = [is_directional(text, column.header) for text in set(texts) if not is_blank(text)]
    return "direction" if stated and None not in stated else ""


def _dial_type_role(block: Block, column: Column, texts: list[str]) -> str:
    """What each row's dial is called."""
    return "dial_type" if {*texts} <= {*DIAL_TYPES} and "dial" in plain_header(column) else ""


def _curve_role(
    is_named: bool, offered: Collection[str], block: Block, column: Column, texts: list[str]
) -> str:
    """Curves, and the names of elements such as "51" and "Instantaneous"."""
    header, values = plain_header(column), {text for text in texts if not is_blank(text)}
    curves = {text for text in values if not element_named(text, column.header)}
    is_plain = len(texts) == len(block.rows) and all(
        PROTECTION_TERMS.search(folded(t)) for t in curves
    )
    # A bay may be called C1 or U2, a site NI, and a load may be 50 A.
    if EARTH_WORDS.search(header) or (is_label(header) and not (curves and is_plain)):
        return ""
    if all(map(str.isdecimal, values)):
        return (
            "curve"
            if values and not curves and re.search("stage|element|function|ansi", header)
            else ""
        )
    if all(re.fullmatch(r"\w\d?", text) for text in values):
        return ""
    if "curve" in block.roles or is_named:
        return "curve" if all(map(is_definite, curves)) and not column.role else ""
    return (
        "curve" if all(text in offered or curve_candidates(text, header) for text in curves) else ""
    )


def _switch_role(block: Block, column: Column, texts: list[str]) -> str:
    """Whether a relay, or its high-set stage, is switched on."""
    header = plain_header(column)
    switch = _SWITCH.search(header)
    if not switch or not all(is_off(text) or is_on(text) for text in set(texts)):
        return ""
    part = _PART.sub("", _SWITCH.sub("", header)).strip(" ?:()")
    element = element_named(part) if part else Element.TIMED
    # A dash says that a stage is absent, but of a whole relay it says nothing sure.
    if not (
        element is Element.HIGHSET or (element is Element.TIMED and not any(map(is_blank, texts)))
    ):
        return ""
    role = "disabled" if switch[3] else "enabled"
    return role if element is Element.TIMED else f"highset_{role}"


def _time_role(block: Block, column: Column, texts: list[str]) -> str:
    """The time of the rows that are definite-time or high-set stages, and of no others."""
    if not _TIME.fullmatch(plain_header(column)) or meaning_of(column.header).words == frozenset():
        return ""
    rows = [ElementRow(block, row) for row in block.rows]
    timed = [row for row in rows if not is_off(row.cell(column))]
    is_stage = [row.is_definite or Element.HIGHSET in row.elements for row in timed or rows]
    return "stage_time" if (all(is_stage) if timed else any(is_stage)) else ""
