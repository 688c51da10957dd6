"""Relays at a network's line ends, and the faults in front of them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from docr.cases._left_out import LeftOut, no_pickup_reason
from docr.cases.errors import InputError, listing
from docr.cases.network._matrix import Topology
from docr.cases.network._topology import End, Grid
from docr.cases.placement import _ratings as ratings
from docr.cases.placement._scenarios import Currents, all_currents, far_end_open_current
from docr.cases.records import Fault, Relay, picks_up
from docr.cases.sweep._currents import SweepCurrents
from docr.cases.sweep._scope import Scope


class Rules(NamedTuple):
    """How relays are rated, and which faults are listed."""

    keys: dict[str, Any]
    """The fields of every relay. Without `ct`, each gets its own."""
    overload: float
    min_multiple: float
    percents: Sequence[float] = (0.0,)
    stage: ratings.HighSetRule | None = None
    listed: Mapping[str, ratings.Listed] = {}
    """By id, the relays that the user describes."""


class Placement(NamedTuple):
    relays: list[Relay]
    faults: list[Fault]
    notes: list[str]
    left_out: list[LeftOut]
    hazards: list[str]
    """Where load may trip a relay."""


def place(
    scope: Scope, rules: Rules, progress: Callable[[int, int], None] | None = None
) -> Placement:
    """A relay at each closed line end that some forward fault would trip, and their faults."""
    grid = scope.grid
    currents = all_currents(
        grid,
        rules.percents,
        outages=scope.sweep.outages,
        with_loads=bool(rules.overload),
        with_beyond=bool(rules.stage),
        progress=progress,
    )
    own, greatest = _greatest_currents(grid, currents)
    relays = {
        end: _relay(id, currents.loads[end], greatest[end], rules)
        for end, id in grid.names.items()
        if greatest[end] or id in rules.listed
    }
    kept, left_out = _pairs(grid, currents, relays, rules.min_multiple)
    # An end may be blind until the far breaker opens, and must clear the fault then.
    intact, primaries = Topology(grid.nodal), {entry["primary"] for entry in kept}
    for end, id in grid.names.items():
        if id not in primaries and (current := far_end_open_current(intact, end)):
            relays.setdefault(end, _relay(id, currents.loads[end], current, rules))
            if picks_up(current, relays[end].least_pickup, rules.min_multiple):
                kept.append({"primary": id, "current": current, "scenario": "far end open"})
    if not kept:
        raise InputError(
            "no relay sees a forward fault above its least pickup. Check that lines are in "
            "service and fed, or lower --ps or --overload."
        )
    faults = [Fault(**entry) for entry in kept]
    used = {id for fault in faults for id in (fault.primary, *fault.backups)} | {*rules.listed}
    notes = currents.notes
    if unused := [id for id in grid.names.values() if id not in used]:
        notes.append(f"no relay, as no forward fault would trip it: {listing(unused)}")
    placed = {end: relays[end] for end, id in grid.names.items() if id in used}
    if stage := rules.stage:
        beyond = _beyond(scope, [*placed.values()], stage.factor)
        placed = {
            end: stage.applied(relay, own[end], max(currents.beyond[end], amperes))
            for (end, relay), amperes in zip(placed.items(), beyond, strict=True)
        }
    return Placement([*placed.values()], faults, notes, left_out, currents.hazards)


def _relay(id: str, load: float, fault: float, rules: Rules) -> Relay:
    listed = rules.listed.get(id) or ratings.Listed(rules.keys)
    return ratings.rated_relay(id, rules.overload * load, fault, listed)


def _greatest_currents(grid: Grid, currents: Currents) -> tuple[dict[End, float], dict[End, float]]:
    """Each end's greatest forward current as a primary, and as a primary or a backup."""
    own, backing = dict.fromkeys(grid.names, 0.0), dict.fromkeys(grid.names, 0.0)
    for _, fault in currents.faults:
        own[fault.primary] = max(own[fault.primary], fault.current)
        for end, current in fault.backups.items():
            backing[end] = max(backing[end], current)
    return own, {end: max(own[end], backing[end]) for end in own}


def _beyond(scope: Scope, relays: list[Relay], factor: float) -> list[float]:
    """Each relay's greatest forward current for any fault of the sweep on another line."""
    floors = np.array([relay.least_pickup / factor for relay in relays])
    currents = SweepCurrents(scope, [relay.id for relay in relays], floors)
    return [round(amperes, 1) for amperes in currents.greatest_beyond().tolist()]


def _pairs(
    grid: Grid, currents: Currents, relays: Mapping[End, Relay], min_multiple: float
) -> tuple[list[dict[str, Any]], list[LeftOut]]:
    """The faults for which the primary relay picks up, and the pairs that are left out."""
    least = {end: relay.least_pickup for end, relay in relays.items()}

    def operates(end: End, current: float) -> bool:
        return current > 0 and picks_up(current, least[end], min_multiple)

    kept: list[dict[str, Any]] = []
    left_out: list[LeftOut] = []
    for out, (end, percent, current, backups) in currents.faults:
        primary = grid.names[end]
        parts = [f"{out} out"] * bool(out) + [f"at {percent:g}%"] * bool(percent)
        scenario = ", ".join(parts) or None
        place = scenario or "near end"
        if not operates(end, current):
            reason = no_pickup_reason("primary", current)
            left_out += (LeftOut(primary, grid.names[b], reason, current, place) for b in backups)
            if not backups and end in relays:
                left_out.append(LeftOut(primary, None, reason, current, place))
            continue
        backing = {}
        for other, amperes in backups.items():
            if operates(other, amperes):
                backing[grid.names[other]] = amperes
            else:
                reason = no_pickup_reason("backup", amperes)
                left_out.append(LeftOut(primary, grid.names[other], reason, amperes, place))
        kept.append(
            {"primary": primary, "current": current, "backups": backing, "scenario": scenario}
        )
    return kept, left_out
