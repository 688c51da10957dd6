"""The metaheuristics by name, `[LABEL=]NAME[SUFFIX]`, and what each of them searches."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

from docr.cases.errors import InputError, suggestion
from docr.formulations.readback import origin_of
from docr.solvers.bridge import vectorize
from docr.solvers.exact import DecodedProblem
from docr.solvers.searches import (
    BASELINES,
    JAYA_FAMILY,
    PLAIN_NAMES,
    Baseline,
    Handling,
    Optimiser,
    SearchOptions,
    handling_of,
    load_optimiser,
    name_of,
    search_options,
    stored_names,
    unwrapped,
)

_BUILT_IN: dict[str, Optimiser] = {**JAYA_FAMILY, **BASELINES}
_RULES: dict[str, Handling] = {"feasibility": "feasibility", "adaptive": "adaptive"}
_SUFFIXED = re.compile(r"(.*?)((?:-(?:lp|feasibility|adaptive))*)", re.IGNORECASE | re.DOTALL)
_BUDGET = ("population", "iterations", "evaluations")

MethodLike = str | Callable[..., Any]


@dataclass(frozen=True)
class Method:
    name: str
    """Its label."""
    algorithm: str
    """Its NAME, without label or suffix."""
    optimiser: Optimiser
    decoded: bool = False
    """Whether it has the suffix -lp: time dials are computed for each candidate, not searched."""
    rule: Handling | None = None
    """The constraint handling that its suffix states, if any."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Search options for this method alone."""

    @property
    def is_jaya(self) -> bool:
        return not callable(self.optimiser)

    def problem(self, model: Any) -> Any:
        return DecodedProblem(model) if self.decoded else vectorize(model)

    def handling(self, options: SearchOptions) -> str:
        """The name of the handling that a run with these options has."""
        rule = handling_of(self.optimiser, options)
        return f"lp-{rule}".removesuffix("-constant") if self.decoded else rule

    def given(self, keywords: Mapping[str, Any]) -> "Method":
        """A copy with keywords for this method alone: search options, or optimiser arguments."""
        taken, takes_any = self._parameters()
        searching = [option.name for option in fields(SearchOptions) if option.name != "seed"]
        if isinstance(self.optimiser, Baseline):
            searching = ["evaluations", "penalty"]
        elif not self.is_jaya:
            searching = [*_BUDGET, *([] if "penalty" in taken else ["penalty"])]
        else:
            keywords, searching = stored_names(keywords), [*PLAIN_NAMES, *searching]
        for key in keywords:
            if key == "seed" or not (takes_any or key in (*searching, *taken)):
                hint = suggestion(key, [*taken, *searching])
                raise InputError(f'the method "{self.name}" has no option "{key}". {hint}')
        options = {key: value for key, value in keywords.items() if key in searching}
        passed = {key: value for key, value in keywords.items() if key not in searching}
        optimiser = self.optimiser
        if isinstance(optimiser, Baseline):
            optimiser = replace(optimiser, keywords=passed)
        elif passed and callable(optimiser):
            optimiser = partial(optimiser, **passed)
        return replace(self, optimiser=optimiser, options=options)

    def _parameters(self) -> tuple[list[str], bool]:
        """The keywords that the optimiser names, and whether it takes any other."""
        if isinstance(self.optimiser, Baseline):
            return [*self.optimiser.offered()], False
        if not callable(self.optimiser):
            return [], False
        try:
            found = list(inspect.signature(self.optimiser).parameters.values())[1:]
        except (TypeError, ValueError):
            return [], True
        names = [p.name for p in found if p.kind is not p.VAR_KEYWORD and p.name != "seed"]
        return names, any(p.kind is p.VAR_KEYWORD for p in found)


def method_named(
    method: MethodLike, others: tuple[str, ...] = (), label: str | None = None
) -> Method:
    """Parse a name or a function into a method. `others` are more names to suggest for a typo.

    A function takes its suffix from its `label`.
    """
    if callable(method):
        name = name_of(method) if label is None else label
        return _suffixed(Method(name, name_of(unwrapped(method)), method), _split(name)[1])
    text = str(method).strip()
    if "=" in text:
        stated, _, text = (part.strip() for part in text.rpartition("="))
        label = stated if label is None else label
    if label == "":
        raise InputError(f'the method "{method}" has an empty label. Write LABEL=NAME, or NAME.')
    name, suffix = _split(text if ":" in text else text.lower())
    if ":" in name:
        optimiser: Optimiser = load_optimiser(name)
    elif name in _BUILT_IN:
        optimiser = _BUILT_IN[name]
    else:
        variants = [f"{name.partition('-')[0]}-{end}" for end in ("lp", *_RULES)]
        known = variants if name.partition("-")[0] in _BUILT_IN else [*others, *_BUILT_IN]
        hint = suggestion(name, [*known, "module:function"])
        raise InputError(f'unknown method "{method}". {hint}')
    if isinstance(optimiser, Baseline):
        optimiser.require_library()
    return _suffixed(Method(label or name + suffix, name, optimiser), suffix)


def _split(text: str) -> tuple[str, str]:
    match = _SUFFIXED.fullmatch(text)
    assert match
    return match[1], match[2].lower()


def _suffixed(method: Method, suffix: str) -> Method:
    ends = suffix.split("-")[1:]
    rules = [_RULES[end] for end in ends if end != "lp"]
    if len(rules) > 1 or ends.count("lp") > 1:
        raise InputError(f'the method "{method.name}" has more than one handling. Keep one.')
    if rules == ["adaptive"] and not method.is_jaya:
        raise InputError(
            f'"{method.name}": -adaptive works inside the Jaya family alone. Leave it out, or '
            "use -feasibility or -lp."
        )
    return replace(method, decoded="lp" in ends, rule=rules[0] if rules else None)


def options_for(model: Any, given: dict[str, Any]) -> SearchOptions:
    """The options given, with the case's budget for those left out."""
    given = {name: value for name, value in given.items() if value is not None}
    origin = origin_of(model)
    if budget := origin and origin.case.budgets.get(origin.formulation):
        given.setdefault("population", budget.population)
        if "evaluations" not in given:
            given.setdefault("iterations", budget.iterations)
    return search_options(given)
