"""What no choice within the relays' ranges can mend, and pickups that load would reach."""

from collections.abc import Iterator

import numpy as np

from docr.cases.arrays import Floats
from docr.cases.errors import listing
from docr.cases.network._topology import End
from docr.cases.sweep._scope import Scope
from docr.cases.sweep._survey import Survey


def remedies(survey: Survey, floors: Floats) -> Iterator[str]:
    """`floors` are the least currents that the devices can be set to pick up."""
    yield from _for_uncleared(survey, floors)
    currents, times, ids = survey.currents, survey.times, survey.currents.ids
    worst, is_fuse = survey.short_faults, currents.scope.protection.is_fuse
    staged = np.unique(worst.other[worst.other_current >= times.highset[worst.other]])
    beyond = currents.greatest_beyond() if len(staged) else floors
    for relay in staged.tolist():
        yield (
            f'The high-set stage of relay "{ids[relay]}" reaches beyond its line. Set its pickup '
            f"above {beyond[relay]:.0f} A, or delay it."
        )
    for primary, backup in dict.fromkeys(zip(worst.primary, worst.other, strict=True)):
        if is_fuse(backup):
            other = "a faster fuse" if is_fuse(primary) else "a faster curve or a high-set stage"
            yield (
                f'Fuse "{ids[backup]}" melts too soon after "{ids[primary]}". Choose a slower fuse '
                f'there, {other} for "{ids[primary]}", or a lower cti.'
            )
    for _, device, amperes, _ in survey.inrush_trips:
        fix = "Choose a slower fuse" if is_fuse(device) else "Raise its dial"
        if amperes >= times.highset[device]:
            fix = f"Set its high-set pickup above {amperes:.0f} A"
        yield f'"{ids[device]}" would open on inrush. {fix}, or state the true network.inrush.'


def _for_uncleared(survey: Survey, floors: Floats) -> Iterator[str]:
    currents, times, scope = survey.currents, survey.times, survey.currents.scope
    weakest, bare = dict[tuple[End, int], float](), dict[str, None]()
    for blind in survey.blind_spots:
        room = blind.amperes / np.append(floors, np.inf)[blind.devices]
        if (study := currents.studies[blind.study]).sourced:
            bare[scope.name_of(study.spot)] = None
        elif room.max() < 1:
            at = int(room.argmax() if room.any() else blind.amperes.argmax())
            key = blind.ends[at], int(blind.devices[at])
            weakest[key] = min(blind.amperes[at], weakest.get(key, np.inf))
    if bare:
        yield (
            f"No breaker lies between a source and {listing(bare)}. Add the place where that "
            "source can be tripped to network.breakers, or name those lines in sweep.exclude."
        )
    for (end, device), amperes in weakest.items():
        most, on_line = amperes / times.min_multiple, end.circuit in scope.grid.circuits
        if device < 0:
            yield (
                f'The {"line end" if on_line else "place"} "{scope.grid.names[end]}" has no relay. '
                f"List one with that id, which picks up at {most:.0f} A or less, or use other "
                "protection there."
            )
        elif scope.protection.is_fuse(device):
            yield (
                f'Fuse "{currents.ids[device]}" clears from {floors[device]:.0f} A, and must clear '
                f"{amperes:.0f} A. Choose a smaller fuse if the load allows, or a relay."
            )
        else:
            other = (
                "distance or differential" if on_line else "restricted earth-fault or differential"
            )
            yield (
                f'Relay "{currents.ids[device]}" cannot be set below '
                f"{floors[device] / times.min_multiple:.0f} A, and must pick up at {most:.0f} A or "
                f"less. Lower its ps.min if the load allows, or use {other} protection there "
                "and name the place in sweep.exclude."
            )


def earthing_warnings(scope: Scope) -> Iterator[str]:
    """Of the parts that get no earth settings, and of earth faults with no earth element."""
    for part in scope.exempt:
        yield (
            f"no earth settings are made for {part.text}. Protect it by residual voltage, or by "
            "sensitive directional relays."
            + " The earth elements that the case lists there cannot be counted on."
            * bool((scope.protection.devices[:, :, 1][part.ends] >= 0).any())
        )
    if "1ph" in scope.types and (scope.protection.devices[:, :, 1] < 0).all():
        yield (
            "no relay has an earth element, so only phase currents clear the earth faults. One is "
            "made where residual current would trip it, if the case does not list its faults."
        )


def load_warnings(survey: Survey) -> Iterator[str]:
    """Of phase relays and fuses that pick up under the overload, or a transformer's rating."""
    scope, pickups = survey.currents.scope, survey.times.lowest
    ids, devices = scope.protection.ids, scope.protection.devices[:, :, 0]

    def under(limits: dict[End, float], factor: float, what: str) -> str:
        return listing(
            f'"{ids[device]}" ({pickups[device]:g} A, with a {what} of {limit:.0f} A)'
            for end, limit in limits.items()
            if (device := devices[end]) >= 0 and pickups[device] < 0.999 * factor * limit
        )

    if low := under({end: scope.grid.rated_current(end) for end in scope.grid.names}, 1, "rating"):
        yield f"a transformer at its rated current may trip {low}. Raise each pickup above that."
    if isinstance(loads := scope.loads, str):
        return
    yield from (f"{hazard}." for hazard in loads.hazards)
    if low := under(loads.amperes, scope.overload, "load"):
        yield (
            f"load may trip {low}. Raise each pickup to {scope.overload:g} times the "
            "load or more, by its ps.min or highset.pickup, or by a larger fuse."
        )
