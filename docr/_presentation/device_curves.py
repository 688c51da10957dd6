"""The time-current curve of a relay at its settings, and the band of a fuse, on log scales."""

from typing import Any, NamedTuple

import numpy as np

from docr._presentation.axes import ticker
from docr._records.outcomes import Outcome
from docr.cases import Fuse, InputError, Relay
from docr.cases.arrays import Floats
from docr.cases.records import Characteristic, CurveArray
from docr.cases.tables import dial_type

INSTANTANEOUS = 0.005
"""The seconds at which an instantaneous stage is drawn: a log axis has no 0."""
_NEVER = 1e6
"""Stands for an infinite time, far above any plot."""


class RelayCurve(NamedTuple):
    relay: Relay
    curve: Characteristic
    tds: float
    pickup: float

    @property
    def least_current(self) -> float:
        least, highset = self.pickup * self.curve.threshold, self.relay.highset
        return min(least, highset.pickup) if highset else least

    @property
    def settings(self) -> str:
        cap, highset = self.relay.max_multiple, self.relay.highset
        dial = f"{'TMS' if dial_type(self.curve) == 'TMS' else 'TDS'} {self.tds:.4g}"
        parts = [self.curve.name, dial, f"pickup {self.pickup:.6g} A"]
        parts += [f"cap {cap:g}\u00d7"] if cap else []
        parts += [f"high-set {highset.pickup:g} A, {highset.time:g} s"] if highset else []
        return ", ".join(parts)

    def time(self, current: float, *, backup: bool = False) -> float:
        return float(self._times(np.array([current]))[0])

    def draw(self, axes: Any, most: float, scale: float = 1.0, **style: Any) -> Any:
        """Draw up to `most` amperes, each times `scale`. Returns the handle for a legend."""
        currents = self._currents(most)
        times = np.nan_to_num(self._times(currents), posinf=_NEVER)
        pole = self.curve.factor(self.curve.threshold * (1 + 1e-9))
        if len(currents) and pole < 2 * self.curve.factor(self.curve.threshold * 1.002):
            # A curve with no pole rises straight from its pickup.
            currents, times = np.r_[currents[0], currents], np.r_[_NEVER, times]
        return axes.loglog(scale * currents, np.where(times > 0, times, INSTANTANEOUS), **style)[0]

    def _currents(self, most: float) -> Floats:
        """Dense near the pickup, and at each corner."""
        least = self.pickup * self.curve.threshold
        currents = [*least * (1 + np.geomspace(0.002, max(most / least, 2), 80)), most]
        currents += [self.relay.max_multiple * self.pickup] if self.relay.max_multiple else []
        if highset := self.relay.highset:
            currents += [highset.pickup * (1 - 1e-9), highset.pickup]
        return np.unique([each for each in currents if each <= most and self.least_current < most])

    def _times(self, at: Floats) -> Floats:
        """The time of the faster stage at each current."""
        curve, highset = (self.curve, self.relay.max_multiple), self.relay.highset
        times = CurveArray.of([curve]).time(self.tds, at / self.pickup)
        if highset:
            times = np.where(at >= highset.pickup, np.minimum(times, highset.time), times)
        return times


class FuseBand(NamedTuple):
    fuse: Fuse

    @property
    def least_current(self) -> float:
        return self.fuse.melting[0][0]

    @property
    def settings(self) -> str:
        return "fuse, from melting to clearing"

    def time(self, current: float, *, backup: bool = False) -> float:
        return float((self.fuse.melting_time if backup else self.fuse.clearing_time)(current))

    def draw(self, axes: Any, most: float, scale: float = 1.0, **style: Any) -> Any:
        """As `RelayCurve.draw`. The melting line comes first, then the clearing line."""
        fuse = self.fuse
        corners = [current for current, _ in (*fuse.melting, *fuse.clearing)]
        currents = np.unique([*corners, fuse.clearing[0][0] * (1 - 1e-6), most])
        currents = currents[(currents >= self.least_current) & (currents <= most)]
        edges = [fuse.melting_time(currents), fuse.clearing_time(currents)]
        for times in edges:
            axes.loglog(scale * currents, times, color=style["color"], linewidth=1)
        edges = [np.nan_to_num(times, posinf=_NEVER) for times in edges]
        return axes.fill_between(scale * currents, *edges, color=style["color"], alpha=0.3, lw=0)


def curves_of(outcome: Outcome, ids: Any) -> dict[str, RelayCurve | FuseBand]:
    """The curve of each of these relays and fuses, in their order."""
    assert outcome.case is not None
    settings, wanted = outcome.settings.set_index("relay"), set(ids)
    found: dict[str, RelayCurve | FuseBand] = {f.id: FuseBand(f) for f in outcome.case.fuses}
    for relay in (relay for relay in outcome.case.relays if relay.id in wanted):
        tds, pickup, name = settings.loc[relay.id, ["tds", "pickup", "curve"]]
        curve = next(curve for curve in relay.curve if curve.name == name)
        found[relay.id] = RelayCurve(relay, curve, tds, pickup)
    return {id: found[id] for id in ids}


def plain_log_ticks(axes: Any) -> None:
    """Numbers without exponents: at 1, 2 and 5 of each decade, or at 1 alone if there are many."""
    for axis, scale in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        # Long numbers side by side would run together.
        has_room = scale[1] < 2e5 * scale[0] and (axis is axes.yaxis or scale[1] < 1e5)
        steps = (1, 2, 5) if has_room else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=12))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:.10g}"))
        axis.set_minor_locator(ticker.NullLocator())
    axes.tick_params(labelsize=8)


def require_settings(outcome: Outcome) -> None:
    if not isinstance(outcome, Outcome) or outcome.settings.empty:
        raise InputError("there are no settings to draw. Give the result of a solve or a check.")
