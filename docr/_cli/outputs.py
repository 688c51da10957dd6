"""The files that `solve`, `check` and `repair` write, and their check before the work."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import docr
from docr._cli import flags
from docr._cli.ctrl_c import CtrlC
from docr._presentation.terminal import say, working
from docr.cases.files import require_suffix
from docr.cases.rescue import saved_as


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """The paths that the flags of these names give."""

    out: Path | None = None
    out_case: Path | None
    handover: list[Path] | None
    report: Path | None
    explore: Path | None

    def require(self, *inputs: Path | str) -> None:
        """Refuse those that cannot be written, or that would replace an input or each other."""
        paths = [self.out, self.out_case, *(self.handover or ()), self.explore]
        flags.require_outputs(paths, self.report, *inputs)
        flags.require_case_name("--out-case", self.out_case)
        if self.out:
            from docr._solving.results import SETTINGS_SUFFIXES

            require_suffix(self.out, SETTINGS_SUFFIXES)
        for sheet in self.handover or ():
            from docr._presentation.handover import HANDOVER_SUFFIXES

            require_suffix(sheet, HANDOVER_SUFFIXES)
        if self.explore:
            from docr._solving.exploring import PAGE_SUFFIXES

            require_suffix(self.explore, PAGE_SUFFIXES)

    def write(
        self,
        ctrl_c: CtrlC,
        outcome: "docr.Result | docr.Audit",
        report: Callable[[Path], None],
        explore: Callable[[Path], None],
    ) -> list[Path]:
        """Write what the outcome has content for, and return those paths."""
        is_audit, written = isinstance(outcome, docr.Audit), []
        if self.out and isinstance(outcome, docr.Result) and outcome.objective is not None:
            outcome.save(self.out)
            written.append(self.out)
        case = outcome.final_case if isinstance(outcome, docr.Audit) else outcome.case
        if self.out_case and case:
            docr.save_case(case, self.out_case)
            written.append(self.out_case)
        if is_audit or outcome.objective is not None:
            for sheet in self.handover or ():
                outcome.handover(sheet)
                written.append(sheet)
        for task, page, draw in (
            ("Drawing the report", self.report, report),
            ("Writing the page to try settings on", self.explore, explore),
        ):
            if page and _drawn(ctrl_c, task, page, draw):
                written.append(page)
        return written


def say_written(outputs: Iterable[Path]) -> None:
    for path in filter(None, map(saved_as, outputs)):
        say(f"Wrote {path}.")


def _drawn(ctrl_c: CtrlC, task: str, page: Path, draw: Callable[[Path], None]) -> bool:
    """Draw a page, unless Ctrl-C is or was pressed. The time limit does not cover it."""
    if not ctrl_c.pressed:
        with suppress(KeyboardInterrupt), working(task):
            ctrl_c.run(draw, page)
    return not ctrl_c.pressed
