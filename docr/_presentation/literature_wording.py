"""Published results, in words and tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from docr._presentation.typesetting import TextTable, shown, table_of
from docr._records.published import (
    HOLDING,
    LOOSEST_MULTIPLE,
    ROUNDING_SECONDS,
    LiteratureRecord,
    PrintedFigure,
    PrintedSettings,
    last_digit,
)
from docr.cases.errors import counted

LEGEND = (
    "Times are in seconds. A figure is at the optimum if it is within one unit of its last digit, "
    "since some papers cut digits and do not round.",
    f"Settings hold within rounding if they miss no time by more than {ROUNDING_SECONDS} s, or if "
    "feasible ones would print the same.",
    "A figure below the optimum means settings that do not hold, or other data, or another "
    "problem. A note says which, where we know.",
    "Each figure is as the table that we read prints it. Where that credits another paper, its "
    "data and limits may differ from ours.",
)
_OTHER_OBJECTIVE = 0.01
_COLUMNS = {
    "method": ("Method", ""),
    "source": ("Read in", ""),
    "credited_to": ("Credited to", ""),
    "verdict": ("The figure is", ""),
    "settings": ("Its settings", ""),
    "figure": ("Printed", "s"),
    "gap": ("Gap", "z.2%"),
}


def headline(found: LiteratureRecord) -> str:
    problems = [title for title, _ in by_problem(found)]
    where = problems[0] if len(problems) == 1 else f"{len(problems)} problems"
    return f"{counted(len(found.table), 'published result')} on {where}"


def by_problem(found: LiteratureRecord) -> Iterator[tuple[str, pd.DataFrame]]:
    for (case, formulation), rows in found.table.groupby(["case", "formulation"], sort=False):
        yield f"{case} ({formulation})", rows


def with_optimum(title: str, rows: pd.DataFrame) -> str:
    return f"{title}: optimum {shown(rows['optimum'].iloc[0], '.6f')} s"


def findings(found: LiteratureRecord) -> Iterator[str]:
    table = found.table
    yield f"Figures: {_tally(table['verdict'], PrintedFigure)}."
    if len(gaps := table["gap"][table["comparable"]]) > 1:
        yield (
            f"The {len(gaps)} that are comparable with ours have a median gap of "
            f"{gaps.median():z.1%}, and a greatest of {gaps.max():z.1%}."
        )
    if audited := table["settings"].notna().sum():
        yield f"We have the settings of {audited}: {_tally(table['settings'], PrintedSettings)}."
    if unknown := table["variant_unknown"].sum():
        yield f"For {unknown}, we do not know which variant of the system was used."


def _tally(column: pd.Series, kinds: Any) -> str:
    return ", ".join(f"{n} {kind}" for kind in kinds if (n := (column == kind.value).sum()))


def printed_values(rows: pd.DataFrame) -> list[str]:
    """The published objectives as text, with the decimals that were printed."""
    return [f"{x:.{n}f}" for x, n in zip(rows["printed"], rows["decimals"], strict=True)]


def problem_table(rows: pd.DataFrame) -> TextTable:
    return table_of(rows.assign(figure=printed_values(rows)), _COLUMNS)


def whole_table(found: LiteratureRecord) -> TextTable:
    columns = {"case": ("Case", ""), "formulation": ("Form", ""), **_COLUMNS}
    rows = found.table.assign(figure=printed_values(found.table))
    return table_of(rows, columns | {"optimum": ("Optimum", ".6f")})


def notes(rows: pd.DataFrame) -> Iterator[str]:
    """The notes on these results. Results with the same note share a line."""
    for (note, credit), alike in rows.groupby(["note", "credited_to"], sort=False):
        yield f"{', '.join(alike['method'])} ({credit}): {note}"


def references(found: LiteratureRecord) -> list[str]:
    return [f"{name}: {paper}" for name, paper in found.references.items()]


def explanation(row: Mapping[str, Any]) -> Iterator[str]:
    """The sentences of the note on one published result."""
    if row["settings"]:
        yield from _of_settings(row)
    elif row["verdict"] == PrintedFigure.BELOW:
        yield "We do not have the settings, and cannot say why the figure is below the optimum."
    short = (row["optimum"] or 0) - row["printed"]
    if row["verdict"] == PrintedFigure.AT and short > last_digit(row["decimals"]):
        yield f"The figure is {short:.4f} s below, and rounding the settings accounts for that."
    other = f"{row['other_reading']}, whose optimum is {shown(row['other_optimum'], '.6f')} s"
    if row["variant_unknown"]:
        another = f" It may be {other}." if row["other_reading"] else ""
        yield f"The variant of the system is unknown.{another}"
    elif row.get("holds_on_other") and row["settings"] not in HOLDING:
        yield f"They fit an inferred reading of the data: {other}."
    elif row.get("holds_on_other") is False and row["settings"] in HOLDING:
        yield f"The settings fit this inferred reading of the data, and not {row['other_reading']}."
    if row["note"]:
        yield row["note"]


def _of_settings(row: Mapping[str, Any]) -> Iterator[str]:
    serious, named = row["serious"], f"The settings in {row['settings_source']}"
    if row["settings"] == PrintedSettings.ONLY_MULTIPLE:
        yield (
            f"{named} keep every pair within rounding, but a pickup is closer to a fault's current "
            f"than our min_multiple allows. At {LOOSEST_MULTIPLE} they hold, and the optimum is "
            f"{shown(row['looser_optimum'], '.6f')} s."
        )
    elif row["settings"] == PrintedSettings.OUT_OF_RANGE:
        yield f"{named} keep every pair within rounding, but {_outside(serious)}."
    elif row["settings"] == PrintedSettings.FAIL:
        *others, last = _failures(serious)
        yield f"{named} {'; '.join(others)}{'; and ' if others else ''}{last}."
    total = row["recomputed"]
    if total is not None and abs(total / row["printed"] - 1) > _OTHER_OBJECTIVE:
        subject = named if row["settings"] in HOLDING else "They"
        yield f"{subject} give {total:.4f} s here, so may be misprinted, or for other data."


def _failures(serious: pd.DataFrame) -> Iterator[str]:
    pairs = serious[serious["kind"] == "pair"]
    if len(missed := pairs.dropna(subset="size")):
        worst = missed.loc[missed["size"].idxmax()]
        among = f"{len(missed)} pairs, at worst" if len(missed) > 1 else "pair"
        yield f"miss {among} ({worst['primary']}, {worst['backup']}) by {worst['size']:.3f} s"
    if no_pickup := pairs["size"].isna().sum():
        yield f"leave {counted(no_pickup, 'pair')} in which a relay does not pick up"
    elif (serious["kind"] == "pickup").any():
        yield "have a pickup too close to a fault's current"
    if late := (serious["kind"] == "time").sum():
        yield f"miss {counted(late, 'time limit')}"
    if serious["kind"].isin(["tds", "ps"]).any():
        yield _outside(serious)


def _outside(serious: pd.DataFrame) -> str:
    relays = serious["relay"][serious["kind"].isin(["tds", "ps"])].nunique()
    return f"lie outside this case's ranges in {counted(relays, 'relay')}"
