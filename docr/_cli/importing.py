"""The flags and the output that the import commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

from docr._cli.reimporting import save_import
from docr._presentation.terminal import print_json, say
from docr.cases import Imported, InputError
from docr.cases.files import require_writable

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
        help="Least multiple of its pickup at which a relay counts as picking up.",
        rich_help_panel=_RELAYS,
    ),
]
MaxMultiple = Annotated[
    float | None,
    Option(
        metavar="FACTOR",
        help="Multiple of pickup above which a relay gets no faster, such as 20.",
        rich_help_panel=_RELAYS,
    ),
]
Name = Annotated[str | None, Option(help="The case's name. Default: the file's.")]
ImportJson = Annotated[
    bool, Option("--json", help="Print one JSON document, with all that is left out.")
]


def require_output(out: Path, *inputs: Path | None) -> None:
    require_writable(out, *inputs)
    if out.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".json"):
        raise InputError(f"--out {out}: a case is a TOML file. End its name in .toml.")


def deliver(imported: Imported, out: Path, as_json: bool) -> None:
    case, kept = imported.case, save_import(imported, out)
    if not as_json:
        say(imported)
        if kept:
            say(f"{out} may have been edited, so it is kept as {kept}", "yellow")
        say(f"Wrote {out}", "green")
        return
    print_json(
        {
            "format": 1,
            "case": case.name,
            "out": str(out),
            "kept": kept and str(kept),
            "relays": len(case.relays),
            "faults": len(case.faults),
            "pairs": case.pair_count,
            "notes": imported.notes,
            "left_out_counts": imported.left_out_counts,
            "left_out": [pair._asdict() for pair in imported.left_out],
        }
    )
