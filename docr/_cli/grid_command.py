"""`docr import-pandapower`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from docr import cases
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
from docr._presentation.terminal import progress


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
    max_multiple: MaxMultiple = 20,
    highset: Annotated[
        float | None,
        Option(
            metavar="FACTOR",
            help="Add high-set stages, at this multiple of the greatest current beyond each line.",
            rich_help_panel="Relays",
        ),
    ] = None,
    highset_time: Annotated[
        float | None,
        Option(metavar="S", help="Their time in seconds. Default: 0.05.", rich_help_panel="Relays"),
    ] = None,
    name: Name = None,
    as_json: ImportJson = False,
) -> None:
    """Make a case from a pandapower network, with IEC 60909 fault currents.

    For relays whose curves have no cap, give --max-multiple 0.
    """
    require_output(out, net)
    with progress("Short circuits") as advance:
        imported = cases.import_pandapower(
            net,
            cti=cti,
            tds=tds,
            ps=ps,
            ct=ct,
            curve=curve,
            overload=overload,
            min_multiple=min_multiple,
            max_multiple=max_multiple,
            highset=highset,
            highset_time=highset_time,
            along=along or (),
            outages=outages,
            fault=fault,
            name=name,
            progress=advance,
        )
    deliver(imported, out, as_json)
