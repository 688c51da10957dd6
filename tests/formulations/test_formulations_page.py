"""Each example in docs/formulations.md, run as printed, and checked apart from the product."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
import reference
from scipy.optimize import minimize

import docr

PAGE = (Path(__file__).parents[2] / "docs" / "formulations.md").read_text(encoding="utf-8")
EXAMPLES = {
    section.partition("\n")[0]: (
        *re.search(r"```(\w+)\n(.*?)```", section, re.DOTALL).groups(),
        re.search(r"is \*\*([\d.]+) s", section)[1],
    )
    for section in PAGE.split("\n## ")[1:]
}
CASES = [title for title, (language, *_) in EXAMPLES.items() if language == "toml"]


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(title):
        Path("feeder.toml").write_text(EXAMPLES[title][1], encoding="utf-8")
        return docr.load_case("feeder.toml")

    return load


@pytest.mark.parametrize("title", CASES)
def test_the_stated_optimum_is_proved_and_enumerated(load, title):
    case = load(title)
    result = docr.solve(case)
    assert (result.status, result.warnings) == ("optimal", ())
    assert f"{result.objective:.6f}" == f"{reference.best(case, 'minlp'):.6f}" == EXAMPLES[title][2]


def test_dual_settings_by_arithmetic():
    primaries = sum(0.05 * 0.14 / ((amperes / 200) ** 0.02 - 1) for amperes in (3600, 3000))
    assert f"{2 * primaries + 2 * 0.3:.6f}" == EXAMPLES["Dual settings"][2]


def test_the_damage_point_and_the_inrush_each_cost_time(load):
    case = load("Damage and inrush limits")
    for spared in case.faults[1:]:
        fewer = case.replace(faults=[fault for fault in case.faults if fault is not spared])
        assert docr.solve(fewer).objective < 0.99 * docr.solve(case).objective


def least_squares(case, plugs):
    """At given plugs each time is linear in a dial, so a local search finds the least value."""
    at = {relay.id: index for index, relay in enumerate(case.relays)}

    def row(id, current):
        relay = case.relays[at[id]]
        dials = np.eye(len(at))[at[id]]
        return reference.inverse_time(relay, relay.curve[0], dials, plugs[at[id]], current)

    times = np.array([row(fault.primary, fault.current) for fault in case.faults])
    margins = np.array(
        [row(*b) - row(f.primary, f.current) for f in case.faults for b in f.backups.items()]
    )
    found = minimize(
        lambda tds: ((times @ tds) ** 2).sum() + 2 * ((margins @ tds - case.cti) ** 2).sum(),
        np.full(len(at), 0.5),
        bounds=[(relay.tds.min, relay.tds.max) for relay in case.relays],
        constraints={"type": "ineq", "fun": lambda tds: margins @ tds - case.cti},
        tol=1e-10,
    )
    return found.fun if (margins @ found.x >= case.cti - 1e-8).all() else np.inf


def test_the_non_linear_objective_has_only_a_best_known_value(load):
    case, (_, script, stated) = load(CASES[0]), EXAMPLES["A non-linear objective"]
    exec(script, names := {})
    result = names["result"]
    assert (result.status, result.bound) == ("feasible", None)
    offers = itertools.product(*(relay.ps.values for relay in case.relays))
    least = min(least_squares(case, plugs) for plugs in offers)
    assert f"{result.objective:.4f}" == f"{least:.4f}" == stated
    with pytest.raises(docr.UnsupportedModelError, match="squares"):
        docr.solve(names["model"])
