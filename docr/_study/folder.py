"""A study on disk. Each file is written whole, so a study cut short loses no finished run."""

import json
import warnings
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from docr._documents import write_json
from docr._study.records import STUDY_FORMAT, Plan, Reference, Run, Stored
from docr.cases import Case, InputError, load_case, save_case
from docr.cases._files import PathLike, read_bytes
from docr.cases._text import decode

_Record = TypeVar("_Record", bound=Stored)


class Folder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)

    def claim(self, plan: Plan, cases: list[Case | None]) -> None:
        """Start this study here, or confirm that it is the one here already."""
        if not (self.path / "study.json").exists():
            self.make()
            if any(not entry.name.startswith(".") for entry in self.path.iterdir()):
                raise InputError(f"{self.path} holds other files, and no study. Give a new folder.")
        elif difference := self._difference(plan, cases):
            raise InputError(
                f"{self.path} holds a different study: {difference}. Give a new folder, or the "
                "arguments that it was started with."
            )
        write_json(self.path / "study.json", plan.model_dump())
        self.make("cases")
        self.make("runs")
        for index, case in enumerate(cases):
            if case and not self._case_file(index, "toml").exists():
                save_case(case, self._case_file(index, "toml"))

    def plan(self) -> Plan:
        if not (self.path / "study.json").exists():
            raise InputError(f"{self.path} holds no study. Give a folder that compare wrote.")
        return _read(self.path / "study.json", Plan)

    def case(self, index: int) -> Case | None:
        path = self._case_file(index, "toml")
        return load_case(path) if path.exists() else None

    def reference(self, index: int) -> Reference | None:
        path = self._case_file(index, "json")
        return _read(path, Reference) if path.exists() else None

    def runs(self, plan: Plan) -> list[Run]:
        """The finished runs. A damaged file counts as a run still to do."""
        runs = []
        for path in sorted((self.path / "runs").glob("[0-9]*.json")):
            try:
                run = _read(path, Run)
            except InputError:
                warnings.warn(f"{path} is damaged, and is left out.", stacklevel=2)
                continue
            planned = run.case < len(plan.cases) and run.method < len(plan.methods)
            if planned and 0 <= run.seed - plan.seed < plan.runs and path == self._run_file(run):
                runs.append(run)
        return runs

    def add_reference(self, index: int, reference: Reference) -> None:
        write_json(self._case_file(index, "json"), reference.model_dump(), indent=None)

    def add_run(self, run: Run) -> None:
        write_json(self._run_file(run), run.model_dump(), indent=None)

    def _case_file(self, index: int, suffix: str) -> Path:
        return self.path / "cases" / f"{index}.{suffix}"

    def _run_file(self, run: Run) -> Path:
        return self.path / "runs" / f"{run.case}-{run.method}-{run.seed}.json"

    def make(self, part: str = "") -> None:
        folder = self.path / part
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot make the folder {folder} ({error.strerror}). Give another."
            ) from None

    def _difference(self, plan: Plan, cases: list[Case | None]) -> str | None:
        stored = self.plan()
        for old, new in zip(_outline(stored), _outline(plan), strict=False):
            if old != new:
                return f"it has {old}, not {new}"
        for index, (was, now) in enumerate(zip(stored.cases, plan.cases, strict=True)):
            if was.digest != now.digest or self.case(index) not in (None, cases[index]):
                return f'the case "{now.case}" has changed'
            for name, value in was.options.items():
                if value != now.options.get(name):
                    return f"it has {name} {value}, not {now.options.get(name)}"
        for before, method in zip(stored.methods, plan.methods, strict=True):
            if before.digest != method.digest:
                return f'the code of "{method.method}" has changed'
        return None


def _outline(plan: Plan) -> list[str]:
    return [
        "the cases " + ", ".join(f"{case.case} ({case.formulation})" for case in plan.cases),
        "the methods " + ", ".join(method.method for method in plan.methods),
        f"{plan.runs} runs",
        f"seed {plan.seed}",
    ]


def _read(path: Path, kind: type[_Record]) -> _Record:
    text = decode(read_bytes(path), str(path)).text
    try:
        document = json.loads(text)
        if not isinstance(document, dict) or document.get("format", 1) <= STUDY_FORMAT:
            return kind.model_validate(document)
    except (ValueError, ValidationError, TypeError, RecursionError):
        raise InputError(
            f"{path} is damaged. Restore it, or start again in a new folder."
        ) from None
    raise InputError(
        f"{path}: study format {document['format']} is newer than this release reads "
        f"(format {STUDY_FORMAT}). Upgrade pyomo-docr."
    )
