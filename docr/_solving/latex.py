"""`docr.to_latex`: a model as mathematics."""

from typing import Any

from docr._presentation.latex_models import general_form, written_out
from docr._presentation.model_edits import Edits, edits_of
from docr._solving.models import as_model
from docr.cases.errors import require_count
from docr.formulations.readback import origin_of


def to_latex(
    model: Any,
    *,
    numbers: bool = False,
    formulation: str | None = None,
    fix_ps: float | None = None,
    digits: int = 4,
    most: int = 200,
    max_constraints: int | None = None,
) -> str:
    """A model, a case, a bundled name or a path as an `align*`, which a notebook renders.

    By default this is the general form, with the features that the case uses, and then up to
    `most` edits of each kind; further ones are counted. With `numbers`, and for a model that is
    transformed or not of relays, each constraint is written out, and more than `most` are refused.
    Computed numbers are rounded to `digits` significant digits.
    """
    name, most = ("most", most) if max_constraints is None else ("max_constraints", max_constraints)
    digits, most = require_count("digits", digits, 1), require_count(name, most, 1)
    built = as_model(model, formulation, fix_ps)
    origin = origin_of(built)
    if numbers or not (origin and origin.definitions):
        return written_out(built, origin, digits, most)
    edits = edits_of(built, origin) if built is model else Edits()
    return general_form(built, origin, edits, digits, most)
