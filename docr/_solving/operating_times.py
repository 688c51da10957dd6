"""The operating times at the settings that a model holds, as arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from docr.cases import Case
from docr.cases.arrays import Floats, Ints, Mask
from docr.cases.records import Characteristic, CurveArray
from docr.formulations.pyomo_internals import members
from docr.formulations.readback import chosen_curve
from docr.solvers.verification import Evaluation


def settings_frame(
    ids: Any, tds: Floats, ps: Floats, pickup: Floats, curves: Iterable[Characteristic]
) -> pd.DataFrame:
    """The table `settings` of a result."""
    distinct, places = np.unique(pickup, return_inverse=True)
    rounded = np.array([float(f"{amperes:.15g}") for amperes in distinct.tolist()])
    names = np.array([curve.name for curve in curves], dtype=object)
    columns = {"tds": tds, "ps": ps, "pickup": rounded[places], "curve": names}
    return pd.DataFrame({"relay": np.asarray(ids, dtype=object), **columns})


class RelaySettings:
    """Each relay's settings and stages, in the case's order."""

    def __init__(self, model: Any, case: Case) -> None:
        relays = case.relays
        self.ids = np.array([relay.id for relay in relays], dtype=object)
        self.tds, self.ps = (_values(variable, self.ids) for variable in (model.tds, model.ps))
        self.pickup = self.ps * [relay.ct for relay in relays]
        self.curves = [chosen_curve(model, relay) for relay in relays]
        caps = (relay.max_multiple for relay in relays)
        self.array = CurveArray.of_many([*zip(self.curves, caps, strict=True)])
        self.highset_pickup, self.highset_time = np.full((2, len(relays)), np.inf)
        for index, relay in enumerate(relays):
            if stage := relay.highset:
                self.highset_pickup[index], self.highset_time[index] = stage.pickup, stage.time

    def table(self) -> pd.DataFrame:
        return settings_frame(self.ids, self.tds, self.ps, self.pickup, self.curves)

    def curve_time(self, relay: Ints, multiple: Floats) -> Floats:
        """The time of each relay's inverse stage at a multiple of its pickup."""
        return self.array.take(relay).time(self.tds[relay], multiple)


class OperatingTimes(NamedTuple):
    """The operating times of each primary, or of each backup."""

    relay: Ints
    """The place among the case's relays, and -1 for a fuse."""
    current: Floats
    multiple: Floats
    """Of the relay's pickup, and NaN for a fuse."""
    time: Floats
    """The time in the model (for a backup, of its inverse stage); inf without pickup."""
    highset: Floats
    """The time of the high-set stage, and inf where none is reached."""

    @property
    def is_relay(self) -> Mask:
        return self.relay >= 0

    @property
    def instant(self) -> Mask:
        return np.isfinite(self.highset)


@dataclass(frozen=True)
class Timings:
    """The settings that a model holds, and the operating times of all primaries and backups."""

    settings: RelaySettings
    primaries: OperatingTimes
    backups: OperatingTimes
    fault: Ints
    """The index of each backup's fault, from 0."""
    keys: list[tuple[int, str, str]]
    """Each backup's key in the model's `pairs`."""

    @classmethod
    def of(cls, model: Any, evaluation: Evaluation, case: Case) -> "Timings":
        settings, faults = RelaySettings(model, case), case.faults
        number = {id: index for index, id in enumerate(settings.ids.tolist())}
        number |= {fuse.id: -1 for fuse in case.fuses}
        keys = [(f, each.primary, id) for f, each in enumerate(faults, 1) for id in each.backups]

        threshold = settings.array.each(lambda curve: curve.threshold)

        def operating(
            ids: list[str], currents: list[float], times: Any, at: list[Any]
        ) -> OperatingTimes:
            relay, current = np.array([number[id] for id in ids], int), np.array(currents, float)
            time = np.array([evaluation.value(each) for each in members_at(times, at)], float)
            fuse = relay < 0
            reached = ~fuse & (current >= settings.highset_pickup[relay])
            with np.errstate(all="ignore"):
                multiple = np.where(fuse, np.nan, current / settings.pickup[relay])
            trips = fuse | (multiple > threshold[relay]) | (reached & (times is model.primary_time))
            time = np.where(trips & (time >= 0), time, np.inf)
            highset = np.where(reached, settings.highset_time[relay], np.inf)
            return OperatingTimes(relay, current, multiple, time, highset)

        primaries = operating(
            [fault.primary for fault in faults],
            [fault.current for fault in faults],
            model.primary_time,
            [*range(1, len(faults) + 1)],
        )
        currents = [current for fault in faults for current in fault.backups.values()]
        backups = operating([key[2] for key in keys], currents, model.backup_time, keys)
        return cls(settings, primaries, backups, np.array([key[0] - 1 for key in keys], int), keys)


def members_at(component: Any, keys: list[Any]) -> list[Any]:
    """A component's member at each key, or None."""
    stored = members(component)
    return list(stored.values()) if list(stored) == keys else [*map(stored.get, keys)]


def _values(variable: Any, ids: Any) -> Floats:
    return np.array([each.value for each in members_at(variable, ids.tolist())], float)
