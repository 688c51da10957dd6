"""What a column's header means, in the field's usual words."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from docr.cases._text import folded

_WORDS = {
    "primary": "primary prim pri main local downstream principal principale primaire primario "
    "haupt p m",
    "backup": "backup backups back bkp bck bak bu bp bk remote upstream secours respaldo reserve "
    "retaguarda b",
    "secondary": "secondary sec",
    "relay": "relay relays relais rele docr ocr device r",
    "id": "id name no nr number num label tag",
    "current": "current currents i courant corriente corrente strom",
    "fault current": "if isc icc ik ikss",
    "fault": "fault faults faulted shortcircuit sc",
    "ct": "ct ctr cts rct tc rtc currenttransformer",
    "load": "load il fla",
    "scenario": "scenario scenarios szenario escenario topology configuration contingency outage "
    "mode case",
    "location": "location position distance percent percentage pct point",
    "element": "bus line",
    "type": "type",
    "weight": "weight",
    "tds": "tds tms tsm td tm dial timedial timemultiplier",
    "ps": "ps plug pcs tap",
    "pickup": "pickup ipu iset is",
    "curve": "curve curves characteristic characteristics curva courbe kennlinie",
    "lowset": "lowset toc",
    "highset": "highset hiset instantaneous instant inst ioc",
    "multiple": "multiple multiples",
    "cap": "cap",
    "time": "time t",
    "delay": "delay",
    "adder": "adder additional added extra",
    "cti": "cti coordinationtimeinterval coordinationinterval gradingmargin gradingtime",
    "near": "near nearend nearbus close closein",
    "far": "far farend farbus remoteend lineend endline",
    "min": "min minimum lower least",
    "max": "max maximum upper",
    "step": "step increment",
    "values": "values taps choices",
    "fixed": "fixed",
    "": "seen through setting settings ratio rating value full operating bound limit "
    "size 3ph 3phase threephase set phase overcurrent idmt iec ieee ansi required",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_STOP_WORDS = ("of", "the", "in", "for", "by", "at", "de", "du")
_LONGEST = max(map(len, _MEANINGS))

_UNITS = {
    **dict.fromkeys(("a", "amp", "amps", "ampere", "amperes"), "A"),
    **dict.fromkeys(("ka", "kamp", "kamps", "kiloamps", "kiloampere", "kiloamperes"), "kA"),
    **dict.fromkeys(("s", "seconds"), "s"),
    **{unit: unit for unit in ("ms", "pu", "%", "ma", "mva")},
    **dict.fromkeys(("cyc", "cycles"), "cycles"),
    "xin": "In",
    "xis": "multiples of pickup",
}
RELATIVE_UNITS = ("%", "pu", "In")
"""The units of a pickup that refer to the rated current of its CT."""

_RATED = r"(?:i ?n(?:om)?|i ?rated|ct(?: (?:rating|primary|secondary))?|rated current)\b"
_UNIT_PHRASES = {
    r"\bper[ -]?unit\b|\bp\.u\b": "pu",
    r"(?<=[(\[])per ?cent|(?:(?<=pickup )|(?<=setting )|(?<=plug )|(?<=\bin ))per ?cent": "%",
    rf"(%|\bpu\b) ?(?:of )?(?:the )?{_RATED}": r"\1",
    rf"(?:\bx|[*\xd7]|\bi ?/|/(?= ?i)|\btimes|\bmultiples? of) ?{_RATED}": " xin ",
    r"(?:\bx|[*\xd7]) ?(?:is\b|iset\b|ip\b|i ?>(?!>)|pickup\b)": " xis ",
    r"(?<!close.)\bin[)\] ]*$": " xin ",
}

_SYMBOLS = {
    # The marks of IEC 60617 and the device numbers of IEEE C37.2. With n or g they are for earth.
    r"t ?i?>>(?!>)": " highset time ",
    r"(?<![a-z])i ?(>>(?!>)|> ?2\b)": " highset ",
    r"(?<![a-z])i ?>(?!>| ?[3-9])": " lowset ",
    r"(?<![0-9.])50(p1?p?)?(?![a-z0-9.]| ?(%|hz))": " highset ",
    r"(?<![0-9.])51p1?td\b": " tds ",
    r"(?<![0-9.])51p1?c\b": " curve ",
    r"(?<![0-9.])51(p1?p?)?(?![a-z0-9.])": " lowset ",
    ">": " unknown ",
    r"\b(first|1st)\b": "1",
    r"\b(second|2nd)\b(?= ?b)": "2",
    r"\b(third|3rd)\b": "3",
}

EARTH_WORDS = re.compile(
    r"(?<![a-z0-9])((5[01]|67)[ng]\w*|(earth|ground|residual|neutral|s?ef|e/f)s?(?![a-z]))"
    r"|i[en0o] ?>"
)
TEXT_ROLES = ("primary", "backup", "relay", "scenario", "location", "curve")


class Meaning(NamedTuple):
    words: frozenset[str] | None
    """None when the header has a word that is not known, and so may mean anything."""
    unit: str | None
    number: int
    end: str = ""
    """Where on its line a fault is: "near", "far", or not said."""


@dataclass(frozen=True, eq=False)
class TableKind:
    """A kind of table: the roles its columns can play, and the meanings that name each role."""

    name: str
    meanings: Mapping[frozenset[str], str]
    roles: tuple[str, ...]
    key: str
    """The role that names a row's relay. Each block side by side has it once."""
    required: tuple[str, ...]
    entries: tuple[tuple[str, str], ...] = (("relay", ""),)
    """A row that fills two such roles is an entry of the table. An empty role stands for any."""
    vague: tuple[str, ...] = ("id",)
    """Roles that stand in for `key` if no column has that role, in order of preference."""


