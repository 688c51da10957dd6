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
    r"""Write a model as LaTeX.

    By default this gives the general form, with only the features that the case uses, and then your
    edits to the model. A model that is transformed, or has no relays, is always written out in
    full.

    Parameters
    ----------
    model : str, path, Case or Pyomo model
        A bundled name, a case file, a case, or a model.
    numbers : bool, default False
        Whether to write out every constraint, with its coefficients.
    formulation : {"lp", "nlp", "minlp"}, optional
        By default the case's own. A model keeps the formulation that it was built with.
    fix_ps : float, optional
        For an LP, the value at which every plug setting is fixed. Not for a model.
    digits : int, default 4
        The significant digits of computed coefficients. Data of up to 7 digits are not rounded.
    max_constraints : int, default 200
        The most constraints, and the most variables, of a model that is written out. In the general
        form, the most edits of each kind that are shown; the rest are counted.
    most : int, default 200
        The first name of `max_constraints`, which is used if that is not given.

    Returns
    -------
    str
        An `align*` environment, which needs amsmath. A notebook renders it.

    Raises
    ------
    InputError
        If the case cannot be read, or the model is too large to write out.

    Examples
    --------
    >>> print(docr.to_latex("3bus").splitlines()[1])
    \text{minimise} \quad & \sum_f T_f && \text{over the faults } f \\
    >>> "1 backs up 3" in docr.to_latex("3bus", numbers=True)
    True
    """
    name, most = ("most", most) if max_constraints is None else ("max_constraints", max_constraints)
    digits, most = require_count("digits", digits, 1), require_count(name, most, 1)
    built = as_model(model, formulation, fix_ps)
    origin = origin_of(built)
    if numbers or not (origin and origin.definitions):
        return written_out(built, origin, digits, most)
    edits = edits_of(built, origin) if built is model else Edits()
    return general_form(built, origin, edits, digits, most)
