"""The warnings of a solve or an audit: settings that hold in the model, and may not on a relay."""

from collections.abc import Iterator

import numpy as np

from docr._records.outcomes import Outcome
from docr._solving.operating_times import OperatingTimes, RelaySettings, Timings
from docr.cases import Case
from docr.cases.arrays import Floats, Ints
from docr.cases.errors import listing
from docr.cases.records import TimeLimits
from docr.solvers.status import TOLERANCE

_LEAST_MULTIPLE = 1.1
_USUAL_CAP = 20
_SLOW_SECONDS = 2
_JUST_BELOW = 0.95
_MOST_OF_A_KIND = 20


def setting_warnings(case: Case, timings: Timings, pairs: Ints, cti: Floats) -> Iterator[str]:
    """Yield every warning. `pairs` are the indices of the coordinated pairs, with their `cti`."""
    yield from _uncapped(timings, pairs, cti)
    yield from _slow_highset(timings)
    yield from _slow(case, timings)
    yield from _near_pickup(timings)
    yield from _idle_fuses(case)


def _uncapped(timings: Timings, pairs: Ints, cti: Floats) -> Iterator[str]:
    """Warn of pairs that would miss the CTI if uncapped relays had the usual cap."""
    settings, primaries, backups = timings.settings, timings.primaries, timings.backups
    delay = np.where(primaries.instant, 0, _delay_if_capped(settings, primaries))
    if not delay.any():
        return
    fault = timings.fault[pairs]
    now = np.minimum(backups.time, backups.highset)[pairs] - primaries.time[fault]
    second = np.minimum(backups.time + _delay_if_capped(settings, backups), backups.highset)
    capped = second[pairs] - (primaries.time + delay)[fault]
    broken = np.flatnonzero((now >= cti - TOLERANCE) & (capped < cti - TOLERANCE))
    if len(broken):
        broken = broken[np.argsort((capped - cti)[broken], kind="stable")]
        worst = broken[0]
        number, primary, backup = timings.keys[pairs[worst]]
        yield (
            f"{_relays(settings, primaries.relay[fault[broken]])} no cap, and would work above "
            f"{_USUAL_CAP} times pickup, where many real relays get no faster. With a cap of "
            f"{_USUAL_CAP}, {len(broken):,} of {len(pairs):,} pairs would miss the CTI: in fault "
            f'{number}, backup "{backup}" would trail primary "{primary}" by '
            f"{capped[worst]:.4f} s. Give the relays their max_multiple."
        )


def _delay_if_capped(settings: RelaySettings, operating: OperatingTimes) -> Floats:
    """The seconds that the usual cap would add, on the relays that have none."""
    above = np.flatnonzero(
        (operating.multiple > _USUAL_CAP) & np.isinf(settings.array.cap[operating.relay])
    )
    relay, delay = operating.relay[above], np.zeros(len(operating.relay))
    at_cap = settings.curve_time(relay, np.full(len(above), float(_USUAL_CAP)))
    delay[above] = at_cap - settings.curve_time(relay, operating.multiple[above])
    return delay


def _slow_highset(timings: Timings) -> Iterator[str]:
    settings, primaries = timings.settings, timings.primaries
    faults = np.flatnonzero(primaries.instant)
    inverse = settings.curve_time(primaries.relay[faults], primaries.multiple[faults])
    gain = primaries.highset[faults] - inverse
    if count := int((gain > TOLERANCE).sum()):
        order = np.argsort(-gain, kind="stable")[:count]
        worst = faults[order[0]]
        yield (
            f"{_relays(settings, primaries.relay[faults[order]])} a high-set stage that is slower "
            f"than the inverse stage: in fault {worst + 1}, {primaries.highset[worst]:g} s against "
            f"{inverse[order[0]]:.4f} s. The high-set time is counted, so the true margins are "
            "larger, and a least time may be missed. Check highset.time."
        )


