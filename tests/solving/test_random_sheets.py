"""Random settings sheets get the verdict of plain arithmetic, and what we write passes `check`."""

import pytest
import reference_sheets as sheets

import docr
from docr._solving.check import audit_settings

SEEDS = range(120)


def audited(case, path):
    """`check` without its search for the optimum."""
    return audit_settings(docr.build_model(case), path, rebuild=True)[0]


def test_the_draws_hold_and_fail_alike():
    assert 0.25 < sum(sheets.holds(*sheets.draw(seed)) for seed in SEEDS) / len(SEEDS) < 0.75


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sheet_gets_the_verdict_of_the_reference(seed, tmp_path):
    keys, relays = sheets.draw(seed)
    audit = audited(docr.Case(**keys), sheets.write(seed, relays, tmp_path))
    assert audit.pairs["margin"].tolist() == pytest.approx(sheets.margins(keys, relays))
    assert (audit.feasible, audit.caveats) == (sheets.holds(keys, relays), ())


@pytest.mark.parametrize("seed", SEEDS[:24])
def test_what_solve_and_repair_write_passes_with_no_caveat(seed, tmp_path):
    keys, relays = sheets.draw(seed)
    case, out = docr.Case(**keys), tmp_path / f"out.{('csv', 'xlsx', 'json')[seed % 3]}"
    repaired = docr.repair(case, sheets.write(seed, relays, tmp_path))
    assert (repaired.status == "optimal" and not repaired.changed) == sheets.holds(keys, relays)
    for result in (docr.solve(case), repaired):
        if result.status != "infeasible":
            result.save(out)
            audit = audited(case, out)
            assert (audit.feasible, audit.caveats) == (True, ())
            assert audit.objective == pytest.approx(result.objective)
