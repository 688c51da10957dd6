"""Load a settings table into a model, with any relay data in which it differs from the case."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from docr._records.outcomes import Finding, SolveRecord
from docr._solving.violations import unlike_fixed
from docr.cases import NAMED_CURVES, Case, HighSet, InputError, Relay
from docr.cases.case import weakest_currents
from docr.cases.errors import ColumnError, listing
from docr.cases.records import Characteristic, picks_up
from docr.cases.tables import FRAME_NAME, read_settings
from docr.formulations import build_model
from docr.formulations.readback import Origin, origin_of, relay_setter
from docr.solvers.verification import saved_values

RELAY_COLUMNS = ("ct", "max_multiple", "highset_pickup", "highset_time", "delay")


class ModelMismatchError(InputError):
    """A table's relay data differ from those of a model that may not be rebuilt."""

    def __init__(self, table: str, difference: str) -> None:
        super().__init__(table, difference)
        self.table, self.difference = table, difference

    def __str__(self) -> str:
        return (
            f"{self.table}: the model was not built with {self.difference}. Check the case "
            "instead, or build the model from the `case` of that audit, which has it."
        )


class LoadedSettings(NamedTuple):
    table: pd.DataFrame
    name: str
    """What to call the table in a message."""
    model: Any
    """The model with the table's settings loaded, even into fixed variables."""
    case: Case
    findings: list[Finding]
    """Curves that the case does not allow, and settings that differ from a fixed value."""
    departures: list[str]
    """Where the table's relays differ from the case's."""
    caveats: list[str]
    """What was not read, though it might change a verdict."""
    untimed: set[str]
    """The relays whose high-set stage has no stated time, and is taken to trip at once."""
    restore: Callable[[], None]
    """Gives the model's variables the values that they had before."""


def relay_origin(model: Any, task: str) -> Origin:
    origin = origin_of(model)
    if not (origin and origin.definitions):
        raise InputError(f"{task} needs a case, or an untransformed model from docr.build_model.")
    return origin


def load_settings(
    model: Any, settings: Any, rebuild: bool, reading: dict[str, Any]
) -> LoadedSettings:
    """Put a file, a DataFrame or a `Result` into `model`, or into a new one if its relays differ.

    A new model would lose a user's edits, so `rebuild` is False for a model that a user gave.
    """
    origin = origin_of(model)
    assert origin is not None
    given = settings.settings if isinstance(settings, SolveRecord) else settings
    table = read_settings(given, origin.case, **reading)
    name = (
        given.attrs.get(FRAME_NAME, "the settings")
        if isinstance(given, pd.DataFrame)
        else str(given)
    )
    case, departures = _case_from_table(origin.case, table, name)
    if case is not origin.case:
        if not rebuild:
            raise ModelMismatchError(name, departures[0])
        model = build_model(case, origin.formulation)
    restore, set_relay = saved_values(model), relay_setter(model)
    findings, untimed = list[Finding](), set[str]()
    try:
        for old, relay, row in zip(origin.case.relays, case.relays, _rows(table), strict=True):
            findings += _disallowed_curve(old, row.curve)
            findings += _load(model, set_relay, relay, row, origin.formulation, name)
            if relay.highset and not old.highset and math.isnan(row.highset_time):
                untimed.add(relay.id)
    except BaseException:
        restore()
        raise
    caveats = list(table.attrs.get("caveats", ()))
    return LoadedSettings(table, name, model, case, findings, departures, caveats, untimed, restore)


def _case_from_table(case: Case, table: pd.DataFrame, name: str) -> tuple[Case, list[str]]:
    """`case` with the table's curves, CTs, caps, high-set stages and delays; and the changes."""
    weakest = weakest_currents(case) if "ct" in table else {}
    relays, ids = [], defaultdict[str, list[str]](list)
    for relay, row in zip(case.relays, _rows(table), strict=True):
        changes = {}
        for key, value, words in _changes(relay, row, name):
            ids[words].append(f'"{relay.id}"')
            changes[key] = value
        if "ct" in changes and not _takes_ct(case, relay, row.ct, weakest.get(relay.id, math.inf)):
            del changes["ct"]
        relays.append(relay.replace(**changes) if changes else relay)
    departures = [f"{words} for relay {listing(those)}" for words, those in ids.items()]
    if all(new is old for new, old in zip(relays, case.relays, strict=True)):
        return case, departures
    return case.replace(relays=relays), departures


def _rows(table: pd.DataFrame) -> Iterator[Any]:
    missing = {key: math.nan for key in RELAY_COLUMNS if key not in table}
    yield from table.assign(**missing).itertuples()


