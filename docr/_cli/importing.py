"""The flags and the output that the import commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from docr._cli.flags import require_case_name
from docr._cli.reimporting import save_import
from docr._presentation.terminal import print_json, say
from docr.cases import Imported
from docr.cases.rescue import saved_as
from docr.cases.writable import require_writable


def of_relays(help: str, metavar: str = "FACTOR") -> Any:
    return Option(metavar=metavar, help=help, rich_help_panel="Relays")


Out = Annotated[Path, Option(metavar="CASE", help="The case file to write, such as net.toml.")]
Cti = Annotated[float, Option(metavar="S", help="Coordination time interval in seconds.")]
Tds = Annotated[str | None, of_relays("Time dials.", "MIN:MAX[:STEP]")]
Ps = Annotated[
    str | None,
    of_relays(
        "Plug settings. The pickup in amperes is ps times the CT ratio.", "MIN:MAX[:STEP]|A,B,C"
    ),
]
Ct = Annotated[str | None, of_relays("The CT, as 1200/5 or 240.", "RATIO")]
CurveNames = Annotated[
    str | None, of_relays("The curve, or several to choose from. Default: iec-si.", "NAME[,NAME]")
]
Overload = Annotated[
    float, of_relays("Least pickup as a multiple of load current; 0 ignores load.")
]
MinMultiple = Annotated[
    float, of_relays("Least multiple of its pickup at which a relay counts as picking up.")
]
MaxMultiple = Annotated[
    float | None, of_relays("Multiple of pickup above which a relay gets no faster, such as 20.")
]
Name = Annotated[str | None, Option(help="The case's name. Default: the file's.")]
ImportJson = Annotated[
    bool, Option("--json", help="Print one JSON document, with all that is left out.")
]


def require_output(out: Path, *inputs: Path | None) -> None:
    require_writable(out, *inputs)
    require_case_name("--out", out)


def deliver(imported: Imported, out: Path, as_json: bool) -> None:
    case, kept = imported.case, save_import(imported, out)
    saved = saved_as(out)
    if not as_json:
        say(imported)
        if kept:
            say(f"{out} may have been edited, so it is kept as {kept}", "yellow")
        if saved:
            say(f"Wrote {saved}", "green")
        return
    print_json(
        {
            "format": 1,
            "case": case.name,
            "out": saved and str(saved),
            "kept": kept and str(kept),
            "relays": len(case.relays),
            "faults": len(case.faults),
            "pairs": case.pair_count,
            "notes": imported.notes,
            "left_out_counts": imported.left_out_counts,
            "left_out": [pair._asdict() for pair in imported.left_out],
        }
    )
