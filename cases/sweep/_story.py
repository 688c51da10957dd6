"""One fault of a sweep, trip by trip."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from docr.cases.arrays import select
from docr.cases.sweep._survey import Survey
from docr.cases.sweep._travel import time_left, travelled


def trip_rows(
    survey: Survey, study: int, position: float, state: int, other: int | None
) -> Iterator[dict[str, Any]]:
    """A row for the zone's own devices and for `other` in each state, until it is cleared."""
    (part, row), times, currents = survey.part_of(study), survey.times, survey.currents
    faulted = part.batch.at(np.array([row]), np.array([[position]]))
    shares = select(part.watched, (part.watched.study == row) & (part.watched.device == other))
    ((own,), (seen,)), elements = faulted.own(), part.batch.elements
    through = faulted.through(shares, np.zeros(len(shares.study), np.intp))
    devices, count = np.append(own, shares.device), own.size
    amperes = np.concatenate([seen.reshape(count, -1), through[:, :, 0]])
    travel, clock = np.zeros((times.stage_count, len(devices))), 0.0
    for step in range(1, part.states.starts):
        closed = part.states.closed[state]
        mine = [end * elements + at for end in closed for at in range(elements)]
        stages = times.stages(devices, amperes[:, state])
        stages[:, count:] = times.stages(shares.device, amperes[count:, state], melting=True)
        left = time_left(travel, stages)
        first = min(mine, key=left.__getitem__)
        clears = (amperes[mine, state] >= times.sure[devices[mine]]).any()
        seconds = left[first] if clears else np.inf
        travel = np.minimum(travel + travelled(stages, seconds), 1)
        clock += seconds
        for at in (at for at in (*mine, *range(count, len(devices))) if devices[at] >= 0):
            yield {
                "step": step,
                "state": currents.place(study, position, state).state,
                "seconds": clock,
                "relay": currents.ids[devices[at]],
                "own": at < count,
                "trips": bool(clears and at == first),
                "current": amperes[at, state],
                "time": stages[:, at].min(),
                "travel": travel[:, at].max() if clears else np.nan,
                "left": left[at] - seconds if clears else np.nan,
            }
        if not (clears and closed[1:]) or (left[count:] < seconds).any():
            return
        _, state = part.states.steps[state][closed.index(first // elements)]
        if not part.batch.loops.fed[row, state]:
            return
