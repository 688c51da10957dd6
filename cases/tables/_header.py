"""From the rows of a header to the role of each column."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from docr.cases._text import folded
from docr.cases.errors import ColumnError, InputError, listing, suggestion
from docr.cases.tables._sheet import Cell, text_of
from docr.cases.tables._vocabulary import (
    PAIRS,
    RELATIVE_UNITS,
    RELAYS,
    SETTINGS,
    TableKind,
    meaning_of,
)

_REPEATABLE = ("backup", "backup_current", "backup_ct", "location", "cti")
_OTHER_STAGE = re.compile(
    r">>|\binst|high.?set|stage\W*[2-9]|\b(5[01][ng]|67[ng]|50\b(?! ?hz)|earth|ground)"
)
"""Headings under which "Pickup" and "TMS" belong to a high-set or earth-fault stage."""
_NO_UNIT = re.compile(r"(?i)\W*(units?|text|string|none|n/?a)\W*")
_CURRENTS = ("current", "primary_current", "backup_current")


class Column(NamedTuple):
    """A column of a table, and what its header says.

    `role` is empty if the header was not recognised. `number` is the 2 of "Backup 2", or 0. `end`
    is "near" or "far" if the header says where on the line the fault is.
    """

    position: int
    header: str
    role: str
    unit: str | None = None
    number: int = 0
    end: str = ""

    def __str__(self) -> str:
        return f'"{self.header:.60}"' if self.header else f"#{self.position + 1}"


Roles = dict[str, list[Column]]
"""The columns of one block, by role. A role such as `backup` may have several."""


class HeaderError(ColumnError):
    """Rows that do not form a complete header. `known` counts the columns that were recognised."""

    def __init__(self, cause: str, fix: str = "", known: int = 0) -> None:
        super().__init__(cause, fix)
        self.known = known


class Header(NamedTuple):
    """A parsed header. A block is one copy of the table's columns; several may be side by side."""

    blocks: list[Roles]
    unused: list[Column]

    @property
    def columns(self) -> list[Column]:
        every = (column for block in self.blocks for same in block.values() for column in same)
        return sorted(set(every), key=lambda column: (column.position, column.role))


def named_columns(columns: Mapping[str, str] | None, *kinds: TableKind) -> dict[str, str]:
    """The user's ROLE=HEADER choices, with the roles checked."""
    roles = [role for kind in kinds for role in kind.roles]
    named = {}
    for given, header in (columns or {}).items():
        role = re.sub(r"[ .-]", "_", str(given).strip().lower())
        role = "primary_ct" if role == "ct" and role not in roles and PAIRS in kinds else role
        if role not in roles:
            raise InputError(f'--column: unknown role "{given}". {suggestion(role, roles)}')
        named[role] = str(header or "").strip()
    return named


def read_header(rows: Sequence[list[Cell]], kind: TableKind, named: Mapping[str, str]) -> Header:
    """The blocks under a header of one or more rows."""
    stacks = _header_stacks(rows)
    columns = [_recognise_column(position, stack, kind) for position, stack in enumerate(stacks)]
    columns = _with_end_currents(columns) if kind is PAIRS else columns
    known = sum(1 for column in columns if column.role)
    try:
        chosen = [c for role in named for c in _chosen(role, named[role], columns, stacks)]
        known += len(chosen)
        taken = {column.position for column in chosen}
        found = [c for c in columns if c.role and c.position not in taken and _is_unnamed(c, named)]
        found = _with_key_column(sorted(found + chosen), kind)
        blocks = [
            roles
            for block in _blocks(found, kind)
            for roles in _split_by_end(block, kind, named, columns)
        ]
    except HeaderError as error:
        raise HeaderError(error.cause, error.fix, known) from None
    used = {column.position for column in Header(blocks, []).columns}
    return Header(blocks, [c for c in columns if c.header and c.position not in used])


def _is_unnamed(column: Column, named: Mapping[str, str]) -> bool:
    """Whether the user named no column for this role. Naming a fault current covers both ends."""
    if column.end == "far" and column.role.endswith("current"):
        return not any("current" in role and role != "load_current" for role in named)
    return column.role not in named


def _header_stacks(rows: Sequence[list[Cell]]) -> list[list[str]]:
    """Each column's header texts, top down. A group heading extends over the blanks after it."""
    width = max(map(len, rows), default=0)
    grid = [[" ".join(text_of(c).split()) for c in row] + [""] * (width - len(row)) for row in rows]
    if grid[1:] and any(m.unit and m.words == frozenset() for m in map(meaning_of, grid[-1])):
        # In a row of units, a relay's column may say "text" or "unit".
        grid[-1] = ["" if _NO_UNIT.fullmatch(text) else text for text in grid[-1]]
    for upper, lower in reversed(list(pairwise(grid))):
        for position in range(1, width):
            if not upper[position] and lower[position] and lower[position - 1]:
                upper[position] = upper[position - 1]
    return [list(dict.fromkeys(filter(None, stack))) for stack in zip(*grid, strict=True)]


