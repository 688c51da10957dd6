"""One sweep: the least margins and the uncleared faults that some settings give."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask, select
from docr.cases.sweep._currents import Faulted, Shares, SweepCurrents
from docr.cases.sweep._minimum import minima, spans
from docr.cases.sweep._scope import STATES
from docr.cases.sweep._travel import START, STATE, RelayTimes, margins, trip_times

_PRECISION = 1e-4
"""Seconds, to which a least margin is found. Whether it keeps the CTI is decided more finely."""


class Worst(NamedTuple):
    """A row for each of some least margins. The currents are those just before the trip."""

    line: Ints
    position: Floats
    trip: Ints
    margin: Floats
    primary: Ints
    primary_current: Floats
    other: Ints
    other_current: Floats


class Blind(NamedTuple):
    """A row for each of some uncleared faults, with the line's relays and amperes by side."""

    line: Ints
    position: Floats
    state: Ints
    relays: Ints
    amperes: Floats


class Survey:
    """Every fault of a sweep, followed until it is cleared.

    Attributes
    ----------
    watched
        The relays that may pick up for a fault on a line that is not their own.
    margins
        By row of `watched` and trip, the least margin and its position.
    sensitivity
        By line study and state, the least current through the line's better placed relay, over the
        current at which that relay counts as picking up. Below 1, a fault is uncleared.
    grid_margin, grid_uncleared
        By line study, starting state and evenly spaced position.
    slowest
        The longest that one of those faults lasts, of those that are cleared.
    """

    def __init__(
        self, currents: SweepCurrents, times: RelayTimes, cti: float, tolerance: float
    ) -> None:
        self.currents, self.times, self.cti, self.tolerance = currents, times, cti, tolerance
        others, count = currents.others, len(currents.lines.circuit)
        self.watched: Shares = select(others, others.peak >= times.lowest[others.relay])
        self.positions = positions = currents.scope.sweep.positions
        self.grid_margin = np.full((count, STATES, positions), np.inf)
        self.grid_uncleared = np.zeros((count, STATES, positions), bool)
        self.slowest = 0.0

        def note_margins(rows: Ints, values: Floats) -> None:
            np.minimum.at(self.grid_margin, self.watched.line[rows], _by_start(values))

        def note_own_trips(lines: Ints, _: Floats) -> None:
            faulted = currents.at(lines, np.tile(np.linspace(0, 1, positions), (len(lines), 1)))
            own = OwnTrips(faulted, times)
            self.grid_uncleared[lines], seconds = own.uncleared(), np.nan_to_num(own.seconds())
            seconds[:, 1:3] += seconds[:, :1]
            self.slowest = float(seconds.max(initial=self.slowest))

        self.sensitivity = minima(
            self._sensitivity, (count, STATES), positions, _below_one, note_own_trips
        )
        shape = len(self.watched.line), len(START)
        self.margins = minima(self._margins, shape, positions, self._target, note_margins)

    @cached_property
    def short(self) -> Mask:
        """By row of `watched` and trip, whether the least margin misses the CTI."""
        return self.margins.value < self.cti - self.tolerance

    @cached_property
    def uncleared(self) -> Mask:
        """By line study and state."""
        return self.sensitivity.value < 1

    @property
    def passed(self) -> bool:
        return not (self.short.any() or self.uncleared.any())

    def short_faults(self) -> "Worst":
        """Each least margin that misses the CTI."""
        return self.worst(*np.nonzero(self.short))

    def worst(self, rows: Ints, trip: Ints) -> "Worst":
        """The least margins of some rows of `watched` at one trip each, the least first."""
        order = np.argsort(self.margins.value[rows, trip], kind="stable")
        rows, trip, each = rows[order], trip[order], np.arange(len(order))
        shares, position = select(self.watched, rows), self.margins.position[rows, trip]
        faulted = self.currents.at(shares.line, position[:, None])
        relays, own = faulted.own()
        own, other = (
            own[each, :, STATE[trip], 0],
            faulted.through(shares, each)[each, STATE[trip], 0],
        )
        seconds = self.times.stages(relays, own).min(axis=0)
        side = np.where(own >= self.times.sure[relays], seconds, np.inf).argmin(axis=1)
        margin = self.margins.value[rows, trip]
        return Worst(
            shares.line,
            position,
            trip,
            margin,
            relays[each, side],
            own[each, side],
            shares.relay,
            other,
        )

    def blind_spots(self) -> "Blind":
        """For each line study and state with an uncleared fault, the weakest such fault."""
        line, state = np.nonzero(self.uncleared)
        order = np.argsort(self.sensitivity.value[line, state], kind="stable")
        line, state = line[order], state[order]
        position = self.sensitivity.position[line, state]
        relays, own = self.currents.at(line, position[:, None]).own()
        return Blind(line, position, state, relays, own[np.arange(len(line)), :, state, 0])

    def along(self, line: int, x: Floats) -> tuple[Floats, Mask]:
        """By starting state and position on one line: the least margin, and if it is uncleared."""
        faulted = self.currents.at(np.array([line]), x[None])
        own, shares = OwnTrips(faulted, self.times), select(self.watched, self.watched.line == line)
        first = np.zeros(len(shares.line), np.intp)
        other = self.times.stages(shares.relay, faulted.through(shares, first))
        found = _by_start(margins(own.seconds()[first], other))
        return found.min(axis=0, initial=np.inf), own.uncleared()[0]

    def _target(self, best: Floats, overall: float) -> Floats:
        least, needed = best.min(axis=1, keepdims=True), self.cti - self.tolerance
        # Rows that hold must be shown to. Of one that fails, the worst is needed only roughly.
        holding = max(needed, overall - _PRECISION)
        with np.errstate(invalid="ignore"):
            rough = least - _PRECISION - 0.02 * np.minimum(least - overall, self.cti - least)
        return np.where(least < needed, rough, holding)

    def _sensitivity(self, lines: Ints, x: Floats) -> tuple[Floats, Floats]:
        own = OwnTrips(self.currents.at(lines, x), self.times)
        return own.sensitivity(own.amperes), own.sensitivity(spans(own.amperes)[0])

    def _margins(self, rows: Ints, x: Floats) -> tuple[Floats, Floats]:
        shares = select(self.watched, rows)
        # The relays that watch one stretch of a line share the work on the line's own relays.
        _, first, stretch = np.unique(shares.line + x[:, 0] / 2, True, True)
        faulted = self.currents.at(shares.line[first], x[first])
        own, amperes = OwnTrips(faulted, self.times), faulted.through(shares, stretch)
        low, high = spans(own.amperes)
        at = margins(own.seconds()[stretch], self.times.stages(shares.relay, amperes))
        least, most = spans(amperes)
        soonest = self.times.stages(own.relays, high[:, :, :1]).min(axis=(0, 2))
        waits = self.times.stages(shares.relay, least[:, :1]).min(axis=0) >= soonest[stretch]
        fastest = self.times.stages(shares.relay, most)
        return at, margins(own.seconds(low, high)[stretch], fastest, waits)


