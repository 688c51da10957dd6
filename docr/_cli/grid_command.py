"""`docr import-pandapower`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from docr import cases
from docr._cli import flags, importing
from docr._presentation.terminal import progress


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
        bool, Option("--outages", help="Add a scenario for each line out of service.")
    ] = False,
    fault: Annotated[str, Option(metavar="TYPE", help="Only 3ph is supported.")] = "3ph",
    tds: importing.Tds = None,
    ps: importing.Ps = None,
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
        keywords["along"] = along or ()
        imported = cases.import_pandapower(**keywords, progress=advance)
    importing.deliver(imported, out, as_json)