def meanings(**roles: str) -> dict[frozenset[str], str]:
    """A table from meaning to role, where each role lists its meanings between commas."""
    return {frozenset(way.split()): role for role, ways in roles.items() for way in ways.split(",")}


def with_plain_units(text: str) -> str:
    """Text in lower case, with "pu", "%" or "xin" for each way to refer to the CT's rating."""
    for phrase, unit in _UNIT_PHRASES.items():
        text = re.sub(phrase, unit, text)
    return text


def unit_of(word: str) -> str | None:
    """The unit that a word in lower case stands for, such as "kA" for "kiloamps"."""
    return "s" if word in ("sec", "secs") else _UNITS.get(word)


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    text = with_plain_units(folded(header[:200]).replace("_", " ")).replace("(sec)", "(s)")
    text = re.sub(r"(relay|backup|current|curve)\(s\)", r"\1", text)
    text = text.replace("\u226b", ">>")
    for symbol, word in _SYMBOLS.items():
        text = re.sub(symbol, word, text)
    tokens = re.findall(r"[^\W_]+|%", text)
    stated = [token for token in tokens if token in _UNITS]
    unit = _UNITS[stated[-1]] if stated else None
    rest = "".join(token for token in tokens if token not in _UNITS and token not in _STOP_WORDS)
    words = _segmented(rest)
    number = re.search(r"(?<![0-9])[0-9]{1,2}(?![0-9])", rest)
    if words is None and number:
        rest = rest[: number.start()] + rest[number.end() :]
        words = _segmented(rest)
    if words is None and not unit and (glued := re.fullmatch("(.{4,}?)(ka|amps|a)", rest)):
        words = _segmented(glued[1])
        words, unit = (words, _UNITS[glued[2]]) if words and "current" in words else (None, None)
    if len({_UNITS[token] for token in stated}) > 1:
        words = None
    end = ""
    if words and "lowset" in words:
        # "I>" is the pickup, and "I> curve" the curve.
        words -= {"lowset"}
        words |= {"pickup"} if words <= {"current", "primary", "secondary", "min", "max"} else set()
    if words and len(ends := words & {"near", "far"}) == 1:
        [end], words = ends, words - ends
        # In "Near-end fault, primary" the fault is no fault current.
        words = (words - {"fault"} or frozenset({"current"})) if "fault" in words else words
    return Meaning(words, unit, int(number[0]) if number else 0, end)


@lru_cache(maxsize=4096)
def _segmented(letters: str, singles: int = 2) -> frozenset[str] | None:
    """Split `letters` into known words and give their meanings, or None if it cannot be split.

    At most `singles` of the words may be one letter long.
    """
    if not letters:
        return frozenset()
    for size in range(min(len(letters), _LONGEST), 0 if singles else 1, -1):
        if (word := letters[:size]) in _MEANINGS:
            rest = _segmented(letters[size:], singles - (size == 1))
            if rest is not None:
                return rest.union(_MEANINGS[word].split())
    return None


