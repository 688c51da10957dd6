"""Time and memory of the exact methods: python benchmarks/exact.py [PART or CASE.toml]...

`paper` compares with SCIP, `peer` and `curves` with an interior-point solver: both come with the
extra `test`. `scale`, `imported` and `collector` need Linux or macOS, and `imported` the extra
`pandapower`.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

SCIP_SECONDS = 25
SIZES = [
    {"relays": 10_000, "faults": 2},
    {"relays": 10_000, "faults": 2, "stepped": True},
    {"relays": 100_000, "stepped": True},
    {"relays": 360, "pairs": 180_000},
]
COLLECTING = """
import atexit, gc, sys, time
from docr._cli import main, run
times = []
gc.callbacks.append(lambda phase, _: times.append(time.time() * (-1 if phase == "start" else 1)))
atexit.register(lambda: print(sum(times), time.time(), file=sys.stderr))
{}()
"""


def paper(folder: Path) -> None:
    from pyscipopt import Model

    import docr

    print("Loading, building, proving and checking, after import; median of 5")
    print(f"SCIP gets the direct model, to a gap of 1e-6, for at most {SCIP_SECONDS} s")
    for title in ("3bus:lp", "3bus:nlp", "3bus:minlp", "9bus:nlp", "8bus:minlp", "15bus:nlp"):
        name, formulation = title.split(":")
        ours, result = _timed(lambda n=name, f=formulation: docr.solve(n, formulation=f))
        print(f"  {title:12}{result.status:8}{result.method:12}{ours:.3f} s")
        if name in ("8bus", "15bus"):
            docr.export(name, folder / "model.nl", formulation=formulation)
            scip = Model()
            scip.hideOutput()
            scip.readProblem(str(folder / "model.nl"))
            scip.setParams({"limits/time": SCIP_SECONDS, "limits/gap": 1e-6})
            seconds = _timed(scip.optimize, 1)[0]
            print(f"    SCIP: {scip.getStatus()}, gap {scip.getGap():.0%}", end="")
            print(f", {seconds / ours:,.0f} times ours")


def peer(folder: Path) -> None:
    import pyomo.environ as pyo
    import pyomo_pounce  # noqa: F401

    import docr

    print("Solving a built NLP; median of 5. Ours is proved, checked and tabulated")
    cases = [docr.load_case("15bus"), *(docr.meshed_case(n, faults=2) for n in (100, 1000))]
    for case in cases:
        # Each starts from a model of its own, at the values that it was built with.
        models = [docr.build_model(case, "nlp") for _ in range(10)]
        ours, result = _timed(lambda left=models: docr.solve(left.pop()))
        last, solver = models[0], pyo.SolverFactory("pounce")
        theirs, answer = _timed(lambda left=models, s=solver: s.solve(left.pop()))
        off = pyo.value(last.total_time) / result.objective - 1
        print(f"  {case.name:12}{result.method:13}{ours:6.3f} s; POUNCE {theirs:6.3f} s", end="")
        print(f", {answer.solver.termination_condition}, off by {off:.0e}: {theirs / ours:.1f} x")


def scale(folder: Path) -> None:
    print("docr solve --json, as a whole process")
    tenths = [
        {**size, **{k: size[k] // 10 for k in size.keys() & {"relays", "pairs"}}} for size in SIZES
    ]
    capped = [{"relays": 90, "faults": 3, "max_multiple": 20, "seed": seed} for seed in range(3)]
    for size in [*(each for two in zip(tenths, SIZES, strict=True) for each in two), *capped]:
        path = folder / "case.toml"
        _apart(f"import docr; docr.save_case(docr.meshed_case(**{size}), {str(path)!r})")
        whole_process(str(size), path)


def imported(folder: Path) -> None:
    print("docr solve --json --no-sweep on what import-pandapower --outages makes, as a process")
    _apart(f"import grids, pathlib; grids.write_cases(pathlib.Path({str(folder)!r}))")
    for name in ("39bus.toml", "118bus.toml"):
        whole_process(name, folder / name, "--no-sweep")


def collector(folder: Path) -> None:
    print("docr solve --json, with the command's collector settings (run) and Python's (main)")
    path = folder / "case.toml"
    for size in SIZES[0], SIZES[2]:
        _apart(f"import docr; docr.save_case(docr.meshed_case(**{size}), {str(path)!r})")
        for entry in ("run", "main"):
            command = [sys.executable, "-c", COLLECTING.format(entry), "solve", path, "--json"]
            start, ran = time.time(), subprocess.run(command, capture_output=True, check=True)
            end, (collecting, exiting) = time.time(), map(float, ran.stderr.split())
            print(f"  {size}, {entry}: {end - start:.1f} s, of which", end=" ")
            print(f"{collecting + end - exiting:.1f} s collecting and exiting", flush=True)


def curves(folder: Path) -> None:
    import pyomo.environ as pyo
    import pyomo_pounce  # noqa: F401

    import docr

    print("Continuous plugs on ge-iac-vi, with dials from 0.5 to 15, beside a local solver")
    for case in docr.load_case("8bus"), docr.load_case("15bus"), docr.meshed_case(100, faults=2):
        keys = {"curve": "ge-iac-vi", "tds": {"min": 0.5, "max": 15}}
        case = case.replace(relays=[relay.replace(**keys) for relay in case.relays])
        ours, model = docr.solve(case, formulation="nlp"), docr.build_model(case, "nlp")
        pyo.SolverFactory("pounce").solve(model)
        print(f"  {case.name:12}{ours.status:9}{ours.objective:.6f}, gap {ours.gap:.1e}", end="")
        print(f", {ours.seconds:.1f} s; POUNCE reaches {pyo.value(model.total_time):.6f}")


def whole_process(title: str, path: Path, *flags: str) -> None:
    start = time.perf_counter()
    command = [sys.executable, "-m", "docr", "solve", str(path), "--json", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        printed = process.stdout.read()
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )
    seconds, result = time.perf_counter() - start, json.loads(printed)
    print(f"  {title}: {result['status']} by {result['method']}, {result['objective']}", end="")
    print(f", gap {result['gap']}, {seconds:.1f} s, {peak:,.0f} MiB", flush=True)


def _apart(code: str) -> None:
    """In another process, because a child's peak memory starts from its parent's."""
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parent, check=True)


def _timed(work, repeats: int = 5):
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return median(seconds), result


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scale, imported, peer, paper, curves, collector)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            if name in parts:
                parts[name](Path(scratch))
            else:
                whole_process(Path(name).name, Path(name))
