"""The picture of a network: who backs up whom, and the chains of pairs that set the times."""

import math
import textwrap
import unicodedata
from typing import Any

import numpy as np

from docr._presentation import graph_layout, outcome_wording
from docr._presentation.axes import BLUE, GREY, RED, Figure, label, new_axes
from docr._presentation.chains import Chains, Link
from docr._records.outcomes import Outcome
from docr.cases import InputError
from docr.cases.arrays import Floats
from docr.cases.errors import require_count, suggestion

_MOST = 200
_CENTRED = {"ha": "center", "va": "center", "zorder": 5}
_LINKS: dict[Link, tuple[str, dict[str, Any]]] = {
    Link.VIOLATED: ("violated", {"color": RED, "linewidth": 2.6}),
    Link.BINDING: ("binds", {"color": BLUE, "linewidth": 1.6}),
    Link.UNKNOWN: ("interval unknown", {"color": "0.3", "linewidth": 0.8, "linestyle": ":"}),
    Link.SLACK: ("has room", {"color": GREY, "linewidth": 0.6}),
}
_PLAIN = {"facecolor": "white", "edgecolor": "0.25", "linewidth": 0.8}
_ARROWS_PER_RELAY = 3
"""Beyond this many arrows for each relay, those with the most slack are left out."""


def network(
    outcome: Outcome, most: int = 42, around: str | None = None, *, max_relays: int | None = None
) -> Figure:
    """Draw which relay backs up which, with binding and violated pairs marked.

    An arrow runs from a primary to its backup, and shows the worst state of their pairs. In a large
    network, the relays with the worst violations are drawn first, and then the chains of tightest
    pairs that lead to them and to the slowest relays. A fuse is drawn as a relay is, in a colour of
    its own.

    Parameters
    ----------
    outcome : Result or Audit
        The settings to draw.
    max_relays : int, default 42
        The most relays to draw, from 2 to 200. By keyword only.
    around : str, optional
        The id of a relay. The figure then shows the chain that leads to it, and its neighbours.
    most : int, default 42
        The first name of `max_relays`, which is used if that is not given.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which pyplot does not manage. Write it with `savefig`.

    Raises
    ------
    InputError
        If there are no settings, `around` is no relay, or `max_relays` is out of range.
    """
    if not isinstance(outcome, Outcome) or outcome.case is None or outcome.settings.empty:
        raise InputError("there are no settings to draw. Give the result of a solve or a check.")
    name, most = ("most", most) if max_relays is None else ("max_relays", max_relays)
    if require_count(name, most, 2) > _MOST:
        raise InputError(f"{name} is {most}, too many to read. Give up to {_MOST}, and use around.")
    chains, around = Chains(outcome), around if around is None else str(around)
    if around is not None and around not in chains.relays:
        raise InputError(f'there is no relay "{around}". {suggestion(around, chains.relays)}')
    ids = chains.relays_to_draw(most, around)
    links = chains.links
    links = links[links["primary"].isin(ids) & links["backup"].isin(ids)]
    links = links.head(max(_ARROWS_PER_RELAY * len(ids), (links["state"] < Link.SLACK).sum()))

    names = _shortened(ids)
    half = np.array([0.05 + 0.036 * max(7, *map(_width, names)), 0.17])
    number = {id: index for index, id in enumerate(ids)}
    edges = {(number[link.primary], number[link.backup]): link for link in links.itertuples()}
    lengths = {ends: 1.0 if link.state == Link.BINDING else 1.7 for ends, link in edges.items()}
    at = graph_layout.node_positions(len(ids), lengths, 2 * half + (0.42, 0.42))
    bends = {
        ends: graph_layout.bend(at, *ends, half, two_way=ends[::-1] in edges) for ends in edges
    }
    middles = {
        (start, end): graph_layout.arc(at[start], at[end], amount, np.array([0.5]))[0]
        for (start, end), amount in bends.items()
    }
    title = f"Who backs up whom: {outcome_wording.title(outcome)}"
    caption = _caption(chains, ids, links, around)
    figure, axes = _canvas(title, np.array([*at, *middles.values()]), half, caption)

    marks = _marks(chains, ids)
    boxes = [
        _add_relay(axes, place, half, name, chains.slowest.get(id), _style(id, marks))
        for id, name, place in zip(ids, names, at, strict=True)
    ]
    for (start, end), link in edges.items():
        _add_link(axes, at[[start, end]], (boxes[start], boxes[end]), bends[start, end], link)
        if link.state == Link.VIOLATED:
            text = _shortfall(-link.slack)
            pad = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.9}
            x, y = middles[start, end]
            axes.text(x, y, text, color=RED, fontsize=7, bbox=pad, **_CENTRED)
    _add_legend(figure, set(links["state"]), marks)
    return figure


def _canvas(title: str, points: Floats, half: Floats, caption: str) -> tuple[Figure, Any]:
    """Axes whose unit is an inch, so that the boxes fit their text."""
    width, height = np.ptp(points, axis=0) + 2 * half + 0.3
    width = max(width, 6.4)
    lines = textwrap.wrap(caption, int(width * 16))
    above, below = 0.35, 0.55 + 0.15 * len(lines)
    total = height + above + below
    figure, axes = new_axes(title, "", "", (width, total))
    figure.set_layout_engine("none")
    axes.set_position((0, below / total, 1, height / total))
    x, y = (points.min(axis=0) + points.max(axis=0)) / 2
    axes.set(xlim=(x - width / 2, x + width / 2), ylim=(y - height / 2, y + height / 2))
    axes.set_axis_off()
    text = "\n".join(lines)
    figure.text(0.5, 0.08 / total, text, ha="center", fontsize=8, color="0.25", parse_math=False)
    return figure, axes


