"""From a pandapower network to a case."""

import os
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from docr.cases._imported import Imported
from docr.cases._ranges import check_factors, dial_keys, plug_keys, relay_keys
from docr.cases.case import Case
from docr.cases.errors import InputError, import_extra
from docr.cases.grids._network_file import load_network
from docr.cases.placement import _ratings as ratings
from docr.cases.records import EARTH, Fuse, Network, Sweep
from docr.cases.records._network import OVERLOAD
from docr.cases.records._validation import FieldError, NonNegative, Record

if TYPE_CHECKING:
    from docr.cases.network._topology import Grid


class _Interval(Record):
    cti: NonNegative


def import_pandapower(
    net: Any,
    *,
    cti: float,
    tds: Any = None,
    ps: Any = None,
    ct: Any = None,
    curve: Any = None,
    overload: float = OVERLOAD,
    min_multiple: float = ratings.MIN_MULTIPLE,
    max_multiple: float | None = ratings.MAX_MULTIPLE,
    highset: float | None = None,
    highset_time: float | None = None,
    along: str | float | Iterable[float] = (),
    outages: bool = False,
    fault: str = "3ph",
    faults: str | Sequence[str] | None = None,
    infeeds: str | Sequence[str] | None = None,
    fault_ohm: str | float | Sequence[float] = (),
    reach: bool = True,
    exclude: str | Sequence[str] = (),
    transformer_relays: bool = False,
    breakers: str | Sequence[str] | None = None,
    earth_tds: Any = None,
    earth_ps: Any = None,
    name: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Imported:
    """Make a case from a pandapower network, with fault currents by IEC 60909.

    Each closed line end that sees a forward fault gets a relay, named "A to B" after its own bus
    and the far one. Each relay gets a near-end fault, and is backed up from the far ends of the
    other lines at its busbar. The network's fuses take the place of relays. The case holds the
    network too, so that `solve`, `check` and `repair` sweep faults along its lines. This is the
    command `docr import-pandapower`, so notes and errors name its flags: `--tds` is `tds`.

    Parameters
    ----------
    net : pandapower.pandapowerNet, str or path-like
        The network with its short-circuit data, or a file from `pandapower.to_json`. It is not
        changed.
    cti : float
        The coordination time interval in seconds.
    tds : str, float, Dial or dict, optional
        The allowed time dials: "MIN:MAX", "MIN:MAX:STEP", or one number that fixes them. By default
        "0.05:2:0.01", with the maximum raised as far as 15 if coordination needs it.
    ps : str, float, sequence of float, Plug or dict, optional
        The allowed plug settings in secondary amperes: "MIN:MAX", "MIN:MAX:STEP", the values as
        "A,B,C" or a sequence, or one number that fixes them. By default "0.5:12.5:0.25".
    ct : float or str, optional
        The current transformer ratio of every relay, such as 240 or "1200/5". By default each gets
        the least standard rating, from 50/5, that covers its least pickup current and 1/20 of its
        greatest fault current.
    curve : str, Curve or list, optional
        The curve, in any form that `Relay` takes, or several names between commas for the solver
        to choose from. By default "iec-si".
    overload : float, default 1.25
        The least pickup current as a multiple of the load current, from 1 to 100. Lower plug
        settings are removed. With 0, no power flow is run and load is ignored.
    min_multiple : float, default 1.2
        The least multiple of its pickup current at which a relay counts as picking up, above 1.
        A pair is left out if either relay cannot pick up at its least plug setting.
    max_multiple : float or None, default 20
        The multiple of pickup above which curves are flat. With 0 or None there is no cap.
    highset : float, optional
        Add high-set stages that pick up at this factor, above 1 and up to 100, times the greatest
        forward current for any fault beyond the relay's line. A relay gets one only if a fault on
        its own line reaches it. By default there are none.
    highset_time : float, optional
        The operating time of those stages, from 0 to 10 seconds. By default 0.05. Needs `highset`.
    along : str, float or iterable of float, default ()
        The positions of further faults, as percentages from 1 to 100 of each line's length from
        its relay: for example `[50, 90]` or "50,90".
    outages : bool, default False
        If true, repeat every fault, listed or swept, with each line out of service in turn.
    fault : str, default "3ph"
        The type of the phase relays' listed faults. Only three-phase faults are listed.
    faults : str or sequence of str, optional
        The fault types of the sweep: any of "3ph", "2ph" and "1ph". By default "3ph", and "2ph" too
        if least infeed is studied. With "1ph", each relay gets an earth element, such as
        "A to B earth", with an earth fault in front of it.
    infeeds : str or sequence of str, optional
        The infeeds of the sweep: "max", "min" or both. By default those that have data.
    fault_ohm : str, float or sequence of float, default ()
        Fault resistances for the sweep besides 0, in ohms: for example `[5, 20]` or "5,20".
    reach : bool, default True
        If true, `solve` makes each backup pick up for a fault at the far end of its primary's line,
        wherever its least pickup allows.
    exclude : str or sequence of str, default ()
        The lines, transformers and busbars that are not swept, as other protection clears them.
    transformer_relays : bool, default False
        If true, each two-winding transformer gets a relay on both sides: "T1 HV" and "T1 LV".
    breakers : str or sequence of str, optional
        The ids of the only places that have a relay, as a sequence or between commas. By default
        every line end has one.
    earth_tds : str, float, Dial or dict, optional
        The time dials of earth elements, in the form of `tds`. By default they are `tds`.
    earth_ps : str, float, sequence of float, Plug or dict, optional
        The plug settings of earth elements, in the form of `ps`. By default "0.5:5:0.25".
    name : str, optional
        The name of the case. By default it is the file's name without its suffix, or the
        network's name, or "network".
    progress : callable, optional
        Called as `progress(done, total)` after each topology: the intact network, then each outage.

    Returns
    -------
    Imported
        The `case`, the `notes` on each assumption, and the pairs that were `left_out`.

    Raises
    ------
    InputError
        If pandapower is not installed, an argument is out of range, the network cannot be read or
        lacks short-circuit data, its intact power flow fails, a relay has no plug setting above
        its load, or no relay picks up for any fault.

    Examples
    --------
    This needs the extra `pandapower`.

    >>> from pandapower.networks import create_cigre_network_mv  # doctest: +SKIP
    >>> docr.import_pandapower(create_cigre_network_mv(), cti=0.3).case  # doctest: +SKIP
    <Case network: 15 relays, 15 faults, 13 pairs, CTI 0.3 s>
    """
    if "".join(str(fault).lower().replace("-", "").split()) not in ("3ph", "3phase", "threephase"):
        raise InputError(
            f'--fault "{fault}" is not supported: the listed faults are three-phase. Choose the '
            "faults of the sweep with --faults, or bring others in with docr import-table."
        )
    sweep = _sweep(
        faults=faults,
        infeeds=infeeds,
        outages=bool(outages),
        fault_ohm=fault_ohm,
        reach=bool(reach),
        exclude=exclude,
    )
    keys = {"tds": dial_keys(tds) or ratings.DIAL, "ps": plug_keys(ps) or ratings.PLUG}
    keys |= relay_keys(ct=ct, curve=curve)
    keys |= {} if ct is None else {"ct": ct}  # As it was written, with its rated currents.
    check_factors(overload, min_multiple)
    _Interval(cti=cti)
    keys |= ratings.cap_keys(max_multiple, min_multiple)
    earth_keys = keys | _earth_ranges(earth_tds, earth_ps, keys["tds"], sweep)
    stage = ratings.highset_rule(highset, highset_time)
    percents = _percents(along)
    path = Path(net) if isinstance(net, str | os.PathLike) else None
    label = str(net) if path else "the network"
    places = {"transformer_relays": bool(transformer_relays), "breakers": breakers}
    grid, network, fuses, notes = _checked_grid(net, label, overload, places)
    from docr.cases.grids._assumptions import assumptions
    from docr.cases.placement._grading import with_sufficient_dial_range
    from docr.cases.placement._placement import Rules, place
    from docr.cases.sweep import Scope

    rules = Rules(keys, earth_keys, overload, min_multiple, percents, stage, fuses=fuses)
    try:
        placed = place(Scope(grid, network, sweep), rules, progress)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    given = {id + EARTH for id in grid.names.values() if earth_tds is not None}
    widened = {relay.id for relay in placed.relays if tds is None} - given
    relays, dial_notes = with_sufficient_dial_range(placed, cti, min_multiple, widened)
    case = Case(
        name=name or (path.stem if path else str(grid.net.name or "network")),
        source=f"Imported from {path.name if path else 'a pandapower network'}",
        cti=cti,
        min_multiple=min_multiple,
        relays=relays,
        fuses=fuses,
        faults=placed.faults,
        network=network,
        sweep=sweep,
    )
    notes = [*assumptions(placed, rules), *notes, *placed.notes, *placed.hazards, *dial_notes]
    return Imported(case, tuple(notes), tuple(placed.left_out))


def _sweep(fault_ohm: Any, **keys: Any) -> Sweep:
    try:
        if isinstance(fault_ohm, str):
            fault_ohm = [float(part) for part in fault_ohm.split(",")]
    except ValueError:
        raise InputError(
            f"--fault-ohm {fault_ohm}: give ohms between commas, such as 5,20."
        ) from None
    try:
        return Sweep(**keys, fault_ohm=fault_ohm)
    except InputError as error:
        raise InputError(f"--{error}".replace("fault_ohm", "fault-ohm", 1)) from None


def _earth_ranges(tds: Any, ps: Any, phase_tds: Any, sweep: Sweep) -> dict[str, Any]:
    if (tds is not None or ps is not None) and "1ph" not in (sweep.faults or ()):
        raise InputError("--earth-tds and --earth-ps are for earth elements. Add 1ph to --faults.")
    try:
        return {"tds": dial_keys(tds) or phase_tds, "ps": plug_keys(ps) or ratings.EARTH_PLUG}
    except InputError as error:
        raise InputError(str(error).replace("--", "--earth-", 1)) from None


def _percents(along: Any) -> list[float]:
    try:
        given = along.replace("%", "").split(",") if isinstance(along, str) else along
        percents = {float(value) for value in ([given] if isinstance(given, Real) else given)}
    except (TypeError, ValueError):
        percents = {-1.0}
    if not all(percent == 0 or 1 <= percent <= 100 for percent in percents):
        raise InputError(
            f"--along {along}: give percentages of a line's length from 1 to 100, such as 50,90."
        )
    return sorted(percents | {0.0})


def _checked_grid(
    net: Any, label: str, overload: float, places: dict[str, Any]
) -> tuple["Grid", Network, list[Fuse], list[str]]:
    pandapower = import_extra("pandapower", "pandapower")
    from docr.cases.grids._declaring import declared, declared_fuses, with_declared_names
    from docr.cases.network._data import require_data
    from docr.cases.network._elements import element_notes
    from docr.cases.network._topology import build_grid

    if isinstance(net, str | os.PathLike):
        net = load_network(net)
    if not isinstance(net, pandapower.pandapowerNet):
        raise InputError(f"a {type(net).__name__} is no network. Give a pandapowerNet or a path.")
    try:
        require_data(net, label, "in pandapower")
        network, grid = (
            declared(net, overload).replace(**places),
            build_grid(with_declared_names(net)),
        )
        fuses, fuse_notes = declared_fuses(net, grid)
        grid = grid.equipped(network, (fuse.id for fuse in fuses))
        return (
            grid,
            network,
            fuses,
            [*grid.notes, *grid.mismatches, *element_notes(net), *fuse_notes],
        )
    except FieldError as error:
        if "breakers" in error.place:
            raise InputError(f"--breakers: {error.cause}") from None
        raise
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{label}: a table is malformed ({type(error).__name__}: {error}). "
            "Run pandapower.diagnostic(net) to find the cause."
        ) from None
