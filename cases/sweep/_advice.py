"""What no choice within the relays' ranges can mend, and pickups that load would reach."""

from collections.abc import Iterator

import numpy as np

from docr.cases.arrays import Floats
from docr.cases.errors import listing
from docr.cases.network._topology import End
from docr.cases.sweep._survey import Survey


def remedies(survey: Survey, floors: Floats) -> Iterator[str]:
    """`floors` are the least currents that the relays can be set to pick up."""
    currents, times, ids = survey.currents, survey.times, survey.currents.ids
    names, weakest = currents.scope.grid.names, dict[End, float]()
    for line, _, state, relays, amperes in zip(*survey.blind_spots(), strict=True):
        room = amperes / np.append(floors, np.inf)[relays]
        if room.max() < 1:
            side = state - 1 if state else int(room.argmax() if room.any() else amperes.argmax())
            end = End(currents.lines.circuit[line], side)
            weakest[end] = min(amperes[side], weakest.get(end, np.inf))
    for end, amperes in weakest.items():
        most = amperes / times.min_multiple
        if (relay := currents.relays[end]) < 0:
            yield (
                f'The line end "{names[end]}" has no relay. List one with that id, which picks up '
                f"at {most:.0f} A or less, or use other protection there."
            )
        else:
            least = floors[relay] / times.min_multiple
            yield (
                f'Relay "{ids[relay]}" cannot be set below {least:.0f} A, and must pick up at '
                f"{most:.0f} A or less. Lower its ps.min if the load allows, or use distance or "
                "differential protection there."
            )
    worst = survey.short_faults()
    staged = np.unique(worst.other[worst.other_current >= times.highset[worst.other]])
    beyond = currents.greatest_beyond() if len(staged) else floors
    for relay in staged.tolist():
        yield (
            f'The high-set stage of relay "{ids[relay]}" reaches beyond its line. Set its pickup '
            f"above {beyond[relay]:.0f} A, or delay it."
        )


def load_warnings(survey: Survey) -> Iterator[str]:
    """Of relays that pick up under the overload, in either direction and on either stage."""
    currents, times, scope = survey.currents, survey.times, survey.currents.scope
    if isinstance(loads := scope.loads, str):
        return
    yield from (f"{hazard}." for hazard in loads.hazards)
    pickups = times.lowest
    low = [
        f'"{currents.ids[relay]}" ({pickups[relay]:g} A, with a load of {load:.0f} A)'
        for end, load in loads.amperes.items()
        if (relay := currents.relays[end]) >= 0 and pickups[relay] < 0.999 * scope.overload * load
    ]
    if low:
        yield (
            f"load may trip {listing(low)}. Raise each pickup to {scope.overload:g} times the "
            "load or more, by its ps.min or highset.pickup."
        )
