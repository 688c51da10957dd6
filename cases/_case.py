"""A network: its relays, and the faults they must clear."""

from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from docr.cases import _limits
from docr.cases._errors import InputError, suggestion
from docr.cases._relay import Relay
from docr.cases._validation import FieldError, Label, NonNegative, Positive, Record, folded

FORMAT = 1
FORMULATIONS = ("lp", "nlp", "minlp")


def formulation_named(name: Any) -> Any:
    """One of `FORMULATIONS`, from a name in any letter case."""
    key = str(name).strip().lower()
    if key not in FORMULATIONS:
        raise InputError(f'unknown formulation "{name}". Use lp, nlp or minlp.')
    return key


Formulation = Annotated[str, BeforeValidator(formulation_named)]


def _distinct(backups: Any) -> Any:
    if isinstance(backups, Mapping) and len({str(id).strip() for id in backups}) < len(backups):
        raise ValueError("a backup is given twice. Remove one.")
    return backups


class Fault(Record):
    """A fault: the current in amperes through its primary relay, and through each backup."""

    primary: Label
    current: Positive
    backups: Annotated[dict[Label, Positive], BeforeValidator(_distinct)] = Field(
        default_factory=dict
    )
    scenario: Label | None = None
    weight: NonNegative = 1.0


class Budget(Record):
    """The default size of a metaheuristic's run."""

    population: Annotated[int, Field(strict=True, ge=2)]
    iterations: Annotated[int, Field(strict=True, ge=1)]


class Case(Record):
    """A network, with the keys of case format 1. `defaults` is merged into the relays.

    Relays and faults may be given as `Relay` and `Fault`, or as dictionaries.
    """

    format: Literal[1] = 1
    name: Annotated[str, Field(strict=True)] = ""
    source: Annotated[str, Field(strict=True)] = ""
    formulation: Formulation = "minlp"
    cti: NonNegative
    min_multiple: Annotated[Positive, Field(gt=1)] = 1.001
    budgets: dict[Formulation, Budget] = Field(default_factory=dict)
    relays: Annotated[tuple[Relay, ...], Field(min_length=1)]
    faults: Annotated[tuple[Fault, ...], Field(min_length=1)]

    def __init__(self, /, **keys: Any) -> None:
        keys = folded(keys)
        _check_format(keys.get("format", FORMAT))
        for key in keys.keys() - {*Case.model_fields, "defaults"}:
            known = [*Case.model_fields, "defaults"]
            raise FieldError((), f'unknown key "{key}". {suggestion(key, known)}')
        defaults = keys.pop("defaults", {})
        relays = keys.get("relays")
        if isinstance(relays, Iterable) and not isinstance(relays, str | Mapping):
            keys["relays"] = _with_defaults(list(relays), defaults)
        super().__init__(**keys)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _limits.require_at_most(self.pair_count, _limits.PAIRS, "pairs", "Split the network.")
        least: dict[str, float] = {}
        for relay in self.relays:
            _check_relay(relay, least, self.min_multiple)
            least[relay.id] = relay.least_pickup
        if any(id not in least for _, _, id, _ in duties(self)):
            object.__setattr__(self, "faults", _respelt(self.faults, least))
        for number, role, id, current in duties(self):
            if role == "backup" and id == self.faults[number - 1].primary:
                cause = f'relay "{id}" backs itself up. Remove it from the backups.'
                raise FieldError(("faults", number - 1), cause)
            if not picks_up(current, least[id], self.min_multiple):
                cause = _blind(role, id, current, least[id], self.min_multiple)
                raise FieldError(("faults", number - 1), cause)
        return self

    @property
    def pair_count(self) -> int:
        """The number of primary and backup pairs."""
        return sum(len(fault.backups) for fault in self.faults)

    def relay_table(self) -> Any:
        """A DataFrame with a row for each relay."""
        import pandas as pd

        return pd.DataFrame(
            {
                "relay": relay.id,
                "ct": relay.ct,
                "curve": ", ".join(curve.name for curve in relay.curve),
                **{
                    f"{key}_{part}": value
                    for key in ("tds", "ps", "time")
                    for part, value in getattr(relay, key)
                },
            }
            for relay in self.relays
        ).dropna(axis="columns", how="all")

    def pair_table(self) -> Any:
        """A DataFrame with a row for each pair, and one for each fault without a backup."""
        import pandas as pd

        rows = (
            (number, fault.scenario, fault.primary, fault.current, *backup, fault.weight)
            for number, fault in enumerate(self.faults, 1)
            for backup in fault.backups.items() or [(None, None)]
        )
        columns = "fault scenario primary primary_current backup backup_current weight"
        return pd.DataFrame(rows, columns=columns.split())

    def __str__(self) -> str:
        return (
            f"{self.name or 'case'}: {len(self.relays):,} relays, {len(self.faults):,} faults, "
            f"{self.pair_count:,} pairs, CTI {self.cti:g} s"
        )

    def __repr__(self) -> str:
        return f"<Case {self}>"

    def _repr_html_(self) -> str:
        tables = (self.relay_table(), self.pair_table().dropna(axis="columns", how="all"))
        shown = "".join(table.to_html(index=False, max_rows=20, na_rep="") for table in tables)
        return f"<p><b>{escape(str(self))}</b><br>{escape(self.source)}</p>{shown}"