class OwnTrips:
    """What the relays of a faulted line do."""

    def __init__(self, faulted: Faulted, times: RelayTimes) -> None:
        self.fed, self.times = faulted.lines.fed, times
        self.relays, self.amperes = faulted.own()

    def sensitivity(self, amperes: Floats) -> Floats:
        """By row, state and position, as `Survey.sensitivity`; inf where nothing feeds it."""
        multiple = (amperes / self.times.sure[self.relays][:, :, None, None]).max(axis=1)
        return np.where(self.fed[:, :, None], multiple.clip(min=0), np.inf)

    def seconds(self, low: Floats | None = None, high: Floats | None = None) -> Floats:
        """`trip_times` at the positions, or for currents between `low` and `high`.

        A fault that its own relays cannot be counted on to clear has no trip, and so no margin.
        """
        high = self.amperes if high is None else high
        blind = self.sensitivity(high) < 1
        return np.where(blind[:, START] | blind[:, STATE], np.nan, self._seconds(low, high))

    def uncleared(self) -> Mask:
        """By row, starting state and position."""
        blind = self.sensitivity(self.amperes) < 1
        second = ~np.isnan(self._seconds(None, self.amperes)[:, 1:3])
        blind[:, 0] |= (second & blind[:, 1:]).any(axis=1)
        return blind

    def _seconds(self, low: Floats | None, high: Floats) -> Floats:
        fast = self.times.stages(self.relays, high)
        return trip_times(
            self.fed, fast, fast if low is None else self.times.stages(self.relays, low)
        )


def _by_start(by_trip: Floats) -> Floats:
    return np.stack([by_trip[:, start == START].min(axis=1) for start in range(STATES)], axis=1)


def _below_one(best: Floats, _: float) -> Floats:
    """A target that settles whether each state has a value below 1, and roughly how far below."""
    return np.where(best < 1, np.maximum(best - 1e-3, 0), 1.0)
