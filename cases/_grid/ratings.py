"""A CT and setting ranges for a relay, from its load and fault currents."""

import math
from typing import Any

from docr.cases._case import Case
from docr.cases._errors import InputError
from docr.cases._ranges import plugs_within
from docr.cases._relay import Plug, Relay

DIAL = {"min": 0.05, "max": 2.0, "step": 0.01}
PLUG = {"min": 0.5, "max": 12.5, "step": 0.25}
"""In secondary amperes: 10 % to 250 % of a 5 A CT's rating."""

SECONDARY_AMPERES = 5
ACCURACY_LIMIT = 20
"""A protection CT stays accurate up to this multiple of its rating."""

_RATINGS = (10, 12.5, 15, 20, 25, 30, 40, 50, 60, 75, 100)
_LEAST_RATING = 50
_WIDEST_DIAL = 15


def ct_for(least_pickup: float, fault: float) -> float:
    """The ratio of the least standard CT that carries the overload and measures the fault."""
    needed = max(least_pickup, fault / ACCURACY_LIMIT, _LEAST_RATING)
    decade = 10.0 ** (math.floor(math.log10(needed)) - 1)
    return min(r * decade for r in _RATINGS if r * decade >= needed) / SECONDARY_AMPERES


def rated_relay(id: str, least_pickup: float, fault: float, keys: dict[str, Any]) -> Relay:
    """A relay with the user's `keys`, whose plugs all lie at or above `least_pickup`."""
    ct = keys.get("ct") or ct_for(least_pickup, fault)
    offered = Plug(**keys["ps"])
    plug = plugs_within(offered, least_pickup / ct)
    if plug is None:
        raise InputError(
            f'relay "{id}": its load asks for a pickup of at least {least_pickup:.0f} A, which is '
            f"ps {least_pickup / ct:.3g} at CT ratio {ct:g}. Widen --ps, or lower --overload."
        )
    return Relay(**keys | {"id": id, "ct": ct, "ps": plug})


def with_enough_dial(case: Case) -> tuple[Case, list[str]]:
    """The case with `DIAL` widened until the least plugs coordinate, and a note if it must be."""
    needed = _least_dial(case)
    if needed <= DIAL["max"]:
        return case, []
    if needed > _WIDEST_DIAL:
        return case, [
            "the least plugs coordinate at no dial, so settings may not exist; if docr solve "
            "finds none, try fewer faults, a steeper --curve or a lower --cti"
        ]
    dial = DIAL | {"max": math.ceil(needed)}
    note = f"tds goes up to {dial['max']:g} instead, as the least plugs need that to coordinate"
    return case.replace(relays=[relay.replace(tds=dial) for relay in case.relays]), [note]


def _least_dial(case: Case) -> float:
    """The greatest dial when each backup is raised just enough, step by step, at its least plug."""
    import numpy as np

    index = {relay.id: number for number, relay in enumerate(case.relays)}

    def duty(id: str, current: float) -> tuple[int, float]:
        relay = case.relays[index[id]]
        return index[id], relay.curve[0].factor(current / relay.least_pickup)

    pairs = [
        (*duty(fault.primary, fault.current), *duty(*backup))
        for fault in case.faults
        for backup in fault.backups.items()
    ]
    primary, fast, backup, slow = np.array(pairs).reshape(-1, 4).T
    dials = np.full(len(index), DIAL["min"])
    while dials.max() <= _WIDEST_DIAL:
        wanted = (dials[primary.astype(int)] * fast + case.cti) / slow
        before = dials.copy()
        np.maximum.at(dials, backup.astype(int), np.ceil(wanted / DIAL["step"]) * DIAL["step"])
        if (dials == before).all():
            break
    return float(dials.max())
