"""The NLP: time dials and plug settings are continuous within their ranges."""

from typing import Any

from docr.cases import Case
from docr.formulations._decisions import add_choice, add_dials_and_plugs


def add_ranges(model: Any, case: Case) -> list[Any]:
    """Eq. 6 to 8, and binaries for a choice of curves. Return the constraints on the binaries."""
    fixed = {r.id: r.ps.fixed for r in case.relays if r.ps.fixed and r.ps.span is None}
    add_dials_and_plugs(model, case, fixed)
    names = {r.id: [curve.name for curve in r.curve] for r in case.relays if len(r.curve) > 1}
    return add_choice(model, "curve", names) if names else []
