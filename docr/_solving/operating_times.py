"""The operating times at the settings that a model holds, as arrays."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from docr.cases import Case
from docr.cases.arrays import Floats, Ints, Mask
from docr.formulations.readback import chosen_curve
from docr.solvers.verification import Evaluation


class RelaySettings:
    """Each relay's settings and stages, in the case's order."""

    def __init__(self, model: Any, case: Case) -> None:
        relays = case.relays
        self.ids = np.array([relay.id for relay in relays], dtype=object)
        self.tds, self.ps = (_values(variable, self.ids) for variable in (model.tds, model.ps))
        self.pickup = self.ps * [relay.ct for relay in relays]
        self.curves = [chosen_curve(model, relay) for relay in relays]
        self.cap = np.array([relay.max_multiple or np.inf for relay in relays])
        self.highset_pickup, self.highset_time = np.full((2, len(relays)), np.inf)
        for index, relay in enumerate(relays):
            if stage := relay.highset:
                self.highset_pickup[index], self.highset_time[index] = stage.pickup, stage.time

    def table(self) -> pd.DataFrame:
        distinct, places = np.unique(self.pickup, return_inverse=True)
        rounded = np.array([float(f"{pickup:.15g}") for pickup in distinct.tolist()])
        names = np.array([curve.name for curve in self.curves], dtype=object)
        columns = {"tds": self.tds, "ps": self.ps, "pickup": rounded[places], "curve": names}
        return pd.DataFrame({"relay": self.ids, **columns})

    def curve_time(self, relay: Ints, multiple: Floats) -> Floats:
        """The time of each relay's inverse stage at a multiple of its pickup."""
        kinds: dict[int, int] = {}
        chosen = [self.curves[index] for index in relay.tolist()]
        kind = np.array([kinds.setdefault(id(curve), n) for n, curve in enumerate(chosen)], int)
        constants = np.zeros((len(chosen), 5))
        for n in kinds.values():
            constants[n] = chosen[n].a, chosen[n].p, chosen[n].b, chosen[n].gamma, chosen[n].L
        a, p, b, gamma, delay = constants[kind].T
        multiple = np.minimum(multiple, self.cap[relay])
        with np.errstate(all="ignore"):
            time = self.tds[relay] * (a / (multiple**p - gamma) + b) + delay
        return np.where((multiple > 1) & (time >= 0), time, np.inf)


class OperatingTimes(NamedTuple):
    """How relays answer currents: a row for each primary, or for each backup."""

    relay: Ints
    current: Floats
    multiple: Floats
    time: Floats
    """The model's, and inf for a relay that does not pick up. A backup's is its inverse stage's."""
    highset: Floats
    """The time of the high-set stage, and inf where none is reached."""

    @property
    def instant(self) -> Mask:
        return np.isfinite(self.highset)


@dataclass(frozen=True)
class Timings:
    held: RelaySettings
    primaries: OperatingTimes
    backups: OperatingTimes
    fault: Ints
    """Of each backup, from 0."""
    keys: list[tuple[int, str, str]]
    """Of each backup, in the model's `pairs`."""

    @classmethod
    def of(cls, model: Any, evaluation: Evaluation, case: Case) -> "Timings":
        held, faults = RelaySettings(model, case), case.faults
        number = {id: index for index, id in enumerate(held.ids.tolist())}
        keys = [(f, each.primary, id) for f, each in enumerate(faults, 1) for id in each.backups]

        def operating(
            ids: list[str], currents: list[float], times: Any, at: list[Any]
        ) -> OperatingTimes:
            relay, current = np.array([number[id] for id in ids], int), np.array(currents, float)
            time = np.array([evaluation.value(each) for each in members(times, at)], float)
            reached = current >= held.highset_pickup[relay]
            with np.errstate(all="ignore"):
                multiple = current / held.pickup[relay]
            trips = (multiple > 1 + 1e-15) | (reached & (times is model.primary_time))
            time = np.where(trips & (time >= 0), time, np.inf)
            highset = np.where(reached, held.highset_time[relay], np.inf)
            return OperatingTimes(relay, current, multiple, time, highset)

        primaries = operating(
            [fault.primary for fault in faults],
            [fault.current for fault in faults],
            model.primary_time,
            [*range(1, len(faults) + 1)],
        )
        currents = [current for fault in faults for current in fault.backups.values()]
        backups = operating([key[2] for key in keys], currents, model.backup_time, keys)
        return cls(held, primaries, backups, np.array([key[0] - 1 for key in keys], int), keys)


def members(component: Any, keys: list[Any]) -> list[Any]:
    """A component's member at each key, or None. Pyomo's own look-up takes ten times as long."""
    stored = component._data
    return list(stored.values()) if list(stored) == keys else [*map(stored.get, keys)]


def _values(variable: Any, ids: Any) -> Floats:
    return np.array([each.value for each in members(variable, ids.tolist())], float)
