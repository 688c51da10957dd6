"""Relays at a network's breakers, and the faults that a case lists for them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from docr.cases._left_out import LeftOut, no_pickup_reason
from docr.cases.errors import InputError, listing
from docr.cases.network._matrix import Topology
from docr.cases.network._topology import End
from docr.cases.placement import _ratings as ratings
from docr.cases.placement._scenarios import Currents, all_currents, far_end_open_current
from docr.cases.records import EARTH, INRUSH, Fault, Fuse, Relay, TimeLimits, picks_up
from docr.cases.records._relay import written_ct
from docr.cases.sweep import Protection, Scope, SweepCurrents


class Rules(NamedTuple):
    """How relays are rated, and which faults are listed."""

    keys: dict[str, Any]
    """The fields of every phase relay. Without `ct`, each gets its own."""
    earth_keys: dict[str, Any]
    """Those of every earth element. Without `ct` or `directional`, it has its phase relay's."""
    overload: float
    min_multiple: float
    percents: Sequence[float] = (0.0,)
    stage: ratings.HighSetRule | None = None
    listed: Mapping[str, ratings.Listed] = {}
    """By id, the relays that the user describes."""
    fuses: Sequence[Fuse] = ()


class Placement(NamedTuple):
    scope: Scope
    """With these devices."""
    relays: list[Relay]
    fuses: Sequence[Fuse]
    faults: list[Fault]
    notes: list[str]
    left_out: list[LeftOut]
    hazards: list[str]
    """Where load may trip a relay."""
    chosen_cts: frozenset[str]
    """The relays whose CT was not stated."""


def place(
    scope: Scope, rules: Rules, progress: Callable[[int, int], None] | None = None
) -> Placement:
    """A relay at each breaker that some fault would trip, its earth element, and the faults."""
    grid, elements = scope.grid, dict(_elements(scope, rules))
    ids = [*elements, *(fuse.id for fuse in rules.fuses)]
    two_way = [_is_two_way(scope, rules, id, *each) for id, each in elements.items()]
    scope = scope.protected_by(
        Protection(grid, ids, two_way + [True] * len(rules.fuses), len(two_way))
    )
    currents = all_currents(
        scope,
        rules.percents,
        with_loads=bool(rules.overload),
        with_beyond=bool(rules.stage),
        progress=progress,
    )
    own, greatest = _greatest_currents(currents)
    relays: dict[str, Relay] = {}

    def rate(id: str, fault: float) -> None:
        end, listed = elements[id]
        overload, phase = max(scope.network.overload, 1), relays.get(grid.names[end])
        least = max(rules.overload * currents.loads[end], overload * grid.rated_current(end))
        if id != grid.names[end]:
            shared = {"ct": written_ct(phase)} if phase else {}
            least, listed = 0, listed._replace(keys=shared | listed.keys)
        relays[id] = ratings.rated_relay(id, least, fault, listed)

    for id, (end, _) in elements.items():
        has_phase = grid.names[end] == id or grid.names[end] in relays
        if id in rules.listed or (greatest[id] and has_phase):
            rate(id, greatest[id])
    faults, left_out = _pairs(currents, _least_currents(relays, rules))
    # An end may be blind until the far breaker opens, and must clear the fault then.
    intact, idle = Topology(grid.nodal), elements.keys() - {fault.primary for fault in faults}
    for end, id in grid.names.items():
        if id in idle and (current := far_end_open_current(intact, end)):
            if id not in relays:
                rate(id, current)
            if picks_up(current, relays[id].least_pickup, rules.min_multiple):
                faults.append(Fault(primary=id, current=current, scenario="far end open"))
    used = {id for fault in faults for id in (fault.primary, *fault.backups)}
    if used and not relays.keys() & (used | rules.listed.keys()):
        raise InputError(
            "fuses clear every fault, so there is nothing to set: a fuse has no settings. Add the "
            "line or transformer of the relay that the fuses are to be graded with."
        )
    if not used:
        raise InputError(
            "no relay sees a forward fault above its least pickup. Check that lines are in "
            "service and fed, or lower --ps or --overload."
        )
    placed = {id: relays[id] for id in elements if id in used or id in rules.listed}
    notes = currents.notes
    if unused := [id for id in grid.names.values() if id in elements and id not in placed]:
        notes.append(f"no relay, as no forward fault would trip it: {listing(unused)}")
    scope = scope.protected_by(Protection.of(grid, [*placed.values()], rules.fuses))
    faults += _inrush_faults(scope, placed, rules.min_multiple)
    if rules.stage:
        placed |= _staged(scope, [*placed.values()], rules.stage, own, currents.beyond)
    chosen = frozenset(id for id in placed if "ct" not in elements[id][1].keys)
    return Placement(
        scope, [*placed.values()], rules.fuses, faults, notes, left_out, currents.hazards, chosen
    )


