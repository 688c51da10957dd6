"""Time the import commands, from start-up to the written case.

Run: python benchmarks/importers.py
"""

import importlib.util
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from networks import meshed

from docr.cases._tables import write_table

PAIRS = 180_000


def timed(task: str, *arguments: object) -> None:
    command = [sys.executable, "-m", "docr", *map(str, arguments), "--cti", "0.3", "--json"]
    start = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    seconds = time.perf_counter() - start
    made = json.loads(done.stdout)
    print(f"{task:<36}{made['relays']:>7,}{made['pairs']:>10,}{seconds:>9.1f}", flush=True)


def tables(folder: Path) -> None:
    case = meshed(1000, pairs=PAIRS)
    write_table(case.relay_table(), folder / "relays.csv")
    pairs = case.pair_table().drop(columns=["fault", "weight"])
    for suffix in ("csv", "xlsx"):
        path = folder / f"pairs.{suffix}"
        write_table(pairs, path)
        relays, out = folder / "relays.csv", folder / "table.toml"
        timed(f"pairs table, {suffix}", "import-table", path, "--relays", relays, "--out", out)


def grids(folder: Path) -> None:
    import pandapower

    sys.path.append(str(Path(__file__).parents[1] / "tests" / "importers"))
    from grids import ieee

    pandapower.to_json(ieee("case118"), str(folder / "118.json"))
    for flags in ([], ["--along", "50,90"], ["--outages"]):
        task = " ".join(["IEEE 118-bus", *flags])
        timed(task, "import-pandapower", folder / "118.json", "--out", folder / "118.toml", *flags)


if __name__ == "__main__":
    print(f"{'input':<36}{'relays':>7}{'pairs':>10}{'seconds':>9}")
    with tempfile.TemporaryDirectory() as scratch:
        tables(Path(scratch))
        if importlib.util.find_spec("pandapower"):
            grids(Path(scratch))
        else:
            print("The networks are skipped: pandapower is not installed.")
