"""A relay's CT, plugs, cap and high-set stage, from its load and fault currents."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

from docr.cases._ranges import plugs_within, relay_keys
from docr.cases.errors import InputError
from docr.cases.records import Plug, Relay
from docr.cases.records._relay import ct_ratio

DIAL = {"min": 0.05, "max": 2.0, "step": 0.01}
PLUG = {"min": 0.5, "max": 12.5, "step": 0.25}
"""In secondary amperes: 10 % to 250 % of a 5 A CT's rating."""

EARTH_PLUG = {"min": 0.5, "max": 5.0, "step": 0.25}
"""10 % to 100 % of that rating. Load is no residual current, so it sets no least pickup."""

MIN_MULTIPLE = 1.2
MAX_MULTIPLE = 20.0
HIGHSET_SECONDS = 0.05
"""An instantaneous stage needs two to three cycles to measure the current and its direction."""

SECONDARY_AMPERES = 5
ACCURACY_LIMIT = 20
"""A protection CT stays accurate up to this multiple of its rating."""

_RATINGS = (10, 12.5, 15, 20, 25, 30, 40, 50, 60, 75, 100)
_LEAST_RATING = 50


def ct_for(least_pickup: float, fault: float) -> str:
    """The least standard CT that carries the overload and measures the fault."""
    needed = max(least_pickup, fault / ACCURACY_LIMIT, _LEAST_RATING)
    decade = 10.0 ** (math.floor(math.log10(needed)) - 1)
    return f"{min(r * decade for r in _RATINGS if r * decade >= needed):.0f}/{SECONDARY_AMPERES}"


class Listed(NamedTuple):
    """A relay's fields, as far as the user gives them."""

    keys: dict[str, Any]
    own_plugs: bool = False
    """Whether its lowest plug setting is the user's choice for this very relay."""


def rated_relay(id: str, least_pickup: float, fault: float, listed: Listed) -> Relay:
    """A relay with a CT, whose plugs lie at or above `least_pickup` unless they are its own."""
    keys = listed.keys
    written = keys.get("ct") or ct_for(least_pickup, fault)
    ct, allowed = ct_ratio(written), Plug(**dict(keys["ps"]))
    plug = allowed if listed.own_plugs else plugs_within(allowed, least_pickup / ct)
    if plug is None:
        raise InputError(
            f'relay "{id}": its load asks for a pickup of at least {least_pickup:.0f} A, which is '
            f"ps {least_pickup / ct:.3g} at CT ratio {ct:g}. Widen --ps, or lower --overload."
        )
    rated: dict[str, Any] = {**keys, "id": id, "ct": written, "ps": plug}
    return Relay(**rated)


def cap_keys(max_multiple: Any, min_multiple: float) -> dict[str, Any]:
    """The relay key `max_multiple`, checked. For 0, infinity or None there is no key."""
    if max_multiple in (None, 0, math.inf):
        return {}
    if not isinstance(max_multiple, Real) or not float(max_multiple) > min_multiple:
        raise InputError(
            f"--max-multiple {max_multiple} is not a number above --min-multiple "
            f"({min_multiple:g}). Give the multiple where the curves level off, or 0 for no cap."
        )
    return relay_keys(max_multiple=float(max_multiple))


class HighSetRule(NamedTuple):
    """A high-set stage of `seconds`, at `factor` times the greatest current beyond the line."""

    factor: float
    seconds: float

    def applied(self, relay: Relay, own_fault: float, beyond: float) -> Relay:
        """The relay with a high-set stage, if the current `own_fault` on its line reaches it.

        The stage is never set below the relay's least pickup, so load does not trip it.
        """
        tenths = math.ceil(round(10 * max(self.factor * beyond, relay.least_pickup), 6))
        pickup = max(tenths, round(10 * beyond) + 1) / 10
        stage = {"pickup": pickup, "time": self.seconds}
        return relay.replace(highset=stage) if own_fault >= pickup else relay

    def note(self, relays: Sequence[Relay]) -> str:
        count = sum(relay.highset is not None for relay in relays)
        return (
            f"{count:,} of {len(relays):,} relays have a fault strong enough for a high-set stage "
            f"at {self.factor:g} times the greatest current beyond their line (--highset); it "
            f"takes {self.seconds:g} s (--highset-time)"
        )


def highset_rule(factor: Any, seconds: Any) -> HighSetRule | None:
    """The rule that `--highset` and `--highset-time` ask for, if any."""
    if factor is None:
        if seconds is not None:
            raise InputError("--highset-time sets no stage alone. Add --highset, such as 1.3.")
        return None
    if not isinstance(factor, Real) or not 1 < float(factor) <= 100:
        raise InputError(
            f"--highset {factor} is not a factor above 1 and up to 100. Give one such as 1.3, so "
            "that no stage reaches beyond its line."
        )
    seconds = HIGHSET_SECONDS if seconds is None else seconds
    if not isinstance(seconds, Real) or not 0 <= float(seconds) <= 10:
        raise InputError(f"--highset-time {seconds} is not 0 to 10 seconds. Give one such as 0.05.")
    return HighSetRule(float(factor), float(seconds))
