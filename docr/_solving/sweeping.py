"""The sweep of an outcome's settings. Importing this needs scipy, so it is done on use."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from docr._records import sweeps
from docr._records.outcomes import Outcome
from docr._records.sweeps import SweepResult
from docr.cases import Case
from docr.cases.errors import listing
from docr.cases.sweep import (
    Findings,
    RelayTimes,
    Scope,
    Survey,
    SweepCurrents,
    listed_current_warnings,
    load_warnings,
    remedies,
    stuck_breakers,
)
from docr.solvers.status import TOLERANCE

_Outcome = TypeVar("_Outcome", bound=Outcome)
_PROFILES = 6


class Sweeper:
    """Sweeps settings of one set of relays. The currents are calculated once."""

    def __init__(self, scope: Scope, outcome: Outcome, least_plugs: Iterable[float]) -> None:
        """`outcome` has some first settings, and `least_plugs` are the lowest that may follow."""
        assert outcome.case
        self.scope, self.case = scope, outcome.case
        relays = self.case.relays
        least = np.array([*least_plugs]) * [relay.ct for relay in relays]
        self.floors = least * self.case.min_multiple
        """The least current that each relay can be set to pick up."""
        stages = [relay.highset.pickup if relay.highset else np.inf for relay in relays]
        lowest = np.min([least, stages, outcome.settings["pickup"].to_numpy(float)], axis=0)
        self.currents = SweepCurrents(scope, [relay.id for relay in relays], lowest)

    def survey(self, outcome: Outcome, cti: float, tolerance: float = TOLERANCE) -> Survey:
        relays, settings = self.case.relays, outcome.settings
        curves = [
            next((curve for curve in relay.curve if curve.name == name), relay.curve[0])
            for relay, name in zip(relays, settings["curve"], strict=True)
        ]
        tds, pickup = (settings[key].to_numpy(float) for key in ("tds", "pickup"))
        times = RelayTimes(relays, tds, pickup, curves, self.case.min_multiple)
        # No tolerance excuses a wrong trip.
        return Survey(self.currents, times, cti, min(tolerance, max(cti, TOLERANCE)))

    def reported(self, outcome: _Outcome, survey: Survey, advice: Iterable[str]) -> _Outcome:
        """`outcome` with its sweep. `advice` is given if that fails."""
        findings = Findings(survey)
        unbacked, stuck = findings.without_backup([*stuck_breakers(self.currents, survey.times)])
        gaps = (*self.scope.not_covered(), *self._not_covered(self.case))
        sweep = SweepResult(
            passed=survey.passed,
            **findings.counts._asdict(),
            without_backup=unbacked,
            least_margin=findings.least_margin,
            slowest_clearing=survey.slowest,
            cti=survey.cti,
            worst=pd.DataFrame(findings.worst(), columns=sweeps.WORST),
            stuck_breakers=pd.DataFrame(stuck, columns=sweeps.STUCK),
            profiles=pd.DataFrame(findings.profiles(_PROFILES), columns=sweeps.PROFILES),
            trips=pd.DataFrame(findings.trips(), columns=sweeps.TRIPS),
            covered=self.scope.covered(),
            not_covered=tuple(f"{sweeps.NOT_STUDIED}{gap}." for gap in gaps),
            advice=() if survey.passed else (*remedies(survey, self.floors), *advice),
        )
        warnings = (*load_warnings(survey), *self._warnings(unbacked, stuck), *outcome.warnings)
        return replace(outcome, sweep=sweep, warnings=warnings)

    def _not_covered(self, case: Case) -> Iterator[str]:
        placed = set(self.currents.relays.ravel().tolist())
        if others := [f'"{r.id}"' for at, r in enumerate(case.relays) if at not in placed]:
            yield f"relays at no closed line end, beyond their listed faults ({listing(others)})"
        if any(r.backup_time.max for r in case.relays):
            yield "limits on backup times, in the sweep"
        if any(r.time.max or r.time.min for r in case.relays):
            yield "limits on primary times, in the sweep and in the faults that it adds"

    def _warnings(self, unbacked: int, stuck: list[dict[str, Any]]) -> Iterator[str]:
        yield from (f"{note}. Check the network." for note in self.scope.grid.mismatches)
        yield from listed_current_warnings(self.scope.grid, self.case.faults)
        causes = []
        if weak := [row for row in stuck if not row["direct"]]:
            spans = (f'"{r["relay"]}" ({r["start"]:.0%} to {r["end"]:.0%})' for r in weak)
            causes.append(
                f"The backups do not reach along the lines of {listing(spans)}: lower their "
                "pickups if you can, or add breaker-failure protection."
            )
        if direct := [f'"{row["relay"]}"' for row in stuck if row["direct"]]:
            causes.append(
                f"No relay of this case lies between a source and {listing(direct)}: that feed "
                "needs protection of its own."
            )
        if causes:
            yield " ".join([f"{unbacked:,} faults have no backup if a breaker sticks.", *causes])