def _roles_of_side(side: str) -> dict[str, str]:
    return {
        side: f"{side}, {side} relay, {side} id, {side} relay id",
        f"{side}_current": ", ".join(
            f"{side} {relay} {amperes}"
            for relay in ("", "relay")
            for amperes in ("current", "fault current", "fault")
        ),
        f"{side}_ct": f"{side} ct, {side} relay ct",
    }


PAIRS = TableKind(
    "pairs",
    meanings(
        **_roles_of_side("primary"),
        **_roles_of_side("backup"),
        # The first three take their side from the columns around them.
        relay="relay, relay id",
        current="current, fault current, relay current",
        ct="ct, relay ct",
        ct_secondary="ct secondary",
        scenario="scenario, scenario id",
        location="location, location id, fault location, fault, fault id, fault type, "
        "fault element",
        weight="weight, fault weight",
        cti="cti, cti min",
        **{
            f"fault_time_{end}": f"time {end}, fault time {end}, primary time {end}"
            for end in ("min", "max")
        },
    )
    | meanings(backup="secondary relay"),
    (
        *("primary", "primary_current", "primary_ct", "backup", "backup_current", "backup_ct"),
        *("primary_current_far", "backup_current_far", "ct_secondary", "scenario", "location"),
        *("weight", "cti", "fault_time_min", "fault_time_max"),
    ),
    key="primary",
    required=("primary", "primary_current", "backup", "backup_current"),
    entries=(("primary", "primary_current"), ("backup", "backup_current")),
    vague=("relay",),
)

_DEVICE_ROLES = {
    "relay": "relay, relay id",
    "ct": "ct, relay ct, ct primary, ct primary current",
    "ct_secondary": "ct secondary, ct secondary current",
    "curve": "curve, curve type, curve id, relay curve, time curve, time current curve",
    "max_multiple": "max multiple, cap, curve cap, multiple cap, max multiple pickup",
    "highset_pickup": ", ".join(
        f"highset {pickup} {current} {primary}"
        for pickup in ("", "pickup")
        for current in ("", "current")
        for primary in ("", "primary")
    ),
    "highset_time": "highset time, highset delay, highset time delay",
}

_RELAY_ROLES = {
    **_DEVICE_ROLES,
    **{f"{key}_{end}": f"{key} {end}" for key in ("tds", "ps") for end in ("min", "max", "step")},
    "tds_fixed": "tds fixed",
    "ps_values": "ps values, values",
    "ps_fixed": "ps fixed, ps",
    **{f"pickup_{end}": f"pickup {end}, pickup current {end}" for end in ("min", "max")},
    **{f"time_{end}": f"time {end}" for end in ("min", "max")},
    **{f"backup_time_{end}": f"backup time {end}" for end in ("min", "max")},
    "load_current": "load, load current, load max, load current max",
    "fault_current": "fault current, fault, fault current max, fault current primary",
}
RELAYS = TableKind(
    "relays",
    meanings(
        **_RELAY_ROLES, id="id", primary_relay="primary relay, primary relay id", primary="primary"
    ),
    (*_RELAY_ROLES, "fault_current_far"),
    key="relay",
    required=("relay",),
    vague=("primary_relay", "id", "primary"),
)

_SETTING_ROLES = {
    "relay": _DEVICE_ROLES["relay"],
    "tds": "tds",
    "ps": "ps, pickup secondary, pickup current secondary",
    "pickup": "pickup, pickup current, current primary, pickup primary, pickup current primary",
    **_DEVICE_ROLES,
    "highset_ps": "highset ps, highset secondary, highset pickup secondary, "
    "highset current secondary, highset pickup current secondary",
    "delay": "adder, adder time, adder delay, adder time delay",
}
SETTINGS = TableKind(
    "settings",
    meanings(**_SETTING_ROLES, id="id"),
    tuple(_SETTING_ROLES),
    key="relay",
    required=("relay", "tds"),
    entries=(("relay", "tds"),),
)
