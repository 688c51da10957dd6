"""The bridge against hand-written numpy, `pyomo.value` and mealpy, and how compiling scales.

python benchmarks/bridge.py

The mealpy line needs mealpy, which is GPL and no dependency: install it somewhere apart.
"""

import time
import tracemalloc
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
import pyomo.environ as pyo

import docr
from docr import meshed_case

POPULATION = 50
PENALTY = 1000.0


def by_hand(case: docr.Case) -> Callable:
    """The penalised NLP objective as one would write it in numpy, for a point or a population."""
    place = {relay.id: number for number, relay in enumerate(case.relays)}
    ct = np.array([relay.ct for relay in case.relays])
    primary = np.array([place[fault.primary] for fault in case.faults])
    primary_current = np.array([fault.current for fault in case.faults]) / ct[primary]
    pairs = [
        (number, place[backup], current)
        for number, fault in enumerate(case.faults)
        for backup, current in fault.backups.items()
    ]
    fault, backup, backup_current = map(np.array, zip(*pairs, strict=True))
    backup_current = backup_current / ct[backup]

    def objective(x):
        tds, ps = x[..., : len(ct)], x[..., len(ct) :]
        first = 0.14 * tds[..., primary] / ((primary_current / ps[..., primary]) ** 0.02 - 1)
        second = 0.14 * tds[..., backup] / ((backup_current / ps[..., backup]) ** 0.02 - 1)
        shortfall = np.maximum(case.cti - (second - first[..., fault]), 0)
        return first.sum(axis=-1) + PENALTY * shortfall.sum(axis=-1)

    return objective


def by_pyomo(model: pyo.ConcreteModel) -> Callable:
    variables = [*model.tds.values(), *model.ps.values()]
    margins = [pair.body for pair in model.coordination.values()]
    cti = pyo.value(model.cti)

    def objective(x):
        for variable, value in zip(variables, x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        shortfall = sum(max(cti - pyo.value(margin), 0) for margin in margins)
        return pyo.value(model.total_time) + PENALTY * shortfall

    return objective


def fastest(*jobs: tuple[Callable, int], rounds: int = 15) -> list[float]:
    """Seconds a call of each (function, calls a round): the best of interleaved rounds."""
    best = [np.inf] * len(jobs)
    for _ in range(rounds):
        for number, (job, calls) in enumerate(jobs):
            start = time.perf_counter()
            for _ in range(calls):
                job()
            best[number] = min(best[number], (time.perf_counter() - start) / calls)
    return best


def evaluation(name: str, case: docr.Case, calls: int) -> None:
    model = docr.build_model(case, "nlp")
    problem, hand, slow = docr.vectorize(model, penalty=PENALTY), by_hand(case), by_pyomo(model)
    shape = POPULATION, len(problem.lower)
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, shape)
    np.testing.assert_allclose(problem(points), hand(points), rtol=1e-9)
    np.testing.assert_allclose(problem(points[0]), slow(points[0]), rtol=1e-9)
    ours, theirs, pyomo = fastest(
        (lambda: problem(points), calls),
        (lambda: hand(points), calls),
        (lambda: slow(points[0]), max(calls // 20, 1)),
    )
    ours, theirs = ours / POPULATION, theirs / POPULATION
    print(
        f"{name}, a point: bridge {ours * 1e6:.2f} us, numpy {theirs * 1e6:.2f} us, "
        f"pyomo.value {pyomo * 1e6:,.0f} us. Bridge / numpy {ours / theirs:.2f}, "
        f"pyomo.value / bridge {pyomo / ours:,.0f}"
    )


def whole_run(case: docr.Case, iterations: int = 300) -> None:
    if find_spec("mealpy") is None:
        print("Whole run: not measured, because mealpy is not installed")
        return
    from mealpy import JA, FloatVar

    problem = docr.vectorize(docr.build_model(case, "nlp"))
    box = FloatVar(lb=problem.lower.tolist(), ub=problem.upper.tolist())
    task = {"obj_func": by_hand(case), "bounds": box, "minmax": "min", "log_to": None}
    ours, theirs = fastest(
        (lambda: docr.jaya(problem, population=POPULATION, iterations=iterations), 1),
        (lambda: JA.OriginalJA(iterations, POPULATION).solve(task, seed=0), 1),
        rounds=5,
    )
    evaluations = POPULATION * (iterations + 1)
    print(
        f"Whole Jaya run, evaluations a second: ours {evaluations / ours:,.0f}, "
        f"mealpy {evaluations / theirs:,.0f}. Ratio {theirs / ours:.1f}"
    )


def compiling() -> None:
    sizes = 250, 1000, 4000
    models = [docr.build_model(meshed_case(relays), "nlp") for relays in sizes]
    seconds = fastest(*((lambda m=model: docr.vectorize(m), 1) for model in models), rounds=3)
    for relays, taken in zip(sizes, seconds, strict=True):
        print(f"Compiling {relays:,} relays: {taken:.2f} s, {taken / relays * 1e6:.0f} us a relay")


def memory(case: docr.Case) -> None:
    problem, hand = docr.vectorize(docr.build_model(case, "nlp")), by_hand(case)
    for count in (500, 5000):
        points, peaks = np.tile(problem.lower, (count, 1)), []
        for function in (problem, hand):
            tracemalloc.start()
            function(points)
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        print(
            f"Peak memory for {count:,} points: bridge {peaks[0]:.0f} MB, numpy {peaks[1]:.0f} MB"
        )


if __name__ == "__main__":
    small, large = docr.load_case("15bus"), meshed_case(1000)
    evaluation("15-bus", small, 200)
    evaluation("1,000 relays", large, 10)
    whole_run(small)
    compiling()
    memory(large)
