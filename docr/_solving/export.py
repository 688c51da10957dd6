"""`docr.export`: the model as a file for another solver."""

import io
import re
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.repn.plugins.nl_writer import NLWriter

from docr._solving.matlab_export import write_matlab
from docr._solving.models import as_model
from docr.cases import InputError
from docr.cases.files import PathLike, replacing, require_suffix, write_text
from docr.formulations.readback import InconsistentBounds, interval, origin_of
from docr.formulations.reformulations import MilpTransformation


def export(
    model: Any,
    path: PathLike,
    *,
    formulation: str | None = None,
    fix_ps: float | None = None,
    time_limit: float | None = None,
) -> str:
    """Write a model or case as .lp, .mps, .nl or .m. Returns the form written, such as "milp".

    The first two formats are linear, so a MINLP goes into them as its equivalent MILP. A .m
    file is the search problem for MATLAB and Octave, with the optimum if that is proved within
    `time_limit` seconds, by default 60.
    """
    suffix = require_suffix(path, (".lp", ".mps", ".nl", ".m"))
    if time_limit is not None and suffix != ".m":
        raise InputError(f"{path} holds no optimum, so a time limit has no use. Leave it out.")
    model = as_model(model, formulation, fix_ps)
    origin = origin_of(model)
    form = "model" if not origin else origin.formulation if origin.definitions else "milp"
    if suffix == ".m":
        write_matlab(model, path, time_limit)
        return form
    try:
        # The writers put in a fixed variable's value, and forget its bounds.
        for variable in model.component_data_objects(pyo.Var, active=True):
            if variable.fixed:
                interval(variable)
        if suffix == ".nl":
            _write_nl(model, path)
            return form
        if (
            origin
            and form != "milp"
            and (form != "lp" or not all(v.fixed for v in model.ps.values()))
        ):
            model, form = MilpTransformation().create_using(model), "milp"
        with replacing(path) as scratch:
            _write_linear(model, scratch, "cpxlp" if suffix == ".lp" else "mps")
    except (InconsistentBounds, PyomoException, ArithmeticError, RuntimeError, ValueError) as error:
        if type(error) is InputError:
            raise
        fix = "Correct the model." if suffix == ".nl" else "Only .nl holds non-linear models."
        raise InputError(
            f"{path} cannot hold this model: {str(error).rstrip('.')}. {fix}"
        ) from None
    return form


def _write_nl(model: pyo.ConcreteModel, path: PathLike) -> None:
    text = io.StringIO()
    options = {"symbolic_solver_labels": True, "linear_presolve": False}
    NLWriter().write(model, text, io.StringIO(), io.StringIO(), **options)
    write_text(path, text.getvalue())


def _write_linear(model: pyo.ConcreteModel, path: Path, format: str) -> None:
    taken: dict[str, int] = {}

    def label(component: Any) -> str:
        # These formats take few characters, and "a-b" must not become the same name as "a_b".
        name = re.sub(r"[^A-Za-z0-9]+", "_", component.name).strip("_")[:200]
        taken[name] = taken.get(name, 0) + 1
        return name if taken[name] == 1 else f"{name}__{taken[name]}"

    name, model.name = model.name, label(model)
    try:
        model.write(str(path), format=format, io_options={"labeler": label})
    finally:
        model.name = name
