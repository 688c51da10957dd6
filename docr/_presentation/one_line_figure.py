"""The one-line diagram of a network, with its relays and the zones that fail the sweep."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from docr._presentation.axes import RED, Figure, new_axes
from docr._presentation.one_line_layout import Bar, Connection, Points, Port, arrange
from docr._presentation.one_line_symbols import Sheet, legend_entries, text_width
from docr._records.outcomes import Outcome
from docr._records.sweeps import SweepResult
from docr.cases import Case, InputError

if TYPE_CHECKING:
    from docr.cases.network import Branch, Device, OneLine

MOST_BUSES = 2000
_SOURCES = {"ext_grid": "", "gen": "G", "sgen": "S", "motor": "M", "ward": "W", "xward": "W"}
_BESIDE, _DEVICE, _SYMBOL, _TEXT_LINE = 0.12, 0.34, 0.42, 0.115
_LEGEND_COLUMN, _LEGEND_ROW = 2.05, 0.36
_MOST_PIXELS = 30_000


def one_line(outcome: Outcome | Case) -> Figure:
    """Draw the one-line diagram of a case's network, with its relays and fuses.

    External grids are at the top, and each bus is one row below the bus that feeds it. Beside a
    breaker are its relay's id, its elements by their ANSI numbers, and an arrow for the direction
    in which it trips. Each zone that fails the sweep is hatched, and labelled with how it fails.

    Parameters
    ----------
    outcome : Result, Audit or Case
        A case with a network, or settings for one. Only settings that were swept have failing
        zones.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage. Its size grows with the network, so write a
        large one as SVG or PDF with `savefig`.

    Raises
    ------
    InputError
        If the case has no network, or more than 2,000 buses.
    """
    case, sweep = (outcome.case, outcome.sweep) if isinstance(outcome, Outcome) else (outcome, None)
    if not isinstance(case, Case) or case.network is None:
        raise InputError("there is no network to draw. Give a case that has one, or its result.")
    if len(case.network.bus) > MOST_BUSES:
        cause = f"the network has {len(case.network.bus):,} buses, too many for one diagram."
        raise InputError(f"{cause} Draw a part of up to {MOST_BUSES:,}.")
    from docr.cases import network

    diagram = _Diagram(network.one_line(case.network, case.relays, case.fuses), sweep)
    figure, axes = new_axes(f"One-line diagram: {case.name or 'case'}", "", "")
    sheet = Sheet(axes)
    diagram.draw(sheet)
    _frame(figure, sheet, diagram.bars, diagram.routes)
    return figure


class _Diagram:
    """Asks for the room that each symbol needs, and draws them once the layout has placed them."""

    def __init__(self, net: "OneLine", sweep: SweepResult | None) -> None:
        self.net = net
        self.devices = defaultdict[tuple[int, int], dict[str, "Device"]](dict)
        for id, device in net.devices.items():
            self.devices[device.branch, device.side][id] = device
        self.failures, self.failing = _failures(net, sweep)
        self.bars = [
            Bar(0.1 + max(text_width(text, 8.5) for text in self._bus_label(at)))
            for at in range(len(net.buses))
        ]
        self.held: list[tuple[Port, str]] = []
        for bus, bar in zip(net.buses, self.bars, strict=True):
            for table in dict.fromkeys(each if each in _SOURCES else "load" for each in bus.holds):
                port = Port(0.15, 0.32) if table == "load" else Port(0.2, 0.5, direction=1)
                (bar.below if table == "load" else bar.above).append(port)
                self.held.append((port, table))
        number = {bus.name: at for at, bus in enumerate(net.buses)}
        self.connections: list[Connection] = []
        self.owners: list[int] = []
        self.stars: dict[int, Bar] = {}
        """By branch, the star point of a three-winding transformer."""
        self.ports: dict[tuple[int, int], Port] = {}
        for at, branch in enumerate(net.branches):
            self._connect(at, branch, [number[name] for name in branch.buses])
        fed = [[n for n, bus in enumerate(net.buses) if each in bus.holds] for each in _SOURCES]
        self.routes = arrange(self.bars, self.connections, next(filter(None, fed), []))

    def _connect(self, at: int, branch: "Branch", buses: list[int]) -> None:
        ports = [self._port(at, side) for side in range(len(buses))]
        self.ports |= {(at, side): port for side, port in enumerate(ports)}
        if len(buses) == 2:
            new = [Connection((buses[0], buses[1]), (ports[0], ports[1]), all(branch.closed))]
        else:
            ends = zip(buses, ports, branch.closed, strict=True)
            star, room = len(self.bars), 0.16 + text_width(branch.name)
            new = [
                Connection((bus, star), (port, Port(room, 0.25)), closed)
                for bus, port, closed in ends
            ]
            self.stars[at] = Bar(0.1)
            self.bars.append(self.stars[at])
        self.connections += new
        self.owners += [at] * len(new)

    def _port(self, at: int, side: int) -> Port:
        branch, names, devices = (
            self.net.branches[at],
            self._names(at, side),
            self.devices[at, side],
        )
        widths = [0.22 * len(devices), *map(text_width, names)]
        height = _DEVICE * bool(devices or not branch.closed[side]) + _TEXT_LINE * len(names)
        if side == 0 and (notes := self._notes(at)) is not None:
            widths += (0.05 + text_width(note) for note in notes)
            height += max(_SYMBOL, _TEXT_LINE * (len(notes) + 1)) + 0.1 * (not height)
        return Port(_BESIDE + max(widths), height)

    def _names(self, at: int, side: int) -> list[str]:
        """The id of the place, on two lines if it is long."""
        place = next((device.place for device in self.devices[at, side].values()), "")
        near, to, far = place.partition(" to ")
        return [near, f"to {far}"] if to and len(place) > 10 else [place] * bool(place)

    def _notes(self, at: int) -> list[str] | None:
        """The text beside a branch's own symbol; None if it has neither."""
        branch = self.net.branches[at]
        name = [branch.name] * (branch.table == "trafo")
        if at in self.failures or branch.table in ("trafo", "impedance"):
            return [*name, *self.failures.get(at, ())]
        return [] if branch.table == "switch" and all(branch.closed) else None

    def _bus_label(self, at: int) -> list[str]:
        bus = self.net.buses[at]
        return [bus.name, f"{bus.kv:g} kV", *self.failures.get(bus.name, ())]

    def draw(self, sheet: Sheet) -> None:
        for at, (bus, bar) in enumerate(zip(self.net.buses, self.bars, strict=False)):
            line, (name, kv, *failures) = (
                [(bar.left, bar.y), (bar.right, bar.y)],
                self._bus_label(at),
            )
            sheet.strokes["busbar"].append(line)
            x = bar.left - 0.05
            sheet.text(x, bar.y + 0.06, name, ha="right", fontsize=8, fontweight="bold")
            sheet.text(x, bar.y - 0.07, kv, ha="right")
            _say_failures(sheet, x, bar.y - 0.14, failures, ha="right", va="top")
            if bus.name in self.failing:
                sheet.zone(line)
        for port, table in self.held:
            y = port.y + (-0.24 if table == "load" else 0.34)
            sheet.strokes["branch"].append([(port.x, port.y), (port.x, y)])
            if table == "load":
                sheet.load(port.x, y)
            else:
                sheet.source(port.x, y, _SOURCES[table])
        for at, connection, route in zip(self.owners, self.connections, self.routes, strict=True):
            sheet.strokes["branch" if connection.closed else "open branch"].append(route)
            if at in self.failing:
                sheet.zone(route)
        for at, star in self.stars.items():
            xs = sorted(port.x for port in (*star.above, *star.below))
            sheet.strokes["branch"].append([(xs[0], star.y), (xs[-1], star.y)])
            sheet.transformer(xs[1], star.y, 3)
            sheet.text(xs[1] + 0.16, star.y + 0.12, self.net.branches[at].name)
        for (at, side), port in self.ports.items():
            self._draw_end(sheet, at, side, port)

    def _draw_end(self, sheet: Sheet, at: int, side: int, port: Port) -> None:
        branch, devices = self.net.branches[at], self.devices[at, side].values()
        x, away, names = port.x, port.direction, self._names(at, side)
        y = port.y + 0.22 * away
        sheet.joint(x, port.y)
        if not branch.closed[side] and not (side and branch.table == "switch"):
            sheet.open_point(x, y)
        if relays := sorted(
            (d for d in devices if d.kind != "fuse"), key=lambda d: d.kind == "earth"
        ):
            numbers = [
                ("67" if d.directional else "51") + "N" * (d.kind == "earth") for d in relays
            ]
            sheet.breaker(x, y)
            sheet.strokes["relay"].append([(x, y), (x + _BESIDE, y)])
            sheet.relays(x + _BESIDE, y, numbers)
            sheet.arrow(x - 0.135, y, [away] if relays[0].directional else [-1, 1])
        elif devices:
            sheet.fuse(x, y)
        if names:
            middle = y + away * (0.135 + _TEXT_LINE * len(names) / 2) * bool(relays)
            sheet.text(x + _BESIDE, middle, *names)
        if side == 0 and (notes := self._notes(at)) is not None:
            y = port.y + away * (port.height - max(_SYMBOL, _TEXT_LINE * (len(notes) + 1)) / 2)
            symbols: dict[str, Any] = {"trafo": sheet.transformer, "impedance": sheet.reactor}
            if symbol := (symbols | {"switch": sheet.coupler}).get(branch.table):
                symbol(x, y)
            named, top = branch.table == "trafo", y + _TEXT_LINE * len(notes) / 2
            if named:
                sheet.text(x + 0.15, top, branch.name, va="top")
            _say_failures(sheet, x + 0.15, top - _TEXT_LINE * named, notes[named:], va="top")


