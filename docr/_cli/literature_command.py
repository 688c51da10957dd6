"""`docr literature`."""

from typing import Annotated

from typer import Argument, Option

import docr
from docr._cli.flags import Json, Report, require_outputs
from docr._presentation.terminal import printed_afterwards, working


def literature(
    case: Annotated[
        str | None,
        Argument(metavar="[CASE]", help="A bundled name, perhaps as 3bus:nlp. By default, all."),
    ] = None,
    formulation: Annotated[
        str | None, Option(metavar="lp|nlp|minlp", help="By default, all that have results.")
    ] = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Published results beside the proved optimum, with an audit of their printed settings."""
    from docr._presentation.literature_reports import print_literature

    require_outputs([], report, *filter(None, [case]))
    with working("Proving and auditing"):
        found = docr.literature(case, formulation=formulation)
    with printed_afterwards(found, as_json, print_literature):
        if report:
            found.report(report)
