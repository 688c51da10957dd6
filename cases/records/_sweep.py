"""Which faults the sweep of a network covers."""

from collections.abc import Iterable
from functools import partial
from numbers import Real
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from docr.cases.records._validation import Label, NonNegative, Record, between_commas

FAULT_TYPES = {"3ph": "three-phase", "2ph": "two-phase", "1ph": "earth"}
INFEEDS = {"max": "greatest", "min": "least"}


def _some_of(known: Iterable[str], given: Any) -> Any:
    if given is None:
        return None
    words = between_commas(given)
    if not isinstance(words, list | tuple) or not words:
        raise ValueError(f"{given!r} names none. Give one or more of {', '.join(known)}.")
    chosen = [str(word).strip().lower() for word in words]
    for word in chosen:
        if word not in known:
            raise ValueError(f'"{word}" is unknown. Give one or more of {", ".join(known)}.')
    return tuple(word for word in known if word in chosen)


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, Real) else given


def _above_zero(ohms: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(set(ohms) - {0}))


class Sweep(Record):
    """Which faults are followed along the lines of a case's network: its key `sweep`.

    Every fault type is studied at every infeed and fault resistance. The record is immutable;
    `replace` makes a changed copy.

    Parameters
    ----------
    faults : sequence of {"3ph", "2ph", "1ph"} or str, optional
        The fault types: three-phase, phase-to-phase and phase-to-earth. By default "3ph", and "2ph"
        too if least infeed is studied. With "1ph", each relay that is placed gets an earth element.
    infeeds : sequence of {"max", "min"} or str, optional
        The greatest and least short-circuit currents of IEC 60909. By default those for which the
        network has data.
    outages : bool, default False
        If true, study every fault again with each line out of service in turn.
    fault_ohm : float or sequence of float, default ()
        Fault resistances to study besides 0, in ohms in each faulted phase.
    reach : bool, default True
        If true, `solve` makes each backup pick up for a fault at the far end of its primary's
        line, wherever the backup's least pickup allows that.
    exclude : sequence of str or str, default ()
        Lines, transformers and busbars whose faults other protection clears, such as "A to B", "T1"
        and "busbar A". They are not swept, and each verdict says so.
    positions : int, default 41
        The evenly spaced fault positions on each line, from 3 to 10,001. The sweep also searches
        between them, so they affect its counts and plots, and not its verdict.

    Raises
    ------
    InputError
        If a field is unknown or out of range.
    """

    faults: Annotated[tuple[str, ...] | None, BeforeValidator(partial(_some_of, FAULT_TYPES))] = (
        None
    )
    infeeds: Annotated[tuple[str, ...] | None, BeforeValidator(partial(_some_of, INFEEDS))] = None
    outages: Annotated[bool, Field(strict=True)] = False
    fault_ohm: Annotated[
        tuple[NonNegative, ...], BeforeValidator(_listed), AfterValidator(_above_zero)
    ] = ()
    reach: Annotated[bool, Field(strict=True)] = True
    exclude: Annotated[tuple[Label, ...], BeforeValidator(between_commas)] = ()
    positions: Annotated[int, Field(strict=True, ge=3, le=10_001)] = 41
