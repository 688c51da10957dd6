"""The record of a sweep."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from docr._records.documents import plain

NOT_STUDIED = "Not studied: "
_PLACE = ["line", "position", "type", "infeed", "fault_ohm", "outage", "state"]
WORST = ["kind", "place", *_PLACE, "relays", "margin", "message"]
STUCK = ["relay", "start", "end", "type", "infeed", "fault_ohm", "cause", "direct"]
PROFILES = [*_PLACE, "margin", "uncleared"]
TRIPS = ["step", "state", "seconds", "relay", "own", "trips", "current", "time", "travel", "left"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SweepResult:
    """What some settings do for faults at every position on every line of a network.

    A fault's margin is the least time that any other relay has left when one of the line's own
    relays trips. The counts are of the evenly spaced faults, with one more wherever a line fails
    only between them.

    Attributes
    ----------
    passed : bool
        Whether every fault is cleared by its own line's relays, with a margin of at least `cti`.
    faults : int
        The number of faults that were counted.
    wrong_trips : int
        The faults with a negative margin: a relay on a healthy line trips first.
    short_margins : int
        The faults with a margin below `cti`, wrong trips included.
    uncleared : int
        The faults that are still fed while none of their line's relays picks up, at the case's
        `min_multiple`. They have no margin.
    without_backup : int
        The faults that no other relays clear if a breaker sticks. They do not fail the sweep.
    least_margin : float or None
        In seconds. None if no other relay picks up for any fault.
    slowest_clearing : float
        The longest that an evenly spaced fault lasts until its line's relays have tripped, in
        seconds. Uncleared faults are left out.
    cti : float
        The coordination time interval that was asked for, in seconds.
    worst : DataFrame
        The worst fault of each line end that leaves one uncleared, and then of each two relays with
        a short margin. If there are none, the ten tightest margins.

        - `kind`: "uncleared", "wrong trip", "short margin" or "margin".
        - `place`, in words; `line`; and `position`, a fraction of the line from its first bus.
        - `type` ("3ph" or "2ph"), `infeed` ("max" or "min"), `fault_ohm`, and `outage`, the line
          that is out.
        - `state`: whether it starts fed from both ends, or from one alone.
        - `relays`: the ids of the line's own relay, and then of the one with the `margin`.
        - `message`: all of this in a sentence.
    stuck_breakers : DataFrame
        A row for each breaker that leaves faults without backup: its `relay`; the `start` and `end`
        of those faults, as fractions of the line from that relay; their `type`, `infeed` and
        `fault_ohm`; and the `cause`. `direct` is true if no relay lies between it and a source.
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
        return f"of {self.faults:,} faults, {failures or 'none fails'}"

    def __repr__(self) -> str:
        return f"<SweepResult: {self}>"
