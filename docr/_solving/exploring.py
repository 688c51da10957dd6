"""The page to try settings on, with the optimum that it shows beside them."""

from typing import Any

from docr._presentation.explore import write_explore_page
from docr._presentation.explore_wording import Reference
from docr._records.outcomes import AuditRecord, Outcome, SolveRecord
from docr._solving.result_tables import settings_table
from docr.cases import Case, InputError, UnsupportedModelError
from docr.cases.files import PathLike, require_suffix
from docr.formulations import build_model
from docr.solvers.deadline import Deadline
from docr.solvers.exact import solve_until
from docr.solvers.status import Status

PAGE_SUFFIXES = (".html", ".htm")


def write_explorer(
    outcome: Outcome, path: PathLike, time_limit: float | None, exact: SolveRecord | None = None
) -> None:
    """Write the page. `exact` is an exact method's result for the unedited case, if one is known.

    Otherwise the case is solved here, since the outcome may be that of an edited model.
    """
    require_suffix(path, PAGE_SUFFIXES)
    case = outcome.final_case if isinstance(outcome, AuditRecord) else outcome.case
    if case is None:
        raise InputError("there are no relays to try settings on. Solve a case, or its model.")
    deadline, model = Deadline(time_limit), build_model(case, outcome.formulation)
    start = settings_table(model, case) if outcome.settings.empty else outcome.settings
    if exact:
        settings = None if exact.settings.empty else exact.settings
        reference = Reference(exact.status, exact.objective, exact.bound, settings)
    else:
        reference = _solved(model, case, deadline)
    write_explore_page(path, outcome, case, model, start, reference)


def _solved(model: Any, case: Case, deadline: Deadline) -> Reference:
    try:
        found = solve_until(model, deadline)
    except UnsupportedModelError:
        return Reference(Status.NO_SOLUTION, None, None, None)
    if deadline.interrupted:
        raise KeyboardInterrupt
    settings = None if found.objective is None else settings_table(model, case)
    return Reference(found.status, found.objective, found.bound, settings)
