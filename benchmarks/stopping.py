"""How soon `docr solve` ends at Ctrl-C and at its time limit: python benchmarks/stopping.py"""

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import docr

WORK = {
    "MILP, 1,000 relays": ({"relays": 1000, "faults": 3, "stepped": True}, ["--method", "highs"]),
    "cuts, 10,000 relays": ({"relays": 10_000, "faults": 2}, ["--method", "highs"]),
    "cones, 10,000 relays": ({"relays": 10_000, "faults": 3}, []),
    "messages, 10,000 relays": ({"relays": 10_000, "faults": 2, "stepped": True}, []),
    "ojaya, 60 relays": ({"relays": 60}, ["--method", "ojaya", "--iterations", "10000000"]),
}
SECONDS = 8


def main(folder: Path) -> None:
    print(f"Seconds from Ctrl-C at {SECONDS} s to the exit, and of a run with that time limit")
    for title, (size, flags) in WORK.items():
        docr.save_case(docr.meshed_case(**size), folder / "case.toml")
        command = [
            sys.executable,
            "-m",
            "docr",
            "solve",
            str(folder / "case.toml"),
            "--json",
            *flags,
        ]
        with open(folder / "out.json", "w") as out:
            process = subprocess.Popen(command, stdout=out, preexec_fn=_hear_ctrl_c)
            time.sleep(SECONDS)
            start = time.perf_counter()
            process.send_signal(signal.SIGINT)
            code, late = process.wait(), time.perf_counter() - start
        status = json.loads((folder / "out.json").read_text() or "{}").get("status")
        start = time.perf_counter()
        limited = subprocess.run([*command, "--time-limit", str(SECONDS)], capture_output=True)
        whole = time.perf_counter() - start
        print(f"  {title:26}{late:5.2f} s (exit {code}, {status}){whole:7.2f} s", end="")
        print(f" ({json.loads(limited.stdout)['status']})")


def _hear_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