def _say_failures(sheet: Sheet, x: float, y: float, kinds: list[str], **style: Any) -> None:
    if kinds:
        sheet.text(x, y, *kinds, color=RED, fontweight="bold", **style)


def _failures(
    net: "OneLine", sweep: SweepResult | None
) -> tuple[dict[int | str, list[str]], set[int | str]]:
    """How the faults on each branch or bus fail, and all that lies in those faults' zones.

    A branch goes by its index, and a bus by its name.
    """
    kinds, failing = defaultdict[int | str, list[str]](list), set[int | str]()
    if sweep is None or sweep.passed:
        return {}, failing
    named = [(b.name, at) for at, b in enumerate(net.branches) if b.table in ("line", "trafo")]
    branches = dict(named)
    places: dict[str, int | str] = {f"busbar {bus.name}": bus.name for bus in net.buses}
    places |= branches
    guarded = {(device.branch, device.bus) for device in net.devices.values()}
    for row in sweep.worst[sweep.worst["kind"] != "margin"].to_dict("records"):
        place = places[row["line"]]
        if row["kind"] not in kinds[place]:
            kinds[place].append(row["kind"])
        zone = [branches[name] for name in row.get("zone", ()) if name in branches]
        ends = [(at, bus) for at in zone for bus in net.branches[at].buses]
        buses = [bus for _, bus in ends]
        inner = {bus for at, bus in ends if buses.count(bus) > 1 and (at, bus) not in guarded}
        failing |= {place, *zone, *inner}
    return dict(kinds), failing


