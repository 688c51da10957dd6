"""The record of a sweep."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from docr._records.documents import plain
from docr.cases.errors import counted

NOT_STUDIED = "Not studied: "
_PLACE = ["line", "position", "type", "infeed", "fault_ohm", "outage", "state"]
WORST = ["kind", "place", *_PLACE, "relays", "margin", "message", "zone"]
STUCK = ["relay", "start", "end", "type", "infeed", "fault_ohm", "cause", "direct", "line"]
PROFILES = [*_PLACE, "margin", "uncleared"]
TRIPS = ["step", "state", "seconds", "relay", "own", "trips", "current", "time", "travel", "left"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SweepResult:
    """What some settings do for faults at every position on every line of a network.

    It also has the faults at transformers that have relays, and on the busbars that those feed.
    A fault's margin is the least time that any other relay or fuse has left when one of its zone's
    own trips. The counts are of the evenly spaced faults, with one more wherever a line fails
    only between them.

    Attributes
    ----------
    passed : bool
        Whether every fault is cleared by its own zone's devices, with a margin of at least `cti`,
        and no device trips on a transformer's inrush.
    faults : int
        The number of faults that were counted.
    wrong_trips : int
        The faults with a negative margin: a relay on a healthy line trips first.
    short_margins : int
        The faults with a margin below `cti`, wrong trips included.
    uncleared : int
        The faults that are still fed while none of their zone's devices picks up, at the case's
        `min_multiple`. They have no margin.
    inrush_trips : int
        The relays and fuses of transformers that operate too soon at the inrush point.
    without_backup : int
        The faults that no other relays clear if a breaker sticks. They do not fail the sweep.
    least_margin : float or None
        In seconds. None if no other relay picks up for any fault.
    slowest_clearing : float
        The longest that an evenly spaced fault lasts until its zone's devices have tripped, in
        seconds. Uncleared faults are left out.
    cti : float
        The coordination time interval that was asked for, in seconds.
    worst : DataFrame
        The worst fault of each line end that leaves one uncleared, and then of each two relays with
        a short margin. If there are none, the ten tightest margins.

        - `kind`: "uncleared", "wrong trip", "short margin", "inrush" or "margin".
        - `place`, in words; `line`, which may also be a transformer or "busbar A"; and `position`,
          a fraction of the line from its first bus, or 0 and 1 for the HV and LV terminals.
        - `type` ("3ph", "2ph" or "1ph"), `infeed` ("max" or "min"), `fault_ohm`, and `outage`, the
          line or transformer that is out.
        - `state`: whether it starts fed from all ends of its zone, or from some alone.
        - `relays`: the ids of the zone's own device, and then of the one with the `margin`.
        - `zone`: the names of the lines and transformers in the zone.
        - `message`: all of this in a sentence.
    stuck_breakers : DataFrame
        A row for each breaker that leaves faults without backup: its `relay`; the `line` of those
        faults, and their `start` and `end` as fractions of it, from that relay if the line is its
        own; their `type`, `infeed` and `fault_ohm`; and the `cause`. `direct` is true if no relay
        lies between it and a source.
    profiles : DataFrame
        The `margin` at many positions on each of the six worst lines, and whether the fault is
        `uncleared`. The other columns are as in `worst`.
    trips : DataFrame
        The first fault of `worst`, with a row for each `relay` in each `step` and its `state`.
        `seconds` is the time from the fault's start to the step's end, and `own` and `trips` say
        whether the relay is on the faulted line and ends the step. It sees `current`, at which its
        operating `time` holds, and ends the step with some `travel` and some seconds `left`.
    covered : str
        The faults that were studied.
    not_covered : tuple of str
        What was not studied, a sentence for each.
    advice : tuple of str
        For a sweep that fails, what would help.
    """

    passed: bool
    faults: int
    wrong_trips: int
    short_margins: int
    uncleared: int
    inrush_trips: int
    without_backup: int
    least_margin: float | None
    slowest_clearing: float
    cti: float
    worst: pd.DataFrame
    stuck_breakers: pd.DataFrame
    profiles: pd.DataFrame
    trips: pd.DataFrame
    covered: str
    not_covered: tuple[str, ...]
    advice: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Give the sweep in JSON's types, as the key `sweep` of `--json` has it.

        Returns
        -------
        dict
            Every attribute but `profiles`. A table is a list of rows, and NaN or infinity is None.
        """
        return {key: plain(value) for key, value in vars(self).items() if key != "profiles"}

    def __str__(self) -> str:
        counts = (
            (self.uncleared, "uncleared"),
            (self.short_margins, "with a short margin"),
            (self.wrong_trips, "of those with a wrong trip"),
        )
        failures = ", ".join(f"{count:,} {words}" for count, words in counts if count)
        inrush = f"; {counted(self.inrush_trips, 'device')} would trip on inrush" * bool(
            self.inrush_trips
        )
        return f"of {self.faults:,} faults, {failures or 'none fails'}{inrush}"

    def __repr__(self) -> str:
        return f"<SweepResult: {self}>"
