"""What an import assumed, as notes for the user."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from docr.cases.placement import _ratings as ratings
from docr.cases.placement._placement import Placement, Rules
from docr.cases.sweep import Scope, earthing_warnings, studied


def assumptions(placed: Placement, rules: Rules) -> Iterator[str]:
    scope = placed.scope
    yield from _of_relays(rules.keys, rules.percents, rules.overload, rules.min_multiple)
    yield from _of_further_devices(scope, rules.earth_keys)
    if rules.stage:
        yield rules.stage.note(placed.relays)
    if too_large := scope.size_error():
        yield f"solve, check and repair need --no-sweep, as {too_large}".rstrip(".")
    else:
        yield f"solve, check and repair sweep {studied(scope)}"
    yield from (warning.removesuffix(".") for warning in earthing_warnings(scope))


def _of_relays(
    keys: Mapping[str, Any], percents: Sequence[float], overload: float, min_multiple: float
) -> list[str]:
    along = "".join(f", and at {percent:g}% of its line" for percent in percents[1:2])
    along += "".join(f" and {percent:g}%" for percent in percents[2:])
    notes = [
        'the relay "A to B" sits at bus A and looks towards B',
        f"greatest three-phase currents by IEC 60909, for a fault in front of each relay{along}",
        f"pickups are at least {overload:g} times the load current in either direction (--overload)"
        if overload
        else "no power flow was run, so pickups may lie below load (--overload)",
        f"a relay answers currents from {min_multiple:g} times its pickup (--min-multiple)",
        f"relays get no faster above {cap:g} times their pickup (--max-multiple; 0 for no cap)"
        if (cap := keys.get("max_multiple"))
        else "curves have no cap, though real relays get no faster above 20 to 50 times their "
        "pickup (--max-multiple)",
    ]
    if "ct" not in keys:
        notes.append(
            f"each CT is the least standard one, with a {ratings.SECONDARY_AMPERES} A secondary, "
            f"rated for the least pickup and 1/{ratings.ACCURACY_LIMIT} of the fault current (--ct)"
        )
    for key, default in (("tds", ratings.DIAL), ("ps", ratings.PLUG)):
        if keys[key] is default:
            notes.append(
                "{0} from {min:g} to {max:g} in steps of {step:g} (--{0})".format(key, **default)
            )
    if "curve" not in keys:
        notes.append("the curve is iec-si (--curve)")
    return notes


def _of_further_devices(scope: Scope, earth_keys: Mapping[str, Any]) -> Iterator[str]:
    grid, inrush = scope.grid, scope.network.inrush
    if "1ph" in scope.types:
        plugs = "; ps from {min:g} to {max:g} in steps of {step:g} (--earth-ps)"
        yield (
            'the element "A to B earth" measures the residual current with the same CT, and has an '
            "earth fault in front of it"
        ) + (plugs.format(**earth_keys["ps"]) if earth_keys["ps"] is ratings.EARTH_PLUG else "")
    if grid.transformers:
        yield (
            '"T1 HV" and "T1 LV" look into their transformer, but one that only the transformer '
            "feeds is non-directional; pickups are above the rated current, and times above an "
            f"inrush of {inrush.multiple:g} times that for {inrush.time:g} s (network.inrush)"
        )
    if scope.bare_transformers:
        some = "other " * bool(grid.transformers)
        yield f"{some}transformers get no relays, and no pair reaches across one"
