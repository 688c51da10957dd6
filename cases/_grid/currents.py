"""Fault and load currents at the ends of each circuit, from pandapower."""

import copy
import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.shortcircuit import calc_sc

from docr.cases._errors import InputError
from docr.cases._grid.topology import SIDES, End, add_buses

_FAULTS_A_RUN = 240
_NEAR_OHMS_PER_KV = 5e-7
"""How far into its line a near-end fault lies: 0.001 % of 10 kA, yet clear of rounding."""
_NOISE_AMPERES = 0.5


class Seen(NamedTuple):
    """Amperes through a primary and its backups for one fault; negative in reverse."""

    primary: End
    percent: float
    current: float
    backups: dict[End, float]


@contextmanager
def _quietly(task: str) -> Iterator[None]:
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # pandapower has no class of its own for bad data.
        raise InputError(
            f"pandapower's {task} failed ({type(error).__name__}: {error}). "
            "Run pandapower.diagnostic(net) to find the cause."
        ) from None
    finally:
        logger.setLevel(level)


def load_currents(net: Any) -> dict[End, float] | None:
    """Amperes at each end in a power flow, or None if that does not converge."""
    net = copy.deepcopy(net)
    with _quietly("power flow"):
        try:
            pp.runpp(net, numba=False)
        except pp.LoadflowNotConverged:
            return None
    return {
        End(circuit, side): 1000 * float(ka)
        for side, name in enumerate(SIDES)
        for circuit, ka in net.res_line[f"i_{name}_ka"].fillna(0).items()
    }


def fault_currents(
    net: Any, backups: Mapping[End, list[End]], percents: Sequence[float]
) -> Iterator[Seen]:
    """Three-phase faults at these distances from each end, where 0 is just in front of it.

    Each fault gets a bus of its own, by splitting its line. Taking a near-end fault at the
    busbar instead is wrong with open switches and with static generators.
    """
    circuits = list(net.line.index)
    size = max(_FAULTS_A_RUN // (2 * len(percents)), 1)
    for start in range(0, len(circuits), size):
        split = _Split(net, circuits[start : start + size], percents)
        for (end, percent), point in split.points.items():
            if end in backups:
                others = [other for other in backups[end] if other.circuit in split.segments]
                current, *rest = (split.seen(one, point) for one in (end, *others))
                yield Seen(end, percent, current, dict(zip(others, rest, strict=True)))


class _Point(NamedTuple):
    fault: int
    before: int
    """The segment that leads to the fault. The next one leads away."""


class _Split:
    """One short-circuit run, on a network with some circuits cut into segments."""

    def __init__(self, whole: Any, circuits: list[int], percents: Sequence[float]) -> None:
        net = copy.deepcopy(whole)
        kept = net.line.drop(index=circuits)
        self.segments = {circuit: (row, row) for row, circuit in enumerate(kept.index)}
        self.points: dict[tuple[End, float], _Point] = {}
        origins: list[int] = []
        shares: list[float] = []
        near: list[int] = []
        for circuit, line in zip(circuits, net.line.loc[circuits].itertuples(), strict=True):
            ohms = abs(complex(line.r_ohm_per_km, line.x_ohm_per_km)) * line.length_km
            least = min(_NEAR_OHMS_PER_KV * net.bus.vn_kv[line.from_bus] / ohms, 1e-3)
            places = {
                (End(circuit, side), percent): round(min(max(x, least), 1 - least), 12)
                for side in (0, 1)
                for percent in percents
                for x in [abs(side - percent / 100)]
            }
            cuts = sorted(set(places.values()))
            first = len(kept) + len(origins)
            for key, x in places.items():
                self.points[key] = _Point(len(near) + cuts.index(x), first + cuts.index(x))
            self.segments[circuit] = first, first + len(cuts)
            origins += [circuit] * (len(cuts) + 1)
            shares += list(np.diff([0, *cuts, 1]))
            near += [line.from_bus] * len(cuts)
        buses = add_buses(net, near)
        lines = net.line.loc[[*kept.index, *origins]].reset_index(drop=True)
        net.line = lines.assign(length_km=lines.length_km * ([1] * len(kept) + shares))
        before = np.array([point.before for point in sorted(set(self.points.values()))])
        net.line.loc[before, "to_bus"] = buses
        net.line.loc[before + 1, "from_bus"] = buses
        self._into = _short_circuit(net, buses)

    def seen(self, end: End, point: _Point) -> float:
        """Amperes at `end`, which are forward where they are in phase with the fault's."""
        total = (
            -self._into[1, point.before, point.fault] - self._into[0, point.before + 1, point.fault]
        )
        phasor = self._into[end.side, self.segments[end.circuit][end.side], point.fault]
        if abs(phasor) < _NOISE_AMPERES:
            return 0.0
        return round(float(abs(phasor)), 1) * (1 if (phasor * total.conjugate()).real > 0 else -1)


def _short_circuit(net: Any, buses: list[int]) -> Any:
    """The phasors into each line in amperes, by side, line and faulted bus."""
    with _quietly("short-circuit calculation"):
        calc_sc(
            net,
            bus=buses,
            fault="3ph",
            case="max",
            branch_results=True,
            return_all_currents=True,
            inverse_y=False,
        )
        results = net.res_line_sc.reindex(pd.MultiIndex.from_product([net.line.index, buses]))
        phasors = np.array(
            [
                1000 * results[f"ikss_{side}_ka"] * np.exp(1j * np.radians(angles))
                for side in SIDES
                for angles in [results[f"ikss_{side}_degree"]]
            ]
        )
        if not np.isfinite(net.res_bus_sc.ikss_ka[buses]).all() or not np.isfinite(phasors).all():
            raise ValueError("some currents are not finite")
    return phasors.reshape(2, len(net.line), len(buses))
