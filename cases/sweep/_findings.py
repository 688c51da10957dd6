"""What a sweep found, as counts and as rows of plain values."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Mask, select
from docr.cases.network._topology import End
from docr.cases.sweep._currents import Place
from docr.cases.sweep._scope import STATES
from docr.cases.sweep._stuck import Stuck
from docr.cases.sweep._survey import Survey
from docr.cases.sweep._travel import START, time_left, travelled

Row = dict[str, Any]

_TIGHTEST = 10
"""How many margins are listed when none is short."""
_PROFILE = np.linspace(0, 1, 201)


class Counts(NamedTuple):
    faults: int
    uncleared: int
    wrong_trips: int
    short_margins: int


class _Fault(NamedTuple):
    line: int
    position: float
    start: int
    other: int | None
    """The relay with the margin; None if the fault is uncleared."""
    row: Row


class Findings:
    """`docr.SweepResult` documents the rows."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.currents, self.ids = survey, survey.currents, survey.currents.ids

    @cached_property
    def counts(self) -> Counts:
        """Of the evenly spaced faults, and of those between them that fail in a further way."""
        survey, fed = self.survey, self.currents.lines.fed
        least = np.full(fed.shape, np.inf)
        np.minimum.at(least, (survey.watched.line[:, None], START), survey.margins.value)
        needed = survey.cti - survey.tolerance

        def count(on_grid: Mask, anywhere: Mask) -> tuple[int, Mask]:
            between = anywhere & ~on_grid.any(axis=2)
            return int(on_grid.sum() + between.sum()), between

        uncleared, blind = count(survey.grid_uncleared, survey.uncleared)
        wrong, early = count(survey.grid_margin < min(needed, 0), least < min(needed, 0))
        short, close = count(survey.grid_margin < needed, least < needed)
        faults = int(fed.sum()) * survey.positions + int(blind.sum() + (early | close).sum())
        return Counts(faults, uncleared, wrong, short + int((early & ~close).sum()))

    @property
    def least_margin(self) -> float | None:
        least = float(self.survey.margins.value.min(initial=np.inf))
        return least if np.isfinite(least) else None

    def worst(self) -> list[Row]:
        return [fault.row for fault in self._faults]

    @cached_property
    def _faults(self) -> list[_Fault]:
        """The worst fault of each blind relay, then of each two relays by rising margin."""
        return [*self._uncleared(), *self._margins()]

    def _uncleared(self) -> Iterator[_Fault]:
        seen, times, names = set(), self.survey.times, self.currents.scope.grid.names
        for line, position, state, relays, amperes in zip(*self.survey.blind_spots(), strict=True):
            circuit, sides = self.currents.lines.circuit[line], [state - 1] if state else [0, 1]
            if (circuit, state) in seen:
                continue
            seen.add((circuit, state))
            place = self.currents.place(line, position, state)
            causes = [
                f'"{name}" sees {amperes[side]:.0f} A, and '
                + (f"needs {sure:.0f} A to be sure to trip" if sure < np.inf else "has no relay")
                for side, sure in zip(sides, times.sure[relays[sides]], strict=True)
                if (name := names.get(End(circuit, side))) and (state or amperes[side] > 0.5)
            ]
            ids = [self.ids[relays[side]] for side in sides if relays[side] >= 0]
            row = _row("uncleared", place, ids, None, f"uncleared, as {'; '.join(causes)}")
            yield _Fault(line, position, state, None, row)

    def _margins(self) -> Iterator[_Fault]:
        survey, least = self.survey, self.survey.margins.value
        if failed := bool(survey.short.any()):
            worst = survey.short_faults()
        else:
            rows = np.argsort(least.min(axis=1), kind="stable")[: 50 * _TIGHTEST]
            rows = rows[np.isfinite(least[rows].min(axis=1))]
            worst = survey.worst(rows, least[rows].argmin(axis=1))
        first = np.unique(worst.primary * len(self.ids) + worst.other, return_index=True)[1]
        worst = select(worst, np.sort(first)[: None if failed else _TIGHTEST])
        for line, position, trip, margin, primary, _, other, _ in zip(*worst, strict=True):
            ids = [self.ids[primary], self.ids[other]]
            kind = "margin" if not failed else "wrong trip" if margin < 0 else "short margin"
            text = (
                f'"{ids[1]}" trips {-margin:.4f} s before "{ids[0]}"'
                if margin < 0
                else f'"{ids[1]}" has {margin:.4f} s left when "{ids[0]}" trips'
            )
            place = self.currents.place(line, position, START[trip])
            row = _row(kind, place, ids, float(margin), text)
            yield _Fault(line, position, START[trip], other, row)

    def profiles(self, most: int) -> Iterator[Row]:
        """The margin along each of the worst lines, in the condition of its worst fault."""
        lines: dict[str, _Fault] = {}
        for fault in self._faults:
            lines.setdefault(fault.row["line"], fault)
        for fault in [*lines.values()][:most]:
            x = np.union1d(_PROFILE, fault.position)
            margins, uncleared = self.survey.along(fault.line, x)
            for start in np.flatnonzero(self.currents.lines.fed[fault.line]).tolist():
                place = self.currents.place(fault.line, 0, start)._asdict()
                for at, margin, blind in zip(x, margins[start], uncleared[start], strict=True):
                    yield place | {"position": at, "margin": margin, "uncleared": blind}

    def trips(self) -> Iterator[Row]:
        """The worst fault: a row for each relay in each state, until the fault is cleared."""
        if not self._faults:
            return
        line, position, state, other, _ = self._faults[0]
        times, fed = self.survey.times, self.currents.lines.fed[line]
        relays, amperes = self._currents_at(line, position, other)
        travel, clock = np.zeros((times.stage_count, len(relays))), 0.0
        for step in (1, 2):
            stages = times.stages(relays, amperes[:, state])
            left = time_left(travel, stages)
            sides = [state - 1] if state else [0, 1]
            first = min(sides, key=left.__getitem__)
            clears = (amperes[sides, state] >= times.sure[relays[sides]]).any()
            seconds = left[first] if clears else np.inf
            travel = np.minimum(travel + travelled(stages, seconds), 1)
            clock += seconds
            for at in (at for at in (*sides, *range(2, len(relays))) if relays[at] >= 0):
                yield {
                    "step": step,
                    "state": self.currents.place(line, position, state).state,
                    "seconds": clock,
                    "relay": self.ids[relays[at]],
                    "own": at < 2,
                    "trips": bool(clears and at == first),
                    "current": amperes[at, state],
                    "time": stages[:, at].min(),
                    "travel": travel[:, at].max() if clears else np.nan,
                    "left": left[at] - seconds if clears else np.nan,
                }
            if state or not clears or not fed[2 - first] or (left[2:] < seconds).any():
                return
            state = 2 - first

    def _currents_at(self, line: int, position: float, other: int | None) -> tuple[Any, Floats]:
        """The line's own two relays and then `other`, with their amperes by state."""
        faulted, watched = (
            self.currents.at(np.array([line]), np.array([[position]])),
            self.survey.watched,
        )
        shares = select(watched, (watched.line == line) & (watched.relay == other))
        (relays,), (own,) = faulted.own()
        through = faulted.through(shares, np.zeros(len(shares.line), np.intp))
        return np.append(relays, shares.relay), np.concatenate([own, through])[:, :, 0]

    def without_backup(self, stuck: Sequence[Stuck]) -> tuple[int, list[Row]]:
        """How many faults a stuck breaker leaves uncleared, and each breaker's worst condition."""
        faults: dict[tuple[int, int], Mask] = {}
        widest: dict[Any, Stuck] = {}
        for each in sorted(stuck, key=lambda each: (each.direct, -each.unbacked.sum())):
            blank = np.zeros((STATES, len(each.unbacked)), bool)
            faults.setdefault((each.end.circuit, each.condition), blank)[
                [0, 1 + each.end.side]
            ] |= each.unbacked
            widest.setdefault(each.end, each)
        return int(sum(mask.sum() for mask in faults.values())), [
            *map(self._stuck, widest.values())
        ]

    def _stuck(self, stuck: Stuck) -> Row:
        scope, (circuit, side) = self.currents.scope, stuck.end
        infeed, kind, ohms = scope.conditions[stuck.condition]
        reached = np.linspace(0, 1, len(stuck.unbacked))[stuck.unbacked[:: -1 if side else 1]]
        return {
            "relay": self.ids[self.currents.relays[circuit, side]],
            "start": reached[0],
            "end": reached[-1],
            "type": kind,
            "infeed": infeed,
            "fault_ohm": ohms,
            "cause": "no relay lies between it and a source"
            if stuck.direct
            else "a backup does not pick up",
            "direct": stuck.direct,
        }


def _row(kind: str, place: Place, relays: list[str], margin: float | None, text: str) -> Row:
    fields = {"relays": relays, "margin": margin, "message": f"{place}: {text}"}
    return {"kind": kind, "place": place.spot, **place._asdict(), **fields}
