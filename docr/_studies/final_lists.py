"""For a case with a network, the one list of faults that every method of a study meets."""

from typing import Any

from docr._records.documents import plain
from docr._records.runs import Reference
from docr._solving.networks import final_model, sweep_scope
from docr._studies.folder import Folder
from docr._studies.instances import Instance
from docr.cases import Case
from docr.cases.errors import counted
from docr.formulations import build_model


def use_final_list(instance: Instance, folder: Folder | None, time_limit: float | None) -> None:
    """Give `instance` the model that `solve` ends with, and its solution as the reference.

    A list depends on the time that its solves had, so a study in a folder keeps its own.
    """
    scope = sweep_scope(instance.model, instance.model is not instance.source)
    if not (scope and (case := instance.case)):
        return
    if stored := folder and _stored_list(folder, case, instance.formulation):
        instance.model = build_model(stored, instance.formulation)
        return
    from docr.cases.sweep import studied

    instance.model, final, passed = final_model(scope, instance.model, time_limit)
    verdict = (
        f"With the {counted(final.added_faults, 'fault')} that the sweep added, the exact solution "
        f"{'passes' if passed else 'still fails'} the sweep of {studied(scope)}."
    )
    fields: dict[str, Any] = {
        key: plain(getattr(final, key))
        for key in ("method", "objective", "bound", "seconds", "settings", "pairs")
    }
    message = f"{verdict * (final.objective is not None)} {final.message}".strip()
    instance.reference = Reference(**fields, status=str(final.status), message=message, sense=1)


def _stored_list(folder: Folder, case: Case, formulation: str | None) -> Case | None:
    plan, count = folder.stored_plan(), len(case.faults)
    for planned in plan.cases if plan else ():
        stored = folder.case(planned) if planned.formulation == formulation else None
        added = stored.faults[count:] if stored and folder.reference(planned) else ()
        is_final = added and not any(fault.weight for fault in added)
        if stored and is_final and stored.replace(faults=stored.faults[:count]) == case:
            return stored
    return None
