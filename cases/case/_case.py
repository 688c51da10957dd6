"""A network: its relays, and the faults they must clear."""

import math
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from docr.cases import limits
from docr.cases.case._completion import completed
from docr.cases.case._defaults import with_defaults
from docr.cases.case._format import FORMAT, format_needed, require_format, require_known
from docr.cases.case._fuses import fuse_table, with_fuses_apart
from docr.cases.errors import InputError, counted
from docr.cases.records import Fuse, Network, Sweep
from docr.cases.records._fault import Fault, own_cti
from docr.cases.records._relay import Relay, TimeLimits, highset_time, picks_up, threshold_of
from docr.cases.records._validation import (
    FieldError,
    NonNegative,
    Positive,
    Record,
    folded,
    unknown_key,
)

FORMULATIONS = ("lp", "nlp", "minlp")
_NO_LIMITS = TimeLimits()


def formulation_named(name: Any) -> Any:
    """One of `FORMULATIONS`, from a name in any letter case."""
    key = str(name).strip().lower()
    if key not in FORMULATIONS:
        raise InputError(f'unknown formulation "{name}". Use lp, nlp or minlp.')
    return key


_FormulationName = Annotated[str, BeforeValidator(formulation_named)]


class Budget(Record):
    """The default size of a metaheuristic's run on a case.

    Parameters
    ----------
    population : int
        The number of candidate solutions, 2 or more.
    iterations : int
        The number of generations, 1 or more.

    Raises
    ------
    InputError
        If a field is missing, unknown, not an integer or too small.
    """

    population: Annotated[int, Field(strict=True, ge=2)]
    iterations: Annotated[int, Field(strict=True, ge=1)]


