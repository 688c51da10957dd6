"""A settings table beside its case: where the two differ, and a model that holds the settings."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from docr._records.outcomes import Finding, SolveRecord
from docr._solving.operating_times import settings_frame
from docr._solving.violations import unlike_fixed
from docr.cases import Case, InputError, Relay
from docr.cases.case import weakest_currents
from docr.cases.errors import listing
from docr.cases.records import picks_up
from docr.cases.tables import BUILT_CURVES, SWITCHED_OFF, SettingsSheet, StatedRelay, read_settings
from docr.formulations import build_model
from docr.formulations.readback import Origin, origin_of, relay_setter


class ModelMismatchError(InputError):
    """A table's relay data differ from those of a model that may not be rebuilt."""

    def __init__(self, table: str, difference: str) -> None:
        super().__init__(table, difference)
        self.table, self.difference = table, difference

    def __str__(self) -> str:
        return (
            f"{self.table}: the model was not built with {self.difference}. Check the case "
            "instead, or build the model from the `case` of that audit, which has it."
        )


@dataclass(frozen=True)
class StatedSettings:
    """What `check`, `repair` and external runs all take from a table."""

    origin: Origin
    sheet: SettingsSheet
    relays: list[StatedRelay]
    """Those of the sheet, each with a plug setting, and such that a case can hold it."""
    foreign_curves: list[Finding]
    """Curves that the case does not offer."""
    obstacles: list[Finding]
    """What no setting can mend: a relay that is switched off, or blind on its CT."""

    @property
    def untimed(self) -> set[str]:
        """The relays whose high-set stage has no stated time, and is taken to trip at once."""
        return {each.relay.id for each in self.relays if each.is_untimed}

    def departures(self, with_foreign_curves: bool) -> list[str]:
        """Where the table's relays differ from the case's. A repair takes no foreign curve."""
        ids = defaultdict[str, list[str]](list)
        for old, each in zip(self.origin.case.relays, self.sheet.relays, strict=True):
            for words in _differences(old, each, with_foreign_curves):
                ids[words].append(f'"{old.id}"')
        return [f"{words} for relay {listing(those)}" for words, those in ids.items()]

    def table(self) -> pd.DataFrame:
        """The settings, with the columns of `Result.settings`."""
        relays = self.relays
        tds, ps, ct = np.array([(each.tds, each.ps, each.relay.ct) for each in relays], float).T
        ids, curves = [each.relay.id for each in relays], (each.curve for each in relays)
        return settings_frame(ids, tds, ps, ps * ct, curves)

    def model(self, model: Any, rebuild: bool, with_foreign_curves: bool) -> tuple[Any, Case]:
        """`model`, or a new one if the table's relays differ from its own; and its case.

        A new model would lose a user's edits, so `rebuild` is False for a model that a user gave.
        """
        case = self.origin.case
        foreign = {finding.relay for finding in self.foreign_curves if with_foreign_curves}
        relays = [
            each.relay.replace(curve=each.curve) if each.relay.id in foreign else each.relay
            for each in self.relays
        ]
        if all(new is old for new, old in zip(relays, case.relays, strict=True)):
            return model, case
        if not rebuild:
            if relays == [*case.relays]:  # The table adds only the rated currents of CTs.
                return model, case
            raise ModelMismatchError(self.sheet.name, self.departures(with_foreign_curves)[0])
        case = case.replace(relays=relays)
        return build_model(case, self.origin.formulation), case

    def load(self, model: Any, case: Case) -> list[Finding]:
        """Write the settings, even into fixed variables. Return a finding for each of those."""
        set_relay, findings = relay_setter(model), list[Finding]()
        for relay, each in zip(case.relays, self.relays, strict=True):
            assert each.ps is not None
            for variable, value in ((model.tds[relay.id], each.tds), (model.ps[relay.id], each.ps)):
                findings += unlike_fixed(variable, relay, value, self.origin.formulation)
                variable.set_value(value, skip_validation=True)
            set_relay(relay, each.tds, each.ps, each.curve)
        return findings


def relay_origin(model: Any, task: str) -> Origin:
    origin = origin_of(model)
    if not (origin and origin.definitions):
        raise InputError(f"{task} needs a case, or an untransformed model from docr.build_model.")
    return origin