def _frame(figure: Figure, sheet: Sheet, bars: list[Bar], routes: list[Points]) -> None:
    """Add the legend under the diagram, and size the figure so that a unit is an inch."""
    ports = [port for bar in bars for port in (*bar.above, *bar.below)]
    corners = [(port.x + port.width, port.y + port.direction * port.height) for port in ports]
    corners += [(x, bar.y) for bar in bars for x in (bar.left - bar.margin, bar.right)]
    points = np.array([*corners, *(point for route in routes for point in route)])
    (left, bottom), (right, top) = points.min(axis=0) - 0.2, points.max(axis=0) + 0.2
    width = max(right - left, 6.4)
    left = (left + right - width) / 2
    entries, columns = legend_entries(sheet), int(width // _LEGEND_COLUMN)
    bottom -= 0.1
    sheet.axes.plot([left + 0.1, left + width - 0.1], [bottom] * 2, color="0.8", linewidth=0.8)
    for at, (words, draw) in enumerate(entries):
        row, column = divmod(at, columns)
        x, y = left + 0.3 + column * _LEGEND_COLUMN, bottom - _LEGEND_ROW * (row + 0.7)
        draw(x, y)
        sheet.text(x + 0.21, y, words)
    bottom -= _LEGEND_ROW * (-(-len(entries) // columns) + 0.3)
    sheet.finish()
    height = top - bottom + 0.35
    figure.set_layout_engine("none")
    figure.set_size_inches(width, height)
    figure.set_dpi(min(figure.dpi, _MOST_PIXELS / max(width, height)))
    sheet.axes.set_position((0, 0, 1, (top - bottom) / height))
    sheet.axes.set(xlim=(left, left + width), ylim=(bottom, top))
    sheet.axes.set_axis_off()
