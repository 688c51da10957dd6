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
    DeviceTimes,
    Findings,
    Protection,
    Scope,
    Survey,
    SweepCurrents,
    earthing_warnings,
    listed_current_warnings,
    load_warnings,
    not_studied,
    remedies,
    stuck_breakers,
    studied,
)
from docr.solvers.status import TOLERANCE

_Outcome = TypeVar("_Outcome", bound=Outcome)
_PROFILES = 6


class Sweeper:
    """Sweeps settings of one set of relays. The currents are calculated once."""

    def __init__(self, scope: Scope, outcome: Outcome, least_plugs: Iterable[float]) -> None:
        """`outcome` has some first settings, and `least_plugs` are the lowest that may follow."""
        assert outcome.case
        self.case = outcome.case
        relays, fuses = self.case.relays, self.case.fuses
        self.scope = scope.protected_by(Protection.of(scope.grid, relays, fuses))
        least = np.array([*least_plugs]) * [relay.ct for relay in relays]
        self.floors = np.r_[least * self.case.min_multiple, [f.clearing[0][0] for f in fuses]]
        """The least current that each device can be set to pick up."""
        stages = [relay.highset.pickup if relay.highset else np.inf for relay in relays]
        lowest = np.min([least, stages, outcome.settings["pickup"].to_numpy(float)], axis=0)
        self.currents = SweepCurrents(self.scope, np.r_[lowest, [f.melting[0][0] for f in fuses]])

    def survey(self, outcome: Outcome, cti: float, tolerance: float = TOLERANCE) -> Survey:
        relays, settings = self.case.relays, outcome.settings
        curves = [
            next((curve for curve in relay.curve if curve.name == name), relay.curve[0])
            for relay, name in zip(relays, settings["curve"], strict=True)
        ]
        tds, pickup = (settings[key].to_numpy(float) for key in ("tds", "pickup"))
        times = DeviceTimes(relays, tds, pickup, curves, self.case.min_multiple, self.case.fuses)
        # No tolerance excuses a wrong trip.
        return Survey(self.currents, times, cti, min(tolerance, max(cti, TOLERANCE)))

    def reported(self, outcome: _Outcome, survey: Survey, advice: Iterable[str]) -> _Outcome:
        """`outcome` with its sweep. `advice` is given if that fails."""
        findings = Findings(survey)
        unbacked, stuck = findings.without_backup([*stuck_breakers(self.currents, survey.times)])
        gaps = (*not_studied(self.scope), *self._not_covered(self.case))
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
            covered=studied(self.scope),
            not_covered=tuple(f"{sweeps.NOT_STUDIED}{gap}." for gap in gaps),
            advice=() if survey.passed else (*remedies(survey, self.floors), *advice),
        )
        warnings = (
            *load_warnings(survey),
            *self._warnings(survey, unbacked, stuck),
            *outcome.warnings,
        )
        return replace(outcome, sweep=sweep, warnings=warnings)

    def _not_covered(self, case: Case) -> Iterator[str]:
        scope, placed = self.scope, set(self.scope.protection.devices.ravel().tolist())
        if spots := listing(map(scope.label_of, self.currents.floating)):
            cause = "a trip" + " or an outage" * scope.sweep.outages
            yield f"an earth fault that stays live once {cause} has left it unearthed (on {spots})"
        if others := [f'"{id}"' for at, id in enumerate(self.currents.ids) if at not in placed]:
            where = "breaker" if scope.network.breakers else "closed line end"
            yield f"relays at no {where}, beyond their listed faults ({listing(others)})"
        earth = scope.protection.devices[:, :, 1]
        if unswept := [f'"{self.currents.ids[at]}"' for at in earth[(earth >= 0) & ~scope.earthed]]:
            yield f"earth elements, beyond their listed faults ({listing(unswept)})"
        if any(r.backup_time.max for r in case.relays):
            yield "limits on backup times, in the sweep"
        if any(r.time.max or r.time.min for r in case.relays):
            yield "limits on primary times, in the sweep and in the faults that it adds"

    def _warnings(
        self, survey: Survey, unbacked: int, stuck: list[dict[str, Any]]
    ) -> Iterator[str]:
        yield from (f"{note}. Check the network." for note in self.scope.grid.mismatches)
        yield from listed_current_warnings(self.scope, self.case.faults)
        yield from earthing_warnings(self.scope)
        longest = max(relay.time.max or 0 for relay in self.case.relays)
        if 0 < longest < survey.slowest:
            yield (
                f"a fault of the sweep lasts {survey.slowest:.2f} s, though time.max is "
                f"{longest:g} s: that limit holds in the case's own faults only. To extend it, "
                "write the case with --out-case, and remove time = {} from the added faults."
            )
        causes = []
        if weak := [row for row in stuck if not row["direct"]]:
            spans = (f'"{r["relay"]}" ({r["span"]})' for r in weak)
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
