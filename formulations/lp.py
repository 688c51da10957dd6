"""The LP: plug settings are fixed, so each operating time is linear in a time dial."""

import math
from typing import Any

from docr.cases import Case, InputError
from docr.formulations._decisions import add_dials_and_plugs


def add_dials(model: Any, case: Case) -> list[Any]:
    """Eq. 6, with each plug setting at its `fixed` value. The LP has no linking constraints."""
    plugs = {}
    for relay in case.relays:
        if relay.ps.fixed is None:
            raise InputError(
                f'{case.name}, relay "{relay.id}": the lp needs a fixed plug setting, and it has '
                "none. Give it ps.fixed, or set every relay's with --fix-ps VALUE (fix_ps in "
                "Python)."
            )
        plugs[relay.id] = relay.ps.fixed
    add_dials_and_plugs(model, case, plugs)
    for relay in case.relays:
        if len(relay.curve) > 1:
            raise InputError(
                f'{case.name}, relay "{relay.id}": a choice of curves is not linear. '
                "Give it one curve, or use --formulation minlp."
            )
    return []


def with_fixed_plugs(case: Case, formulation: str, fix_ps: float | None) -> Case:
    """`case` with every `ps.fixed` at `fix_ps`, if that is given."""
    if fix_ps is None:
        return case
    if formulation != "lp":
        raise InputError(f"--fix-ps is for the lp, not the {formulation}. Add --formulation lp.")
    if not 0 < fix_ps < math.inf:
        raise InputError(f"--fix-ps {fix_ps} is no plug setting. Give a positive number.")
    relays = [relay.replace(ps=relay.ps.replace(fixed=fix_ps)) for relay in case.relays]
    try:
        return case.replace(relays=relays)
    except InputError as error:
        raise InputError(f"{case.name} with --fix-ps {fix_ps:g}, {error}") from None
