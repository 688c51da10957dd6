"""What each kind of report holds."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from docr import plots
from docr._documents import excess
from docr._outcome import Outcome
from docr._report.page import Section, picture, write_page
from docr._result import Result
from docr._study import typesetting
from docr._study.study import Study
from docr.cases._files import PathLike

if TYPE_CHECKING:
    from docr._checking import Audit
    from docr._study.paper import Reproduction

_CURVES, _PAIR_ROWS, _SETTING_ROWS, _LINES = 48, 500, 10_000, 8
_PAIRS = {
    "primary": ("Primary", ""),
    "backup": ("Backup", ""),
    "scenario": ("Scenario", ""),
    "fault": ("Fault", "d"),
    "primary_current": ("Primary (A)", "g"),
    "backup_current": ("Backup (A)", "g"),
    "primary_time": ("Primary (s)", ".4f"),
    "backup_time": ("Backup (s)", ".4f"),
    "margin": ("Margin (s)", ".4f"),
    "cti": ("CTI (s)", "g"),
    "shadow_price": ("Shadow price", ".4f"),
}
# Someone may copy settings from the page, so they keep every digit.
_SETTINGS = {
    name: (header, form and ".15g") for name, (header, form) in typesetting.SETTINGS.items()
}


def write_result_report(result: Result, path: PathLike, optimum: float | None) -> None:
    sections = []
    if len(result.history):
        gap = excess(result.objective, optimum)
        notes = [] if gap is None else [f"This run ends {gap:z.2%} above the optimum."]
        figure = plots.convergence(result, optimum=optimum)
        sections.append(Section("Convergence", notes, [picture(figure)]))
    tone = {"optimal": "good", "feasible": "plain"}.get(result.status, "bad")
    _write_outcome(result, path, tone, result._details(), sections)


def write_audit_report(audit: "Audit", path: PathLike) -> None:
    worst = audit.violations.sort_values("size", ascending=False, na_position="first")
    columns = {"kind": ("Kind", ""), "message": ("Violation", "")}
    sections = (
        [] if audit.feasible else [_listed("Violations", worst, columns, _PAIR_ROWS, "largest")]
    )
    _write_outcome(audit, path, "good" if audit.feasible else "bad", audit._details()[:1], sections)


def write_study_report(study: Study, path: PathLike) -> None:
    verdicts = list(study._verdicts())
    verdict = verdicts.pop() if len(verdicts) == 1 else f"A study of {len(verdicts)} cases"
    lines = [*verdicts, *_leaders(study), *list(study._failures())[:_LINES]]
    write_page(path, verdict, "plain" if study._solved() else "bad", lines, _study_sections(study))


def write_reproduction_report(found: "Reproduction", path: PathLike) -> None:
    family = found.table[found.table["runs"].notna()]
    held = (family["verdict"] != "violated").sum()
    verdict = (
        f"Yu, Kim and Rhee (2019): {held} of the {len(family)} printed Jaya-family solutions hold"
    )
    note = (
        "Times are in seconds. Settings hold within rounding if they miss no time by more than "
        "0.002 s, or if feasible ones exist that would print the same. Two 15-bus currents are "
        "corrected, as inferred from the paper's margins."
    )
    sections = [Section("Printed, recomputed, ours and optimal", [note], table=found._table())]
    write_page(path, verdict, "plain", found.findings(), sections + _study_sections(found.study))


def _write_outcome(
    outcome: Outcome, path: PathLike, tone: str, lines: list[str], sections: list[Section]
) -> None:
    if outcome.warnings:
        table = pd.DataFrame({"warning": outcome.warnings})
        sections.append(
            _listed("Warnings", table, {"warning": ("Warning", "")}, _PAIR_ROWS, "first")
        )
    verdict = f"{outcome._title()}: {outcome._verdict()}"
    write_page(path, verdict, tone, lines, [*sections, *_setting_sections(outcome, _CURVES)])


def _setting_sections(outcome: Outcome, curves: int) -> Iterator[Section]:
    if outcome.case is None or outcome.settings.empty:
        return
    pairs = outcome._tightest()
    if len(pairs):
        columns = {k: v for k, v in _PAIRS.items() if k in pairs and pairs[k].notna().any()}
        section = _listed("Margins", pairs, columns, _PAIR_ROWS, "tightest")
        section.notes.append("Blue pairs bind, grey ones have room, and orange ones are violated.")
        yield replace(section, pictures=[picture(plots.margins(outcome))])
    faults = outcome.case.faults
    primaries = list(dict.fromkeys([*pairs["primary"], *(fault.primary for fault in faults)]))
    shown = primaries[:curves]
    note = (
        f"{len(shown)} of {len(primaries):,} primary relays, tightest first, each at its tightest "
        "fault. A dot marks the current that a relay sees in that fault."
    )
    figures = [picture(plots.time_current(outcome, primary)) for primary in shown]
    yield Section("Time-current curves", [note], figures)
    yield _listed("Settings", outcome.settings, _SETTINGS, _SETTING_ROWS, "first")


def _study_sections(study: Study) -> list[Section]:
    titles = study._titles()
    sections = [Section("Summary", [" ".join(study._legend())], table=study._table())]
    for index, title in enumerate(titles):
        if any(study._runs_by_method(index).values()):
            figures = plots.convergence(study, index), plots.spread(study, index)
            note = "Left: the median and quartiles of the feasible runs. Right: where each ended."
            sections.append(Section(f"Runs: {title}", [note], [*map(picture, figures)]))
    if len(study.tests):
        note = "Runs are paired by seed. Holm's correction covers the Wilcoxon tests of one case."
        table = typesetting.table_of(study._marked_tests(), typesetting.TESTS)
        sections.append(Section("Rank tests", [note], table=table))
    for title, case, reference in zip(titles, study._cases, study._references, strict=True):
        tables = {
            "settings": pd.DataFrame(reference.settings),
            "pairs": pd.DataFrame(reference.pairs),
        }
        exact = Outcome(case=case, **{name: t for name, t in tables.items() if len(t)})
        whose = "the optimum" if reference.optimum is not None else "the best known solution"
        sections += [
            replace(section, title=f"{section.title} of {whose}: {title}", folded=len(titles) > 1)
            for section in _setting_sections(exact, max(_CURVES // len(titles), 3))
        ]
    return sections


def _leaders(study: Study) -> Iterator[str]:
    count, summary = len(study._plan.methods), study._marked_summary()
    for index, title in enumerate(study._titles()):
        rows = summary[index * count : (index + 1) * count].dropna(subset="median_gap")
        gaps = [
            f"{row.method} {row.median_gap:z.2%}"
            for row in rows.sort_values("median_gap").itertuples()
        ]
        if gaps:
            yield f"Median gaps on {title}: {', '.join(gaps)}."


def _listed(title: str, frame: Any, columns: dict[str, Any], most: int, which: str) -> Section:
    notes = [f"The {which} {most:,} of {len(frame):,} are listed."] if len(frame) > most else []
    return Section(title, notes, table=typesetting.table_of(frame.head(most), columns))
