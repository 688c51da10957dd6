"""External runs, made in MATLAB for example. Only their settings are read, and then audited."""

import os
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from docr._records.documents import plain
from docr._records.runs import Plan, Run
from docr._records.versions import versions
from docr._solving.check import audit_settings
from docr._solving.results import Audit
from docr._solving.settings_loader import ModelMismatchError
from docr._studies.instances import Instance
from docr.cases import InputError
from docr.cases.errors import ColumnError, listing
from docr.cases.tables import TableRun, read_runs


class _Verdict(NamedTuple):
    feasible: bool
    caveats: tuple[str, ...]


def runs_in(sources: Any, cells: str | None, ignore: Any) -> list[TableRun]:
    """The runs of one table, or of a list of them, without the columns in `ignore`."""
    listed = [] if sources is None else sources if isinstance(sources, list | tuple) else [sources]
    if not listed and (cells or ignore):
        raise InputError("--range and --ignore are for a table of runs. Give it with --runs-from.")
    ignored = [ignore] if isinstance(ignore, str) else [*map(str, ignore or ())]
    return [run for source in listed for run in read_runs(source, cells, ignored)]


def methods_in(runs: list[TableRun]) -> list[str]:
    return [*dict.fromkeys(run.method for run in runs)]


def audited(runs: list[TableRun], instances: list[Instance], plan: Plan) -> list[Run]:
    names = methods_in(runs)
    numbers = {name: n for n, name in enumerate(names, len(plan.methods) - len(names))}
    places: dict[tuple[int, int, int], TableRun] = {}
    for run in runs:
        key = _case_of(run, instances), numbers[run.method], run.seed
        if (first := places.setdefault(key, run)) is not run:
            raise InputError(
                f'{run.place}: seed {run.seed} of "{run.method}" is already in {first.place}. '
                "Give each run its own seed."
            )
    found, verdicts = [], defaultdict[str, list[_Verdict]](list)
    for key, run in places.items():
        audit = _audit(run, instances[key[0]].model)
        found.append(_run(run, audit, *key))
        verdicts[run.table].append(_Verdict(audit.feasible, audit.caveats))
    for table, own in verdicts.items():
        _require_some_without_caveat(table, own)
    return found


def _require_some_without_caveat(table: str, verdicts: list[_Verdict]) -> None:
    """Refuse to rank all runs of a table last only because it is not understood."""
    if all(each.caveats for each in verdicts) and any(each.feasible for each in verdicts):
        raise InputError(
            f"{table}: {verdicts[0].caveats[0]}, so none of its runs is known to hold. If a column "
            "cannot change an operating time, pass over it with --ignore HEADER."
        )


def _case_of(run: TableRun, instances: list[Instance]) -> int:
    fitting = [index for index, instance in enumerate(instances) if _is_named(instance, run)]
    if len(fitting) == 1:
        return fitting[0]
    known = listing((f"{s.name}:{s.formulation}" if s.case else s.name for s in instances), 12)
    stated = ":".join(filter(None, (run.case, run.formulation)))
    if fitting:
        cause = f'"{stated}" could be several cases' if stated else "it names no case"
        raise InputError(f"{run.place}: {cause}. Give a column case, with one of {known}.")
    raise InputError(
        f'{run.place}: unknown case "{stated}". The study has {known}. Add the case to it, or '
        "remove its rows."
    )


def _is_named(instance: Instance, run: TableRun) -> bool:
    names, form = [instance.name], instance.formulation
    if isinstance(instance.source, str | os.PathLike):
        names += [
            os.fspath(instance.source),
            Path(instance.source).name,
            Path(instance.source).stem,
        ]
    spellings = [text for name in names for text in (name, f"{name}:{form}", f"{name} ({form})")]
    named = run.case.casefold() in ["", *map(str.casefold, spellings)]
    return named and run.formulation.casefold() in ("", form)


def _audit(run: TableRun, model: Any) -> Audit:
    try:
        return audit_settings(model, run.settings, rebuild=False)[0]
    except ModelMismatchError as error:
        fix = "Put that in the case, or drop the column."
        raise InputError(
            f"{error.table}: it states {error.difference}, unlike the case. {fix}"
        ) from None
    except ColumnError as error:
        fix = "Keep the columns relay, tds, ps or pickup, curve; --ignore HEADER drops another."
        raise InputError(f"{error.cause} {fix}") from None


def _run(run: TableRun, audit: Audit, case: int, method: int, seed: int) -> Run:
    doubts = [*audit.violations["message"], *audit.caveats]
    holds = not doubts and audit.objective is not None
    sizes = audit.violations["size"]
    return Run(
        case=case,
        method=method,
        seed=seed,
        status="feasible" if holds else "no_solution",
        handling="unknown",
        budget=run.evaluations,
        evaluations=run.evaluations,
        error=f"the audit finds that {doubts[0]}" if doubts else None,
        objective=audit.objective if holds else None,
        violation=plain(sizes.sum(skipna=False)),
        options={},
        versions=versions(),
        x=[*audit.settings["tds"], *audit.settings["ps"]],
        settings=plain(audit.settings) if holds else [],
    )
