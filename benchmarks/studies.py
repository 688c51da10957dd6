"""Studies: python benchmarks/studies.py [workers|decoded]..."""

import subprocess
import sys
import time

import docr
from docr._study.paper import CASES


def workers() -> None:
    print("docr compare 15bus --methods jaya,djaya,ojaya, as a whole process")
    command = [sys.executable, "-m", "docr", "compare", "15bus", "--methods", "jaya,djaya,ojaya"]
    seconds = []
    for count in (1, 2):
        start = time.perf_counter()
        subprocess.run([*command, "--workers", str(count)], check=True, stdout=subprocess.DEVNULL)
        seconds.append(time.perf_counter() - start)
        print(f"  --workers {count}: {seconds[-1]:.1f} s")
    print(f"  two are {seconds[0] / seconds[1]:.2f} times as fast as one")


def decoded() -> None:
    print("djaya-lp, 20 runs at the paper's budgets")
    for name, formulation in (case for case in CASES if case[1] != "lp"):
        study = docr.compare(name, "djaya-lp", formulation=formulation, workers=2, target_gap=0.001)
        [row] = study.summary.itertuples()
        print(
            f"  {name:6}{formulation:6} feasible {row.feasible_runs}, median gap "
            f"{row.median_gap:z.4%}, worst {row.worst_gap:z.4%}, within 0.1 % "
            f"{row.success_rate:.0%} after {row.evaluations_to_target:,.0f} of {row.evaluations:,}"
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["workers", "decoded"]:
        {"workers": workers, "decoded": decoded}[part]()
