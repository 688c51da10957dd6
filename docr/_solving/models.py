"""What every entry point takes: a bundled name, a path, a case or a model."""

from typing import Any

from pyomo.core.base.block import BlockData

from docr.cases import Case, InputError, load_case
from docr.cases.case import formulation_named
from docr.formulations import build_model
from docr.formulations.readback import origin_of


def as_model(source: Any, formulation: str | None, fix_ps: float | None) -> Any:
    if not isinstance(source, BlockData):
        case = source if isinstance(source, Case) else load_case(source)
        return build_model(case, formulation, fix_ps=fix_ps)
    origin = origin_of(source)
    built_as = origin and origin.formulation
    if fix_ps is not None or (formulation and formulation_named(formulation) != built_as):
        raise InputError("a model's formulation and plugs are settled. Give them to build_model.")
    return source
