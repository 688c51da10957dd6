"""A fault, and what it asks of the relays that see it."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from docr.cases.errors import listing
from docr.cases.records._relay import TimeLimits
from docr.cases.records._validation import (
    NUMBER,
    TABLE,
    FieldError,
    Label,
    NonNegative,
    Positive,
    Record,
)


def _distinct(backups: Any) -> Any:
    if isinstance(backups, Mapping) and len({str(id).strip() for id in backups}) < len(backups):
        raise ValueError("a backup is given twice. Remove one.")
    return backups


def _no_list(cti: Any) -> Any:
    if isinstance(cti, list | tuple):
        raise ValueError(
            "a list does not say which backup is meant. Give one number for all pairs, or a table "
            "by backup, such as { A = 0.2 }."
        )
    return cti


_Intervals = Annotated[
    Annotated[NonNegative, BeforeValidator(_no_list), Tag(NUMBER)]
    | Annotated[dict[Label, NonNegative], BeforeValidator(_distinct), Tag(TABLE)],
    Discriminator(lambda given: TABLE if isinstance(given, Mapping) else NUMBER),
]


class Fault(Record):
    """A fault: the current in amperes through its primary relay, and through each backup."""

    primary: Label
    current: Positive
    backups: Annotated[dict[Label, Positive], BeforeValidator(_distinct)] = Field(
        default_factory=dict
    )
    scenario: Label | None = None
    weight: NonNegative = 1.0
    time: TimeLimits | None = None
    """Limits on the primary time, in place of both of the relay's."""
    cti: _Intervals | None = None
    """The CTI of all its pairs, or of some by backup. The others keep the case's."""

    @model_validator(mode="after")
    def _intervals_name_backups(self) -> Self:
        if isinstance(self.cti, dict):
            intervals = {self._backup(id): seconds for id, seconds in self.cti.items()}
            if len(intervals) < len(self.cti):
                raise FieldError(("cti",), "a backup is given twice. Remove one.")
            object.__setattr__(self, "cti", intervals or None)
        return self

    def _backup(self, id: str) -> str:
        alike = [backup for backup in self.backups if backup.casefold() == id.casefold()]
        if id in alike or len(alike) == 1:
            return id if id in alike else alike[0]
        known = listing(f'"{backup}"' for backup in self.backups)
        other = "remove it" if id == self.primary else "add it to the backups"
        fix = f"Name one of {known}, or {other}." if known else "Remove it."
        raise FieldError(("cti",), f'relay "{id}" is no backup of this fault. {fix}')


def own_cti(fault: Fault, backup: str) -> float | None:
    """The CTI of one pair, if it does not keep the case's."""
    return fault.cti.get(backup) if isinstance(fault.cti, dict) else fault.cti