def _elements(scope: Scope, rules: Rules) -> Iterator[tuple[str, tuple[End, ratings.Listed]]]:
    """Each element that a breaker could have: its id, its place and its fields."""
    grid, fused = scope.grid, {fuse.id.casefold() for fuse in rules.fuses}
    for end, id in grid.names.items():
        if id.casefold() in fused:
            continue
        phase = rules.listed.get(id) or ratings.Listed(rules.keys)
        # Where only the transformer can feed, its relay guards the busbar behind it.
        if grid.rated_current(end) and not grid.is_fed_behind(end):
            phase = phase._replace(keys={"directional": False} | phase.keys)
        yield id, (end, phase)
        if scope.earthed[end]:
            earth = rules.listed.get(id + EARTH) or ratings.Listed(rules.earth_keys)
            shared = {key: phase.keys[key] for key in phase.keys.keys() & {"directional", "ct"}}
            yield id + EARTH, (end, earth._replace(keys=shared | earth.keys))


def _is_two_way(scope: Scope, rules: Rules, id: str, end: End, listed: ratings.Listed) -> bool:
    """A default of `directional = false` puts no relay at the load's end of a radial line."""
    if listed.keys.get("directional", True):
        return False
    is_wanted = scope.network.breakers or {id, scope.grid.names[end]} & rules.listed.keys()
    return bool(is_wanted or scope.grid.rated_current(end) or scope.grid.is_fed_behind(end))


def _greatest_currents(currents: Currents) -> tuple[dict[str, float], dict[str, float]]:
    """Each device's greatest current as a primary, and as a primary or a backup."""
    own, greatest = defaultdict[str, float](float), defaultdict[str, float](float)
    for _, (primary, current, backups, _) in currents.faults:
        own[primary] = max(own[primary], current)
        for id, amperes in {primary: current, **backups}.items():
            greatest[id] = max(greatest[id], amperes)
    return own, greatest


def _inrush_faults(
    scope: Scope, relays: Mapping[str, Relay], min_multiple: float
) -> Iterator[Fault]:
    wait = TimeLimits(min=scope.network.inrush.time)
    for end, amperes in scope.inrush_points:
        relay = relays.get(scope.grid.names[end])
        if relay and picks_up(amperes, relay.least_pickup, min_multiple):
            yield Fault(primary=relay.id, current=amperes, scenario=INRUSH, weight=0, time=wait)


def _staged(
    scope: Scope,
    relays: list[Relay],
    stage: ratings.HighSetRule,
    own: Mapping[str, float],
    beyond: Mapping[str, float],
) -> dict[str, Relay]:
    """The phase relays, with stages above the inrush and above every fault in another zone."""
    floors = np.full(len(scope.protection.ids), np.inf)
    floors[: len(relays)] = [relay.least_pickup / stage.factor for relay in relays]
    swept = SweepCurrents(scope, floors).greatest_beyond().tolist()
    inrush = {scope.grid.names[end]: amperes for end, amperes in scope.inrush_points}
    return {
        id: stage.applied(relay, own[id], max(round(amperes, 1), beyond[id], inrush.get(id, 0)))
        for relay, amperes in zip(relays, swept, strict=False)
        if (id := relay.id) in beyond
    }


def _least_currents(relays: Mapping[str, Relay], rules: Rules) -> dict[str, float]:
    """By id in lower case, the least current at which each device can count as picking up."""
    least = {id: relay.least_pickup * rules.min_multiple for id, relay in relays.items()}
    least |= {fuse.id: fuse.clearing[0][0] for fuse in rules.fuses}
    return {id.casefold(): amperes for id, amperes in least.items()}


def _pairs(currents: Currents, least: Mapping[str, float]) -> tuple[list[Fault], list[LeftOut]]:
    """The faults for which the primary picks up, and the pairs that are left out."""

    def operates(id: str, current: float) -> bool:
        return current > 0 and picks_up(current, least.get(id.casefold(), np.inf), 1)

    kept: list[Fault] = []
    left_out: list[LeftOut] = []
    for out, (primary, current, backups, label) in currents.faults:
        scenario = ", ".join([f"{out} out"] * bool(out) + [label] * bool(label)) or None
        place = scenario or "near end"
        if not operates(primary, current):
            reason = no_pickup_reason("primary", current)
            left_out += (LeftOut(primary, id, reason, current, place) for id in backups)
            if not backups and primary.casefold() in least:
                left_out.append(LeftOut(primary, None, reason, current, place))
            continue
        backing = {}
        for id, amperes in backups.items():
            if operates(id, amperes):
                backing[id] = amperes
            else:
                reason = no_pickup_reason("backup", amperes)
                left_out.append(LeftOut(primary, id, reason, amperes, place))
        kept.append(Fault(primary=primary, current=current, backups=backing, scenario=scenario))
    return kept, left_out
