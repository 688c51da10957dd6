"""Check the document that `docr compare 8bus --json` prints on standard input."""

import json
import sys

[case] = json.load(sys.stdin)["cases"]
assert abs(case["optimum"] - 8.427123) <= 1e-6, case["optimum"]
assert [(row["method"], row["handling"]) for row in case["methods"]] == [
    ("jaya", "constant"),
    ("djaya", "constant"),
    ("ojaya", "constant"),
    ("ojaya-adaptive", "adaptive"),
    ("djaya-lp", "lp"),
]
for row in case["methods"]:
    print(f"{row['method']}: best {row['best']:.6f} of {row['feasible_runs']} feasible runs")
    assert row["runs"] == 20
    assert row["best"] >= case["optimum"] - 1e-6
