"""The least margins and the uncleared faults that some settings give in one batch of studies."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask, select
from docr.cases.network._topology import End
from docr.cases.sweep._currents import NO_END, Batch, Faulted
from docr.cases.sweep._feeds import Shares
from docr.cases.sweep._minimum import minima, spans
from docr.cases.sweep._travel import DeviceTimes, Trips, durations, margins, own_trips

_PRECISION = 1e-4
"""Seconds, to which a least margin is found. Whether it keeps the CTI is decided more finely."""
_CELLS = 600_000
"""How many positions are evaluated at once, times their states."""


class Worst(NamedTuple):
    """A row for each of some least margins. The currents are those just before the trip."""

    study: Ints
    position: Floats
    start: Ints
    state: Ints
    margin: Floats
    primary: Ints
    primary_current: Floats
    other: Ints
    other_current: Floats


class Blind(NamedTuple):
    """An uncleared fault, with an entry for each element at each closed end of its zone."""

    study: int
    position: float
    state: int
    sensitivity: float
    ends: list[End]
    devices: Ints
    amperes: Floats


class BatchSurvey:
    """Every fault of a batch, followed until it is cleared.

    Attributes
    ----------
    watched
        The devices that may pick up for a fault in a zone that is not their own.
    margins
        By row of `watched` and trip, the least margin and its position.
    sensitivity
        By study and state, the least current through the zone's best placed device, over the
        current at which that device counts as picking up. Below 1, a fault is uncleared.
    grid_margin, grid_uncleared
        By study, start and evenly spaced position.
    slowest
        The longest that one of those faults lasts, of those that are cleared.
    """

    def __init__(self, batch: Batch, times: DeviceTimes, cti: float, tolerance: float) -> None:
        self.batch, self.states, self.times = batch, batch.states, times
        self.cti, self.tolerance = cti, tolerance
        others, count, positions = batch.others, len(batch.studies), batch.positions
        self.watched: Shares = select(others, others.peak >= times.lowest[others.device])
        self.grid_margin = np.full((count, self.states.starts, positions), np.inf)
        self.grid_uncleared = np.zeros(self.grid_margin.shape, bool)
        self.slowest = 0.0

        def note_margins(rows: Ints, values: Floats) -> None:
            np.minimum.at(self.grid_margin, self.watched.study[rows], self._by_start(values))

        def note_own_trips(rows: Ints, _: Floats) -> None:
            faulted = batch.at(rows, np.tile(np.linspace(0, 1, positions), (len(rows), 1)))
            own = OwnDevices(faulted, times)
            self.grid_uncleared[rows] = own.uncleared()
            self.slowest = float(durations(self.states, own.trips).max(initial=self.slowest))

        size = len(self.states.closed)
        cells, shape = _CELLS // size, (len(self.watched.study), len(self.states.state))
        self.sensitivity = minima(
            self._sensitivity, (count, size), positions, _below_one, note_own_trips, cells
        )
        self.margins = minima(self._margins, shape, positions, self._target, note_margins, cells)

    @cached_property
    def short(self) -> Mask:
        """By row of `watched` and trip, whether the least margin misses the CTI."""
        return self.margins.value < self.cti - self.tolerance

    @cached_property
    def uncleared(self) -> Mask:
        """By study and state."""
        return self.sensitivity.value < 1

    def worst(self, rows: Ints, trip: Ints) -> Worst:
        """The least margins of some rows of `watched`, at one trip each."""
        shares, position = select(self.watched, rows), self.margins.position[rows, trip]
        faulted, each = self.batch.at(shares.study, position[:, None]), np.arange(len(rows))
        (devices, amperes), state = faulted.own(), self.states.state[trip]
        shape = len(rows), devices.shape[1] * devices.shape[2]
        devices, own = devices.reshape(shape), amperes[each, :, :, state, 0].reshape(shape)
        seconds = self.times.stages(devices, own).min(axis=0)
        first = np.where(own >= self.times.sure[devices], seconds, np.inf).argmin(axis=1)
        return Worst(
            shares.study + self.batch.first,
            position,
            self.states.start[trip],
            state,
            self.margins.value[rows, trip],
            devices[each, first],
            own[each, first],
            shares.device,
            faulted.through(shares, each)[each, state, 0],
        )

    def blind_spots(self) -> Iterator[Blind]:
        """For each study and state with an uncleared fault, the weakest such fault."""
        batch, (studies, states) = self.batch, np.nonzero(self.uncleared)
        least, positions = (each[studies, states] for each in self.sensitivity)
        own = batch.at(studies, positions[:, None]).own()
        rows = (each.tolist() for each in (studies, positions, states, least))
        for study, position, state, value, devices, amperes in zip(*rows, *own, strict=True):
            ends = batch.studies[study].ends
            closed = [at for at in self.states.closed[state] if ends[at] != NO_END]
            each = [ends[at] for at in closed for _ in range(batch.elements)]
            seen = devices[closed].ravel(), amperes[closed, :, state, 0].ravel()
            yield Blind(batch.first + study, position, state, value, each, *seen)

    def along(self, study: int, x: Floats) -> tuple[Floats, Mask]:
        """By start and position in one study: the least margin, and if the fault is uncleared."""
        faulted = self.batch.at(np.array([study]), x[None])
        own = OwnDevices(faulted, self.times)
        shares = select(self.watched, self.watched.study == study)
        first = np.zeros(len(shares.study), np.intp)
        other = self.times.stages(shares.device, faulted.through(shares, first), melting=True)
        found = self._by_start(margins(self.states, select(own.trips, first), other))
        return found.min(axis=0, initial=np.inf), own.uncleared()[0]

    def _by_start(self, by_trip: Floats) -> Floats:
        count = len(self.states.closed)
        return np.hstack([by_trip[:, :count].min(axis=1, keepdims=True), by_trip[:, count:]])

    def _target(self, best: Floats, overall: float) -> Floats:
        least, needed = best.min(axis=1, keepdims=True), self.cti - self.tolerance
        # Rows that hold must be shown to. Of one that fails, the worst is needed only roughly.
        holding = max(needed, overall - _PRECISION)
        with np.errstate(invalid="ignore"):
            rough = least - _PRECISION - 0.02 * np.minimum(least - overall, self.cti - least)
        return np.where(least < needed, rough, holding)

    def _sensitivity(self, studies: Ints, x: Floats) -> tuple[Floats, Floats]:
        own = OwnDevices(self.batch.at(studies, x), self.times)
        return own.sensitivity(own.amperes), own.sensitivity(spans(own.amperes)[0])

    def _margins(self, rows: Ints, x: Floats) -> tuple[Floats, Floats]:
        shares, states = select(self.watched, rows), self.states
        # The devices that watch one stretch of a line share the work on the zone's own devices.
        _, first, stretch = np.unique(shares.study + x[:, 0] / 2, True, True)
        faulted = self.batch.at(shares.study[first], x[first])
        own, amperes = OwnDevices(faulted, self.times), faulted.through(shares, stretch)
        least, most = spans(amperes)
        at, fastest, slowest = (
            self.times.stages(shares.device, each, melting=True)
            for each in (amperes, most, least[:, [*states.steps]])
        )
        between = select(own.trips_between(*spans(own.amperes)), stretch)
        exact = margins(states, select(own.trips, stretch), at)
        return exact, margins(states, between, fastest, slowest)


class OwnDevices:
    """What the devices of a faulted zone do."""

    def __init__(self, faulted: Faulted, times: DeviceTimes) -> None:
        self.fed, self.states, self.times = faulted.loops.fed, faulted.batch.states, times
        self.devices, self.amperes = faulted.own()

    def sensitivity(self, amperes: Floats) -> Floats:
        """By row, state and position, as `BatchSurvey.sensitivity`; inf where nothing feeds it."""
        multiple = (amperes / self.times.sure[self.devices][..., None, None]).max(axis=(1, 2))
        return np.where(self.fed[:, :, None], multiple.clip(min=0), np.inf)

    @cached_property
    def trips(self) -> Trips:
        """At the positions. A fault that its own devices may not clear has no trip or margin."""
        times = self._times(self.amperes)
        return own_trips(self.states, self.fed, self.sensitivity(self.amperes) < 1, times, times)

    def trips_between(self, low: Floats, high: Floats) -> Trips:
        """For any currents between these."""
        blind = self.sensitivity(high) < 1
        return own_trips(self.states, self.fed, blind, self._times(high), self._times(low))

    def uncleared(self) -> Mask:
        """By row, start and position."""
        blind = self.sensitivity(self.amperes) < 1
        blind[:, 0] = (blind & self.trips.reached).any(axis=1)
        return blind[:, : self.states.starts]

    def _times(self, amperes: Floats) -> Floats:
        """By stage, row, end, state and position. An end has the stages of both its elements."""
        return np.concatenate(np.moveaxis(self.times.stages(self.devices, amperes), 3, 0))


def _below_one(best: Floats, _: float) -> Floats:
    """A target that settles whether each state has a value below 1, and roughly how far below."""
    return np.where(best < 1, np.maximum(best - 1e-3, 0), 1.0)
