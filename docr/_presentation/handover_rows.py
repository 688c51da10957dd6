"""The table of the sheet to hand over: a row for each relay element and each fuse."""

from decimal import Decimal
from typing import NamedTuple

from docr._records.outcomes import AuditRecord, Outcome
from docr.cases import Case, Relay
from docr.cases.case import chosen_cts
from docr.cases.records import EARTH, Characteristic, rated_current
from docr.cases.tables import BUILT_CURVES, SWITCHED_OFF, Heading, dial_type, is_earth_element

Value = str | float
_Row = dict[Heading, Value]


class Grid(NamedTuple):
    headings: list[str]
    rows: list[list[Value]]

    def values(self, heading: str) -> set[Value]:
        columns = zip(self.headings, *self.rows, strict=True)
        return {value for name, *values in columns if name == heading for value in values}

    def numeric(self) -> list[bool]:
        """Whether each column holds a number."""
        return [any(type(v) is float for v in column) for column in zip(*self.rows, strict=True)]


class Element(NamedTuple):
    relay: Relay
    tds: float
    ps: float
    pickup: float
    curve: Characteristic
    is_on: bool


def digits(value: Value) -> str:
    """A value as it is shown: a number has every digit, and no exponent."""
    return value if isinstance(value, str) else f"{Decimal(repr(value)).normalize():f}"


def elements_of(outcome: Outcome, case: Case) -> list[Element]:
    settings, relays = outcome.settings, {relay.id: relay for relay in case.relays}
    off = set()
    if isinstance(outcome, AuditRecord):
        found = outcome.violations.itertuples()
        off = {each.relay for each in found if each.message.endswith(SWITCHED_OFF)}
    built = settings.attrs.get(BUILT_CURVES, {})
    elements = []
    for row in settings.itertuples():
        relay, name = relays[row.relay], built.get(row.relay, row.curve)
        curve = next(curve for curve in relay.curve if curve.name == name)
        values = float(row.tds), float(row.ps), float(row.pickup)
        elements.append(Element(relay, *values, curve, relay.id not in off))
    return elements


def settings_grid(elements: list[Element], case: Case) -> Grid:
    """A column that says nothing for this case is left out."""
    chosen, places = chosen_cts(case), _places(case)
    rows = [_relay_row(each, each.relay.id in chosen) for each in elements]
    rows += [{Heading.DEVICE: fuse.id, Heading.ELEMENT: "fuse"} for fuse in case.fuses]
    rows = [row | places.get(str(row[Heading.DEVICE]), {}) for row in rows]
    rows = _by_place(rows)
    used = {heading for row in rows for heading in row}
    if all(each.is_on for each in elements):
        used.remove(Heading.IN_SERVICE)
    if not any(each.curve.L for each in elements):
        used.remove(Heading.ADDER)
    used |= {Heading.HIGHSET_TIME, *[Heading.HIGHSET_PS] * (Heading.PS in used)}
    headings = [heading for heading in Heading if heading in used]
    return Grid([*map(str, headings)], [[row.get(h, "") for h in headings] for row in rows])


def _by_place(rows: list[_Row]) -> list[_Row]:
    """In the case's order, but with each earth element below its phase element."""
    places: dict[str, list[_Row]] = {}
    for row in rows:
        places.setdefault(str(row[Heading.DEVICE]).removesuffix(EARTH), []).append(row)
    return [row for same in places.values() for row in same]


def _relay_row(element: Element, is_chosen: bool) -> _Row:
    relay, stage = element.relay, element.relay.highset
    ct, origin = _ct(relay, is_chosen)
    row: _Row = {
        Heading.DEVICE: relay.id,
        Heading.ELEMENT: "earth" if is_earth_element(relay.id) else "phase",
        Heading.DIRECTION: "directional" if relay.directional else "non-directional",
        Heading.IN_SERVICE: "yes" if element.is_on else "no",
        Heading.CT: ct,
        Heading.CT_ORIGIN: origin,
        Heading.CURVE: element.curve.name,
        Heading.PICKUP: element.pickup if ct else element.ps,
        Heading.DIAL_TYPE: dial_type(element.curve),
        Heading.DIAL: element.tds,
        Heading.ADDER: float(element.curve.L),
        Heading.CAP: relay.max_multiple or "off",
        Heading.HIGHSET: stage.pickup if stage else "off",
    }
    if ct:
        row[Heading.PS] = element.ps
    if stage:
        row[Heading.HIGHSET_TIME] = stage.time
    if ct and stage:
        row[Heading.HIGHSET_PS] = float(f"{stage.pickup / relay.ct:.12g}")
    return row


def _ct(relay: Relay, is_chosen: bool) -> tuple[Value, str]:
    """The CT as far as it is known, and where it is from."""
    if rating := rated_current(relay):
        secondary = f"{rating / relay.ct:.15g}"
        # An audited table may state another CT of the ratio that was chosen.
        return (
            f"{rating:.15g}/{secondary}",
            "chosen" if is_chosen and secondary == "5" else "stated",
        )
    return ("", "not stated") if relay.ct == 1 else (relay.ct, "ratio only")


def _places(case: Case) -> dict[str, _Row]:
    if case.network is None:
        return {}
    from docr.cases.network import one_line

    diagram = one_line(case.network, case.relays, case.fuses)
    places: dict[str, _Row] = {}
    for id, device in diagram.devices.items():
        branch = diagram.branches[device.branch]
        beyond = branch.buses[1 - device.side]
        places[id] = {
            Heading.ELEMENT: device.kind,
            Heading.BUS: str(device.bus),
            Heading.TOWARDS: str(beyond) if branch.table == "line" else f"{branch.name}, {beyond}",
            Heading.KV: device.kv,
        }
    return places