class Case(Record):
    """A coordination problem: the relays of a network, and the faults that they must clear.

    The fields are the keys of a case file. The record is immutable; `replace` makes a changed copy.

    Parameters
    ----------
    cti : float
        The coordination time interval in seconds: the least time by which a backup must operate
        after its primary relay. A fault may have its own.
    relays : sequence of Relay or dict
        The relays: from 1 to 100,000, with distinct ids. With a `network` they may be left out,
        and so may `ct`, `tds` and `ps`: see there. A `Fuse` among them, or an entry with `melting`
        or `clearing`, is moved to `fuses`.
    fuses : sequence of Fuse or dict, optional
        The fuses, with ids unlike those of the relays. A fault may name one as its primary or as a
        backup. They have no settings, and take nothing from `defaults`.
    faults : sequence of Fault or dict
        The faults: at least one, with at most 2,000,000 primary and backup pairs in all. Models
        and messages number them from 1. With a `network` they may be left out.
    network : Network or dict, optional
        The buses, lines and sources, along which `solve`, `check` and `repair` sweep faults. Unless
        the case lists its faults, and all their relays with their ranges, the rest is what
        `import_pandapower` would make: a relay "A to B" at each line end, and a fault in front of
        it. The fields of a listed relay override those of the relay with its id. What is made is
        written into `relays` and `faults`; replace those by None to have them made again.
    sweep : Sweep or dict, optional
        Which faults the sweep of the `network` covers.
    defaults : dict, optional
        Values of any `Relay` field but `id`, for the relays that leave it out. `tds`, `ps`, `time`,
        `backup_time` and `highset` are merged key by key. The defaults are written into `relays`,
        and are not kept as an attribute.
    name : str, default ""
        The name shown in results and messages.
    source : str, default ""
        Where the data comes from.
    formulation : {"lp", "nlp", "minlp"}, default "minlp"
        The formulation that is used unless another is asked for.
    min_multiple : float, default 1.001
        The least multiple of its pickup current at which a relay counts as picking up, above 1.
        Each relay must pick up for every fault in which it is the primary or a backup. Where
        relays or faults are made from a `network`, the default is 1.2.
    backup_weight : float, default 0
        The weight of each backup operating time in the objective, times its fault's `weight`.
    budgets : dict of str to Budget or dict, optional
        The default size of a metaheuristic's run, by formulation.
    format : {1, 2, 3}, optional
        Refuse anything that needs a later version of the case format. Format 2 adds caps,
        high-set stages and other keys, and format 3 adds five-constant curves, fuses, networks
        and non-directional relays. By default all are accepted. The attribute `format` is always
        the lowest version that holds the case.

    Raises
    ------
    InputError
        If a field is missing, unknown or out of range, a fault names an unknown relay, a relay
        backs itself up, or a relay cannot pick up one of its currents at its least plug setting;
        if a current is below a fuse's first point, or there are fuses and no relay;
        or if the network lacks data, has a part with no source, or has voltages that do not fit.

    Examples
    --------
    >>> case = docr.Case(
    ...     cti=0.3,
    ...     defaults={"tds": {"min": 0.1, "max": 1.1}, "ps": {"values": [1, 1.5, 2]}},
    ...     relays=[docr.Relay(id="A", ct="1200/5"), {"id": "B", "ct": 160}],
    ...     faults=[docr.Fault(primary="B", current=3500, backups={"A": 3500})],
    ... )
    >>> case.pair_count, case.relays[1].tds.max
    (1, 1.1)
    >>> case.replace(cti=0.2).cti
    0.2
    """

    format: Literal[1, 2, 3] = 1
    name: Annotated[str, Field(strict=True)] = ""
    source: Annotated[str, Field(strict=True)] = ""
    formulation: _FormulationName = "minlp"
    cti: NonNegative
    min_multiple: Annotated[Positive, Field(gt=1)] = 1.001
    backup_weight: NonNegative = 0.0
    budgets: dict[_FormulationName, Budget] = Field(default_factory=dict)
    relays: Annotated[tuple[Relay, ...], Field(min_length=1)]
    fuses: tuple[Fuse, ...] = ()
    faults: Annotated[tuple[Fault, ...], Field(min_length=1)]
    network: Network | None = None
    sweep: Sweep = Sweep()

    def __init__(self, /, **keys: Any) -> None:
        keys = folded(keys)
        require_known(declared := keys.pop("format", FORMAT))
        for key in keys.keys() - {*Case.model_fields, "defaults"}:
            raise unknown_key(key, [*Case.model_fields, "defaults"])
        keys, chosen = with_fuses_apart(keys), frozenset[str]()
        if keys.get("network") is not None:
            require_format(declared, 3, ("network",))
            keys, chosen = completed(keys)
        elif "network" in keys:
            keys.pop("sweep", None)  # So that replace(network=None) is all that it takes.
        defaults = keys.pop("defaults", {})
        relays = keys.get("relays")
        if isinstance(relays, Iterable) and not isinstance(relays, str | Mapping):
            keys["relays"] = with_defaults(list(relays), defaults)
        if "fuses" in keys and not keys.get("relays"):
            raise InputError(
                "the case has fuses and no relay, so there is nothing to set: a fuse has no "
                "settings. Add the relay that the fuses are to be graded with."
            )
        super().__init__(**keys)
        needed = format_needed(declared, {**keys, "defaults": defaults}, self.relays, self.faults)
        object.__setattr__(self, "format", needed)
        if chosen:
            object.__setattr__(self, "_chosen_cts", chosen)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        limits.require_at_most(self.pair_count, limits.PAIRS, "pairs", "Split the network.")
        if self.network is None and self.sweep != Sweep():
            raise FieldError(
                ("sweep",), "only a network can be swept. Add one, or remove this key."
            )
        least_pickups: dict[str, float] = {}
        for relay in self.relays:
            _check_relay(relay, least_pickups, self.min_multiple)
            least_pickups[relay.id] = relay.least_pickup
        fuses: dict[str, Fuse] = {}
        for fuse in self.fuses:
            if fuse.id in fuses or fuse.id in least_pickups:
                cause = "it is declared twice" if fuse.id in fuses else "a relay has this id too"
                raise FieldError((f'fuse "{fuse.id}"',), f"{cause}. Remove or rename one.")
            fuses[fuse.id] = fuse
        ids = devices(self)
        if any(id not in ids for _, _, id, _ in _listed_currents(self)):
            object.__setattr__(self, "faults", _with_declared_ids(self.faults, ids))
        for number, role, id, current in _listed_currents(self):
            if role == "backup" and id == self.faults[number - 1].primary:
                kind = "fuse" if id in fuses else "relay"
                cause = f'{kind} "{id}" backs itself up. Remove it from the backups.'
                raise FieldError(("faults", number - 1), cause)
            if id in fuses:
                _check_melts(fuses[id], role, current, number)
            elif not picks_up(current, least_pickups[id], self.min_multiple):
                cause = _no_pickup(role, id, current, least_pickups[id], self.min_multiple)
                raise FieldError(("faults", number - 1), cause)
        return self

    def replace(self, **changes: Any) -> Self:
        """Make a validated copy with some fields changed.

        Parameters
        ----------
        **changes
            The new values by field name, in any form that the constructor takes. Each replaces
            the whole field. A new `network` keeps the listed relays and faults, unless those are
            replaced by None.

        Returns
        -------
        Case
            A new case. The original is unchanged. A CT that was chosen for the network counts as
            unstated in the copy too, while its ratio is the same.

        Raises
        ------
        InputError
            If a field is unknown, or the changed case is not valid.
        """
        case = super().replace(**changes)
        if chosen := chosen_cts(self):
            ratios = {relay.id: relay.ct for relay in self.relays if relay.id in chosen}
            kept = {relay.id for relay in case.relays if ratios.get(relay.id) == relay.ct}
            object.__setattr__(case, "_chosen_cts", chosen_cts(case) | kept)
        return case

    @property
    def pair_count(self) -> int:
        """The number of primary and backup pairs."""
        return sum(len(fault.backups) for fault in self.faults)

    def relay_table(self) -> Any:
        """Tabulate the relays.

        Returns
        -------
        pandas.DataFrame
            A row for each relay, with the columns `relay`, `ct`, `curve` and `max_multiple`, and
            one for each part of the other fields, such as `tds_min`, `ps_values` and
            `highset_time`. Columns that are empty for every relay are left out, and so is
            `directional` if all relays are. Fuses have no rows.
        """
        import pandas as pd

        both_ways = not all(relay.directional for relay in self.relays)
        return pd.DataFrame(
            {
                "relay": relay.id,
                "ct": relay.ct,
                "curve": ", ".join(curve.name for curve in relay.curve),
                **{
                    f"{key}_{part}": value
                    for key in ("tds", "ps", "time", "backup_time", "highset")
                    for part, value in getattr(relay, key) or ()
                },
                "max_multiple": relay.max_multiple,
                "directional": relay.directional if both_ways else None,
            }
            for relay in self.relays
        ).dropna(axis="columns", how="all")

    def pair_table(self) -> Any:
        """Tabulate the primary and backup pairs.

        Returns
        -------
        pandas.DataFrame
            A row for each pair, and one for each fault without a backup. The columns are `fault`
            (its number, from 1), `scenario`, `primary`, `primary_current`, `backup`,
            `backup_current` and `weight`, with currents in amperes. If any fault has a CTI of its
            own, the column `cti` gives each pair's in seconds.
        """
        import pandas as pd

        rows = (
            (number, fault.scenario, fault.primary, fault.current, *backup, fault.weight)
            for number, fault in enumerate(self.faults, 1)
            for backup in fault.backups.items() or [(None, None)]
        )
        columns = "fault scenario primary primary_current backup backup_current weight"
        table = pd.DataFrame(rows, columns=columns.split())
        if any(fault.cti is not None for fault in self.faults):
            own = (own_cti(fault, id) for fault in self.faults for id in fault.backups or [""])
            table["cti"] = [self.cti if seconds is None else seconds for seconds in own]
        return table

    def __str__(self) -> str:
        fuses = f"{counted(len(self.fuses), 'fuse')}, " if self.fuses else ""
        return (
            f"{self.name or 'case'}: {len(self.relays):,} relays, {fuses}"
            f"{len(self.faults):,} faults, {self.pair_count:,} pairs, CTI {self.cti:g} s"
        )

    def __repr__(self) -> str:
        return f"<Case {self}>"

    def _repr_html_(self) -> str:
        tables = [self.relay_table(), self.pair_table().dropna(axis="columns", how="all")]
        tables[1:1] = [fuse_table(self.fuses)] if self.fuses else []
        shown = "".join(table.to_html(index=False, max_rows=20, na_rep="") for table in tables)
        return f"<p><b>{escape(str(self))}</b><br>{escape(self.source)}</p>{shown}"


