"""How soon a search ends at Ctrl-C and at its time limit: python benchmarks/stopping.py [-v]

Each `docr solve` is stopped at several moments of its search. Words on the command line pick rows
by their titles. With --wait the process waits for an abandoned solver, as a Python program does.
"""

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import docr

HIGHS, ENDLESS = ["--method", "highs"], ["--iterations", "10000000"]
WORK = {
    "MILP, 1,000 relays": ({"relays": 1000, "faults": 3, "stepped": True}, HIGHS, (1, 3, 8)),
    "cuts, 10,000 relays": ({"relays": 10_000, "faults": 2}, HIGHS, (1, 3, 8)),
    "cones, 10,000 relays": ({"relays": 10_000, "faults": 3}, [], (0.5, 1, 2)),
    "messages, 10,000 relays": ({"relays": 10_000, "faults": 2, "stepped": True}, [], (1, 3, 5)),
    "cones, 180,000 pairs": ({"relays": 360, "pairs": 180_000}, [], (1, 2, 3, 5)),
    "ojaya, 60 relays": ({"relays": 60}, ["--method", "ojaya", *ENDLESS], (1, 2)),
    "djaya-lp, 10,000 relays": ({"relays": 10_000}, ["--method", "djaya-lp", *ENDLESS], (1, 3)),
}
# The command, with a line on standard error when the case is opened and around the search.
TIMED = """
import signal, sys, time
from docr._cli import main, run
from docr._solving import search, solve
from docr.solvers.exact import _solve

def timed(module, name):
    def wrapper(*given, work=getattr(module, name), **named):
        print(time.time(), file=sys.__stderr__, flush=True)
        try:
            return work(*given, **named)
        finally:
            print(time.time(), file=sys.__stderr__, flush=True)
    setattr(module, name, wrapper)

timed(solve, "as_model"), timed(_solve, "prove"), timed(search, "run_search")
signal.signal(signal.SIGINT, signal.default_int_handler)
{entry}()
"""


def main(folder: Path, words: list[str], verbose: bool) -> None:
    print("The most seconds from Ctrl-C to the end of the search; the most of the allowance for a")
    print("limit (a tenth of it, or a second) that it used; and the most seconds from then to exit")
    for title, (size, flags, moments) in WORK.items():
        if words and not any(word in title for word in words):
            continue
        docr.save_case(docr.meshed_case(**size), folder / "case.toml")
        rows = []
        for moment in moments:
            opened, began, ended, exited, status = run(flags, folder, ctrl_c=moment)
            wait, tail, limit = ended - began - moment, exited - ended, began - opened + moment
            opened, _, ended, exited, limited = run([*flags, "--time-limit", str(limit)], folder)
            share = (ended - opened - limit) / max(1, limit / 10)
            rows.append((wait, share, max(tail, exited - ended)))
            if verbose:
                print(f"    {moment} s into the search, {status} and {limited}:", show(*rows[-1]))
        print(f"  {title:26}", show(*map(max, zip(*rows, strict=True))), flush=True)


def show(wait: float, share: float, tail: float) -> str:
    return f"{wait:5.2f} s {share:5.0%} {tail:5.2f} s"


def run(flags: list[str], folder: Path, ctrl_c: float | None = None) -> tuple:
    """When the case was opened, the search began and ended, and the process ended; its status."""
    code = TIMED.format(entry="main" if "--wait" in sys.argv else "run")
    command = [sys.executable, "-c", code, "solve", "case.toml", "--out", "best.csv", "--json"]
    with open(folder / "out.json", "w") as out:
        process = subprocess.Popen(
            [*command, *flags], cwd=folder, stdout=out, stderr=subprocess.PIPE
        )
        opened, _, began = (float(process.stderr.readline()) for _ in range(3))
        if ctrl_c:
            time.sleep(max(began + ctrl_c - time.time(), 0))
            process.send_signal(signal.SIGINT)
        ended = float(process.communicate()[1].split()[0])
    status = json.loads((folder / "out.json").read_text() or "{}").get("status")
    return opened, began, ended, time.time(), status


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), [word for word in sys.argv[1:] if word[0] != "-"], "-v" in sys.argv)
