"""A model, with whatever edits it has had, as a `Problem`. An edit is taken or refused by name."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from docr.cases import Curve, Relay, UnsupportedModelError
from docr.cases._limits import STEPS, require_at_most
from docr.cases._relay import step_count
from docr.formulations import _settings
from docr.formulations._linear import NonlinearError, linear_terms
from docr.formulations._origin import Origin, origin_of
from docr.formulations._problem import (
    ROUNDING,
    Curves,
    Duties,
    Floats,
    Kind,
    Limits,
    Others,
    Pairs,
    Problem,
    Ranges,
    Row,
    Settings,
    Terms,
)
from docr.formulations._settings import EVERYTHING, Allowed, Contradiction, Interval

_HEURISTIC = "or use a method that takes any model: jaya, djaya or ojaya."
_SELECTORS = ("tds_step", "ps_step", "ps_choice", "curve_choice")


@dataclass(frozen=True)
class Reading:
    """A `Problem`, and the way back from it to the model."""

    model: Any
    problem: Problem
    objective: Any
    constraints: list[Any]
    relays: tuple[Relay, ...]
    curves: list[Curve]
    others: list[Any]

    @property
    def sense(self) -> int:
        return int(self.objective.sense)

    def load(self, settings: Settings) -> None:
        # Fourteen digits turn 0.30000000000000004 back into the step that it stands for.
        for relay, dial, plug, curve in zip(self.relays, *settings[:3], strict=True):
            tds, ps = float(f"{dial:.14g}"), float(f"{plug:.14g}")
            _settings.set_relay(self.model, relay, tds, ps, self.curves[curve])
        for variable, value in zip(self.others, settings.others, strict=True):
            _settings.assign(variable, float(value))

    def obstacle(self) -> str:
        """Why the problem is not monotone."""
        if self.problem.rows:
            name = self.constraints[self.problem.rows[0].source].name
            return f"the constraint {name} is neither a pair, a time limit nor a bound"
        return f"the objective {self.objective.name} is not a weighted sum of times to minimise"


def read_problem(model: Any) -> Reading:
    """Read a relay model, or any linear one. Raises `Contradiction` for impossible bounds."""
    with PauseGC():
        return _Reader(model).read()


class _Reader:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.relays: tuple[Relay, ...] = ()
        self.times: dict[int, tuple[int, float]] = {}
        self.settings: dict[int, tuple[Kind, int]] = {}
        self.rules: set[int] = set()
        self.selectors: set[int] = set()
        self.duties: dict[tuple[int, float], int] = {}
        self.others: dict[int, tuple[int, Any]] = {}
        self.bounds: dict[tuple[Kind, int], Interval] = {}
        self.pairs: list[tuple[int, int, float, int]] = []
        self.limits: list[tuple[int, float, float, int]] = []
        self.rows: list[Row] = []
        origin = origin_of(model)
        if origin and origin.definitions:
            self._recognise(origin)

    def _recognise(self, origin: Origin) -> None:
        """Find the relays' variables, and the operating times that are still as built."""
        model, case = self.model, origin.case
        self.relays = case.relays
        number = {relay.id: index for index, relay in enumerate(case.relays)}
        for name, index in number.items():
            self.settings[id(model.tds[name])] = Kind.DIAL, index
            self.settings[id(model.ps[name])] = Kind.PLUG, index
        for part, expression in origin.definitions:
            if not part.is_named_expression_type():
                if not (part.active and part.expr is expression):
                    raise _changed(part)
                self.rules.add(id(part))
        for time, relay, current in origin.intact_times():
            self.times[id(time)] = number[relay.id], current / relay.ct
        for name in _SELECTORS:
            for variable in getattr(model, name, {}).values():
                signed = name.endswith("choice") and (variable.lb is None or variable.lb < 0)
                if signed or not variable.is_integer():
                    raise _changed(variable)
                self.selectors.add(id(variable))

    def read(self) -> Reading:
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            found = ", ".join(objective.name for objective in objectives) or "none"
            raise UnsupportedModelError(
                f"one objective must be active, and the model has: {found}."
            )
        [objective] = objectives
        cost, offset = self._terms(objective, objective.expr * int(objective.sense))
        active = self.model.component_data_objects(pyo.Constraint, active=True)
        constraints = [constraint for constraint in active if id(constraint) not in self.rules]
        for source, constraint in enumerate(constraints):
            self._classify(constraint, source)
        for variable in self.model.component_data_objects(pyo.Var, active=True):
            if id(variable) not in self.settings and id(variable) not in self.selectors:
                self._key(variable, variable)

        curves: dict[Curve, int] = {}
        ranges = self._ranges(curves)
        weight = np.zeros(len(self.duties))
        for key in [key for key in cost if key[0] is Kind.TIME]:
            weight[key[1]] = cost.pop(key)
        others = [variable for _, variable in self.others.values()]
        relay, current = _columns(list(self.duties), "if")
        low, high = _columns([_settings.interval(variable) for variable in others], "ff")
        problem = Problem(
            curves=Curves.of(list(curves)),
            ranges=ranges,
            duties=Duties(relay, current, weight),
            pairs=Pairs(*_columns(self.pairs, "iifi")),
            limits=Limits(*_columns(self.limits, "iffi")),
            rows=self.rows,
            others=Others(low, high, np.array([v.is_integer() for v in others], dtype=bool)),
            cost=cost,
            offset=offset,
        )
        self._require_pickup(problem)
        for terms, part in [
            (cost, objective),
            *((r.terms, constraints[r.source]) for r in self.rows),
        ]:
            if any(kind is Kind.PLUG and ranges.plugs[at] is None for kind, at in terms):
                raise UnsupportedModelError(
                    f"{part.name} uses a continuous plug setting, which no exact method takes. "
                    f"State it on dials or times, give the plug steps, {_HEURISTIC}"
                )
        return Reading(
            self.model, problem, objective, constraints, self.relays, list(curves), others
        )

    def _terms(self, part: Any, expression: Any) -> tuple[Terms, float]:
        try:
            found, constant = linear_terms(expression, self.times)
        except NonlinearError:
            raise UnsupportedModelError(
                f"{part.name} is not linear in the variables and operating times, which the exact "
                f"methods need. Restate it, {_HEURISTIC}"
            ) from None
        except (ArithmeticError, TypeError, ValueError) as error:
            raise UnsupportedModelError(
                f"{part.name} has no value ({error}). Correct it."
            ) from None
        terms: Terms = {}
        for node, factor in found:
            key = self._key(node, part)
            terms[key] = terms.get(key, 0.0) + factor
        if not math.isfinite(constant + sum(terms.values())):
            raise UnsupportedModelError(
                f"{part.name} holds a number that is not finite. Correct it."
            )
        return {key: factor for key, factor in terms.items() if factor}, constant

    def _key(self, node: Any, part: Any) -> tuple[Kind, int]:
        if duty := self.times.get(id(node)):
            return Kind.TIME, self.duties.setdefault(duty, len(self.duties))
        if id(node) in self.settings:
            return self.settings[id(node)]
        if id(node) in self.selectors:
            raise UnsupportedModelError(
                f"{part.name} uses {node.name}, which no exact method takes. Fix or bound that "
                f"variable, state it on tds or ps, {_HEURISTIC}"
            )
        if not (node.is_continuous() or node.is_integer()):
            raise UnsupportedModelError(
                f"{node.name} is neither continuous nor integer. Restate it, {_HEURISTIC}"
            )
        return Kind.OTHER, self.others.setdefault(id(node), (len(self.others), node))[0]

    def _classify(self, constraint: Any, source: int) -> None:
        lower, body, upper = constraint.to_bounded_expression()
        terms, constant = self._terms(constraint, body)
        low = -math.inf if lower is None else self._side(constraint, lower) - constant
        high = math.inf if upper is None else self._side(constraint, upper) - constant
        if low > high + ROUNDING or (not terms and not low - ROUNDING <= 0 <= high + ROUNDING):
            raise Contradiction(f"the constraint {constraint.name} cannot hold")
        if not terms:
            return
        (key, factor), *rest = terms.items()
        least, most = sorted((low / factor, high / factor))
        if not rest and key[0] is Kind.TIME:
            self.limits.append((key[1], least, most, source))
        elif not rest and key[0] is not Kind.OTHER:
            before = self.bounds.get(key, EVERYTHING)
            self.bounds[key] = max(before[0], least), min(before[1], most)
        elif len(rest) == 1 and key[0] is rest[0][0][0] is Kind.TIME and rest[0][1] == -factor:
            if least > -math.inf:
                self.pairs.append((rest[0][0][1], key[1], least, source))
            if most < math.inf:
                self.pairs.append((key[1], rest[0][0][1], -most, source))
        else:
            self.rows.append(Row(terms, low, high, source))

    @staticmethod
    def _side(constraint: Any, bound: Any) -> float:
        value = pyo.value(bound, exception=False)
        if value is None or math.isnan(value):
            raise UnsupportedModelError(f"a side of {constraint.name} has no value. Give it one.")
        return float(value)

    def _ranges(self, curves: dict[Curve, int]) -> Ranges:
        def left(kind: Kind, setting: str) -> list[Allowed]:
            return [
                _settings.allowed(self.model, r, setting, self.bounds.get((kind, at), EVERYTHING))
                for at, r in enumerate(self.relays)
            ]

        dials, plugs = left(Kind.DIAL, "tds"), left(Kind.PLUG, "ps")
        choices = [_settings.allowed_curves(self.model, relay) for relay in self.relays]
        dial_low, dial_high, dial_step = _columns([dial[:3] for dial in dials], "fff")
        plug_low, plug_high = _columns([plug[:2] for plug in plugs], "ff")
        return Ranges(
            ids=[relay.id for relay in self.relays],
            curves=[tuple(curves.setdefault(c, len(curves)) for c in each) for each in choices],
            dial_low=dial_low,
            dial_high=dial_high,
            dial_step=np.where(dial_low < dial_high, dial_step, 0.0),
            plug_low=plug_low,
            plug_high=plug_high,
            plugs=[_listed(plug) for plug in plugs],
        )

    def _require_pickup(self, problem: Problem) -> None:
        weakest = np.full(len(self.relays), np.inf)
        np.minimum.at(weakest, problem.duties.relay, problem.duties.current)
        for relay, multiple in zip(self.relays, weakest / problem.ranges.plug_high, strict=True):
            if any(multiple**curve.p <= max(1, curve.gamma) for curve in relay.curve):
                raise UnsupportedModelError(
                    f"{self.model.ps[relay.id].name} can be set so high that the relay does not "
                    "pick up. Lower its upper bound, or keep its sensitivity constraint active."
                )


def _listed(plug: Allowed) -> Floats | None:
    if plug.values is not None:
        return plug.values
    if plug.low == plug.high:
        return np.array([plug.low], dtype=float)
    if not plug.step:
        return None
    count = step_count(plug.low, plug.high + plug.step / 2, plug.step)
    require_at_most(count, STEPS, "plug steps", "Narrow the bounds of ps.")
    return np.linspace(plug.low, plug.high, count + 1)


def _columns(rows: list[Any], types: str) -> list[Any]:
    table = np.array(rows, dtype=float).reshape(len(rows), len(types))
    return [table[:, at].astype(np.intp if kind == "i" else float) for at, kind in enumerate(types)]


def _changed(part: Any) -> UnsupportedModelError:
    return UnsupportedModelError(
        f"{part.name} was changed, and the exact methods need it as built. Change the relay's "
        f"steps, values or curves in the case, {_HEURISTIC}"
    )
