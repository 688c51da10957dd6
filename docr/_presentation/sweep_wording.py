"""A sweep in words: its counts, its worst faults, and one of them trip by trip."""

import math
from collections.abc import Iterator
from typing import Any

from docr._records.sweeps import SweepResult

SHOWN = 5
"""How many of the worst faults, and of the remedies, stand under a verdict."""


def summary(sweep: SweepResult | None) -> Iterator[str]:
    """The lines under a verdict."""
    if sweep is None:
        return
    least = sweep.least_margin
    margin = "no relay sees another's fault" if least is None else f"least margin {least:.4f} s"
    yield f"Sweep: {sweep}; {margin}; slowest clearing {sweep.slowest_clearing:.3f} s."
    if sweep.passed:
        return
    for lines, title in (
        (sweep.worst["message"].tolist(), "The worst:"),
        (sweep.advice, "What would help:"),
    ):
        if lines:
            yield title
        yield from (f"  {line}" for line in lines[:SHOWN])
        if len(lines) > SHOWN:
            yield f"  and {len(lines) - SHOWN:,} more, in --json and --report"


def story(sweep: SweepResult) -> Iterator[str]:
    """The worst fault, a sentence or two for each trip."""
    yield f"{sweep.worst['message'][0]}."
    began = 0.0
    for step, rows in sweep.trips.groupby("step"):
        relays = list(rows.itertuples())
        sights = "; ".join(map(_sight, relays))
        yield f"{step}. From {began:.3f} s the fault is {relays[0].state}: {sights}."
        tripping = next((relay for relay in relays if relay.trips), None)
        if tripping is None:
            yield "No relay of the zone can be counted on to trip, so the fault stays."
            return
        began = tripping.seconds
        others = (_fate(each, began, sweep.cti) for each in relays if not each.own)
        yield " ".join([f'"{tripping.relay}" trips at {began:.3f} s.', *others]).strip()


def _sight(relay: Any) -> str:
    if relay.current < 0.5:
        return f'"{relay.relay}" sees no forward current'
    time = f"would take {relay.time:.3f} s" if math.isfinite(relay.time) else "does not pick up"
    return f'"{relay.relay}" sees {relay.current:.0f} A and {time}'


def _fate(relay: Any, now: float, cti: float) -> str:
    if not math.isfinite(relay.left):
        return ""
    if relay.left < 0:
        return (
            f'But "{relay.relay}" has already tripped at {now + relay.left:.3f} s, and opened a '
            "healthy line."
        )
    return (
        f'"{relay.relay}" has then made {relay.travel:.0%} of its travel, and has '
        f"{relay.left:.4f} s left, against the CTI of {cti:g} s."
    )
