"""The Pyomo transformation `docr.milp`: a relay model with listed plugs as an equivalent MILP."""

from itertools import product
from math import inf
from typing import Any

from pyomo.core import (
    Binary,
    Block,
    ConstraintList,
    NonNegativeReals,
    Set,
    Transformation,
    TransformationFactory,
    Var,
    quicksum,
)

from docr.cases import InputError, UnsupportedModelError
from docr.formulations.readback import InconsistentBounds, extract_problem


class MilpTransformation(Transformation):  # type: ignore[misc]
    """For each relay and each plug and curve, adds a binary `chosen` and a share `dial` of tds.

    Operating times become linear in the shares. Edit the model before transforming it.
    """

    def _apply_to(self, model: Any, **options: Any) -> None:
        if options:
            raise InputError(f"docr.milp takes no options. Leave out {', '.join(options)}.")
        try:
            extracted = extract_problem(model)
        except InconsistentBounds as error:
            raise InputError(f"{error}. Correct that first.") from None
        if not extracted.relays:
            raise UnsupportedModelError("docr.milp takes a model from docr.build_model, once.")
        relays, domains, choices = extracted.relays, extracted.problem.domains, {}
        listed = extracted.problem.curves.listed
        for relay, curves, plugs in zip(relays, domains.curves, domains.plugs, strict=True):
            if plugs is None:
                raise UnsupportedModelError(
                    f"{model.ps[relay.id].name} is continuous, so the model has no MILP form. "
                    "Give it a step or values and use the minlp, or fix it."
                )
            choices[relay.id] = list(product([listed[c] for c in curves], plugs.tolist()))

        block = model.milp = Block()
        keys = [(id, k) for id, options in choices.items() for k in range(len(options))]
        block.options = Set(initialize=keys, dimen=2)
        block.chosen = Var(block.options, domain=Binary)
        block.dial = Var(block.options, domain=NonNegativeReals)
        block.links = ConstraintList()
        for relay, *dials in zip(relays, domains.dial_low, domains.dial_high, strict=True):
            _link(model, relay, choices[relay.id], *map(float, dials))
        for time, relay, current in model._docr.intact_times():
            time.expr = quicksum(
                curve.factor(min(current / relay.ct / plug, relay.max_multiple or inf))
                * block.dial[relay.id, k]
                + curve.L * block.chosen[relay.id, k]
                for k, (curve, plug) in enumerate(choices[relay.id])
            )
        model._docr.definitions = []


def _link(model: Any, relay: Any, choices: list[Any], low: float, high: float) -> None:
    add = model.milp.links.add
    chosen = [model.milp.chosen[relay.id, k] for k in range(len(choices))]
    shares = [model.milp.dial[relay.id, k] for k in range(len(choices))]
    add(quicksum(chosen) == 1)
    add(quicksum(shares) == model.tds[relay.id])
    options = list(zip(chosen, choices, strict=True))
    add(quicksum(plug * y for y, (_, plug) in options) == model.ps[relay.id])
    for y, share in zip(chosen, shares, strict=True):
        add(low * y <= share)
        add(share <= high * y)
    for curve in relay.curve if len(relay.curve) > 1 else ():
        on_curve = quicksum(y for y, (option, _) in options if option == curve)
        add(on_curve == model.curve_choice[relay.id, curve.name])


TransformationFactory.register("docr.milp", "A relay model with listed plugs as a MILP")(
    MilpTransformation
)