def chosen_cts(case: Case) -> frozenset[str]:
    """The ids of the relays whose CT the case did not state, and got from its network."""
    return frozenset(vars(case).get("_chosen_cts", ()))


def devices(case: Case) -> dict[str, Relay | Fuse]:
    """All that a fault may name, by id: the relays, and then the fuses."""
    return {**{relay.id: relay for relay in case.relays}, **{fuse.id: fuse for fuse in case.fuses}}


def constant_time(primary: Relay | Fuse, current: float) -> float | None:
    """A primary's time if no setting changes it: a fuse's clearing time, or a high-set stage's."""
    if isinstance(primary, Fuse):
        return float(primary.clearing_time(current))
    return highset_time(primary, current)


def primary_limits(primary: Relay | Fuse, fault: Fault) -> TimeLimits:
    """The limits on a fault's primary time. None apply to a high-set stage."""
    if isinstance(primary, Fuse):
        return fault.time or _NO_LIMITS
    inverse = highset_time(primary, fault.current) is None
    return (fault.time or primary.time) if inverse else _NO_LIMITS


def operating_points(case: Case) -> Iterator[tuple[int, str, str, float]]:
    """Each current at which a relay must operate. Those of fuses are left out.

    Yields (fault number from 1, "primary" or "backup", relay id, amperes).
    """
    fuses, points = {fuse.id for fuse in case.fuses}, _listed_currents(case)
    return (point for point in points if point[2] not in fuses) if fuses else points


