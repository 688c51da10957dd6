"""What each open point of the paper does to the gap, on its six cases at its own budgets.

python benchmarks/jaya_defaults.py [--runs 20] [--only defaults]
"""

import argparse
import math
from statistics import median

import docr
from docr._studies.paper import CASES

FAMILY = (docr.jaya, docr.djaya, docr.ojaya)
VARIANTS = {
    "defaults": ({}, FAMILY),
    "penalty=10": ({"penalty": 10}, FAMILY),
    "penalty=1000": ({"penalty": 1000}, FAMILY),
    "random_scope=individual": ({"random_scope": "individual"}, [docr.ojaya]),
    "random_scope=variable": ({"random_scope": "variable"}, [docr.ojaya]),
    "opposition=trial": ({"opposition": "trial"}, [docr.ojaya]),
    "bound_handling=clip": ({"bound_handling": "clip"}, [docr.ojaya]),
    "restart=True": ({"restart": True}, [docr.ojaya]),
}


def prepared(name: str, formulation: str) -> tuple:
    case = docr.load_case(name)
    model, budget = docr.build_model(case, formulation), case.budgets[formulation]
    options = {"population": budget.population, "iterations": budget.iterations}
    return docr.vectorize(model), options, docr.solve(model).objective


def cell(search, problem, options: dict, optimum: float, runs: int) -> str:
    results = [search(problem, seed=seed, **options) for seed in range(runs)]
    gaps = [100 * (r.objective / optimum - 1) if r.feasible else math.inf for r in results]
    failed = gaps.count(math.inf)
    text = f"{median(gaps):z.1f}" if median(gaps) < math.inf else "-"
    return f"{text} ({failed})" if failed else text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--only", nargs="+", choices=VARIANTS, default=VARIANTS)
    arguments = parser.parse_args()
    cases = [prepared(*case) for case in CASES]
    print(f"Median gap in %, and in brackets the runs of {arguments.runs} with no feasible point\n")
    print("| Options | Method |", " | ".join(" ".join(case) for case in CASES), "|")
    print("|---" * (2 + len(CASES)) + "|")
    for name in arguments.only:
        options, searches = VARIANTS[name]
        for search in searches:
            cells = [
                cell(search, problem, budget | options, optimum, arguments.runs)
                for problem, budget, optimum in cases
            ]
            print(f"| {name} | {search.__name__} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
