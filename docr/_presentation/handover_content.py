"""What the sheet to hand over says, the same in the workbook and on the page."""

from collections.abc import Iterator
from dataclasses import dataclass

from docr._presentation import outcome_wording
from docr._presentation.handover_rows import Element, Grid, elements_of, settings_grid
from docr._records.outcomes import AuditRecord, Outcome, SolveRecord
from docr._records.repairs import RepairRecord
from docr._records.versions import versions
from docr.cases import Case
from docr.cases.errors import counted, listing
from docr.cases.records import Characteristic, Curve
from docr.cases.tables import (
    FUSE_HEADINGS,
    HANDOVER_FORMAT,
    Heading,
    dial_type,
    fuse_rows,
    stamp,
)

_LINES = 500
_FULL_NAMES = {
    "iec-si": "IEC standard inverse",
    "iec-vi": "IEC very inverse",
    "iec-ei": "IEC extremely inverse",
    "iec-lti": "IEC long-time inverse",
    "iec-sti": "IEC short-time inverse",
    "ieee-mi": "IEEE moderately inverse",
    "ieee-vi": "IEEE very inverse",
    "ieee-ei": "IEEE extremely inverse",
}
_CT_ORIGINS = {
    "chosen": "the case states no CT, so this one was chosen for the network, with a 5 A "
    "secondary. Confirm it: on another CT the secondary amperes differ.",
    "ratio only": "primary amperes for each secondary ampere. The CT's rated currents are unknown.",
    "not stated": "the case gives no CT, so there are no secondary amperes.",
}


@dataclass(frozen=True)
class HandoverSheet:
    title: str
    verdict: str
    tone: str
    """One of "good", "bad", and "plain" for a verdict that is qualified or not proved best."""
    lead: str
    """The line between the verdict and the settings."""
    settings: Grid
    fuses: Grid
    sections: dict[str, list[str]]
    """The sentences below the settings, by heading."""

    @property
    def stamp(self) -> str:
        below = (text for title, lines in self.sections.items() for text in (title, *lines))
        return stamp([self.title, self.verdict, self.lead, *below])


def sheet_of(outcome: Outcome, case: Case) -> HandoverSheet:
    elements = elements_of(outcome, case)
    settings, not_studied = settings_grid(elements, case), outcome.covers[-1]
    details = [line for line in outcome_wording.details(outcome) if line != not_studied]
    sections = {
        "The verdict in detail": _at_most([*details, *_changes(outcome)]),
        "Warnings": _at_most([*outcome.warnings]),
        "What was not studied": [not_studied],
        "The case": [*_case_lines(case)],
        "How to read the settings": _at_most([*_key(elements, settings, case)]),
    }
    warnings = f"{counted(len(outcome.warnings), 'warning')}, " * bool(outcome.warnings)
    return HandoverSheet(
        title=f"Protection settings: {case.name or 'case'}",
        verdict=outcome_wording.headline(outcome),
        tone=_tone(outcome),
        lead=f"Below the settings: the verdict in detail, {warnings}and what was not studied. The "
        "verdict is of the values as first written; after any edit, run docr check on this file.",
        settings=settings,
        fuses=Grid([*FUSE_HEADINGS], [*fuse_rows(case.fuses)]),
        sections={title: lines for title, lines in sections.items() if lines},
    )


def _tone(outcome: Outcome) -> str:
    if isinstance(outcome, AuditRecord):
        return outcome_wording.tone(outcome)
    assert isinstance(outcome, SolveRecord)
    if outcome_wording.fails_sweep(outcome):
        return "bad"
    return "good" if outcome.status == "optimal" else "plain"


def _at_most(lines: list[str]) -> list[str]:
    more = len(lines) - _LINES
    return [*lines[:_LINES], f"And {more:,} more."] if more > 0 else lines


def _changes(outcome: Outcome) -> Iterator[str]:
    if isinstance(outcome, RepairRecord) and outcome.changed:
        quoted = (f'"{id}"' for id in outcome.changed)
        yield f"Changed by the repair: {listing(quoted, _LINES)}."


def _case_lines(case: Case) -> Iterator[str]:
    yield f"{case}."
    if case.source:
        yield f"Source: {case.source}"
    yield f"Written by pyomo-docr {versions()['pyomo-docr']}, in format {HANDOVER_FORMAT}."


def _key(elements: list[Element], settings: Grid, case: Case) -> Iterator[str]:
    origins = settings.values(Heading.CT_ORIGIN)
    yield from (f'CT origin "{key}": {text}' for key, text in _CT_ORIGINS.items() if key in origins)
    if "earth" in settings.values(Heading.ELEMENT):
        yield "An earth element measures residual current, and its pickups are residual amperes."
        if case.network:
            yield (
                "A directional one was studied as polarised by residual voltage, with a "
                "characteristic angle of 45 degrees: the current lags -V0."
            )
    if case.fuses:
        yield (
            "A fuse has no settings. It counts with its clearing time as a primary and its melting "
            "time as a backup. Its points, in the table Fuses, are joined on logarithmic scales."
        )
    yield (
        "The dial is the time multiplier setting (TMS) on IEC curves, and the time dial setting "
        "(TDS) on IEEE, US and other curves. Below, t is in seconds and M is current over pickup."
    )
    yield from dict.fromkeys(_formula(element.curve) for element in elements)
    if settings.values(Heading.CAP) - {"off", ""}:
        yield "Cap: above this multiple of its pickup, the curve is taken to be flat."


def _formula(curve: Characteristic) -> str:
    dial = dial_type(curve)
    if dial == "seconds":
        time = "the dial"
    elif isinstance(curve, Curve):
        factor = f"{curve.a:.15g} / (M^{curve.p:.15g} - {curve.gamma:.15g})"
        time = f"{dial} \xd7 " + (f"({factor} + {curve.b:.15g})" if curve.b else factor)
    else:
        values = ", ".join(f"{key} = {value:.15g}" for key, value in curve.constants.items())
        time = f"{dial} \xd7 (the {vars(curve)['form']} form in M, with {values})"
    name = f" ({_FULL_NAMES[curve.name]})" if curve.name in _FULL_NAMES else ""
    return f"Curve: {curve.name}{name}, t = {time}" + f" + {curve.L:.15g}" * bool(curve.L)
