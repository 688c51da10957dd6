"""Time `docr import-table`, from start-up to the written case or the refusal.

Run: python benchmarks/importers.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from docr import meshed_case
from docr.cases import limits
from docr.cases.tables import write_table

PAIRS = 180_000


def timed(task: str, table: Path, expected: str) -> None:
    relays, out = table.with_name("relays.csv"), table.with_name("table.toml")
    command = ["docr", "import-table", table, "--relays", relays, "--cti", "0.3", "--out", out]
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if expected not in done.stdout + done.stderr:
        sys.exit(done.stdout + done.stderr)
    print(f"{task:<40}{seconds:>9.1f}", flush=True)


def tables(folder: Path) -> None:
    case = meshed_case(1000, pairs=PAIRS)
    write_table(case.relay_table(), folder / "relays.csv")
    pairs = case.pair_table().drop(columns=["fault", "weight"])
    for suffix in ("csv", "xlsx"):
        write_table(pairs, folder / f"pairs.{suffix}")
        size = f"{case.pair_count:,} pairs"
        timed(f"{size}, {suffix}", folder / f"pairs.{suffix}", size)
    header, *rows = (folder / "pairs.csv").read_text().splitlines(keepends=True)
    too_many = (rows * (limits.PAIRS // len(rows) + 1))[: limits.PAIRS + 1]
    (folder / "large.csv").write_text("".join([header, *too_many]))
    timed(f"{len(too_many):,} pairs, csv, refused", folder / "large.csv", "past the limit")


if __name__ == "__main__":
    print(f"{'input':<40}{'seconds':>9}")
    with tempfile.TemporaryDirectory() as scratch:
        tables(Path(scratch))
