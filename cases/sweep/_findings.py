"""What a sweep found, as counts and as rows of plain values."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from docr.cases.arrays import Mask, select
from docr.cases.network._topology import End
from docr.cases.network._zones import Zone
from docr.cases.sweep._batch_survey import BatchSurvey, Blind
from docr.cases.sweep._story import trip_rows
from docr.cases.sweep._stuck import Stuck
from docr.cases.sweep._survey import InrushTrip, Survey

Row = dict[str, Any]

_TIGHTEST = 10
"""How many margins are listed when none is short."""
_PROFILE = np.linspace(0, 1, 201)


class Counts(NamedTuple):
    faults: int
    uncleared: int
    wrong_trips: int
    short_margins: int
    inrush_trips: int


class _Fault(NamedTuple):
    study: int
    position: float
    start: int
    other: int | None
    """The device with the margin; None if the fault is uncleared."""
    row: Row


class Findings:
    """`docr.SweepResult` documents the rows."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.currents, self.ids = survey, survey.currents, survey.currents.ids
        self.scope = survey.currents.scope

    @cached_property
    def counts(self) -> Counts:
        """Of the evenly spaced faults, and of those between them that fail in a further way."""
        totals = map(sum, zip(*map(_counts, self.survey.parts), strict=True))
        faults, uncleared, wrong, short = totals
        return Counts(faults, uncleared, wrong, short, len(self.survey.inrush_trips))

    @property
    def least_margin(self) -> float | None:
        least = float(min(part.margins.value.min(initial=np.inf) for part in self.survey.parts))
        return least if np.isfinite(least) else None

    def worst(self) -> list[Row]:
        return [
            *(fault.row for fault in self._faults),
            *map(self._inrush, self.survey.inrush_trips),
        ]

    @cached_property
    def _faults(self) -> list[_Fault]:
        """The worst fault of each blind end, then of each two devices by rising margin."""
        weakest: dict[Any, Blind] = {}
        for blind in self.survey.blind_spots:
            study = self.currents.studies[blind.study]
            # With a source inside the zone, it does not matter what the devices see.
            if not (study.sourced and blind.ends):
                weakest.setdefault(
                    (study.spot, bool(blind.ends) and blind.state and frozenset(blind.ends)), blind
                )
        return [*map(self._uncleared, weakest.values()), *self._margins()]

    def _uncleared(self, blind: Blind) -> _Fault:
        causes, names = [], self.scope.grid.names
        for at, (end, device) in enumerate(zip(blind.ends, blind.devices, strict=True)):
            sees, sure = f"sees {blind.amperes[at]:.0f} A, and", self.survey.times.sure[device]
            if not blind.state and blind.amperes[at] <= 0.5:
                continue
            if device >= 0:
                causes.append(f'"{self.ids[device]}" {sees} needs {sure:.0f} A to be sure to trip')
            elif end not in blind.ends[:at]:
                causes.append(f'"{names[end]}" {sees} has no relay')
        bare = (
            "none of its devices sees it" if blind.ends else "a source feeds it through no breaker"
        )
        ids = [self.ids[device] for device in blind.devices if device >= 0]
        text = f"uncleared, as {'; '.join(causes) or bare}"
        return self._fault("uncleared", blind[:3], None, ids, None, text)

    def _margins(self) -> Iterator[_Fault]:
        survey = self.survey
        if failed := bool(len(survey.short_faults.study)):
            worst = survey.short_faults
        elif not survey.passed:
            return
        else:
            worst = survey.tightest(50 * _TIGHTEST)
        # A device can bound two zones, and each that fails is to be named.
        studies, which = np.unique(worst.study, return_inverse=True)
        numbers: dict[frozenset[End], int] = {}
        bounds = (frozenset(self._zone(study, ()).ends) for study in studies.tolist())
        zones = np.array([numbers.setdefault(each, len(numbers)) for each in bounds], int)[which]
        first = np.unique(np.c_[worst.primary, worst.other, zones], return_index=True, axis=0)[1]
        worst = select(worst, np.sort(first)[: None if failed else _TIGHTEST])
        for study, position, start, _, margin, primary, _, other, _ in zip(*worst, strict=True):
            ids = [self.ids[primary], self.ids[other]]
            kind = "margin" if not failed else "wrong trip" if margin < 0 else "short margin"
            text = (
                f'"{ids[1]}" trips {-margin:.4f} s before "{ids[0]}"'
                if margin < 0
                else f'"{ids[1]}" has {margin:.4f} s left when "{ids[0]}" trips'
            )
            yield self._fault(kind, (study, position, start), other, ids, float(margin), text)

    def _fault(
        self,
        kind: str,
        where: tuple[int, float, int],
        other: int | None,
        ids: list[str],
        margin: float | None,
        text: str,
    ) -> _Fault:
        place = self.currents.place(*where)
        zone = self._zone(where[0], self.currents.studies[where[0]].outage)
        row = {
            "kind": kind,
            "place": place.spot,
            **place._asdict(),
            "relays": ids,
            "margin": margin,
        }
        row["zone"] = [self.scope.grid.labels[circuit] for circuit in zone.circuits]
        return _Fault(*where, other, row | {"message": f"{place}: {text}"})

    def _zone(self, study: int, outage: tuple[int, ...]) -> Zone:
        condition, _, spot, *_ = self.currents.studies[study]
        return self.scope.protection.zones[self.scope.conditions[condition].earth].around(
            spot, outage
        )

    def _inrush(self, trip: InrushTrip) -> Row:
        name, id = self.scope.grid.labels[trip.end.circuit], self.ids[trip.device]
        message = (
            f'inrush of {name}: "{id}" operates in {trip.seconds:.4f} s at {trip.amperes:.0f} A, '
            f"and must wait {self.scope.network.inrush.time:g} s"
        )
        where = {"place": name, "line": name, "position": float(trip.end.side), "zone": [name]}
        return {"kind": "inrush", **where, "relays": [id], "message": message}

    def profiles(self, most: int) -> Iterator[Row]:
        """The margin along each of the worst lines, in the condition of its worst fault."""
        lines: dict[str, _Fault] = {}
        for fault in self._faults:
            if self.currents.studies[fault.study].spot.side < 0:
                lines.setdefault(fault.row["line"], fault)
        for fault in [*lines.values()][:most]:
            x, (part, study) = (
                np.union1d(_PROFILE, fault.position),
                self.survey.part_of(fault.study),
            )
            margins, uncleared = part.along(study, x)
            for start in np.flatnonzero(part.batch.loops.fed[study, : len(margins)]).tolist():
                place = self.currents.place(fault.study, 0, start)._asdict()
                for at, margin, blind in zip(x, margins[start], uncleared[start], strict=True):
                    yield place | {"position": at, "margin": margin, "uncleared": blind}

    def trips(self) -> Iterator[Row]:
        """The worst fault: a row for each device in each state, until the fault is cleared."""
        for study, position, start, other, _ in self._faults[:1]:
            yield from trip_rows(self.survey, study, position, start, other)

    def without_backup(self, stuck: Sequence[Stuck]) -> tuple[int, list[Row]]:
        """How many faults a stuck breaker leaves uncleared, and each breaker's worst study."""
        from_all: dict[int, Mask] = {}
        widest: dict[Any, Stuck] = {}
        for each in sorted(stuck, key=lambda each: (each.direct, -each.unbacked.sum())):
            from_all[each.study] = each.unbacked | from_all.get(each.study, False)
            widest.setdefault(each.end, each)
        masks = (*from_all.values(), *(each.unbacked for each in stuck))
        return int(sum(mask.sum() for mask in masks)), [*map(self._stuck, widest.values())]

    def _stuck(self, stuck: Stuck) -> Row:
        scope, (condition, _, spot, *_) = self.scope, self.currents.studies[stuck.study]
        infeed, kind, ohms = scope.conditions[condition]
        is_own = spot.side < 0 and spot.circuit == stuck.end.circuit
        unbacked = stuck.unbacked[:: -1 if is_own and stuck.end.side else 1]
        reached = np.linspace(0, 1, len(unbacked))[unbacked]
        span = f"{reached[0]:.0%} to {reached[-1]:.0%}"
        span = span if is_own else f"{span} of " * (spot.side < 0) + scope.label_of(spot)
        return {
            "relay": self.ids[scope.protection.devices[stuck.end][0]],
            "line": scope.name_of(spot),
            "start": reached[0],
            "end": reached[-1],
            "span": span,
            "type": kind,
            "infeed": infeed,
            "fault_ohm": ohms,
            "cause": "no relay lies between it and a source"
            if stuck.direct
            else "a backup does not pick up",
            "direct": stuck.direct,
        }


def _counts(part: BatchSurvey) -> tuple[int, int, int, int]:
    starts, needed = part.states.starts, part.cti - part.tolerance
    fed = part.batch.loops.fed[:, :starts]
    least = np.full(fed.shape, np.inf)
    np.minimum.at(least, (part.watched.study[:, None], part.states.start), part.margins.value)

    def count(on_grid: Mask, anywhere: Mask) -> tuple[int, Mask]:
        between = anywhere & ~on_grid.any(axis=2)
        return int(on_grid.sum() + between.sum()), between

    # A state with some ends open is no start, so what fails in it is counted from start 0.
    anywhere = part.uncleared[:, :starts].copy()
    anywhere[:, 0] |= part.uncleared[:, starts:].any(axis=1)
    uncleared, blind = count(part.grid_uncleared, anywhere)
    wrong, early = count(part.grid_margin < min(needed, 0), least < min(needed, 0))
    short, close = count(part.grid_margin < needed, least < needed)
    faults = int(fed.sum()) * part.batch.positions + int(blind.sum() + (early | close).sum())
    return faults, uncleared, wrong, short + int((early & ~close).sum())