def _caption(chains: Chains, ids: list[str], links: Any, around: str | None) -> str:
    said = ["Arrows run from a primary to its backup. A box has the longest time as a primary."]
    if len(ids) < len(chains.relays):
        violated = chains.violating or (chains.links["state"] == Link.VIOLATED).any()
        which = "the worst violations first" if violated else "the chains to the slowest relays"
        which = which if around is None else f"those around {_shortened(ids)[0]}"
        kinds = "relays and fuses" if chains.case.fuses else "relays"
        said.append(f"Drawn are {len(ids):,} of {len(chains.relays):,} {kinds}: {which}.")
    if len(hidden := chains.links.drop(links.index)):
        counts = hidden["state"].value_counts()
        violated, binding = (counts.get(state, 0) for state in (Link.VIOLATED, Link.BINDING))
        said.append(
            f"Left out are {len(hidden):,} of {len(chains.links):,} arrows: {violated:,} violated "
            f"and {binding:,} binding."
        )
    if unseen := len(chains.violating.keys() - set(ids)):
        said.append(f"Of the relays left out, {unseen:,} violate a limit of their own.")
    return " ".join(said)


def _marks(chains: Chains, ids: list[str]) -> dict[str, tuple[set[str], dict[str, Any]]]:
    """The kinds of box that occur, each with its relays and its style."""
    links = chains.links
    outside = links[(links["state"] <= Link.BINDING) & ~links["primary"].isin(ids)]
    at_limit = chains.fixed | chains.at_least_dial
    kinds: dict[str, tuple[Any, dict[str, Any]]] = {
        "at its least dial": (chains.at_least_dial, {"facecolor": "#BFE8DB"}),
        "at its least time": (chains.at_least_time - at_limit, {"facecolor": "#F9F2B0"}),
        "fixed dial": (chains.fixed, {"facecolor": "0.85"}),
        "fuse": ([fuse.id for fuse in chains.case.fuses], {"facecolor": "#FBD9B5"}),
        "violates a limit": (chains.violating, {"edgecolor": RED, "linewidth": 2}),
        "its chain goes on, undrawn": (outside["backup"], {"linestyle": "--"}),
    }
    drawn = {name: (set(ids).intersection(who), style) for name, (who, style) in kinds.items()}
    return {name: mark for name, mark in drawn.items() if mark[0]}


def _style(id: str, marks: dict[str, tuple[set[str], dict[str, Any]]]) -> dict[str, Any]:
    own = (style for who, style in marks.values() if id in who)
    return _PLAIN | {key: value for style in own for key, value in style.items()}


def _add_relay(
    axes: Any, at: Floats, half: Floats, name: str, time: float | None, style: dict[str, Any]
) -> Any:
    from matplotlib.patches import FancyBboxPatch

    shape = "round,pad=0,rounding_size=0.06"
    box = FancyBboxPatch(tuple(at - half), 2 * half[0], 2 * half[1], shape, zorder=4, **style)
    seconds = "backup" if time is None else f"{time:.3f} s" if math.isfinite(time) else "no trip"
    axes.text(at[0], at[1] + 0.065, label(name), fontsize=8, fontweight="bold", **_CENTRED)
    axes.text(at[0], at[1] - 0.08, seconds, fontsize=8, **_CENTRED)
    return axes.add_artist(box)


def _add_link(axes: Any, ends: Floats, boxes: tuple[Any, Any], bend: float, link: Any) -> None:
    from matplotlib.patches import FancyArrowPatch

    arrow = FancyArrowPatch(
        *map(tuple, ends),
        patchA=boxes[0],
        patchB=boxes[1],
        shrinkA=0,
        shrinkB=1,
        arrowstyle="-|>",
        mutation_scale=11 if link.state <= Link.BINDING else 9,
        connectionstyle=f"arc3,rad={bend}",
        zorder=3 - link.state / 2,
        **_LINKS[Link(link.state)][1],
    )
    axes.add_artist(arrow)


def _add_legend(figure: Figure, states: set[int], marks: dict[str, tuple[Any, Any]]) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    key: list[Any] = [
        Line2D([], [], label=name, **style) for at, (name, style) in _LINKS.items() if at in states
    ]
    key += [Patch(label=name, **(_PLAIN | style)) for name, (_, style) in marks.items()]
    if key:
        below = 0.5, figure.axes[0].get_position().y0
        figure.legend(
            handles=key,
            loc="upper center",
            bbox_to_anchor=below,
            ncols=len(key) if len(key) < 5 else -(-len(key) // 2),
            fontsize=8,
            frameon=False,
            borderaxespad=0,
        )


def _shortfall(seconds: float) -> str:
    if not math.isfinite(seconds):
        return "no\npickup"
    return f"{1000 * seconds:.3g} ms\nshort" if seconds < 0.1 else f"{seconds:.3g} s\nshort"


def _shortened(ids: list[str]) -> list[str]:
    """Cut the middle out of long ids, keeping enough of both ends to tell them apart."""
    for end in range(7, 32):
        names = [id if len(id) <= 2 * end + 1 else f"{id[:end]}\u2026{id[-end:]}" for id in ids]
        if len(set(names)) == len(names):
            break
    return names


def _width(name: str) -> float:
    """The approximate width of a name, in widths of a digit."""
    wide = (unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw@%" for letter in name)
    return sum(1.9 if each else 1.1 for each in wide)
