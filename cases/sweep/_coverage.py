"""In words: what a sweep studies, and what it leaves out."""

from collections.abc import Iterator

from docr.cases.errors import counted, listing
from docr.cases.network._data import in_service, numbers
from docr.cases.network._phase_shifts import lacks_shifts
from docr.cases.records._sweep import FAULT_TYPES, INFEEDS
from docr.cases.sweep._scope import Scope


def studied(scope: Scope) -> str:
    """The faults that are studied, as a phrase."""
    spots = scope.spots
    earthed = [spot for spot in spots if scope.earthed[spot[:2]]]
    *first, last = (FAULT_TYPES[each] for each in scope.types)
    types = " and ".join(filter(None, [", ".join(first), last]))
    infeeds = " and ".join(INFEEDS[each] for each in scope.infeeds)
    ohms = listing((f"{each:g}" for each in scope.sweep.fault_ohm), 10)
    points, inrush = [spot for spot in spots if spot.side >= 0], scope.network.inrush
    units = len({spot.circuit for spot in points if not spot.busbar})
    busbars = listing(scope.bus_names[spot[:2]] for spot in points if spot.busbar)
    ends = "all ends of their zone" if points or scope.network.breakers else "both ends"
    out = "line and transformer" if scope.grid.transformers else "line"
    return (
        f"{types} faults anywhere on {counted(len(spots) - len(points), 'line')}, "
        + f"on the terminals of {counted(units, 'transformer')}, " * bool(units)
        + f"on busbar {busbars}, " * bool(busbars)
        + f"at {infeeds} infeed, fed from {ends} and from each alone"
        + f", bolted and through {ohms} ohms" * bool(ohms)
        + f", with all lines in and with each {out} out" * scope.sweep.outages
        + f"; but earth faults only on {listing(map(scope.label_of, earthed)) or 'none of these'}"
        * ("1ph" in scope.types and earthed != spots)
        + f"; and an inrush of {inrush.multiple:g} times rated current for {inrush.time:g} s"
        * bool(scope.inrush_points)
    )


def not_studied(scope: Scope) -> Iterator[str]:
    """What is not studied, each as a phrase."""
    net, sweep, gaps = scope.grid.net, scope.sweep, scope.grid.least_infeed_gaps
    if sweep.exclude:
        names = ", ".join(sweep.exclude)
        yield f"faults on {names}, which sweep.exclude leaves to other protection"
    yield from _of_earth_faults(scope)
    missing = (word for key, word in FAULT_TYPES.items() if key not in (*scope.types, "1ph"))
    yield from (f"{word} faults" for word in missing)
    for key, word in INFEEDS.items():
        if key not in scope.infeeds:
            yield f"{word} infeed" + (f", for want of {_wanted(gaps)}" if gaps else "")
    if "2ph" in scope.types and lacks_shifts(net):
        yield "any delta-star winding of a transformer that has no vector_group"
    if not sweep.fault_ohm:
        yield "fault resistance"
    yield "a stuck breaker during an outage" if sweep.outages else "line outages"
    yield from _of_transformers(scope)
    if scope.protection.ids[scope.protection.relay_count :]:
        yield "the phases that stay connected when a fuse has blown in only some"
    if any(len(in_service(net, table)) for table in ("sgen", "motor", "ward", "xward")):
        yield "current from an island that is left without an ext_grid or a gen"
    if dead := scope.grid.dead_buses:
        yield f"buses that no source reaches ({listing(net.bus.name[dead])})"
    if isinstance(scope.loads, str):
        yield f"whether load trips a relay, as {scope.loads}"
    elif len(in_service(net, "sgen")) or all(len(in_service(net, t)) for t in ("gen", "ext_grid")):
        yield "whether load trips a relay while local generation is off"
    yield "load during a fault, decaying current, CT errors and reclosing"


def _of_earth_faults(scope: Scope) -> Iterator[str]:
    net = scope.grid.net
    if "1ph" not in scope.types:
        yield "earth faults"
    yield from (f"earth faults in {part.text}" for part in scope.exempt)
    if "1ph" in scope.types:
        yield "faults of two phases to earth, and coupling between lines"
        if not numbers(net.line, "c0_nf_per_km", 0).any():
            yield "lines' capacitance to earth, for want of c0_nf_per_km"
        if any(len(in_service(net, table)) for table in ("gen", "sgen", "ward", "xward")):
            yield "any earthing of generators and wards"


def _of_transformers(scope: Scope) -> Iterator[str]:
    grid, bare = scope.grid, scope.bare_transformers
    if not grid.transformers:
        yield "outages of sources" + " and transformers" * bare
        yield "faults on busbars" + " and in transformers" * bare
        yield from ["inrush of transformers"] * bare
        return
    others = " and of transformers without relays" * bare
    yield "outages of sources" + (others if scope.sweep.outages else " and transformers")
    yield (
        "faults on other busbars and inside windings"
        + ", and at transformers without relays" * bare
    )
    hidden = ((at, why) for at, why in scope.points.items() if why and not scope.is_excluded(at))
    yield from (f"faults on {scope.label_of(at)}, {why}" for at, why in hidden)
    yield "transformers' damage curves, and their inrush in any device but their own"


def _wanted(gaps: list[str]) -> str:
    """The fields that least infeed lacks, or the rows if just a few lack just one."""
    if len(gaps) == 1 and len(gaps[0]) < 60:
        return f"data ({gaps[0]})"
    return listing(dict.fromkeys(gap.partition(": ")[2].split()[0] for gap in gaps))
