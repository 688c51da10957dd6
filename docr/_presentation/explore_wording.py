"""What the page to try settings on says of its limits, and of the optimum."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from docr._presentation import outcome_wording
from docr._records.outcomes import AuditRecord, Outcome, SolveRecord
from docr._records.repairs import RepairRecord
from docr.cases import Case
from docr.cases.errors import counted
from docr.cases.records import own_cti
from docr.solvers.status import TOLERANCE, Status


@dataclass(frozen=True)
class Reference:
    """What an exact method found for the case as the page states it."""

    status: Status
    objective: float | None
    bound: float | None
    settings: pd.DataFrame | None


def reference_words(reference: Reference) -> dict[str, str]:
    """Its name on the page, and what to say if it is no optimum."""
    if reference.status is Status.OPTIMAL:
        return {"name": "optimum", "doubt": ""}
    if reference.status is Status.INFEASIBLE:
        return {"name": "", "doubt": "no optimum: no settings can meet every pair and limit"}
    if reference.objective is None:
        return {"name": "", "doubt": "no optimum: none was found in time, and none is ruled out"}
    bound = "" if reference.bound is None else f", bound {reference.bound:.6f} s"
    return {"name": "best found", "doubt": f"not proved optimal{bound}"}


def scope(outcome: Outcome, case: Case) -> str:
    added = getattr(outcome, "added_faults", 0)
    listed = counted(len(case.faults), "listed fault")
    listed += f" ({added:,} added by the sweep)" * bool(added)
    if not case.network:
        return f"This page covers the {listed} only."
    return (
        f"This page covers the {listed} only, and does not sweep the network. Settings that hold "
        "here may trip wrongly for a fault elsewhere. Download them, and run docr check."
    )


def cautions(outcome: Outcome, case: Case, reference: Reference) -> Iterator[str]:
    if outcome_wording.fails_sweep(outcome):
        yield f"The starting settings fail the sweep ({outcome.sweep}), which is not shown here."
    if _shows_edits(outcome, case, reference):
        yield (
            "The result came from an edited model. This page has the case without those edits, so "
            "its verdict and its optimum are not the model's. Check the download on your model."
        )
    if caveats := caveats_of(outcome):
        yield f"Caveat: {'; '.join(caveats)}. That might change the verdict."


def caveats_of(outcome: Outcome) -> list[str]:
    if not isinstance(outcome, AuditRecord):
        return []
    # The audit's verdict may not rest on an unstated time, while that on other settings does.
    untimed = [each for each in outcome.departures if "(its time is not stated)" in each]
    return [*outcome.caveats, *(f"the table gives {each}" for each in untimed)]


def standing_violations(outcome: Outcome) -> list[str]:
    """Those of an audit that the page can neither work out nor mend."""
    if not isinstance(outcome, AuditRecord):
        return []
    found = outcome.violations
    beyond = found["kind"].isin(["curve", "constraint"])
    beyond |= (found["kind"] == "pickup") & found["size"].isna()
    return [f"{message}. This page cannot change that" for message in found["message"][beyond]]


def notes(outcome: Outcome) -> Iterator[str]:
    if outcome.settings.empty:
        yield f"It starts from the least settings, as there are none in: {_headline(outcome)}."
    else:
        yield f"It starts from the settings of: {_headline(outcome)}."
    if isinstance(outcome, SolveRecord) and outcome.conflict:
        yield f"These cannot all hold: {'; '.join(map(str, outcome.conflict))}."
    if isinstance(outcome, AuditRecord) and outcome.departures:
        yield f"As the table states, unlike the case: {'; '.join(outcome.departures)}."
    if getattr(outcome, "added_faults", 0):
        yield "The added faults may ask for more than the sweep does. --out-case writes them."


def check_command(outcome: Outcome, case: Case) -> str:
    """The audit of the download."""
    command = f"docr check CASE settings.json --formulation {outcome.formulation}"
    plugs = {relay.ps.fixed for relay in case.relays}
    if outcome.formulation == "lp" and len(plugs) == 1:
        command += f" --fix-ps {plugs.pop()}"
    if isinstance(outcome, AuditRecord) and outcome.tolerance != TOLERANCE:
        command += f" --tolerance {outcome.tolerance}"
    return command


def _headline(outcome: Outcome) -> str:
    return outcome_wording.headline(outcome).removeprefix(f"{outcome_wording.title(outcome)}: ")


def _shows_edits(outcome: Outcome, case: Case, reference: Reference) -> bool:
    """Whether the outcome is not what the case gives. An edit may also leave no such trace."""
    assert outcome.case
    if isinstance(outcome, AuditRecord):
        optimum = outcome.optimum
    elif isinstance(outcome, SolveRecord) and not isinstance(outcome, RepairRecord):
        if outcome.status is Status.INFEASIBLE:
            return reference.objective is not None
        optimum = outcome.objective if outcome.status is Status.OPTIMAL else None
    else:
        optimum = None
    proved = reference.objective if reference.status is Status.OPTIMAL else None
    if optimum and proved and not math.isclose(optimum, proved, rel_tol=10 * TOLERANCE):
        return True
    if outcome.settings.empty:
        return False
    own = [own_cti(fault, id) for fault in outcome.case.faults for id in fault.backups]
    stated = outcome.pairs["cti"].tolist()
    return len(own) != len(stated) or any(
        abs((case.cti if cti is None else cti) - used) > TOLERANCE
        for cti, used in zip(own, stated, strict=True)
    )