def _changes(relay: Relay, row: Any, name: str) -> Iterator[tuple[str, Any, str]]:
    """Yield the key, value and description of each relay field that the row changes."""
    curve = _curve(relay, row.curve, name)
    words = [] if curve in relay.curve else [f"the curve {curve.name}"]
    if row.delay > 0 and row.delay != curve.L:
        curve = curve.replace(L=float(row.delay), name=f"{curve.name} + {row.delay:g} s")
        words.append(f"a delay of {row.delay:g} s")
    if words:
        yield "curve", (curve,), " and ".join(words)
    if row.ct > 0:
        yield "ct", float(row.ct), f"the CT ratio {row.ct:g} in place of {relay.ct:g}"
    if row.max_multiple > 0 and row.max_multiple != (relay.max_multiple or math.inf):
        cap = float(row.max_multiple) if math.isfinite(row.max_multiple) else None
        yield "max_multiple", cap, f"a cap of {cap:g} times pickup" if cap else "no cap"
    if (stage := _highset(relay, row, name)) != relay.highset:
        has = stage and f"a high-set stage of {stage.pickup:g} A and {stage.time:g} s"
        yield "highset", stage, has or "no high-set stage"


def _highset(relay: Relay, row: Any, name: str) -> HighSet | None:
    known, pickup, time = relay.highset, row.highset_pickup, row.highset_time
    if math.isnan(pickup):
        if not known and time > 0:
            raise ColumnError(
                f'{name}: relay "{relay.id}" has a high-set time, and no high-set pickup here or '
                "in the case.",
                "Name that column with --column highset_pickup=HEADER.",
            )
        pickup = known.pickup if known else math.inf
    if math.isnan(time):
        time = known.time if known else 0
    return HighSet(pickup=float(pickup), time=float(time)) if math.isfinite(pickup) else None


def _takes_ct(case: Case, relay: Relay, ct: float, weakest: float) -> bool:
    """Whether the relay can be rebuilt on the table's CT. If not, its pickup is converted.

    It cannot if its plug settings are in primary amperes (a ratio of 1), or if it would then never
    pick up its weakest current, which a case does not allow.
    """
    plug = max(relay.least_pickup / relay.ct, relay.ps.fixed or 0)
    return relay.ct != 1 and picks_up(weakest, plug * ct, case.min_multiple)


def _curve(relay: Relay, given: Any, name: str) -> Characteristic:
    if isinstance(given, str):
        own = (curve for curve in relay.curve if curve.name == given or _same(curve, given))
        return next(own, None) or NAMED_CURVES[given]
    if len(relay.curve) > 1:
        raise InputError(
            f'{name}: relay "{relay.id}" has no curve, and the case offers it '
            f"{listing(curve.name for curve in relay.curve)}. Name one in a curve column."
        )
    return relay.curve[0]


def _same(curve: Characteristic, name: str) -> bool:
    """Whether a curve has the constants of the named standard curve, apart from its time adder."""
    return name in NAMED_CURVES and curve.constants == NAMED_CURVES[name].constants


def _disallowed_curve(relay: Relay, given: Any) -> Iterator[Finding]:
    if isinstance(given, str) and _curve(relay, given, "") not in relay.curve:
        offered = listing(curve.name for curve in relay.curve)
        message = f'relay "{relay.id}": its curve is {given}, and the case offers only {offered}'
        yield Finding(kind="curve", message=message, relay=relay.id)


def _load(
    model: Any, set_relay: Callable[..., None], relay: Relay, row: Any, formulation: str, name: str
) -> Iterator[Finding]:
    """Write one relay's settings, and yield a finding for each fixed value that they override."""
    tds, ps = model.tds[relay.id], model.ps[relay.id]
    if math.isnan(row.ps) and not ps.fixed:
        raise InputError(f'{name}: relay "{relay.id}" has no plug setting. Give ps or pickup.')
    plug = ps.value if math.isnan(row.ps) else float(row.ps)
    if row.ct > 0 and row.ct != relay.ct and (relay.ct != 1 or not math.isnan(row.ps)):
        plug *= row.ct / relay.ct
    for variable, value in ((tds, float(row.tds)), (ps, plug)):
        yield from unlike_fixed(variable, relay, value, formulation)
        variable.set_value(value, skip_validation=True)
    curve = _curve(relay, row.curve, name) if relay.curve[1:] else relay.curve[0]
    set_relay(relay, tds.value, plug, curve)
