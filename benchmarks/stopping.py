"""How soon `docr solve` ends at Ctrl-C and at its time limit: python benchmarks/stopping.py [-v]

Each solve is stopped at several moments, from reading the file to writing the answer. Words on the
command line pick rows by their titles.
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
SHORT = (1, 2, 3, 4, 5, 6, 8, 12)
WORK = {
    "MILP, 1,000 relays": ({"relays": 1000, "faults": 3, "stepped": True}, HIGHS, SHORT),
    "cuts, 10,000 relays": ({"relays": 10_000, "faults": 2}, HIGHS, SHORT),
    "cones, 10,000 relays": ({"relays": 10_000, "faults": 3}, [], SHORT),
    "messages, 10,000 relays": ({"relays": 10_000, "faults": 2, "stepped": True}, [], SHORT),
    "cones, 180,000 pairs": ({"relays": 360, "pairs": 180_000}, [], range(2, 21, 3)),
    "propagation, 100,000 relays": ({"relays": 100_000, "stepped": True}, [], range(3, 40, 4)),
    "cones, 100,000 relays": ({"relays": 100_000, "faults": 2}, [], (10, 30, 40, 60)),
    "ojaya, 60 relays": ({"relays": 60}, ["--method", "ojaya", *ENDLESS], (1, 2, 4)),
    "djaya-lp, 10,000 relays": ({"relays": 10_000}, ["--method", "djaya-lp", *ENDLESS], SHORT),
}


def main(folder: Path, words: list[str], verbose: bool) -> None:
    print("The most seconds from Ctrl-C to the exit, and the most of the allowance for a limit")
    print("(a tenth of it, or a second) that the whole process used")
    for title, (size, flags, moments) in WORK.items():
        if words and not any(word in title for word in words):
            continue
        docr.save_case(docr.meshed_case(**size), folder / "case.toml")
        command = [sys.executable, "-m", "docr", "solve", "case.toml", "--out", "best.csv", *flags]
        waits, shares = [], []
        for moment in moments:
            stopped, at_ctrl_c = run([*command, "--json"], folder, moment)
            limited, at_limit = run([*command, "--json", "--time-limit", str(moment)], folder)
            waits.append(stopped - moment)
            shares.append((limited - moment) / max(1, moment / 10))
            if verbose:
                print(f"    {moment:2} s: {waits[-1]:5.2f} s, {at_ctrl_c}", end="")
                print(f"; {shares[-1]:5.0%}, {at_limit}", flush=True)
        print(f"  {title:30}{max(waits):5.2f} s{max(shares):6.0%}", flush=True)


def run(command: list[str], folder: Path, ctrl_c: float | None = None) -> tuple[float, str]:
    with open(folder / "out.json", "w") as out:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=out, preexec_fn=_hear_ctrl_c)
        try:
            process.wait(ctrl_c)
        except subprocess.TimeoutExpired:
            process.send_signal(signal.SIGINT)
        code, seconds = process.wait(), time.perf_counter() - start
    found = json.loads((folder / "out.json").read_text() or "{}")
    unchecked = ", unchecked" if found.get("checked") is False else ""
    return seconds, f"exit {code}, {found.get('status', 'no output')}{unchecked}"


def _hear_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), [word for word in sys.argv[1:] if word != "-v"], "-v" in sys.argv)
