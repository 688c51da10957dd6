"""Import a network and solve it until its sweep passes, each as a whole process.

Run: python benchmarks/sweeps.py [WORD ...]

The first row is examples/ring.toml, which needs no import. Words pick the rows whose names hold
them, such as 118.
"""

import json
import sys
import tempfile
from pathlib import Path

from grids import imported, measured, saved_network

WITHOUT_REACH = "--no-reach --tds 0.05:5:0.01"
RING = Path(__file__).parents[1] / "examples" / "ring.toml"
ROWS = [
    ("ring", ""),
    *((network, flags) for network in (39, "cigre", 118) for flags in ("", WITHOUT_REACH)),
    (39, "--outages"),
    (39, "--outages --tds 0.05:5:0.01"),
    (118, "--outages"),
]


def solved(case: Path, *flags: str) -> tuple[dict, float, float]:
    """The result, the seconds and the peak memory in MiB."""
    with tempfile.TemporaryFile() as output:
        seconds, _, memory = measured("solve", case, "--json", *flags, output=output)
        output.seek(0)
        result = json.load(output)
    return {key: value for key, value in result.items() if key != "binding"}, seconds, memory


def main(folder: Path, words: list[str]) -> None:
    print(
        f"{'network':<36}{'import s':>9}{'solve s':>8}{'MiB':>6}{'faults':>10}{'added':>6}"
        f"{'listed only':>12}{'objective':>11}  status, uncleared, wrong trips, short margins"
    )
    for network, flags in ROWS:
        name, case = f"{network} {flags}", folder / "case.toml"
        if not all(word in name for word in words):
            continue
        if network == "ring":
            importing, case = 0.0, RING
        else:
            importing, _, _ = imported(saved_network(network, folder), case, *flags.split())
        result, seconds, memory = solved(case)
        before, sweep = solved(case, "--no-sweep")[0], result["sweep"]
        failures = (sweep[key] for key in ("uncleared", "wrong_trips", "short_margins"))
        print(
            f"{name:<36}{importing:>9.1f}{seconds:>8.1f}{memory:>6.0f}{sweep['faults']:>10,}"
            f"{result['added_faults']:>6}{before['objective']:>12.3f}{result['objective']:>11.3f}  "
            f"{result['status']}, {', '.join(map(str, failures))}",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), sys.argv[1:])
