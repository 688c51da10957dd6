"""`docr import-table` and `docr import-pandapower`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from docr._cli.options import READING, Columns, Decimal, Encoding, Unit, column_roles
from docr._cli.terminal import print_json, progress, say

if TYPE_CHECKING:
    from docr.cases._imported import Imported

_RELAYS = "Relays"

Out = Annotated[Path, Option(metavar="CASE", help="The case file to write, such as net.toml.")]
Cti = Annotated[float, Option(metavar="S", help="Coordination time interval in seconds.")]
Tds = Annotated[
    str | None, Option(metavar="MIN:MAX[:STEP]", help="Time dials.", rich_help_panel=_RELAYS)
]
Ps = Annotated[
    str | None,
    Option(
        metavar="MIN:MAX[:STEP]|A,B,C",
        help="Plug settings. The pickup in amperes is ps times the CT ratio.",
        rich_help_panel=_RELAYS,
    ),
]
Ct = Annotated[
    str | None,
    Option(metavar="RATIO", help="The CT, as 1200/5 or 240.", rich_help_panel=_RELAYS),
]
CurveNames = Annotated[
    str | None,
    Option(
        metavar="NAME[,NAME]",
        help="The curve, or several to choose from. Default: iec-si.",
        rich_help_panel=_RELAYS,
    ),
]
Overload = Annotated[
    float,
    Option(
        metavar="FACTOR",
        help="Least pickup as a multiple of load current; 0 ignores load.",
        rich_help_panel=_RELAYS,
    ),
]
MinMultiple = Annotated[
    float,
    Option(
        metavar="FACTOR",
        help="Least current that a relay must answer, as a multiple of its pickup.",
        rich_help_panel=_RELAYS,
    ),
]
Name = Annotated[str | None, Option(help="The case's name. Default: the file's.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document, with all that is left out.")]


def import_table(
    pairs: Annotated[Path, Argument(metavar="PAIRS", help="A CSV, TSV or xlsx table of pairs.")],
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
    as_json: Json = False,
) -> None:
    """Make a case from a table of pairs and fault currents."""
    from docr.cases import _tables

    _require_output(out, pairs, relays)
    imported = _tables.import_table(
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
    )
    _deliver(imported, out, as_json)


def import_pandapower(
    net: Annotated[Path, Argument(metavar="NET.json", help="A file from pandapower.to_json.")],
    cti: Cti,
    out: Out,
    along: Annotated[
        str | None,
        Option(metavar="A,B", help="Also fault each line at these percentages from the relay."),
    ] = None,
    outages: Annotated[
        bool, Option("--outages", help="Add a scenario for each line out of service.")
    ] = False,
    fault: Annotated[str, Option(metavar="TYPE", help="Only 3ph is supported.")] = "3ph",
    tds: Tds = None,
    ps: Ps = None,
    ct: Ct = None,
    curve: CurveNames = None,
    overload: Overload = 1.25,
    min_multiple: MinMultiple = 1.2,
    name: Name = None,
    as_json: Json = False,
) -> None:
    """Make a case from a pandapower network, with IEC 60909 fault currents."""
    from docr.cases import _grid

    _require_output(out, net)
    with progress("Short circuits") as advance:
        imported = _grid.import_pandapower(
            net,
            cti=cti,
            tds=tds,
            ps=ps,
            ct=ct,
            curve=curve,
            overload=overload,
            min_multiple=min_multiple,
            along=along or (),
            outages=outages,
            fault=fault,
            name=name,
            progress=advance,
        )
    _deliver(imported, out, as_json)


def _require_output(out: Path, *inputs: Path | None) -> None:
    from docr.cases import InputError
    from docr.cases._files import require_writable

    require_writable(out, *inputs)
    if out.suffix.lower() in (".csv", ".tsv", ".xlsx", ".json"):
        raise InputError(f"--out {out}: a case is a TOML file. End its name in .toml.")


def _deliver(imported: "Imported", out: Path, as_json: bool) -> None:
    from docr.cases import save_case

    case = imported.case
    save_case(case, out, comment=str(imported))
    if not as_json:
        say(imported)
        say(f"Wrote {out}", "green")
        return
    print_json(
        {
            "format": 1,
            "case": case.name,
            "out": str(out),
            "relays": len(case.relays),
            "faults": len(case.faults),
            "pairs": case.pair_count,
            "notes": imported.notes,
            "left_out_counts": imported.left_out_counts,
            "left_out": [pair._asdict() for pair in imported.left_out],
        }
    )
