"""From the arguments of `compare` to a plan, with everything checked before the first run."""

import hashlib
import inspect
import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import expression_to_string

from docr._methods import Method, MethodLike, method_named, options_for
from docr._sources import as_model
from docr._study.records import Plan, PlannedCase, PlannedMethod
from docr.cases import Case, InputError, UnsupportedModelError
from docr.formulations._origin import origin_of
from docr.formulations._settings import Contradiction
from docr.solvers._exact import EXACT_METHODS
from docr.solvers._search import SearchOptions, require_count

DEFAULT_METHODS = ("jaya", "djaya", "ojaya", "djaya-lp")


@dataclass
class Subject:
    """A case under study."""

    model: Any
    options: SearchOptions
    given_as_model: bool
    problems: dict[bool, Any]
    """What the methods search: with the dials decoded, and without."""

    @property
    def case(self) -> Case | None:
        origin = origin_of(self.model)
        return origin.case if origin else None


def subjects_of(
    cases: Any, formulation: str | None, fix_ps: float | None, options: dict[str, Any]
) -> list[Subject]:
    sources = cases if isinstance(cases, list | tuple) else [cases]
    if not sources:
        raise InputError("there is no case to compare on. Give one, such as 8bus.")
    models = [as_model(source, formulation, fix_ps) for source in sources]
    return [
        Subject(model, options_for(model, options), model is source, {})
        for source, model in zip(sources, models, strict=True)
    ]


def methods_for(
    subjects: list[Subject], given: MethodLike | Iterable[MethodLike] | None
) -> list[Method]:
    """The methods, with the problems that they search compiled into `subjects`."""
    if isinstance(given, str):
        given = [name for name in given.split(",") if name.strip()]
    names = DEFAULT_METHODS if given is None else [given] if callable(given) else list(given)
    if not names:
        raise InputError("there is no method to compare. Give some, such as jaya,ojaya.")
    if exact := [name for name in names if str(name).strip().lower() in EXACT_METHODS]:
        raise InputError(f'"{exact[0]}" is what the methods are measured against. Leave it out.')
    methods = []
    for method in map(method_named, names):
        if method in methods:
            raise InputError(f'the method "{method.name}" is given twice. Remove one.')
        try:
            _compile(method, subjects)
        except UnsupportedModelError as error:
            if given is not None or not method.decoded:
                raise
            warnings.warn(f"{method.name} is left out, as {error}", stacklevel=3)
        else:
            methods.append(method)
    return methods


def _compile(method: Method, subjects: list[Subject]) -> None:
    for subject in subjects:
        if method.decoded not in subject.problems:
            try:
                subject.problems[method.decoded] = method.problem(subject.model)
            except Contradiction:
                # The exact method finds the same, and an infeasible case gets no runs.
                subject.problems[method.decoded] = None


def plan_of(subjects: list[Subject], methods: list[Method], runs: int, target_gap: float) -> Plan:
    if not isinstance(target_gap, Real) or not 0 <= float(target_gap) < math.inf:
        raise InputError(
            f"the target gap is {target_gap!r}. Give a fraction, such as 0.01 for 1 %."
        )
    forms = [getattr(origin_of(subject.model), "formulation", None) for subject in subjects]
    names = [(s.case.name or "case") if s.case else s.model.local_name for s in subjects]
    return Plan(
        cases=[
            PlannedCase(
                case=name,
                formulation=form,
                digest=_digest(_statement(subject.model)) if subject.given_as_model else None,
                options={k: v for k, v in asdict(subject.options).items() if k != "seed"},
            )
            for subject, name, form in zip(subjects, _distinct(names, forms), forms, strict=True)
        ],
        methods=[
            PlannedMethod(method=name, source=method.source, digest=_code_digest(method))
            for method, name in zip(methods, _distinct([m.name for m in methods]), strict=True)
        ],
        runs=require_count("runs", runs, 1),
        seed=subjects[0].options.seed,
        target_gap=target_gap,
    )


def _distinct(names: list[str], kinds: list[Any] | None = None) -> list[str]:
    keys = list(zip(names, kinds or names, strict=True))
    repeats = [keys[:index].count(key) for index, key in enumerate(keys)]
    return [f"{name} #{n + 1}" if n else name for name, n in zip(names, repeats, strict=True)]


def _statement(model: Any) -> Iterator[str]:
    """The model in words, without the values of its free variables."""
    for part in model.component_data_objects((pyo.Objective, pyo.Constraint), active=True):
        yield f"{getattr(part, 'sense', '')} {expression_to_string(part.expr, compute_values=True)}"
    for variable in model.component_data_objects(pyo.Var, active=True):
        yield f"{variable.bounds} {variable.domain} {variable.fixed and variable.value}"


def _code_digest(method: Method) -> str | None:
    try:
        return (
            _digest([inspect.getsource(method.optimiser)]) if callable(method.optimiser) else None
        )
    except (OSError, TypeError):
        return None


def _digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode(errors="replace")).hexdigest()[:32]
