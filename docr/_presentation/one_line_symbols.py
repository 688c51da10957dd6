"""The symbols of a one-line diagram, on axes whose unit is an inch."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from docr._presentation.axes import BLUE, RED, label

INK = "0.1"
FONT = 7
_BAND = {"linewidths": 11, "zorder": 1, "capstyle": "butt", "joinstyle": "miter"}
_STROKES: dict[str, dict[str, Any]] = {
    "zone": {"colors": "#FBE0CB", **_BAND},
    "zone stripes": {"colors": RED, "linestyles": [(0, (0.08, 0.3))], **_BAND},
    "branch": {"colors": INK, "linewidths": 1, "zorder": 2},
    "open branch": {"colors": "0.4", "linewidths": 1, "zorder": 2, "linestyles": [(0, (4, 2))]},
    "gap": {"colors": "white", "linewidths": 3, "zorder": 2.5},
    "busbar": {"colors": INK, "linewidths": 4, "zorder": 3, "capstyle": "butt"},
    "outline": {"colors": INK, "linewidths": 1, "zorder": 5},
    "relay": {"colors": BLUE, "linewidths": 1, "zorder": 3},
}
_FILLS = {"white": "white", "solid": INK, "arrow": BLUE}
_TURN = np.linspace(0, 2 * np.pi, 33)


def text_width(text: str, size: float = FONT) -> float:
    """A generous estimate, since a browser sets the text in a font of its own."""
    wide = (unicodedata.east_asian_width(c) in "WF" or c in "MWmw@%" for c in label(text))
    return sum(1.0 if each else 0.64 for each in wide) * size / 72


class Sheet:
    """Collects strokes and shapes, which are drawn much faster together than one by one."""

    def __init__(self, axes: Any) -> None:
        self.axes = axes
        self.strokes = defaultdict[str, list[Any]](list)
        self.shapes = defaultdict[str, list[Any]](list)
        self.used: set[str] = set()
        """The symbols that a legend must explain."""

    def finish(self) -> None:
        from matplotlib.collections import LineCollection, PolyCollection

        for kind, lines in self.strokes.items():
            self.axes.add_collection(LineCollection(lines, label=kind, **_STROKES[kind]))
        for kind, shapes in self.shapes.items():
            style: Any = {"facecolors": _FILLS[kind], "linewidths": 0, "zorder": 4}
            self.axes.add_collection(PolyCollection(shapes, label=kind, **style))

    def text(self, x: float, y: float, *lines: str, **style: Any) -> None:
        style = {"fontsize": FONT, "va": "center", "zorder": 6, "color": INK} | style
        self.axes.text(x, y, "\n".join(map(label, lines)), **style)

    def zone(self, points: Any) -> None:
        self.used.add("zone")
        self.strokes["zone"].append(points)
        self.strokes["zone stripes"].append(points)

    def joint(self, x: float, y: float) -> None:
        self.shapes["solid"].append(_circle(x, y, 0.045))

    def breaker(self, x: float, y: float) -> None:
        self.used.add("breaker")
        self.shapes["solid"].append(_box(x, y, 0.055, 0.055))

    def relays(self, x: float, y: float, elements: Sequence[str]) -> None:
        """A circle for each element, with its ANSI device number, from the left edge `x`."""
        self.used.update(elements)
        for at, number in enumerate(elements):
            centre = x + 0.11 + 0.22 * at
            self.strokes["relay"].append(_circle(centre, y, 0.11))
            self.text(centre, y - 0.005, number, fontsize=6, ha="center", color=BLUE)

    def arrow(self, x: float, y: float, directions: Sequence[int]) -> None:
        self.used.add("one way" if len(directions) == 1 else "both ways")
        self.strokes["relay"].append([(x, y - 0.09), (x, y + 0.09)])
        for up in directions:
            self.shapes["arrow"].append(_head(x, y + 0.12 * up, 0.035, 0.085 * up))

    def fuse(self, x: float, y: float) -> None:
        self.used.add("fuse")
        self._hollow(_box(x, y, 0.045, 0.11))
        self.strokes["outline"].append([(x, y - 0.11), (x, y + 0.11)])

    def open_point(self, x: float, y: float) -> None:
        self.used.add("open point")
        self.strokes["gap"].append([(x, y - 0.09), (x, y + 0.09)])
        self.strokes["outline"].append([(x, y - 0.09), (x - 0.09, y + 0.07)])
        self.strokes["outline"].append([(x - 0.035, y + 0.09), (x + 0.035, y + 0.09)])

    def coupler(self, x: float, y: float) -> None:
        self.used.add("coupler")
        self._hollow(_circle(x, y, 0.045))

    def reactor(self, x: float, y: float) -> None:
        self.used.add("reactor")
        self.strokes["gap"].append([(x, y - 0.12), (x, y + 0.12)])
        along = np.linspace(-1, 1, 41)
        coil = x + 0.06 * np.abs(np.sin(2 * np.pi * along)), y + 0.12 * along
        self.strokes["outline"].append(np.transpose(coil))

    def transformer(self, x: float, y: float, windings: int = 2) -> None:
        self.used.add("transformer")
        centres = [(0, 0.06), (0, -0.06)] if windings == 2 else [(0, 0.07), (-0.06, 0), (0.06, 0)]
        for right, up in centres:
            self._hollow(_circle(x + right, y + up, 0.1))

    def load(self, x: float, y: float) -> None:
        self.used.add("load")
        self.shapes["solid"].append(_head(x, y - 0.06, 0.06, -0.12))

    def source(self, x: float, y: float, letter: str) -> None:
        """A machine with its letter, or without one the crossed box of an external grid."""
        self.used.add(letter or "grid")
        if letter:
            self._hollow(_circle(x, y, 0.11))
            self.text(x, y - 0.005, letter, ha="center")
            return
        self._hollow(_box(x, y, 0.12, 0.12))
        diamond = [(x - 0.12, y), (x, y + 0.12), (x + 0.12, y), (x, y - 0.12), (x - 0.12, y)]
        corners = _box(x, y, 0.12, 0.12)
        self.strokes["outline"] += [diamond, corners[0:3:2], corners[1:4:2]]

    def _hollow(self, outline: Any) -> None:
        self.shapes["white"].append(outline)
        self.strokes["outline"].append(outline)


def legend_entries(sheet: Sheet) -> list[tuple[str, Any]]:
    """The words for each symbol that the sheet has, and a function that draws it at x and y."""
    numbers = {
        "67": "directional phase element",
        "67N": "directional earth element",
        "51": "non-directional phase element",
        "51N": "non-directional earth element",
    }
    letters = {"G": "generator", "S": "static generator", "M": "motor", "W": "ward equivalent"}
    entries: dict[str, tuple[str, Any]] = {
        "zone": (
            "zone that fails the sweep",
            lambda x, y: sheet.zone([(x - 0.15, y), (x + 0.15, y)]),
        ),
        "breaker": ("breaker", sheet.breaker),
        **{
            number: (words, lambda x, y, number=number: sheet.relays(x - 0.11, y, [number]))
            for number, words in numbers.items()
        },
        "one way": ("trips for current this way", lambda x, y: sheet.arrow(x, y, [-1])),
        "both ways": ("trips for either way", lambda x, y: sheet.arrow(x, y, [-1, 1])),
        "fuse": ("fuse", sheet.fuse),
        "open point": ("open point", sheet.open_point),
        "coupler": ("closed bus switch", sheet.coupler),
        "transformer": ("transformer", sheet.transformer),
        "reactor": ("series impedance", sheet.reactor),
        "grid": ("external grid", lambda x, y: sheet.source(x, y, "")),
        **{
            letter: (words, lambda x, y, letter=letter: sheet.source(x, y, letter))
            for letter, words in letters.items()
        },
        "load": ("load", sheet.load),
    }
    return [entry for symbol, entry in entries.items() if symbol in sheet.used]


def _circle(x: float, y: float, radius: float) -> Any:
    return np.transpose([x + radius * np.cos(_TURN), y + radius * np.sin(_TURN)])


def _box(x: float, y: float, across: float, up: float) -> list[tuple[float, float]]:
    return [(x + a * across, y + b * up) for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]


def _head(x: float, tip: float, across: float, length: float) -> list[tuple[float, float]]:
    return [(x, tip), (x - across, tip - length), (x + across, tip - length)]
