"""The studies of a sweep: each spot in each condition and topology, in every state of its zone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask, select
from docr.cases.errors import InputError, listing
from docr.cases.limits import ZONE_ENDS
from docr.cases.network._topology import End
from docr.cases.network._zones import Spot
from docr.cases.sweep._feeds import (
    PROBES,
    Feeds,
    Loops,
    Shares,
    State,
    answered_amperes,
    drawn_currents,
)
from docr.cases.sweep._scope import Scope
from docr.cases.sweep._states import states_of

NO_END = End(-1, 0)
"""It never opens. It stands for a source inside a zone, or fills a zone up to two ends."""


class Study(NamedTuple):
    """The faults at one spot, in one condition and topology."""

    condition: int
    outage: tuple[int, ...]
    spot: Spot
    ends: list[End]
    """The places whose breakers or fuses should clear them."""
    sourced: bool
    """Whether a source lies inside the zone."""


class Place(NamedTuple):
    """One fault of a sweep, in words."""

    line: str
    position: float
    """The fraction of the line's length, from the first bus in its name."""
    type: str
    infeed: str
    fault_ohm: float
    outage: str | None
    state: str
    spot: str

    def __str__(self) -> str:
        parts = [f"{self.type} {self.infeed} on {self.spot}"]
        parts += [f"through {self.fault_ohm:g} ohms"] * bool(self.fault_ohm)
        return ", ".join([*parts, *[f"{self.outage} out"] * bool(self.outage), self.state])


class Batch:
    """The studies whose arrays have one shape: as many ends, elements and positions."""

    def __init__(
        self, scope: Scope, first: int, rows: Sequence[tuple[Study, Loops, Shares, Shares]]
    ) -> None:
        self.first = first
        """The number of its first study in the sweep. Its own arrays count from 0."""
        self.studies, loops, own, others = zip(*rows, strict=True)
        study = self.studies[0]
        self.states = states_of(len(study.ends))
        self.elements = scope.conditions[study.condition].elements
        self.positions = scope.sweep.positions if study.spot.side < 0 else 1
        self.loops = Loops(*map(np.concatenate, zip(*loops, strict=True)))
        self.own = Shares(*map(np.concatenate, zip(*own, strict=True)))
        """Each element at each end of each study, in turn."""
        self.others = Shares(*map(np.concatenate, zip(*others, strict=True)))

    def at(self, study: Ints, x: Floats) -> "Faulted":
        """The currents for faults at the positions `x`, which has a row for each of `study`."""
        return Faulted(self, study, x)


class Faulted:
    """Faults at some positions in some studies of a batch."""

    def __init__(self, batch: Batch, study: Ints, x: Floats) -> None:
        self.batch, self.study, self.x = batch, study, x
        self.loops = select(batch.loops, study)
        self.drawn = drawn_currents(self.loops, x)

    def own(self) -> tuple[Ints, Floats]:
        """The zone's devices by row, end and element; their amperes by state and position too."""
        batch, rows = self.batch, np.arange(len(self.study))
        shape = len(rows), batch.states.starts - 1, batch.elements
        count = shape[1] * shape[2]
        shares = select(batch.own, (count * self.study[:, None] + np.arange(count)).ravel())
        amperes = self.through(shares, rows.repeat(count))
        return shares.device.reshape(shape), amperes.reshape(*shape, *amperes.shape[1:])

    def through(self, shares: Shares, row: Ints) -> Floats:
        """The amperes of `shares` by row, state and position. `row` has the faults of each."""
        return answered_amperes(shares, self.loops.two_phase[row], self.drawn[row], self.x[row])


