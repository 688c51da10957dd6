"""`docr import-pandapower`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from docr import cases
from docr._cli import flags, importing
from docr._presentation.terminal import progress


def _of_sweep(help: str, metavar: str) -> Any:
    return Option(metavar=metavar, help=help, rich_help_panel="Sweep")


def import_pandapower(
    context: Context,
    net: Annotated[Path, Argument(metavar="NET.json", help="A file from pandapower.to_json.")],
    cti: importing.Cti,
    out: importing.Out,
    along: Annotated[
        str | None,
        Option(metavar="A,B", help="Also fault each line at these percentages from the relay."),
    ] = None,
    outages: Annotated[
        bool, Option("--outages", help="List and sweep the faults again with each line out.")
    ] = False,
    fault: Annotated[
        str,
        Option(metavar="TYPE", help="Of the phase relays' listed faults. Only 3ph is supported."),
    ] = "3ph",
    faults: Annotated[
        str | None,
        _of_sweep(
            "Fault types; 1ph adds earth elements. Default: 3ph, and 2ph with least infeed.",
            "3ph,2ph,1ph",
        ),
    ] = None,
    infeeds: Annotated[str | None, _of_sweep("Default: those that have data.", "max,min")] = None,
    fault_ohm: Annotated[str | None, _of_sweep("Fault resistances besides 0.", "A,B")] = None,
    exclude: Annotated[
        str | None,
        _of_sweep("Lines, transformers and busbars that other protection clears.", "A,B"),
    ] = None,
    no_reach: Annotated[
        bool,
        Option(
            "--no-reach",
            help="Do not make backups reach the end of the next line.",
            rich_help_panel="Sweep",
        ),
    ] = False,
    transformer_relays: Annotated[
        bool,
        Option(
            "--transformer-relays",
            help="Put a relay on both sides of each transformer.",
            rich_help_panel="Relays",
        ),
    ] = False,
    breakers: Annotated[
        str | None,
        importing.of_relays("The only places that have a relay. Default: every line end.", "ID,ID"),
    ] = None,
    tds: importing.Tds = None,
    ps: importing.Ps = None,
    earth_tds: Annotated[
        str | None,
        importing.of_relays("Time dials of earth elements. Default: --tds.", "MIN:MAX[:STEP]"),
    ] = None,
    earth_ps: Annotated[
        str | None,
        importing.of_relays("Their plug settings. Default: 0.5:5:0.25.", "MIN:MAX[:STEP]|A,B,C"),
    ] = None,
    ct: importing.Ct = None,
    curve: importing.CurveNames = None,
    overload: importing.Overload = 1.25,
    min_multiple: importing.MinMultiple = 1.2,
    max_multiple: importing.MaxMultiple = 20,
    highset: Annotated[
        float | None,
        importing.of_relays(
            "Add high-set stages, at this multiple of the greatest current beyond each line."
        ),
    ] = None,
    highset_time: Annotated[
        float | None, importing.of_relays("Their time in seconds. Default: 0.05.", "S")
    ] = None,
    name: importing.Name = None,
    as_json: importing.ImportJson = False,
) -> None:
    """Make a case from a pandapower network, with IEC 60909 fault currents.

    For relays whose curves have no cap, give --max-multiple 0.
    """
    importing.require_output(out, net)
    with progress("Short circuits") as advance:
        keywords = flags.forwarded(context, cases.import_pandapower)
        keywords |= {"along": along or (), "fault_ohm": fault_ohm or (), "exclude": exclude or ()}
        imported = cases.import_pandapower(**keywords, progress=advance)
    importing.deliver(imported, out, as_json)
