"""The primary-to-backup graph of some settings, and which relays of a large network to draw."""

import math
from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import chain, islice

import numpy as np
import pandas as pd

from docr._records.outcomes import AuditRecord, Outcome
from docr.cases import Fuse, Relay
from docr.cases.records import CurveArray, highset_time
from docr.solvers.status import TOLERANCE


class Link(IntEnum):
    """The state of a pair, from the most critical to the least."""

    VIOLATED = 0
    BINDING = 1
    UNKNOWN = 2
    """A user's constraint coordinates the pair, and no CTI can be read from it."""
    SLACK = 3


class Chains:
    """The relays and links of a result or an audit that has settings."""

    def __init__(self, outcome: Outcome) -> None:
        assert outcome.case is not None
        self.case = outcome.case
        relays = {relay.id: relay for relay in self.case.relays}
        self.fuses = {fuse.id: fuse for fuse in self.case.fuses}
        self.relays: dict[str, Relay | Fuse] = {**relays, **self.fuses}
        """The fuses too, since they are links of the same chains."""
        self.links = _links(outcome)
        """A row for each primary and backup, with their most critical pair; the worst first."""
        settings = outcome.settings
        dials = dict(zip(settings["relay"], settings["tds"], strict=True))
        self.fixed = {id for id, relay in relays.items() if dials[id] == relay.tds.fixed}
        self.at_least_dial = {
            id for id, relay in relays.items() if abs(dials[id] - relay.tds.min) <= TOLERANCE
        } - self.fixed
        self.at_least_time: set[str] = set()
        self.slowest: dict[str, float] = {}
        """Each relay's longest time as a primary: infinite if it fails to pick up a fault."""
        for fault, time in zip(self.case.faults, self._primary_times(outcome), strict=True):
            self.slowest[fault.primary] = max(time, self.slowest.get(fault.primary, 0.0))
            relay = relays.get(fault.primary)
            least = relay and (fault.time or relay.time).min
            if least and abs(time - least) <= TOLERANCE:
                self.at_least_time.add(fault.primary)
        self.violating: dict[str, None] = {}
        """The relays that violate a limit of their own."""
        if isinstance(outcome, AuditRecord) and not outcome.feasible:
            own = outcome.violations.query("kind != 'pair'")["relay"]
            self.violating = dict.fromkeys(id for id in own if id in self.relays)

    def relays_to_draw(self, most: int, around: str | None) -> list[str]:
        """The ids of at most `most` relays: the most critical ones, or those `around` one relay."""
        if around is None and len(self.relays) <= most:
            return list(self.relays)
        if around is None:
            violated = self.links[self.links["state"] == Link.VIOLATED].head(most * most)
            urgent = [*violated[["primary", "backup"]].to_numpy().ravel(), *self.violating]
            slowest = sorted(self.slowest, key=self.slowest.__getitem__, reverse=True)
            order = chain(urgent, self._chains_to([*urgent, *slowest]), self.relays)
        else:
            order = chain(
                islice(self._chains_to([around]), -(-most // 2)), self._neighbours(around)
            )
        found: dict[str, None] = {}
        for id in order:
            found[id] = None
            if len(found) == most:
                break
        return list(found)

    def _chains_to(self, ends: Iterable[str]) -> Iterator[str]:
        """Yield each relay, then the primary of its tightest pair, and so on along the chain."""
        tightest = self.links.drop_duplicates("backup").set_index("backup")
        at_limit = {*self.fixed, *self.at_least_dial, *self.at_least_time, *self.fuses}
        seen = set()
        for id in ends:
            while id not in seen:
                seen.add(id)
                yield id
                if id not in tightest.index:
                    break
                if id in at_limit and tightest.at[id, "state"] > Link.BINDING:
                    break
                id = tightest.at[id, "primary"]

    def _neighbours(self, id: str) -> Iterator[str]:
        """Yield a relay's neighbours breadth first, by the most critical links first."""
        ends, seen, frontier = self.links[["primary", "backup"]], {id}, [id]
        while frontier:
            touching = ends[ends.isin(frontier).any(axis="columns")].to_numpy().ravel()
            frontier = [each for each in dict.fromkeys(touching) if each not in seen]
            seen.update(frontier)
            yield from frontier

    def _primary_times(self, outcome: Outcome) -> Iterator[float]:
        """Each fault's primary time: from the pairs, which reflect edits, or else the curve."""
        pairs, settings = outcome.pairs, outcome.settings
        times = pairs["primary_time"].astype(float).fillna(math.inf)
        known = dict(zip(pairs["fault"].tolist(), times.tolist(), strict=True))
        columns = (settings[name].tolist() for name in ("relay", "tds", "pickup", "curve"))
        by_relay = {id: rest for id, *rest in zip(*columns, strict=True)}
        capped, dials, multiples = [], [], []
        for fault in self.case.faults:
            if isinstance(relay := self.relays[fault.primary], Relay):
                dial, pickup, name = by_relay[relay.id]
                capped.append((next(c for c in relay.curve if c.name == name), relay.max_multiple))
                dials.append(dial)
                multiples.append(fault.current / pickup)
        curves = CurveArray.of_many(capped) if capped else None
        inverse = iter(curves.time(np.array(dials), np.array(multiples)).tolist() if curves else ())
        for number, fault in enumerate(self.case.faults, 1):
            if isinstance(device := self.relays[fault.primary], Fuse):
                time = float(device.clearing_time(fault.current))
            else:
                time, highset = next(inverse), highset_time(device, fault.current)
                time = time if highset is None else highset
            yield known.get(number, time)


def _links(outcome: Outcome) -> pd.DataFrame:
    pairs = outcome.pairs
    margin, cti = (pairs[name].to_numpy(dtype=float) for name in ("margin", "cti"))
    slack = np.where(np.isnan(margin), -np.inf, margin - cti)
    allowed = outcome.tolerance if isinstance(outcome, AuditRecord) else TOLERANCE
    state = np.select(
        [slack < -allowed, pairs["binding"].to_numpy(dtype=bool) | (slack <= 0), np.isnan(slack)],
        [Link.VIOLATED, Link.BINDING, Link.UNKNOWN],
        Link.SLACK,
    )
    links = pairs[["primary", "backup"]].assign(state=state, slack=slack.round(9))
    links = links.sort_values(["state", "slack"], kind="stable")
    return links.drop_duplicates(["primary", "backup"])
