"""What the values in a relay model violate, each in words and with its size."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from docr._records.outcomes import Finding
from docr._solving.findings import PAIR_ROWS, TIME_ROWS, constraint_finding
from docr.cases import Case, Relay
from docr.cases.case import weakest_currents
from docr.cases.records import highset_time
from docr.formulations.readback import missed_pickups, operates
from docr.solvers.status import TOLERANCE
from docr.solvers.verification import Evaluation, Violation

_ON_GRID = {"tds_on_step": "tds", "ps_on_step": "ps", "ps_on_value": "ps"}


def violations(
    model: Any, evaluation: Evaluation, case: Case, tolerance: float, known: list[Finding]
) -> list[Finding]:
    """The `known` findings, and one for each violation. `tolerance` is for times only, in s."""
    relays = {relay.id: relay for relay in case.relays}
    weakest = weakest_currents(case)
    findings, reported = [*known], {(finding.kind, finding.relay) for finding in known}
    for violation in evaluation.violations(min(tolerance, TOLERANCE)):
        part = violation.component
        name = part.parent_component().getname(True, relative_to=model)
        if name in (*PAIR_ROWS, *TIME_ROWS):
            if violation.size > tolerance:
                findings += _timing_findings(model, evaluation, case, relays, violation)
        elif violation.size <= TOLERANCE:
            continue
        elif name == "sensitivity":
            findings.append(_insensitive(model, case, relays[part.index()], weakest[part.index()]))
        elif name in ("tds", "ps"):
            if part.lb != part.ub or (name, part.index()) not in reported:
                findings += _out_of_range(model, relays[part.index()], name)
        elif name in _ON_GRID:
            findings += _off_grid(model, relays[part.index()], _ON_GRID[name], violation.size)
        else:
            message = f"{violation.name} is violated by {violation.size:.6g}"
            findings.append(Finding(kind="constraint", message=message, size=violation.size))
    named = {finding.relay for finding in findings if finding.kind == "pickup"}
    missed = missed_pickups(model).items()
    return findings + [
        _insensitive(model, case, relays[id], at) for id, at in missed if id not in named
    ]


def _timing_findings(
    model: Any, evaluation: Evaluation, case: Case, relays: dict[str, Relay], violation: Violation
) -> Iterator[Finding]:
    finding = constraint_finding(model, violation.component)
    if finding.fault is None:
        yield replace(finding, size=violation.size)
        return
    fault, row = case.faults[finding.fault - 1], violation.component
    name = row.parent_component().local_name
    inverse = {}
    primary = relays.get(fault.primary)
    if primary and name != "backup_limit" and highset_time(primary, fault.current) is None:
        inverse[fault.primary] = fault.current
    if finding.backup is not None and finding.backup in relays and name != "highset_coordination":
        inverse[finding.backup] = fault.backups[finding.backup]
    blind = not all(operates(model, relays[id], current) for id, current in inverse.items())
    if blind or not math.isfinite(violation.size):
        yield replace(finding, message=f"{finding}, but a relay does not pick up")
        return
    first = evaluation.value(model.primary_time[finding.fault])
    if finding.backup is None:
        found = f", but takes {first:.6f} s"
    elif name == "backup_limit":
        found = f", but takes {evaluation.value(model.backup_time[row.index()]):.6f} s"
    elif name == "coordination":
        margin = evaluation.value(model.backup_time[row.index()]) - first
        found = f" by {margin + violation.size:g} s, but the margin is {margin:.6f} s"
    else:
        second = highset_time(relays[finding.backup], fault.backups[finding.backup]) or 0.0
        found = (
            f" by {second - first + violation.size:g} s, but trips in {second:g} s, so the margin "
            f"is {second - first:.6f} s"
        )
    message = f"{finding}{found}: off by {violation.size:.6f} s"
    yield replace(finding, message=message, size=violation.size)


def _insensitive(model: Any, case: Case, relay: Relay, current: float) -> Finding:
    pickup, most = model.ps[relay.id].value * relay.ct, current / case.min_multiple
    message = (
        f'relay "{relay.id}": it must answer {current:g} A, so its pickup may be at most '
        f"{most:g} A, but is {pickup:g} A: off by {pickup - most:.6g} A"
    )
    return Finding(kind="pickup", message=message, size=pickup - most, relay=relay.id)


def _out_of_range(model: Any, relay: Relay, setting: str) -> Iterator[Finding]:
    variable = model.component(setting)[relay.id]
    value, (low, high) = variable.value, variable.bounds
    rows = getattr(model, "sensitivity", {})
    if setting == "ps" and relay.id in rows and rows[relay.id].active and high == rows[relay.id].ub:
        # That bound is the sensitivity rule's, which has its own finding.
        high = max(high, relay.ps.span[1]) if relay.ps.span else None
    if low is not None and value < low - TOLERANCE:
        yield _setting(relay, setting, value, f"below its least value of {low:g}", low - value)
    elif high is not None and value > high + TOLERANCE:
        yield _setting(relay, setting, value, f"above its greatest value of {high:g}", value - high)
    elif not variable.is_continuous():
        yield _setting(relay, setting, value, "outside its domain", None)


def _off_grid(model: Any, relay: Relay, setting: str, size: float) -> Iterator[Finding]:
    # A setting that is out of range is reported as that, and not also as off its steps.
    if not any(_out_of_range(model, relay, setting)):
        offer, value = getattr(relay, setting), model.component(setting)[relay.id].value
        if getattr(offer, "values", None):
            yield _setting(relay, setting, value, "not among its values", size)
        else:
            grid = f"not on its steps of {offer.step:g} from {offer.min:g}"
            yield _setting(relay, setting, value, grid, size)


def _setting(relay: Relay, setting: str, value: float, fault: str, size: float | None) -> Finding:
    message = f'relay "{relay.id}": {setting} {value:g} is {fault}'
    message += "" if size is None else f": off by {size:.6g}"
    return Finding(kind=setting, message=message, size=size, relay=relay.id)


def unlike_fixed(variable: Any, relay: Relay, value: float, formulation: str) -> Iterator[Finding]:
    """A finding if `variable` is fixed at something other than `value`."""
    if variable.fixed and abs(variable.value - value) > TOLERANCE:
        setting = variable.parent_component().local_name
        fault = f"not the {variable.value:g} at which this {formulation} fixes it"
        yield _setting(relay, setting, value, fault, abs(variable.value - value))
