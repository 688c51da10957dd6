"""A fault, and the currents through the relays that see it."""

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

INRUSH = "inrush"
"""The scenario of a row that stands for a transformer's inrush."""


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
    """A fault: the current through its primary relay, and through each backup.

    The record is immutable; `replace` makes a changed copy.

    Parameters
    ----------
    primary : str or int
        The id of the relay or fuse that should clear the fault.
    current : float
        The current through the primary relay, in primary amperes.
    backups : dict of str to float, optional
        The id of each backup relay or fuse, and the current through it in primary amperes. By
        default the fault has no backups.
    scenario : str, optional
        A label, such as the name of an outage. It does not affect the solution.
    weight : float, default 1
        The weight of the primary operating time in the objective. At 0 the fault only adds
        constraints.
    time : TimeLimits or dict, optional
        Limits on the primary operating time. They replace both of the relay's limits, so `{}`
        lifts those. By default the relay's `time` applies, and a fuse has no limits.
    cti : float or dict of str to float, optional
        The coordination time interval in seconds, for all of this fault's pairs or by backup id.
        Pairs without one use the case's.

    Raises
    ------
    InputError
        If a field is missing, unknown or out of range, a backup is given twice, or `cti` names a
        relay that is not a backup.

    Examples
    --------
    >>> fault = docr.Fault(primary="B", current=3500, backups={"A": 1200})
    >>> fault.backups
    {'A': 1200.0}
    >>> fault.replace(scenario="line 2 out", weight=0).weight
    0.0
    """

    primary: Label
    current: Positive
    backups: Annotated[dict[Label, Positive], BeforeValidator(_distinct)] = Field(
        default_factory=dict
    )
    scenario: Label | None = None
    weight: NonNegative = 1.0
    time: TimeLimits | None = None
    cti: _Intervals | None = None

    @model_validator(mode="after")
    def _match_cti_to_backups(self) -> Self:
        if isinstance(self.cti, dict):
            intervals = {self._backup_named(id): seconds for id, seconds in self.cti.items()}
            if len(intervals) < len(self.cti):
                raise FieldError(("cti",), "a backup is given twice. Remove one.")
            object.__setattr__(self, "cti", intervals or None)
        return self

    def _backup_named(self, id: str) -> str:
        alike = [backup for backup in self.backups if backup.casefold() == id.casefold()]
        if id in alike or len(alike) == 1:
            return id if id in alike else alike[0]
        known = listing(f'"{backup}"' for backup in self.backups)
        other = "remove it" if id == self.primary else "add it to the backups"
        fix = f"Name one of {known}, or {other}." if known else "Remove it."
        raise FieldError(("cti",), f'relay "{id}" is no backup of this fault. {fix}')


def own_cti(fault: Fault, backup: str) -> float | None:
    """The CTI that the fault gives for this backup, or None if the case's applies."""
    return fault.cti.get(backup) if isinstance(fault.cti, dict) else fault.cti
