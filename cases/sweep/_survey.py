"""One sweep: every fault that some settings fail on, and every inrush that they would trip on."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from docr.cases.arrays import select
from docr.cases.network._topology import End
from docr.cases.sweep._batch_survey import BatchSurvey, Blind, Worst
from docr.cases.sweep._currents import SweepCurrents
from docr.cases.sweep._travel import DeviceTimes


class InrushTrip(NamedTuple):
    end: End
    device: int
    amperes: float
    seconds: float
    """In which the device operates, or a fuse melts."""


class Survey:
    """The surveys of a sweep's batches, as one."""

    def __init__(
        self, currents: SweepCurrents, times: DeviceTimes, cti: float, tolerance: float
    ) -> None:
        self.currents, self.times, self.cti, self.tolerance = currents, times, cti, tolerance
        self.parts = [BatchSurvey(batch, times, cti, tolerance) for batch in currents.batches]

    @property
    def passed(self) -> bool:
        failed = (part.short.any() or part.uncleared.any() for part in self.parts)
        return not (any(failed) or self.inrush_trips)

    @property
    def slowest(self) -> float:
        """The longest that an evenly spaced fault lasts, of those that are cleared."""
        return max(part.slowest for part in self.parts)

    @cached_property
    def short_faults(self) -> Worst:
        """Each least margin that misses the CTI, the least first."""
        return _least_first(part.worst(*np.nonzero(part.short)) for part in self.parts)

    def tightest(self, most: int) -> Worst:
        """The least margin of each watched device, for `most` of them in each batch."""
        found = []
        for part in self.parts:
            least = part.margins.value.min(axis=1)
            rows = np.argsort(least, kind="stable")[:most]
            rows = rows[np.isfinite(least[rows])]
            found.append(part.worst(rows, part.margins.value[rows].argmin(axis=1)))
        return _least_first(found)

    @cached_property
    def blind_spots(self) -> list[Blind]:
        """For each study and state with an uncleared fault, its weakest; the weakest first."""
        spots = (spot for part in self.parts for spot in part.blind_spots())
        return sorted(spots, key=lambda spot: spot.sensitivity)

    @cached_property
    def inrush_trips(self) -> list[InrushTrip]:
        scope, found = self.currents.scope, []
        for end, amperes in scope.inrush_points:
            device = scope.protection.devices[end][:1]
            seconds = float(self.times.stages(device, np.array([amperes]), melting=True).min())
            if seconds < scope.network.inrush.time - self.tolerance:
                found.append(InrushTrip(end, int(device[0]), amperes, seconds))
        return found

    def part_of(self, study: int) -> tuple[BatchSurvey, int]:
        """The survey that holds a study, and the study's number in its batch."""
        part = next(part for part in reversed(self.parts) if part.batch.first <= study)
        return part, study - part.batch.first


def _least_first(tables: Iterable[Worst]) -> Worst:
    worst = Worst(*map(np.concatenate, zip(*tables, strict=True)))
    return select(worst, np.argsort(worst.margin, kind="stable"))
