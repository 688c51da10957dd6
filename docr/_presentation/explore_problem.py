"""A case as the data that explore_model.js evaluates.

Which limits apply, and their values, are read from the case's model, as `check` reads them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from docr._presentation.explore_curves import time_tree
from docr.cases import Case, Fuse, Relay
from docr.cases.case import constant_time, devices, weakest_currents
from docr.cases.records import Characteristic, highset_time, own_cti, threshold_of
from docr.formulations.pyomo_internals import members


def problem_data(model: Any, case: Case) -> dict[str, Any]:
    """The curves, relays, fuses and faults of an unedited model. Fuses count on from the relays."""
    curves = {curve: None for relay in case.relays for curve in relay.curve}
    numbers = {curve: number for number, curve in enumerate(curves)}
    weakest = weakest_currents(case)
    greatest = max(max([fault.current, *fault.backups.values()]) for fault in case.faults)
    return {
        "curves": [*map(_curve, curves)],
        "relays": [
            _relay(model, relay, weakest.get(relay.id))
            | {"curves": [numbers[curve] for curve in relay.curve]}
            for relay in case.relays
        ],
        "fuses": [_fuse(fuse, greatest) for fuse in case.fuses],
        "faults": [*_faults(model, case)],
        "backupWeight": case.backup_weight,
    }


def _curve(curve: Characteristic) -> dict[str, Any]:
    time = time_tree(curve)
    return {"name": curve.name, "adder": curve.L, "threshold": curve.threshold, "time": time}


def _relay(model: Any, relay: Relay, weakest: float | None) -> dict[str, Any]:
    stage = relay.highset
    return {
        "id": relay.id,
        "ct": relay.ct,
        "cap": relay.max_multiple,
        "highset": stage and {"pickup": stage.pickup, "time": stage.time},
        "tds": _domain(model, relay, "tds"),
        "ps": _domain(model, relay, "ps"),
        "weakest": weakest,
        "ceiling": weakest and model.sensitivity[relay.id].ub,
        "threshold": threshold_of(relay),
    }


def _domain(model: Any, relay: Relay, setting: str) -> dict[str, Any]:
    """The values that the formulation allows one setting."""
    variable, offer = model.component(setting)[relay.id], getattr(relay, setting)
    domain = {"low": variable.lb, "high": variable.ub}
    if variable.fixed:
        domain["fixed"] = variable.value
    if (count := members(model.component(f"{setting}_step")).get(relay.id)) is not None:
        domain["steps"] = {"from": offer.min, "size": offer.step, "count": count.ub}
    if relay.id in members(model.component(f"{setting}_on_value")):
        domain["values"] = offer.values
    return domain


def _fuse(fuse: Fuse, greatest: float) -> dict[str, Any]:
    """Its curves to draw. They are straight on log scales between these points."""
    drawn: dict[str, Any] = {"id": fuse.id}
    for key, time in (("melting", fuse.melting_time), ("clearing", fuse.clearing_time)):
        currents = np.unique([*(amperes for amperes, _ in getattr(fuse, key)), 10 * greatest])
        points = np.column_stack([currents, time(currents)])
        drawn[key] = points[np.isfinite(points[:, 1])].tolist()
    return drawn


def _faults(model: Any, case: Case) -> Iterator[dict[str, Any]]:
    by_id = devices(case)
    numbers = {id: number for number, id in enumerate(by_id)}
    time_limits, backup_limits = members(model.time_limit), members(model.backup_limit)

    def point(id: str, current: float, row: Any, **known: float | None) -> dict[str, Any]:
        limits = {} if row is None else {"least": row.lb, "most": row.ub}
        keys = {"device": numbers[id], "current": current, **limits, **known}
        return {key: value for key, value in keys.items() if value is not None}

    for number, fault in enumerate(case.faults, 1):
        backups = []
        for id, current in fault.backups.items():
            key, device, cti = (number, fault.primary, id), by_id[id], own_cti(fault, id)
            known = {"cti": case.cti if cti is None else cti}
            if isinstance(device, Fuse):
                known["constant"] = pyo.value(model.backup_time[key])
            elif (stage := highset_time(device, current)) is not None:
                known["stage"] = stage
            backups.append(point(id, current, backup_limits.get(key), **known))
        constant = constant_time(by_id[fault.primary], fault.current)
        primary = point(fault.primary, fault.current, time_limits.get(number), constant=constant)
        yield {
            "scenario": fault.scenario,
            "weight": fault.weight,
            "primary": primary,
            "backups": backups,
        }
