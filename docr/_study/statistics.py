"""The figures of a study. They cover feasible runs only."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from statistics import fmean, median, stdev
from typing import Any

import numpy as np
import pandas as pd

from docr._documents import excess
from docr._study.records import Reference, Run
from docr.solvers._search import Floats

TEST_COLUMNS = [
    *("case", "formulation", "test", "first", "second", "samples"),
    *("statistic", "p_value", "p_holm", "better"),
]
LEVEL = 0.05

# Objectives that agree to this many digits are tied: the rest is rounding.
_DIGITS = 9


def summarise(runs: list[Run], reference: Reference, target_gap: float) -> dict[str, Any]:
    """One method on one case."""
    sense, optimum = reference.sense, reference.optimum
    values = sorted((r.objective for r in runs if r.objective is not None), key=lambda v: sense * v)
    gaps = [excess(value, optimum, sense) for value in values] if optimum else []
    arrivals = [step for run in runs if (step := _arrival(run, reference, target_gap))]
    spent = [run for run in runs if run.status != "failed"]
    return {
        "runs": len(runs),
        "feasible_runs": len(values),
        "failed_runs": len(runs) - len(spent),
        "feasible_rate": len(values) / len(runs) if runs else None,
        **_spread(values, ""),
        **_spread(gaps, "_gap"),
        "success_rate": len(arrivals) / len(runs) if runs and optimum else None,
        "evaluations_to_target": median(step[0] for step in arrivals) if arrivals else None,
        "seconds_to_target": median(step[1] for step in arrivals) if arrivals else None,
        "evaluations": round(fmean(run.evaluations or 0 for run in spent)) if spent else None,
        "seconds": fmean(run.seconds or 0 for run in spent) if spent else None,
    }


def _spread(best_first: list[float], suffix: str) -> dict[str, float | None]:
    names = [name + suffix for name in ("best", "median", "mean", "std", "worst")]
    if not best_first:
        return dict.fromkeys(names)
    deviation = stdev(best_first) if len(best_first) > 1 else None
    figures = best_first[0], median(best_first), fmean(best_first), deviation, best_first[-1]
    return dict(zip(names, figures, strict=True))


def _arrival(run: Run, reference: Reference, target_gap: float) -> tuple[int, float, float] | None:
    """The first step of the run that is within the target."""
    for step in run.history if reference.optimum else ():
        if excess(step[2], reference.optimum, reference.sense) <= target_gap + 10.0**-_DIGITS:
            return step
    return None


def rank_tests(costs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Friedman's test, and Wilcoxon's for each two methods with Holm's correction.

    `costs` has a column for each method and a row for each block, and lower is better. A test
    takes the blocks in which all of its methods have a value.
    """
    from scipy import stats

    costs = costs.dropna(axis="columns", how="all").map(lambda v: float(f"{v:.{_DIGITS}g}"))
    whole = costs.dropna().to_numpy()
    if whole.shape[1] >= 3 and len(whole) >= 2:
        tied = (whole == whole[:, :1]).all()
        statistic, p_value = (0.0, 1.0) if tied else stats.friedmanchisquare(*whole.T)
        yield {
            "test": "friedman",
            "samples": len(whole),
            "statistic": statistic,
            "p_value": p_value,
        }

    rows = []
    for first, second in combinations(costs.columns, 2):
        differences = (costs[first] - costs[second]).dropna().to_numpy()
        if len(differences) >= 2:
            statistic, p_value = stats.wilcoxon(differences) if differences.any() else (0.0, 1.0)
            untied = differences[differences != 0]
            lean = stats.rankdata(np.abs(untied)) @ np.sign(untied)
            rows.append(
                {"test": "wilcoxon", "first": first, "second": second, "samples": len(differences)}
                | {
                    "statistic": statistic,
                    "p_value": p_value,
                    "better": second if lean > 0 else first,
                }
            )
    for row, corrected in zip(rows, holm([row["p_value"] for row in rows]), strict=True):
        yield row | {"p_holm": corrected, "better": row["better"] if corrected < LEVEL else None}


def holm(p_values: Sequence[float]) -> Floats:
    """Holm's step-down correction, which bounds the chance of any false finding."""
    order = np.argsort(p_values)
    scaled = np.array(p_values, dtype=float)[order] * np.arange(len(order), 0, -1)
    return np.minimum(np.maximum.accumulate(scaled), 1.0)[np.argsort(order)]