def duties(case: Case) -> Iterator[tuple[int, str, str, float]]:
    """Each current a relay must answer: fault number, "primary" or "backup", relay, amperes."""
    for number, fault in enumerate(case.faults, 1):
        yield number, "primary", fault.primary, fault.current
        for id, current in fault.backups.items():
            yield number, "backup", id, current


def picks_up(current: float, pickup: float, min_multiple: float) -> bool:
    """Whether `current` is at least `min_multiple` times `pickup`, rounding apart."""
    return current >= min_multiple * pickup * (1 - 1e-12)


def _blind(role: str, id: str, current: float, pickup: float, min_multiple: float) -> str:
    short = "below" if current < pickup else f"under min_multiple ({min_multiple:g}) times"
    return (
        f'{role} "{id}" sees {current:g} A, {short} its least pickup of {pickup:g} A. '
        f"Lower ps.min or remove the {'pair' if role == 'backup' else 'fault'}."
    )


def _check_format(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise FieldError(("format",), f"{version!r} is no format number. Write format = {FORMAT}.")
    if version > FORMAT:
        raise InputError(
            f"format {version} is newer than this release reads (format {FORMAT}). "
            "Upgrade pyomo-docr."
        )


def _check_relay(relay: Relay, earlier: Mapping[str, float], min_multiple: float) -> None:
    place = (f'relay "{relay.id}"',)
    if relay.id in earlier:
        raise FieldError(place, "it is declared twice. Remove or rename one.")
    for key in ("tds", "ps"):
        if key not in relay.model_fields_set:
            raise FieldError(place, f'"{key}" is missing. Give it here or under defaults.')
    for curve in relay.curve:
        if min_multiple**curve.p <= curve.gamma:
            raise FieldError(
                place,
                f"with gamma {curve.gamma:g} its curve gives no time at {min_multiple:g} times "
                "pickup. Raise min_multiple until min_multiple**p is above gamma.",
            )


def _with_defaults(relays: list[Any], defaults: Any) -> list[Any]:
    _limits.require_at_most(len(relays), _limits.RELAYS, "relays", "Split the network.")
    if not isinstance(defaults, Mapping):
        raise FieldError(("defaults",), "this is not a table. Write defaults.tds = { ... }.")
    defaults = _keys(defaults)
    known = [key for key in Relay.model_fields if key != "id"]
    for key in defaults.keys() - set(known):
        raise FieldError(("defaults",), f'unknown key "{key}". {suggestion(key, known)}')
    return [_merged(relay, defaults, index) for index, relay in enumerate(relays)]


def _keys(given: Record | Mapping[Any, Any]) -> dict[str, Any]:
    """The keys given, with those of tds, ps and time as plain tables too."""
    keys = given._given() if isinstance(given, Record) else folded(given)
    for key in keys.keys() & {"tds", "ps", "time"}:
        if isinstance(keys[key], Record | Mapping):
            keys[key] = _keys(keys[key])
    return keys


def _merged(relay: Any, defaults: dict[str, Any], index: int) -> Any:
    if not isinstance(relay, Relay | Mapping) or (isinstance(relay, Relay) and not defaults):
        return relay
    own = _keys(relay)
    keys = defaults | own
    for key in defaults.keys() & own.keys() & {"tds", "ps", "time"}:
        if isinstance(defaults[key], dict) and isinstance(own[key], dict):
            keys[key] = defaults[key] | own[key]
    try:
        return Relay(**keys)
    except FieldError as error:
        inherited = bool(error.place) and error.place[0] not in own
        named = f'relay "{own["id"]}"' if "id" in own else f"relay number {index + 1}"
        raise FieldError(("defaults" if inherited else named, *error.place), error.cause) from None


def _respelt(faults: tuple[Fault, ...], ids: Mapping[str, float]) -> tuple[Fault, ...]:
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
        result.append(fault.replace(primary=declared(fault.primary, index), backups=backups))
    return tuple(result)
