"""A network as a one-line diagram gives it: buses, and the elements at and between them."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from reprlib import repr as brief
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from docr.cases import limits
from docr.cases.errors import suggestion
from docr.cases.records._network_fields import FLAGS, SWITCHED, TABLES, TEXTS
from docr.cases.records._validation import (
    FieldError,
    Label,
    NonNegative,
    Place,
    Positive,
    Record,
    between_commas,
    folded,
)

OVERLOAD = 1.25
"""The default least pickup, as a multiple of load current."""

Row = dict[str, Any]
_Rows = tuple[Row, ...]

_BY_TYPE = {"line": "x_ohm_per_km", "trafo": "vk_percent", "trafo3w": "vk_hv_percent"}
_CASE_KEYS = frozenset(
    [
        "format",
        "name",
        "source",
        "formulation",
        "cti",
        "min_multiple",
        "backup_weight",
        "budgets",
        "relays",
        "fuses",
        "faults",
        "sweep",
        "tds",
        "ps",
        "ct",
        "curve",
        "time",
        "backup_time",
        "max_multiple",
        "highset",
    ]
)


class Inrush(Record):
    """The magnetising inrush of a transformer, which its relays and fuses must ride through.

    Parameters
    ----------
    multiple : float, default 12
        The current, as a multiple of the transformer's rated current.
    time : float, default 0.1
        The least operating time at that current, in seconds. With 0, inrush is not studied.

    Raises
    ------
    InputError
        If a field is unknown or out of range.
    """

    multiple: Annotated[Positive, Field(ge=1, le=100)] = 12.0
    time: NonNegative = 0.1


class Network(Record):
    """A network: tables of elements, with pandapower's names for tables and fields.

    Each row is a dictionary, and refers to buses by name. A field that is left out has pandapower's
    default, if it has one. docs/networks.md lists the fields that each element needs. The record
    is immutable; `replace` makes a changed copy.

    Parameters
    ----------
    bus : sequence of dict
        The buses, each with a distinct `name` and its voltage `vn_kv`.
    line : sequence of dict
        The lines and cables. Relays sit at their ends.
    ext_grid, gen, sgen, motor, ward, xward : sequence of dict, optional
        The elements that feed a fault. Each part of the network needs an `ext_grid` or a `gen`.
    trafo, trafo3w, impedance : sequence of dict, optional
        Transformers and series reactors. Only a `trafo` can have relays.
    switch : sequence of dict, optional
        Switches. `element` is the name of a bus, a line or a transformer. A line without a name
        goes by its buses, as in "A to B".
    load, asymmetric_load, asymmetric_sgen, shunt, storage : sequence of dict, optional
        Elements that count in the power flow only.
    f_hz : float, default 50
        The frequency, for the charging currents in the power flow.
    overload : float, default 1.25
        For the relays that the case places, the least pickup current as a multiple of the load
        current, from 1 to 100. With 0, no power flow is run and load is ignored.
    transformer_relays : bool, default False
        If true, each `trafo` has a relay on both sides, such as "T1 HV" and "T1 LV".
    breakers : sequence of str, optional
        The ids of the only places that have a relay. By default every line end has one. If it
        names no side of a transformer, `transformer_relays` decides those.
    inrush : dict, optional
        The point that a transformer's devices must stay above: `multiple` (12) times its rated
        current, for `time` (0.1) seconds.
    defaults : dict, optional
        By table, fields for every row that leaves them out. They are written into the rows, and
        are not kept as an attribute.

    Raises
    ------
    InputError
        If a table or field is unknown, a value is of the wrong kind, two buses share a name, or a
        row names a bus or an element that does not exist.

    Examples
    --------
    >>> network = docr.cases.Network(
    ...     bus=[{"name": "A"}, {"name": "B"}],
    ...     ext_grid=[{"bus": "A", "s_sc_max_mva": 250, "rx_max": 0.1}],
    ...     line=[{"from_bus": "A", "to_bus": "B", "length_km": 4}],
    ...     defaults={"bus": {"vn_kv": 11}, "line": {"r_ohm_per_km": 0.2, "x_ohm_per_km": 0.35}},
    ... )
    >>> [relay.id for relay in docr.Case(cti=0.3, network=network).relays]
    ['A to B']
    """

    bus: _Rows
    line: _Rows
    ext_grid: _Rows = ()
    gen: _Rows = ()
    sgen: _Rows = ()
    motor: _Rows = ()
    ward: _Rows = ()
    xward: _Rows = ()
    trafo: _Rows = ()
    trafo3w: _Rows = ()
    impedance: _Rows = ()
    switch: _Rows = ()
    load: _Rows = ()
    asymmetric_load: _Rows = ()
    asymmetric_sgen: _Rows = ()
    shunt: _Rows = ()
    storage: _Rows = ()
    f_hz: Positive = 50.0
    overload: NonNegative = OVERLOAD
    transformer_relays: Annotated[bool, Field(strict=True)] = False
    breakers: Annotated[
        Annotated[tuple[Label, ...], Field(min_length=1)] | None, BeforeValidator(between_commas)
    ] = None
    inrush: Inrush = Inrush()

    def __init__(self, /, **keys: Any) -> None:
        keys = folded(keys)
        defaults = _table(keys.pop("defaults", {}), ("defaults",))
        _require_tables(keys.keys() - Network.model_fields.keys(), ())
        _require_tables(defaults, ("defaults",))
        shared = {table: _row(table, row, ("defaults", table)) for table, row in defaults.items()}
        for table in keys.keys() & TABLES:
            keys[table] = tuple(_rows(table, keys[table], shared.get(table, {})))
        super().__init__(**keys)
        if not (self.overload == 0 or 1 <= self.overload <= 100):
            fix = "Give one such as 1.25, or 0 to let pickups ignore load."
            raise FieldError(("overload",), f"{self.overload:g} is no overload factor. {fix}")
        for table in ("bus", "line"):
            if not getattr(self, table):
                raise FieldError((table,), "it is empty. Give it at least one row.")
        referenced_rows(self)

    def __repr__(self) -> str:
        counts = (f"{len(rows):,} {table}" for table in TABLES if (rows := getattr(self, table)))
        return f"<Network {', '.join(counts)}>"

    __str__ = __repr__


def referenced_tables(table: str, row: Row) -> dict[str, str]:
    """For each field of a row that names a bus or a branch, the table that holds that."""
    targets = dict.fromkeys(TABLES[table].buses.split(), "bus")
    if table == "switch":
        targets["element"] = SWITCHED.get(row["et"], "bus")
    if "power_station_trafo" in row:
        targets["power_station_trafo"] = "trafo"
    return targets


def referenced_rows(network: Network) -> dict[tuple[str, int, str], int]:
    """By table, row and field, the row of the bus or branch that the field names. Rows from 1."""
    names = {table: _Names(table, getattr(network, table)) for table in ("bus", *SWITCHED.values())}
    found = {}
    for table in TABLES:
        for number, row in enumerate(getattr(network, table), 1):
            place = f"{table} {number}"
            if table == "switch" and row.get("et") not in ("b", *SWITCHED):
                fix = 'Give "b" for a bus, "l" for a line, or "t" or "t3" for a transformer.'
                raise FieldError((place, "et"), f"it must say what the element is. {fix}")
            for field, target in referenced_tables(table, row).items():
                if field not in row:
                    raise FieldError(
                        (place,), f'"{field}" is missing. Give the name of a {target}.'
                    )
                found[table, number, field] = names[target].row(row[field], (place, field))
    return found


class _Names:
    """Finds the rows of one table by name, in any letter case."""

    def __init__(self, table: str, rows: _Rows) -> None:
        self.table = table
        self.spellings: list[str] = []
        self.rows: dict[str, set[int]] = {}
        for number, row in enumerate(rows, 1):
            if table == "bus":
                self._require_new_name(row, f"bus {number}")
            names = [row["name"]] if "name" in row else []
            if table == "line":
                ends = [row.get("from_bus", ""), row.get("to_bus", "")]
                names += [" to ".join(ends), " to ".join(ends[::-1])]
            self.spellings += names
            for name in names:
                self.rows.setdefault(name.casefold(), set()).add(number)

    def _require_new_name(self, row: Row, place: str) -> None:
        if "name" not in row:
            raise FieldError((place,), '"name" is missing. Other rows refer to a bus by it.')
        if (name := row["name"]).casefold() in self.rows:
            raise FieldError((place, "name"), f'"{name}" is used twice. Rename one of the buses.')
        if " to " in name:
            cause = f'"{name}" would be confused with a relay, whose id is "A to B". Rename it.'
            raise FieldError((place, "name"), cause)

    def row(self, name: str, place: Place) -> int:
        rows = self.rows.get(name.casefold(), set())
        if not rows:
            fix = suggestion(name, self.spellings) if self.spellings else "Give it that name."
            raise FieldError(place, f'unknown {self.table} "{name}". {fix}')
        if len(rows) > 1:
            fix = "Give the one that is meant a name of its own."
            raise FieldError(place, f'"{name}" fits {len(rows)} rows of {self.table}. {fix}')
        return min(rows)


def _require_tables(names: Iterable[str], place: Place) -> None:
    for name in sorted(set(names) - TABLES.keys()):
        fix = suggestion(name, TABLES if place else Network.model_fields)
        if name in _CASE_KEYS:
            fix = "It is a key of the case, so move it above the line [network]."
        raise FieldError(place, f'unknown table "{name}". {fix}')


def _table(given: Any, place: Place) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise FieldError(place, f"{brief(given)} is not a table. Write it as {{ key = value }}.")
    return folded(given)


def _rows(table: str, given: Any, shared: Row) -> Iterator[Row]:
    if not isinstance(given, list | tuple):
        fix = "Write it as [{ ... }, { ... }]."
        raise FieldError((table,), f"{brief(given)} is not a list of rows. {fix}")
    limits.require_at_most(len(given), limits.RELAYS, f"rows of {table}", "Split the network.")
    for number, row in enumerate(given, 1):
        own = _row(table, row, place := (f"{table} {number}",))
        # Else the defaults' impedance would stand in for the type's, unnoticed.
        if "std_type" in own and (field := _BY_TYPE[table]) in shared.keys() - own.keys():
            fix = f"Give this row its own {field} and the rest of that type's data."
            raise FieldError((*place, "std_type"), f"a type is not looked up. {fix}")
        yield shared | own


def _row(table: str, given: Any, place: Place) -> Row:
    row, fields = _table(given, place), TABLES[table].fields
    for field in sorted(row.keys() - set(fields)):
        raise FieldError(place, f'unknown field "{field}". {suggestion(field, fields)}')
    return {
        field: _value(field, value, (*place, field))
        for field, value in row.items()
        if value is not None
    }


def _value(field: str, value: Any, place: Place) -> str | bool | float:
    shown, number = brief(value), isinstance(value, Real) and not isinstance(value, bool)
    if field in FLAGS:
        if not isinstance(value, bool):
            raise FieldError(place, f"{shown} is not true or false. Write one, without quotes.")
        return value
    if field in TEXTS:
        if not (isinstance(value, str) or (number and isinstance(value, Integral))):
            raise FieldError(place, f"{shown} is not text. Put it in quotes.")
        if not (text := " ".join(str(value).split())):
            raise FieldError(place, "it is empty. Give it some text.")
        return text
    if not number:
        fix = "Write one such as 0.3, without quotes or a unit."
        raise FieldError(place, f"{shown} is not a number. {fix}")
    if not abs(value) < 1e300:  # NaN fails this too.
        raise FieldError(place, f"{shown} is not finite. Give an ordinary number.")
    return float(value)