def _slow(case: Case, timings: Timings) -> Iterator[str]:
    """Warn of slow primary times, except where a limit is set, or lifted at weight 0."""
    settings, primaries = timings.settings, timings.primaries
    time = primaries.time
    limits = [*(relay.time for relay in case.relays), TimeLimits()]  # The last is for any fuse.
    slow = [
        f
        for f in np.flatnonzero((time > _SLOW_SECONDS) & np.isfinite(time)).tolist()
        if (case.faults[f].time or limits[primaries.relay[f]]).max is None
        and (case.faults[f].weight or case.faults[f].time is None)
    ]
    slowest = np.array(slow, int)[np.argsort(-time[slow], kind="stable")]
    if len(faults := slowest[~primaries.is_relay[slowest]]):
        names = listing(dict.fromkeys(f'"{case.faults[f].primary}"' for f in faults))
        yield (
            f"fuse {names}: a slow clearing time, above {_SLOW_SECONDS} s: fault {faults[0] + 1} "
            f"lasts {time[faults[0]]:.2f} s. Check that the plant withstands that, and give the "
            "fault a time.max; a smaller fuse would be faster."
        )
    if len(faults := slowest[primaries.is_relay[slowest]]):
        yield (
            f"{_relays(settings, primaries.relay[faults])} a slow primary time, above "
            f"{_SLOW_SECONDS} s: fault {faults[0] + 1} lasts {time[faults[0]]:.2f} s. Check that "
            "the plant withstands that, and give time.max; fewer relays in a row, a steeper curve "
            "or a high-set stage would be faster."
        )


def _near_pickup(timings: Timings) -> Iterator[str]:
    settings = timings.settings
    weakest = np.full(len(settings.ids), np.inf)
    for operating in (timings.primaries, timings.backups):
        own = operating.is_relay
        np.minimum.at(weakest, operating.relay[own], operating.current[own])
    unused = np.flatnonzero(np.isinf(weakest))
    for id in settings.ids[unused[:_MOST_OF_A_KIND]]:
        yield f'relay "{id}" is in no fault, so its settings are arbitrary. Give it a fault.'
    if len(unused) > _MOST_OF_A_KIND:
        yield f"{len(unused) - _MOST_OF_A_KIND:,} more relays are in no fault."
    multiple = weakest / settings.pickup
    close = np.flatnonzero((multiple > 1 + 1e-15) & (multiple < _LEAST_MULTIPLE * (1 - 1e-9)))
    for index in close[:_MOST_OF_A_KIND]:
        yield (
            f'relay "{settings.ids[index]}" answers {weakest[index]:g} A at only '
            f"{multiple[index]:.3f} times its pickup. Below {_LEAST_MULTIPLE} a real relay's time "
            "is uncertain: consider raising min_multiple."
        )
    if len(close) > _MOST_OF_A_KIND:
        more = len(close) - _MOST_OF_A_KIND
        yield f"{more:,} more relays answer at under {_LEAST_MULTIPLE} times their pickup."


def _idle_fuses(case: Case) -> Iterator[str]:
    """On a network, the sweep grades a fuse that no listed fault names."""
    if case.fuses and not case.network:
        named = {id for fault in case.faults for id in (fault.primary, *fault.backups)}
        if idle := [f'"{fuse.id}"' for fuse in case.fuses if fuse.id not in named]:
            yield f"fuse {listing(idle)}: in no fault, so nothing is graded with it. List one."


def highset_gap_warnings(outcome: Outcome) -> Iterator[str]:
    """Warn of pairs with no fault just below the primary's high-set pickup, where it is slowest."""
    relays = {relay.id: relay for relay in outcome.case.relays} if outcome.case else {}
    stages = {id: relay.highset.pickup for id, relay in relays.items() if relay.highset}
    if not stages or outcome.pairs.empty:
        return
    pairs = outcome.pairs[outcome.pairs["primary"].isin(stages)]
    share = pairs["primary_current"] / [stages[id] for id in pairs["primary"]]
    listed = (
        share.between(_JUST_BELOW, 1, "left")
        .groupby([pairs["primary"], pairs["backup"]], sort=False)
        .any()
    )
    if gaps := listed.index[~listed].tolist():
        names = listing(f'"{primary}" backed up by "{backup}"' for primary, backup in gaps)
        first = gaps[0][0]
        yield (
            "no listed fault lies just below the high-set pickup of the primary, for "
            f"{names}. There the primary is back on its curve, and the margin is "
            f"often the least. For each, list a fault within {1 - _JUST_BELOW:.0%} below it ("
            f'{stages[first]:g} A for "{first}"), or declare the network and sweep it.'
        )


def _relays(settings: RelaySettings, relay: Ints) -> str:
    """The start of a warning, such as 'relay "A" has' or 'relays "A", "B" have'."""
    ids = [f'"{id}"' for id in dict.fromkeys(settings.ids[relay].tolist())]
    return f"relay {ids[0]} has" if len(ids) == 1 else f"relays {listing(ids)} have"