def _recognise_column(position: int, stack: list[str], kind: TableKind) -> Column:
    header = " ".join(stack)
    # Over a column, "Study of 2020 (kA)" states a unit, and "Feeder A" does not.
    marked = re.findall(r"[(\[](?:\w+|%|[x\xd7] ?In)[)\]]|\bk[aA]\b", header)
    above = meaning_of(" ".join(marked)).unit
    end = next((end for text in reversed(stack) if (end := meaning_of(text).end)), "")
    for start in range(len(stack)):
        words, unit, number, _ = meaning_of(" ".join(stack[start:]))
        unit = unit or above
        if unit in ("A", "kA") and words is not None and words <= {"primary", "backup", "fault"}:
            words = words | {"current"}
        if words == frozenset({"highset"}) and unit in ("s", "ms"):
            words = frozenset({"highset", "time"})
        if words == frozenset({"current"}) and unit in RELATIVE_UNITS and kind is SETTINGS:
            words = frozenset({"pickup"})
        if words == frozenset({"current"}) and end and kind is RELAYS:
            words = frozenset({"fault", "current"})
        if words and words in kind.meanings:
            return Column(position, header, kind.meanings[words], unit, number, end)
        if kind is not PAIRS and _OTHER_STAGE.search(folded(stack[start])):
            break
    return Column(position, header, "", meaning_of(stack[-1] if stack else "").unit or above)


def _with_end_currents(columns: list[Column]) -> list[Column]:
    """Beside a column "Primary", one called "Primary, far end" holds its current."""
    relays = {c.role for c in columns if c.role in ("primary", "backup") and not c.end}
    return [
        c._replace(role=f"{c.role}_current") if c.end and c.role in relays else c for c in columns
    ]


def _chosen(role: str, header: str, columns: list[Column], stacks: list[list[str]]) -> list[Column]:
    if not header:
        return []
    wanted = folded(header)
    matches = [c for c in columns if folded(c.header) == wanted] or [
        c for c in columns if wanted in map(folded, stacks[c.position])
    ]
    if not matches and re.fullmatch(r"#[1-9][0-9]{0,3}", header):
        position = int(header[1:]) - 1
        matches = columns[position : position + 1]
    if not matches:
        fitting = [c.header for c in columns if c.header and not _is_other_side(c, role)]
        hint = suggestion(header, fitting or ["#1"])
        raise HeaderError(f'--column {role}: there is no column "{header}". {hint}')
    plain = role.removesuffix("_far")
    return [column._replace(role=plain, end="far" * (plain != role)) for column in matches]


def _is_other_side(column: Column, role: str) -> bool:
    other = {"primary": "backup", "backup": "primary"}.get(role.partition("_")[0])
    parts = re.findall(r"[^\W_]+", column.header)
    return any(other in (meaning_of(part).words or ()) for part in (column.header, *parts))


def _with_key_column(columns: list[Column], kind: TableKind) -> list[Column]:
    """Choose the column of relay names. A vague header such as "Name" is the last resort."""
    if kind is RELAYS:
        # Beside "Isc", a column "Fault" says which fault that is.
        bare = [c for c in columns if meaning_of(c.header)[:2] == (frozenset({"fault"}), None)]
        if sum(column.role == "fault_current" for column in columns) > len(bare):
            columns = [column for column in columns if column not in bare]
    present = {column.role for column in columns}
    best = next((role for role in (kind.key, *kind.vague) if role in present), None)
    kept = (c for c in columns if c.role == best or c.role not in kind.vague)
    return [c._replace(role=kind.key) if c.role == best else c for c in kept]


def _blocks(columns: list[Column], kind: TableKind) -> list[list[Column]]:
    """Split columns that repeat side by side into blocks. Any outside the repeats join each."""
    roles = [column.role for column in columns]
    keys = [index for index, role in enumerate(roles) if role == kind.key]
    if len(keys) < 2:
        return [columns]
    size = keys[1] - keys[0]
    for start in range(max(keys[0] - size + 1, 0), keys[0] + 1):
        end = start + size * len(keys)
        if size > 1 and roles[start:end] == roles[start : start + size] * len(keys):
            shared = columns[:start] + columns[end:]
            return [sorted(shared + columns[at : at + size]) for at in range(start, end, size)]
    raise _ambiguity_error([columns[index] for index in keys], kind.key)


