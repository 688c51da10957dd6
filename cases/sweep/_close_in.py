"""The faults that a case lists for its network: those next to each device, with its backups."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from docr.cases.network._currents import NOISE_AMPERES, fault_currents
from docr.cases.network._matrix import Topology
from docr.cases.network._topology import End
from docr.cases.network._zones import Spot
from docr.cases.records import EARTH
from docr.cases.sweep._feeds import Feeds
from docr.cases.sweep._scope import Condition, Scope

_THROUGH_MULTIPLE = 2
"""Of the rated current. The least pickup is usually 1.25 times that, and needs 1.2 times itself."""


class CloseIn(NamedTuple):
    """Devices go by their ids, and currents are in amperes; negative in reverse."""

    primary: str
    current: float
    backups: dict[str, float]
    label: str
    """Empty for a three-phase fault just in front of the primary."""


def forward_faults(
    scope: Scope, topology: Topology, percents: Sequence[float]
) -> Iterator[CloseIn]:
    """Three-phase faults at greatest infeed, at `percents` of the line from each place."""
    names, zones = scope.grid.names, scope.protection.zones[False]
    for end, percent, current, backups in fault_currents(topology, zones.pairs, percents):
        seen = {
            names[each]: abs(amperes) if each in zones.two_way else amperes
            for each, amperes in {end: current, **backups}.items()
        }
        yield CloseIn(names[end], seen.pop(names[end]), seen, f"at {percent:g}%" * bool(percent))


def further_faults(scope: Scope, outage: tuple[int, ...]) -> Iterator[CloseIn]:
    """An earth fault in front of each place, and a fault behind each one that answers both ways.

    A transformer's relay also gets a weak fault on the far terminals, so that it is not set fast
    for the near ones at the cost of those.
    """
    infeed, protection = scope.infeeds[0], scope.protection
    by_infeed = {each: Feeds(scope, each, outage) for each in scope.infeeds}
    feeds = by_infeed[infeed]
    for end in (end for end in scope.grid.names if feeds.topology.live[end.circuit]):
        earth, phase = Condition(infeed, "1ph", 0), Condition(infeed, "3ph", 0)
        if scope.earthed[end]:
            yield _beside(feeds, earth, end, behind=False)
        for condition in (phase, earth) if scope.earthed[end] else (phase,):
            if end in protection.zones[condition.earth].two_way:
                fault = _beside(feeds, condition, end, behind=True)
                yield from [fault] * bool(fault.current)
        if scope.grid.rated_current(end) and not protection.is_fuse(protection.devices[end][0]):
            yield from sorted(_through(scope, by_infeed, end), key=lambda fault: fault.current)[:1]


def _through(scope: Scope, by_infeed: dict[str, Feeds], end: End) -> Iterator[CloseIn]:
    """The bolted faults on a transformer's far terminals that its relay can be set to see."""
    spot = Spot(*end.opposite)
    for each in (each for each in scope.conditions if not each.ohms):
        if scope.earthed[end.opposite] or not each.earth:
            amperes = round(float(by_infeed[each.infeed].amperes(each, spot, 0)[end][0]), 1)
            if amperes >= _THROUGH_MULTIPLE * scope.grid.rated_current(end):
                label = f"{each.type} {each.infeed} on {scope.label_of(spot)}"
                yield CloseIn(scope.grid.names[end], amperes, {}, label)


def _beside(feeds: Feeds, condition: Condition, end: End, behind: bool) -> CloseIn:
    names, protection = feeds.scope.grid.names, feeds.scope.protection
    amperes = feeds.amperes(condition, Spot(*end, behind), 0).round(1)
    amperes[amperes < NOISE_AMPERES] = 0

    def seen(place: End) -> tuple[str, float]:
        """By the earth element, unless only phase currents reach a backup."""
        phase, residual = amperes[place][[0, -1]].tolist()
        has_element = condition.earth and protection.devices[place][1] >= 0
        if has_element and (residual or place == end or not phase):
            return names[place] + EARTH, residual
        return names[place], phase

    others = protection.zones[condition.earth].backups(end, behind)
    backups = dict(seen(other) for other in others if feeds.topology.live[other.circuit])
    parts = ["1ph"] * condition.earth + ["least infeed"] * (condition.infeed == "min")
    return CloseIn(*seen(end), backups, ", ".join(parts + ["behind it"] * behind))
