"""`docr.literature`: objectives that papers print, beside the optimum that we prove."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from docr._presentation import literature_wording, typesetting
from docr._presentation.literature_reports import write_literature_report
from docr._records.documents import excess, plain
from docr._records.published import (
    HOLDING,
    LOOSEST_MULTIPLE,
    LiteratureRecord,
    PrintedFigure,
    PrintedSettings,
    last_digit,
)
from docr._records.study_tables import StudyRecord
from docr._studies.instances import split_formulation
from docr._studies.plan import model_digest
from docr._studies.published_settings import Judgement, all_printed_settings, judge, proved_optimum
from docr.cases import Case, InputError, bundled_cases, load_case
from docr.cases.files import PathLike
from docr.cases.records import DATA, formulation_named
from docr.formulations import build_model

_COLUMNS = [
    *("case", "formulation", "method", "source", "credited_to", "printed", "decimals"),
    *("optimum", "gap", "verdict", "settings", "settings_source", "recomputed", "worst_miss"),
    *("variant_unknown", "other_reading", "other_optimum", "comparable", "note"),
]
_FIGURES = ["optimum", "gap", "recomputed", "worst_miss", "other_optimum"]
_NO_PART_OF_THE_PROBLEM = {"name", "source", "formulation", "budgets"}


@dataclass(frozen=True, eq=False, repr=False)
class Literature(LiteratureRecord):
    """What `literature` found."""

    def findings(self) -> list[str]:
        """What the table shows, in a few sentences."""
        return list(literature_wording.findings(self))

    def to_dict(self) -> dict[str, Any]:
        """The document that `docr literature --json` prints."""
        rows = plain(self.table)
        return {"rows": rows, "findings": self.findings(), "references": self.references}

    def report(self, path: PathLike) -> None:
        """Write a report as one HTML file. Needs the extra `report`."""
        write_literature_report(self, path)

    def __repr__(self) -> str:
        return f"<Literature: {literature_wording.headline(self)}>"

    def _repr_html_(self) -> str:
        return typesetting.html(literature_wording.whole_table(self))


def literature(
    case: Case | PathLike | None = None, *, formulation: str | None = None
) -> Literature:
    """Published objectives beside the proved optimum, and an audit of their printed settings.

    `case` is a bundled system, perhaps as "3bus:nlp", or an unedited copy. By default, all.
    """
    rows = _objectives()
    case, stated = split_formulation(case)
    offered = ", ".join(dict.fromkeys(rows["case"] + ":" + rows["formulation"]))
    asked = []
    if case is not None and str(case).strip().lower() != "all":
        name = _bundled_name(case if isinstance(case, Case) else load_case(case))
        if name is None:
            raise InputError(
                f"{case} differs from every bundled system, so no published result applies. "
                f"Name one of {offered}."
            )
        rows, asked = rows[rows["case"] == name], [name]
    if formulation := stated or formulation:
        asked.append(formulation_named(formulation))
        rows = rows[rows["formulation"] == asked[-1]]
    if rows.empty:
        raise InputError(
            f"we hold no published result for {':'.join(asked)}. Name one of {offered}."
        )
    return Literature(_judged(rows))


def published_for(study: StudyRecord) -> dict[int, pd.DataFrame]:
    """The published results for each case of a study that is a bundled problem, unedited."""
    found, printed = {}, _objectives()
    for index, (planned, case) in enumerate(zip(study.plan.cases, study.cases, strict=True)):
        name, formulation = case and _bundled_name(case), planned.formulation
        rows = printed[(printed["case"] == name) & (printed["formulation"] == formulation)]
        if case and len(rows):
            edited = planned.digest and planned.digest != model_digest(
                build_model(case, formulation)
            )
            if not edited:
                found[index] = _judged(rows)
    return found


def _objectives() -> pd.DataFrame:
    """As text, since a figure's digits say how it was rounded."""
    return pd.read_csv(DATA / "published-objectives.csv", dtype=str, keep_default_na=False)


