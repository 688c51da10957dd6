"""Time and memory of the exact methods: python benchmarks/exact.py [paper|scale|CASE.toml]...

`paper` compares with SCIP if PySCIPOpt is installed. `scale` needs Linux or macOS.
A case file is solved as a MINLP for 30 s.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import docr
from docr._study.paper import CASES

SCIP_SECONDS = 25


def paper(folder: Path) -> None:
    print("Loading, building, proving and checking, after import; median and worst of 5")
    solve, ours = docr.solve, {}
    for name, formulation in [*CASES, ("8bus", "nlp"), ("15bus", "minlp")]:
        times = []
        for _ in range(5):
            start = time.perf_counter()
            result = solve(name, formulation=formulation)
            times.append(time.perf_counter() - start)
        ours[name, formulation] = median(times)
        print(f"  {name:6}{formulation:6}{result.status:8}{result.method:12}", end="")
        print(f"{median(times):.3f} s {max(times):.3f} s")
    if not find_spec("pyscipopt"):
        print("PySCIPOpt is not installed, so there is no comparison with SCIP.")
        return
    from pyscipopt import Model

    print(f"SCIP on the direct model, to a gap of 1e-6, for at most {SCIP_SECONDS} s")
    for name, formulation in ours:
        if name in ("8bus", "15bus"):
            docr.export(name, folder / "model.nl", formulation=formulation)
            scip = Model()
            scip.hideOutput()
            scip.readProblem(str(folder / "model.nl"))
            scip.setParams({"limits/time": SCIP_SECONDS, "limits/gap": 1e-6})
            start = time.perf_counter()
            scip.optimize()
            seconds = time.perf_counter() - start
            print(f"  {name:6}{formulation:6}{scip.getStatus():10}{seconds:5.1f} s", end="")
            print(f", best {scip.getPrimalbound():.6g}, bound {scip.getDualbound():.6g}", end="")
            print(f", {seconds / ours[name, formulation]:,.0f} times ours")


def scale(folder: Path) -> None:
    print("docr solve --json, as a whole process")
    sizes = [
        {"relays": 1_000, "stepped": True},
        {"relays": 10_000, "stepped": True},
        {"relays": 36, "pairs": 18_000},
        {"relays": 350, "pairs": 180_000},
    ]
    path = folder / "case.toml"
    # Made in another process, because a child's peak memory starts from its parent's.
    make = "import docr, networks; docr.save_case(networks.meshed(**{}), {!r})"
    for size in sizes:
        subprocess.run(
            [sys.executable, "-c", make.format(size, str(path))],
            cwd=Path(__file__).parent,
            check=True,
        )
        whole_process(str(size), str(path))


def whole_process(title: str, *arguments: str) -> None:
    start = time.perf_counter()
    command = [sys.executable, "-m", "docr", "solve", *arguments, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        result = json.load(process.stdout)
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )
    print(f"  {title}: {result['status']} by {result['method']}, {result['objective']:.6f}", end="")
    print(f", gap {result['gap']:.1e}, {time.perf_counter() - start:.1f} s, {peak:,.0f} MiB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ["scale", "paper"]:
            if part in ("paper", "scale"):
                {"paper": paper, "scale": scale}[part](Path(scratch))
            else:
                whole_process(Path(part).name, part, "--formulation", "minlp", "--time-limit", "30")
