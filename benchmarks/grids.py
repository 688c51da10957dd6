"""Time `docr import-pandapower` on IEEE networks, from start-up to the written case.

Run: python benchmarks/grids.py [FOLDER]

With FOLDER, it only writes the two cases with outages there, as 39bus.toml and 118bus.toml.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import docr

TESTS = Path(__file__).parents[1] / "tests"
SIZES = (39, 118)
_SAVE = """import sys
sys.path.append(sys.argv[3])
import pandapower, sample_grids
name = sys.argv[1]
net = sample_grids.closed_cigre() if name == "cigre" else sample_grids.ieee("case" + name)
pandapower.to_json(net, sys.argv[2])"""


def write_cases(folder: Path) -> list[Path]:
    """Write the 39-bus and 118-bus with outages, as the importer makes them at its defaults."""
    folder.mkdir(parents=True, exist_ok=True)
    cases = [folder / f"{size}bus.toml" for size in SIZES]
    with tempfile.TemporaryDirectory() as scratch:
        for size, case in zip(SIZES, cases, strict=True):
            imported(saved_network(size, Path(scratch)), case, "--outages")
    return cases


def saved_network(size: int | str, folder: Path) -> Path:
    """An IEEE network or "cigre" as JSON. Another process saves it, to keep pandapower out."""
    path = folder / f"{size}bus.json"
    subprocess.run(
        [sys.executable, "-W", "ignore", "-c", _SAVE, str(size), path, TESTS], check=True
    )
    return path


def imported(network: Path, case: Path, *flags: str) -> tuple[float, float, float]:
    """Run the import. Gives what `measured` does."""
    case.unlink(missing_ok=True)
    return measured("import-pandapower", network, "--cti", "0.3", "--out", case, *flags)


def measured(
    *arguments: str | Path, output: Any = subprocess.DEVNULL
) -> tuple[float, float, float]:
    """Run a command. Gives its seconds, its seconds of CPU, and its peak memory in MiB."""
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, "-m", "docr", *arguments], stdout=output)
    _, status, usage = os.wait4(child.pid, 0)
    allowed = (0, 1) if arguments[0] == "solve" else (0,)  # A sweep that fails is a result too.
    if os.waitstatus_to_exitcode(status) not in allowed:
        raise SystemExit(f"docr {arguments[0]} failed")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(folder: Path) -> None:
    networks = {size: saved_network(size, folder) for size in SIZES}
    runs = [
        (f"{size}-bus {flags}", case, imported(network, case, *flags.split()))
        for size, network in networks.items()
        for number, flags in enumerate(("", "--outages", "--outages --highset 1.3"))
        for case in [folder / f"{size}-{number}.toml"]
    ]
    # A child's peak starts at its parent's size, so the cases are read only after all have run.
    print(f"{'network':<34}{'relays':>7}{'pairs':>10}{'seconds':>9}{'CPU':>7}{'MiB':>6}")
    for task, path, (seconds, cpu, memory) in runs:
        case = docr.load_case(path)
        counts = f"{len(case.relays):>7,}{case.pair_count:>10,}"
        print(f"{task:<34}{counts}{seconds:>9.1f}{cpu:>7.1f}{memory:>6.0f}")


if __name__ == "__main__":
    if sys.argv[1:]:
        print(*write_cases(Path(sys.argv[1])), sep="\n")
    else:
        with tempfile.TemporaryDirectory() as temporary:
            main(Path(temporary))
