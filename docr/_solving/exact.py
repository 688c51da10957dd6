"""An exact method's answer, as a `Result`."""

import math
from typing import Any

from docr._records.outcomes import Finding
from docr._solving.findings import constraint_finding
from docr._solving.result_tables import case_fields, solution_fields
from docr._solving.results import Result
from docr.solvers.components import load_duals
from docr.solvers.deadline import Deadline
from docr.solvers.exact import ExactResult, solve_until
from docr.solvers.verification import number


def exact_result(model: Any, deadline: Deadline, **keys: Any) -> Result:
    """`solve_until` with these keywords, as a `Result`."""
    found = solve_until(model, deadline, **keys)
    return deadline.finish(lambda: Result(**exact_fields(model, found)))


def exact_fields(model: Any, found: ExactResult) -> dict[str, Any]:
    load_duals(model, found.duals, found.reduced_costs)
    fields = solution_fields(model, found.evaluation)
    if found.prices is not None and "pairs" in fields:
        keys = fields["pairs"][["fault", "primary", "backup"]].itertuples(index=False, name=None)
        fields["pairs"]["shadow_price"] = [found.prices.get(key, math.nan) for key in keys]
    limits = [
        Finding(
            kind=limit.key.partition(".")[0],
            relay=limit.relay,
            message=f'relay "{limit.relay}": {limit.key} is {limit.value:g}',
        )
        for limit in found.limits
    ]
    return dict(
        **fields,
        status=found.status,
        method=found.method,
        seconds=found.seconds,
        message=f"{found.message} {_cti_advice(model, found)}".strip(),
        objective=found.objective,
        bound=found.bound,
        gap=found.gap,
        conflict=(*(constraint_finding(model, each) for each in found.conflict), *limits),
        largest_cti=found.largest_cti,
    )


def settings_rows(settings: Any) -> list[tuple[float, float, str]]:
    """A table of settings as the exact methods take existing ones."""
    return list(settings[["tds", "ps", "curve"]].itertuples(index=False, name=None))


def _cti_advice(model: Any, found: ExactResult) -> str:
    if found.largest_cti is None and not found.cti_settled:
        return ""
    own = any(fault.cti is not None for fault in case_fields(model)["case"].faults)
    where = ", in the pairs that have none of their own" if own else ""
    if found.largest_cti is None:
        return f"Not even a CTI of 0 can be met{where}."
    reach = "" if found.cti_settled else "at least "
    return (
        f"The CTI is {number(model.cti):g} s{where}; the largest that can be met is "
        f"{reach}{found.largest_cti:.6f} s."
    )