def _split_by_end(
    block: list[Column], kind: TableKind, named: Mapping[str, str], every: list[Column]
) -> list[Roles]:
    """Near-end and far-end currents in one row are two blocks that share their relays."""
    currents = [column for column in block if column.role in _CURRENTS]
    far = [column for column in currents if column.end == "far"]
    if len(far) in (0, len(currents)):
        return [_roles(block, kind, named, every)]
    near = _roles([column for column in block if column not in far], kind, named, every)
    rest = [column for column in block if column not in currents or column in far]
    if len(far) == 1 and far[0].role != "backup_current":
        # Only the primary's current is given at the far end: a fault without backups.
        alone = {
            role: same for role, same in near.items() if not role.startswith(("backup", "cti"))
        }
        return [near, alone | {"primary_current": [far[0]._replace(role="primary_current")]}]
    return [near, _roles(rest, kind, {}, every)]


def _roles(
    block: list[Column], kind: TableKind, named: Mapping[str, str], every: list[Column]
) -> Roles:
    roles: Roles = {}
    for column in _with_sides(block, named) if kind is PAIRS else block:
        roles.setdefault(column.role, []).append(column)
    for role in kind.required:
        if role not in roles:
            headers = listing((column for column in every if column.header), 12)
            raise HeaderError(
                f"no column gives the {role.replace('_', ' ')}; the columns are {headers}.",
                f"Name it with --column {role}=HEADER.",
            )
    if len(roles) < 2:
        raise HeaderError(
            "no column but the relay's is understood.",
            f"Name one with --column ROLE=HEADER, "
            f"where ROLE is one of {listing(kind.roles[1:], 30)}.",
        )
    backups = len(roles.get("backup", ()))
    for role, same in roles.items():
        per_end = role == "fault_current" and len({c.end for c in same}) == len(same)
        if len(same) > 1 and role not in _REPEATABLE and not per_end:
            raise _ambiguity_error(same, role)
        if role == "cti" and len(same) not in (1, backups):
            raise _ambiguity_error(same, role)
        if kind is PAIRS and role.startswith("backup_") and len(same) != backups:
            raise _ambiguity_error(
                *((same, role) if len(same) > backups else (roles["backup"], "backup"))
            )
        if all(column.number for column in same):
            same.sort(key=lambda column: column.number)
    return roles


def _with_sides(block: list[Column], named: Mapping[str, str]) -> list[Column]:
    """Give each plain "Current" or "CT" to the primary or the backup."""
    result = [column for column in block if column.role not in ("current", "ct")]
    relays = [column for column in block if column.role in ("primary", "backup")]
    for quantity in ("current", "ct"):
        plain = [column for column in block if column.role == quantity]
        taken = {column.role for column in block} | set(named)
        free = [
            role for side in ("primary", "backup") if (role := f"{side}_{quantity}") not in taken
        ]
        if not plain or not free or len({relay.role for relay in relays}) < 2:
            continue
        owners = [max((r for r in relays if r.position < c.position), default=None) for c in plain]
        if len(plain) == 1 and (len(free) == 1 or quantity == "ct"):
            if quantity == "current" or free[0] == "primary_ct" or owners[0] == relays[-1]:
                result.append(plain[0]._replace(role=free[0]))
        elif len(plain) > 1 and None not in owners and len(set(owners)) == len(plain):
            result += [
                column._replace(role=f"{owner.role}_{quantity}")
                for column, owner in zip(plain, filter(None, owners), strict=True)
            ]
        else:
            first, last = (f"#{column.position + 1}" for column in (plain[0], plain[-1]))
            if len(plain) == 1:
                first = last = "#N"
            elif relays[0].role == "backup":
                first, last = last, first
            raise HeaderError(
                f"it is not clear whose {quantity} is in {_numbered(plain)}. Say so, as in "
                f'--column "primary_{quantity}={first}" --column "backup_{quantity}={last}".'
            )
    return result


def _numbered(columns: list[Column]) -> str:
    return listing(f"{column} (column #{column.position + 1})" for column in columns)


def _ambiguity_error(columns: list[Column], role: str) -> HeaderError:
    # Whoever copies the example must not swap the primary and the backup by it.
    example = "N" if role.startswith(("primary", "backup")) else columns[0].position + 1
    return HeaderError(
        f"each of {_numbered(columns)} could give the {role.replace('_', ' ')}.",
        f'Choose with --column {role}=HEADER, or by number: --column "{role}=#{example}".',
    )