def _listed_currents(case: Case) -> Iterator[tuple[int, str, str, float]]:
    for number, fault in enumerate(case.faults, 1):
        yield number, "primary", fault.primary, fault.current
        for id, current in fault.backups.items():
            yield number, "backup", id, current


def weakest_currents(case: Case) -> dict[str, float]:
    """By relay id, the least current at which the relay must operate."""
    weakest: dict[str, float] = {}
    for _, _, id, current in operating_points(case):
        if current < weakest.get(id, math.inf):
            weakest[id] = current
    return weakest


def _no_pickup(role: str, id: str, current: float, pickup: float, min_multiple: float) -> str:
    short = "below" if current < pickup else f"under min_multiple ({min_multiple:g}) times"
    return (
        f'{role} "{id}" sees {current:g} A, {short} its least pickup of {pickup:g} A. '
        f"Lower ps.min or remove the {'pair' if role == 'backup' else 'fault'}."
    )


def _check_melts(fuse: Fuse, role: str, current: float, number: int) -> None:
    key = "clearing" if role == "primary" else "melting"
    if math.isinf(getattr(fuse, f"{key}_time")(current)):
        raise FieldError(
            ("faults", number - 1),
            f'{role} fuse "{fuse.id}" sees {current:g} A, below the first of its {key} points, '
            f"{getattr(fuse, key)[0][0]:g} A, so it does not operate. Add a point at a lower "
            f"current, or remove the {'pair' if role == 'backup' else 'fault'}.",
        )


def _check_relay(relay: Relay, earlier: Mapping[str, float], min_multiple: float) -> None:
    place = (f'relay "{relay.id}"',)
    if relay.id in earlier:
        raise FieldError(place, "it is declared twice. Remove or rename one.")
    for key in ("tds", "ps"):
        if key not in relay.model_fields_set:
            raise FieldError(place, f'"{key}" is missing. Give it here or under defaults.')
    if relay.max_multiple and relay.max_multiple <= min_multiple:
        raise FieldError(
            (*place, "max_multiple"),
            f"{relay.max_multiple:g} is not above min_multiple ({min_multiple:g}), so the curve "
            "would be flat everywhere. Give the multiple where it levels off, such as 20.",
        )
    if min_multiple <= (threshold := threshold_of(relay)):
        raise FieldError(
            place,
            f"its curve gives no time at {min_multiple:g} times pickup, but only above "
            f"{threshold:g}. Raise min_multiple past that.",
        )


def _with_declared_ids(faults: tuple[Fault, ...], ids: Mapping[str, Any]) -> tuple[Fault, ...]:
    """The faults with "r1" read as "R1", where only one relay can be meant."""
    spellings: dict[str, list[str]] = {}
    for id in ids:
        spellings.setdefault(id.casefold(), []).append(id)

    def declared(id: str, index: int) -> str:
        matches = [id] if id in ids else spellings.get(id.casefold(), [])
        if len(matches) != 1:
            cause = f'unknown relay "{id}". Declare it under relays, or correct the name.'
            raise FieldError(("faults", index), cause)
        return matches[0]

    result = []
    for index, fault in enumerate(faults):
        backups = {declared(id, index): current for id, current in fault.backups.items()}
        if len(backups) < len(fault.backups):
            raise FieldError(("faults", index), "a backup is given twice. Remove one.")
        cti = fault.cti
        if isinstance(cti, dict):
            cti = {declared(id, index): seconds for id, seconds in cti.items()}
        primary = declared(fault.primary, index)
        result.append(fault.replace(primary=primary, backups=backups, cti=cti))
    return tuple(result)
