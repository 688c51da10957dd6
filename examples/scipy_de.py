"""scipy's differential evolution on a Pyomo model, as an optimiser that docr can compare.

python scipy_de.py
docr compare 8bus --methods ojaya,scipy_de:differential_evolution
"""

import numpy as np
import scipy.optimize

import docr


def differential_evolution(problem, seed, population=50, iterations=1000):
    random = np.random.default_rng(seed)
    shape = max(population, 5), len(problem.lower)  # scipy needs five members.
    result = scipy.optimize.differential_evolution(
        lambda columns: problem(columns.T),  # scipy gives one point a column.
        scipy.optimize.Bounds(problem.lower, problem.upper),
        init=random.uniform(problem.lower, problem.upper, shape),
        maxiter=iterations,
        seed=random,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return result.x


if __name__ == "__main__":
    model = docr.build_model(docr.load_case("8bus"), "minlp")
    problem = docr.vectorize(model)
    x = differential_evolution(problem, seed=1)
    problem.load(x)
    print(f"total time {model.total_time():.4f} s, violation {problem.violation(x):.1e} s")