class SweepCurrents:
    """The studies of a sweep, with the shares of every device that could pick up."""

    def __init__(self, scope: Scope, least_pickups: Floats) -> None:
        """A device is not watched in a study whose faults stay below its `least_pickups`."""
        self.scope, self.ids = scope, scope.protection.ids
        self.floating: dict[Spot, None] = {}
        """The spots at which a trip can leave an earth fault live, with no path through earth."""
        self._floors, rows = np.append(least_pickups, np.inf), defaultdict[Any, list[Any]](list)
        for study, loops, shares in self._studies():
            elements = scope.conditions[study.condition].elements
            ends = np.array([2 * circuit + side for circuit, side in study.ends])
            at = (elements * ends[:, None] + np.arange(elements)).ravel()
            watched = self._may_pick_up(shares)
            watched[at[at >= 0]] = False
            alike = rows[len(ends), elements, study.spot.side < 0]
            shares.study[:] = len(alike)
            own = select(shares, at)
            own.device[at < 0], own.terms[at < 0] = -1, 0
            alike.append((study, loops, own, select(shares, watched)))
        self.batches: list[Batch] = []
        self.studies: list[Study] = []
        for alike in rows.values():
            self.batches.append(Batch(scope, len(self.studies), alike))
            self.studies += self.batches[-1].studies

    def _studies(self) -> Iterator[tuple[Study, Loops, Shares]]:
        scope = self.scope
        for infeed in scope.nodal:
            for outage in scope.topologies:
                feeds = Feeds(scope, infeed, outage)
                for spot in scope.spots:
                    if spot.circuit in outage and not spot.busbar:
                        continue
                    for conditions in scope.conditions_at(infeed, spot):
                        yield from self._studies_at(feeds, spot, conditions)

    def _studies_at(
        self, feeds: Feeds, spot: Spot, conditions: list[int]
    ) -> Iterator[tuple[Study, Loops, Shares]]:
        """The states multiply with the ends, so an end that no source feeds counts only if its
        device may pick up. If too many do, those must keep the margin of any other device."""
        scope, earth = self.scope, self.scope.conditions[conditions[0]].earth
        zones = scope.protection.zones[earth]
        zone = zones.around(spot, feeds.outage)
        more = [*zone.ends] if len(zone.ends) <= 2 else zones.feeding(zone, feeds.outage)
        if len(more) > ZONE_ENDS:
            names = listing(f'"{scope.grid.names[end]}"' for end in more)
            raise InputError(
                f"{len(more)} breakers feed the zone of {scope.name_of(spot)} ({names}), and at "
                f"most {ZONE_ENDS} can be swept. Split the zone with more network.breakers."
            )
        own: list[End] = []
        while True:
            own += more
            ends = own + [NO_END] * max(2 - len(own), zone.sourced)
            states = self._states(feeds, spot, earth, ends, zone.sourced)
            if not states[0]:
                return
            studies = [feeds.study(scope.conditions[each], spot, states) for each in conditions]
            more = [end for end in zone.ends if end not in own]
            if more:
                seen = np.any([self._may_pick_up(shares) for _, shares in studies], axis=0)
                more = [end for end in more if seen.reshape(-1, 2, 1 + earth)[end].any()]
            if not more or len(own + more) > ZONE_ENDS:
                break
        for each, study in zip(conditions, studies, strict=True):
            yield Study(each, feeds.outage, spot, ends, zone.sourced), *study

    def _states(
        self, feeds: Feeds, spot: Spot, earth: bool, ends: list[End], sourced: bool
    ) -> list[State | None]:
        plan = states_of(len(ends))
        reached, states = {0: feeds}, list[State | None]([None] * len(plan.closed))
        for state in (state for state in plan.order if state in reached):
            states[state] = reached[state].on(spot, earth)
            if earth and not states[state] and reached[state].on(spot, False):
                self.floating[spot] = None
            steps = plan.steps.get(state, ()) if states[state] else ()
            for at, (_, after) in zip(plan.closed[state], steps, strict=False):
                if after not in reached and not (sourced and at == len(ends) - 1):
                    reached[after] = reached[state].opening([ends[at]] * (ends[at] != NO_END))
        return states

    def _may_pick_up(self, shares: Shares) -> Mask:
        return shares.peak >= self._floors[shares.device]

    def greatest_beyond(self) -> Floats:
        """For each device, the greatest current that it answers for a fault in another zone."""
        greatest = np.zeros(len(self.ids))
        for batch in self.batches:
            count = len(batch.others.study)
            for rows in np.array_split(np.arange(count), count // 5000 + 1):
                shares = select(batch.others, rows)
                studies, row = np.unique(shares.study, return_inverse=True)
                amperes = batch.at(studies, np.tile(PROBES, (len(studies), 1))).through(shares, row)
                np.maximum.at(greatest, shares.device, amperes.max(axis=(1, 2)))
        return greatest

    def place(self, study: int, position: float, state: int) -> Place:
        """Where a fault of a study lies, and which ends feed it in a state."""
        scope, (condition, outage, spot, ends, _) = self.scope, self.studies[study]
        infeed, kind, ohms = scope.conditions[condition]
        closed = [ends[at] for at in states_of(len(ends)).closed[state] if ends[at] != NO_END]
        if not state:
            fed = f"fed from {'all' if ends[2:] else 'both'} ends"
        elif not closed:
            fed = "with every breaker of its zone open"
        elif not closed[1:] and Spot(closed[0].circuit) == spot:
            fed = f"fed from {scope.bus_names[closed[0]]} alone"
        else:
            names = (f'"{scope.grid.names[end]}"' for end in closed)
            fed = f"fed through {' and '.join(names)} alone"
        line, position = scope.name_of(spot), float(position if spot.side < 0 else spot.side)
        where = (
            f"{line} at {round(100 * position, 2):g}%" if spot.side < 0 else scope.label_of(spot)
        )
        out = scope.topologies[outage] or None
        return Place(line, 0.0 if spot.busbar else position, kind, infeed, ohms, out, fed, where)
