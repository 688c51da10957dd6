"""`docr import-table`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from docr import cases
from docr._cli import flags, importing


def import_table(
    context: Context,
    pairs: Annotated[
        Path, Argument(metavar="PAIRS", help="A table of pairs: CSV, TSV, xlsx, xls or ods.")
    ],
    cti: importing.Cti,
    out: importing.Out,
    relays: Annotated[
        Path | None,
        Option(metavar="FILE", help="A table of CTs, limits, curves and load currents."),
    ] = None,
    tds: importing.Tds = None,
    ps: importing.Ps = None,
    ct: importing.Ct = None,
    curve: importing.CurveNames = None,
    overload: importing.Overload = 1.25,
    min_multiple: importing.MinMultiple = 1.001,
    max_multiple: importing.MaxMultiple = None,
    backup_weight: Annotated[
        float, Option(metavar="FACTOR", help="Count each backup time by this in the objective.")
    ] = 0.0,
    objective: Annotated[
        str, Option(metavar="pairs|relays", help="The table whose faults count in the objective.")
    ] = "pairs",
    drop_blind_pairs: Annotated[
        bool, Option("--drop-blind-pairs", help="Leave out pairs whose backup can never pick up.")
    ] = False,
    column: flags.Columns = None,
    unit: flags.Unit = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: Annotated[str | None, flags.reading("The pairs' sheet.", "NAME")] = None,
    relays_sheet: Annotated[str | None, flags.reading("The relays' sheet.", "NAME")] = None,
    range: Annotated[
        str | None, flags.reading("The pairs' cells, with their header.", "A4:H31")
    ] = None,
    relays_range: Annotated[str | None, flags.reading("The relays' cells.", "A4:H31")] = None,
    name: importing.Name = None,
    as_json: importing.ImportJson = False,
) -> None:
    """Make a case from a table of pairs and fault currents."""
    importing.require_output(out, pairs, relays)
    keywords = flags.forwarded(context, cases.import_table)
    imported = cases.import_table(**keywords, columns=flags.column_roles(column))
    importing.deliver(imported, out, as_json)
