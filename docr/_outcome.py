"""What the settings that a model holds do: the part that a solve and an audit share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from docr.cases import Case
from docr.formulations._model import weakest_currents
from docr.formulations._origin import origin_of
from docr.formulations._settings import chosen_curve
from docr.solvers._search import TOLERANCE
from docr.solvers._verify import number, slack

_SETTINGS = ["relay", "tds", "ps", "pickup", "curve"]
_PAIRS = [
    *("fault", "scenario", "primary", "backup", "primary_current", "backup_current"),
    *("primary_time", "backup_time", "margin", "cti", "binding"),
]
_SLOW_MULTIPLE = 1.1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Outcome:
    case: Case | None = None
    formulation: str | None = None
    settings: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_SETTINGS))
    """A row for each relay: relay, tds, ps, pickup in amperes, curve."""
    pairs: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_PAIRS))
    """A row for each active pair. A relay that does not pick up has an infinite time."""
    warnings: tuple[str, ...] = ()

    @property
    def min_margin(self) -> float | None:
        """The least backup time minus primary time, among the pairs that pick up."""
        return min((float(m) for m in self.pairs["margin"] if math.isfinite(m)), default=None)

    @property
    def binding(self) -> pd.DataFrame:
        """The pairs whose margin is the CTI, or would miss it one dial step lower."""
        return self.pairs[self.pairs["binding"].astype(bool)].reset_index(drop=True)

    def _tightest(self) -> pd.DataFrame:
        """The pairs by their slack, those that do not pick up first."""
        slack = (self.pairs["margin"] - self.pairs["cti"]).astype(float).round(9)
        return self.pairs.loc[slack.sort_values(kind="stable", na_position="first").index]

    def _title(self) -> str:
        return f"{self.case.name or 'case'} ({self.formulation})" if self.case else "model"

    def _details(self) -> list[str]:
        raise NotImplementedError

    def _verdict(self) -> str:
        raise NotImplementedError

    def __str__(self) -> str:
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([f"{self._title()}: {self._verdict()}", *self._details(), *warnings])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._title()}: {self._verdict()}>"

    def _repr_html_(self) -> str:
        first, *rest = map(escape, str(self).split("\n"))
        table = self.settings.to_html(index=False, max_rows=30) if len(self.settings) else ""
        return f"<p><b>{first}</b><br>{'<br>'.join(rest)}</p>{table}"


def identity(model: Any) -> dict[str, Any]:
    """The fields of an `Outcome` that need no settings."""
    origin = origin_of(model)
    return {"case": origin.case, "formulation": origin.formulation} if origin else {}


def observed(model: Any) -> dict[str, Any]:
    """The fields of an `Outcome` for the values that the model holds."""
    if not (origin := origin_of(model)):
        return {}
    settings = settings_table(model, origin.case)
    pickups = dict(zip(settings["relay"], settings["pickup"], strict=True))
    return {
        **identity(model),
        "settings": settings,
        "pairs": _pair_table(model, origin.case, pickups),
        "warnings": tuple(_warnings(origin.case, pickups)),
    }


def settings_table(model: Any, case: Case) -> pd.DataFrame:
    rows = []
    for relay in case.relays:
        tds, ps = float(model.tds[relay.id].value), float(model.ps[relay.id].value)
        pickup = float(f"{ps * relay.ct:.15g}")
        rows.append((relay.id, tds, ps, pickup, chosen_curve(model, relay).name))
    return pd.DataFrame(rows, columns=_SETTINGS)


def _pair_table(model: Any, case: Case, pickups: dict[str, float]) -> pd.DataFrame:
    def seconds(time: Any, relay: str, current: float) -> float:
        value = number(time)
        return value if current > pickups[relay] and value >= 0 else math.inf

    def one_step(id: str, time: float) -> float:
        """The time that a relay would gain on its next lower dial."""
        relay, tds = relays[id], model.tds[id].value
        if not stepped or not relay.tds.step or tds - relay.tds.step < relay.tds.min - TOLERANCE:
            return 0.0
        return float((time - chosen_curve(model, relay).L) * relay.tds.step / tds)

    relays = {relay.id: relay for relay in case.relays}
    stepped = model.component("tds_step") is not None
    rows, cti = [], number(model.cti)
    primary_times = [
        seconds(model.primary_time[f], fault.primary, fault.current)
        for f, fault in enumerate(case.faults, 1)
    ]
    for key, constraint in getattr(model, "coordination", {}).items():
        if constraint.active and key in model.pairs:
            f, primary, backup = key
            fault, first = case.faults[f - 1], primary_times[f - 1]
            second = seconds(model.backup_time[key], backup, fault.backups[backup])
            margin = second - first if math.isfinite(second + first) else math.nan
            due = round(margin - slack(constraint), 12) if math.isfinite(margin) else cti
            currents = fault.current, fault.backups[backup]
            tight = -TOLERANCE <= margin - due <= max(TOLERANCE, one_step(backup, second))
            rows.append(
                (f, fault.scenario, primary, backup, *currents, first, second, margin, due, tight)
            )
    return pd.DataFrame(rows, columns=_PAIRS)


def _warnings(case: Case, pickups: dict[str, float]) -> Iterator[str]:
    weakest = weakest_currents(case)
    for id, pickup in pickups.items():
        if id not in weakest:
            yield f'relay "{id}" is in no fault, so its settings are arbitrary. Give it a fault.'
        elif 1 < (multiple := weakest[id] / pickup) < _SLOW_MULTIPLE * (1 - 1e-9):
            yield (
                f'relay "{id}" answers {weakest[id]:g} A at only {multiple:.3f} times its pickup. '
                f"Below {_SLOW_MULTIPLE} a real relay's time is uncertain: consider raising "
                "min_multiple."
            )
