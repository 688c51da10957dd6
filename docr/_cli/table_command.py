"""`docr import-table`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from docr import cases
from docr._cli.flags import READING, Columns, Decimal, Encoding, Unit, column_roles
from docr._cli.importing import (
    Ct,
    Cti,
    CurveNames,
    ImportJson,
    MaxMultiple,
    MinMultiple,
    Name,
    Out,
    Overload,
    Ps,
    Tds,
    deliver,
    require_output,
)


def import_table(
    pairs: Annotated[
        Path, Argument(metavar="PAIRS", help="A table of pairs: CSV, TSV, xlsx, xls or ods.")
    ],
    cti: Cti,
    out: Out,
    relays: Annotated[
        Path | None,
        Option(metavar="FILE", help="A table of CTs, limits, curves and load currents."),
    ] = None,
    tds: Tds = None,
    ps: Ps = None,
    ct: Ct = None,
    curve: CurveNames = None,
    overload: Overload = 1.25,
    min_multiple: MinMultiple = 1.001,
    max_multiple: MaxMultiple = None,
    backup_weight: Annotated[
        float, Option(metavar="FACTOR", help="Count each backup time by this in the objective.")
    ] = 0.0,
    objective: Annotated[
        str, Option(metavar="pairs|relays", help="The table whose faults count in the objective.")
    ] = "pairs",
    drop_blind_pairs: Annotated[
        bool, Option("--drop-blind-pairs", help="Leave out pairs whose backup can never pick up.")
    ] = False,
    column: Columns = None,
    unit: Unit = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The pairs' sheet.", rich_help_panel=READING)
    ] = None,
    relays_sheet: Annotated[
        str | None, Option(metavar="NAME", help="The relays' sheet.", rich_help_panel=READING)
    ] = None,
    name: Name = None,
    as_json: ImportJson = False,
) -> None:
    """Make a case from a table of pairs and fault currents."""
    require_output(out, pairs, relays)
    imported = cases.import_table(
        pairs,
        relays,
        cti=cti,
        tds=tds,
        ps=ps,
        ct=ct,
        curve=curve,
        overload=overload,
        min_multiple=min_multiple,
        drop_blind_pairs=drop_blind_pairs,
        columns=column_roles(column),
        unit=unit,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        relays_sheet=relays_sheet,
        name=name,
        max_multiple=max_multiple,
        backup_weight=backup_weight,
        objective=objective,
    )
    deliver(imported, out, as_json)
