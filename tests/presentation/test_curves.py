"""The time-current curves show what the relay does."""

import re

import numpy as np
import pandas as pd
import pytest

import docr
from docr import plots

CASE = docr.Case(
    cti=0.2,
    defaults={"tds": {"min": 0.05, "max": 1}, "ps": {"min": 100, "max": 400}},
    relays=[
        {"id": "capped", "max_multiple": 20},
        {"id": "staged", "highset": {"pickup": 3000, "time": 0.45}},
        {"id": "definite", "curve": "definite"},
    ],
    faults=[{"primary": "capped", "current": 4000, "backups": {"staged": 4000, "definite": 4000}}],
)
SETTINGS = pd.DataFrame(
    {"relay": ["capped", "staged", "definite"], "tds": [0.1, 0.4, 0.7], "ps": 100}
)


def si(tds, multiple):
    return tds * 0.14 / (multiple**0.02 - 1)


def test_a_cap_is_flat_a_high_set_steps_and_definite_time_is_level():
    [axes] = plots.time_current(docr.check(CASE, SETTINGS), "capped").axes
    capped, staged, definite = (
        line.get_xydata() for line in axes.lines if len(line.get_xdata()) > 9
    )
    assert capped[:, 1] == pytest.approx(si(0.1, np.minimum(capped[:, 0] / 100, 20)))
    assert 2000 in capped[:, 0]
    step = np.flatnonzero(staged[:, 0] == 3000)[0]
    assert staged[step - 1] == pytest.approx([3000, si(0.4, 30)])
    assert set(staged[step:, 1]) == {0.45}
    assert (definite[0, 0], set(definite[1:, 1])) == (definite[1, 0], {0.7})
    assert [text.get_text().partition(": ")[2] for text in axes.get_legend().texts] == [
        f"{time:.3f} s at 4000 A" for time in (si(0.1, 20), 0.45, 0.7)
    ]


def test_a_report_lists_caps_and_stages(tmp_path):
    docr.check(CASE, SETTINGS).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Cap (times pickup)" in page
    assert re.search(r">-</td><td[^>]*>3000</td><td[^>]*>0.45</td>", page)