def _bundled_name(case: Case) -> str | None:
    """The bundled system that states the same problem, whatever `case` is called."""
    keys = Case.model_fields.keys() - _NO_PART_OF_THE_PROBLEM
    for name in bundled_cases():
        bundled = load_case(name)
        if all(getattr(case, key) == getattr(bundled, key) for key in keys):
            return name
    return None


def _judged(printed: pd.DataFrame) -> pd.DataFrame:
    optimum_of = cache(lambda name, formulation: proved_optimum(load_case(name), formulation))
    sets = dict(iter(all_printed_settings().groupby(["case", "formulation", "method"])))
    rows = [
        _row(row, sets.get((row.case, row.formulation, row.method)), optimum_of)
        for row in printed.itertuples()
    ]
    order = [*bundled_cases(), "lp", "nlp", "minlp"].index
    rows.sort(key=lambda row: (order(row["case"]), order(row["formulation"]), row["printed"]))
    return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_FIGURES, float))


def _row(
    given: Any, settings: pd.DataFrame | None, optimum_of: Callable[[str, str], float | None]
) -> dict[str, Any]:
    other = given.other_reading or None
    row = {
        **given._asdict(),
        "printed": float(given.printed),
        "decimals": len(given.printed.partition(".")[2]),
        "optimum": optimum_of(given.case, given.formulation),
        "variant_unknown": given.variant == "unknown",
        "other_reading": other,
        "other_optimum": other and optimum_of(other, given.formulation),
        "settings": None,
    }
    if settings is not None:
        row |= _audited(given, settings)
    row["gap"], row["verdict"] = excess(row["printed"], row["optimum"]), _verdict(row).value
    row["comparable"] = (
        row["verdict"] in (PrintedFigure.AT, PrintedFigure.ABOVE)
        and row["settings"] in (None, *HOLDING)
        and not row["variant_unknown"]
    )
    return row | {"note": " ".join(literature_wording.explanation(row)) or None}


def _audited(given: Any, settings: pd.DataFrame) -> dict[str, Any]:
    case, formulation = load_case(given.case), given.formulation
    loose = case.replace(min_multiple=LOOSEST_MULTIPLE)
    judged = judge(case, formulation, settings)
    kinds = set(judged.serious["kind"])
    found = {
        "settings_source": f"{settings['paper'].iloc[0]} Table {settings['table'].iloc[0]}",
        "recomputed": judged.audit.objective,
        "worst_miss": judged.worst_miss,
        "serious": judged.serious,
    }
    if not kinds:
        status = PrintedSettings.HOLD if judged.audit.feasible else PrintedSettings.ROUNDED
    elif kinds == {"pickup"} and _holds(judge(loose, formulation, settings)):
        status = PrintedSettings.ONLY_MULTIPLE
        found["looser_optimum"] = proved_optimum(loose, formulation)
    else:
        status = PrintedSettings.OUT_OF_RANGE if kinds <= {"tds", "ps"} else PrintedSettings.FAIL
    if other := given.other_reading:
        found["holds_on_other"] = _holds(judge(load_case(other), formulation, settings))
    return found | {"settings": status.value}


def _holds(judged: Judgement) -> bool:
    return bool(judged.serious.empty)


def _verdict(row: dict[str, Any]) -> PrintedFigure:
    def against(optimum: float | None) -> PrintedFigure:
        if optimum is None:
            return PrintedFigure.UNPROVED
        if abs(row["printed"] - optimum) <= last_digit(row["decimals"]):
            return PrintedFigure.AT
        return PrintedFigure.ABOVE if row["printed"] > optimum else PrintedFigure.BELOW

    verdict = against(row["optimum"])
    if row["variant_unknown"] and row["other_reading"] and against(row["other_optimum"]) != verdict:
        return PrintedFigure.EITHER
    if verdict is PrintedFigure.BELOW:
        # Rounded settings that hold can themselves give a little less than the optimum.
        if row["settings"] == PrintedSettings.ROUNDED and row["recomputed"] <= row["printed"]:
            return PrintedFigure.AT
        if against(row.get("looser_optimum")) is PrintedFigure.AT:
            return PrintedFigure.AT_LOOSER
    return verdict