def stated_settings(model: Any, origin: Origin, settings: Any, **reading: Any) -> StatedSettings:
    """Read a file, a DataFrame or a `Result` for the relays of `model`."""
    case = origin.case
    given = settings.settings if isinstance(settings, SolveRecord) else settings
    sheet = read_settings(given, case, **reading)
    has_other_ct = any(e.relay.ct != r.ct for e, r in zip(sheet.relays, case.relays, strict=True))
    weakest = weakest_currents(case) if has_other_ct else {}
    relays, foreign, obstacles = list[StatedRelay](), list[Finding](), list[Finding]()
    for old, each in zip(case.relays, sheet.relays, strict=True):
        id = old.id
        if each.curve not in each.relay.curve:
            offered = listing(curve.name for curve in old.curve)
            message = (
                f'relay "{id}": its curve is {each.curve.name}, and the case offers only {offered}'
            )
            foreign.append(Finding(kind="curve", message=message, relay=id))
        if not each.is_enabled:
            message = f'relay "{id}": {SWITCHED_OFF}'
            obstacles.append(Finding(kind="pickup", message=message, relay=id))
        if each.ps is None:
            if not model.ps[id].fixed:
                raise InputError(
                    f'{sheet.name}: relay "{id}" has no plug setting. Give ps or pickup.'
                )
            each = each._replace(ps=model.ps[id].value)
        if each.relay.ct != old.ct:
            each, blind = _on_its_ct(each, old, origin, weakest.get(id, math.inf))
            obstacles += blind
        relays.append(each)
    return StatedSettings(origin, sheet, relays, foreign, obstacles)


def _differences(old: Relay, stated: StatedRelay, with_foreign_curve: bool) -> Iterator[str]:
    new, curve = stated.relay, stated.curve
    if with_foreign_curve and curve not in new.curve:
        yield f"the curve {curve.name}"
    elif new.curve != old.curve:
        yield f"a delay of {curve.L:g} s" if curve.L else "no time adder"
    if new.ct != old.ct:
        yield f"the CT ratio {new.ct:g} in place of {old.ct:g}"
    if (cap := new.max_multiple) != old.max_multiple:
        yield f"a cap of {cap:g} times pickup" if cap else "no cap"
    if (stage := new.highset) != old.highset:
        has = stage and f"a high-set stage of {stage.pickup:g} A and {stage.time:g} s"
        unknown = " (its time is not stated)" * stated.is_untimed
        yield f"{has}{unknown}" if has else "no high-set stage"


def _on_its_ct(
    stated: StatedRelay, old: Relay, origin: Origin, weakest: float
) -> tuple[StatedRelay, list[Finding]]:
    """The relay in a form that a case allows, and a finding if it is blind on the table's CT.

    No case holds a relay that cannot pick up. So a blind one gets its pickup on the case's CT.
    """
    relay, plugs, least = stated.relay, stated.relay.ps, origin.case.min_multiple
    if plugs.fixed and plugs.span and not picks_up(weakest, plugs.fixed * relay.ct, least):
        is_used = origin.formulation == "lp"
        relay = relay if is_used else relay.replace(ps=plugs.replace(fixed=None))
    pickup = max(relay.least_pickup, (relay.ps.fixed or 0) * relay.ct)
    if picks_up(weakest, pickup, least):
        return stated._replace(relay=relay), []
    message = (
        f'relay "{relay.id}": it must answer {weakest:g} A, but on the CT ratio {relay.ct:g} it '
        f"cannot be set below {pickup:g} A"
    )
    assert stated.ps is not None
    converted = stated._replace(relay=relay.replace(ct=old.ct), ps=stated.ps * relay.ct / old.ct)
    return converted, [Finding(kind="pickup", message=message, relay=relay.id)]


def with_departures(settings: pd.DataFrame, stated: StatedSettings) -> pd.DataFrame:
    """`settings` with columns for what the table states unlike the case."""
    pairs = [*zip((each.relay for each in stated.relays), stated.origin.case.relays, strict=True)]
    relays, columns = [new for new, _ in pairs], dict[str, list[Any]]()

    def differs(key: str) -> bool:
        return any(getattr(new, key) != getattr(old, key) for new, old in pairs)

    if differs("ct"):
        columns["ct"] = [relay.ct for relay in relays]
    if differs("max_multiple"):
        columns["max_multiple"] = [relay.max_multiple or "off" for relay in relays]
    if differs("highset"):
        stages, untimed = [(relay.id, relay.highset) for relay in relays], stated.untimed
        columns["highset_pickup"] = [stage.pickup if stage else "off" for _, stage in stages]
        columns["highset_time"] = [
            stage.time if stage and id not in untimed else math.nan for id, stage in stages
        ]
    if differs("curve"):
        chosen = [
            (next(curve for curve in new.curve if curve.name == name), old)
            for (new, old), name in zip(pairs, settings["curve"], strict=True)
        ]
        columns["time_adder"] = [curve.L for curve, _ in chosen]
        columns["curve"] = [
            next(
                own.name
                for own in (curve, *old.curve)
                if own in old.curve and own.constants == curve.constants
            )
            for curve, old in chosen
        ]
    table = settings.assign(**columns)
    if "curve" in columns:
        table.attrs[BUILT_CURVES] = dict(zip(settings["relay"], settings["curve"], strict=True))
    return table
