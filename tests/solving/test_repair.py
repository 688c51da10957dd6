import itertools
import math

import numpy as np
import pandas as pd
import pytest
import reference
import trials

import docr

PRESENT = pd.DataFrame(
    {
        "relay": map(str, range(1, 15)),
        "tds": [0.11, 0.48, 0.2, 0.21, 0.12, 0.38, 0.3, 0.29, 0.27, 0.6, 0.29, 0.2, 0.28, 0.35],
        "ps": [2.5, 1, 0.5, 2, 2.5, 0.5, 2.5, 2, 1.5, 1, 2, 2.5, 1, 2],
    }
)


def test_the_8_bus_needs_three_changes(cli):
    PRESENT.to_csv("present.csv", index=False)
    ran = cli("repair", "8bus", "present.csv", "--json", "--out", "new.csv")
    found = ran.json
    assert (ran.status, found["status"], len(found["changed"]), found["least_changes"]) == (
        0,
        "optimal",
        3,
        3,
    )
    assert found["objective"] == pytest.approx(10.978514, abs=1e-6)
    assert found.keys() >= cli("solve", "8bus", "--json").json.keys()
    new = pd.read_csv("new.csv", dtype={"relay": str})
    moved = (new[["tds", "ps"]] != PRESENT[["tds", "ps"]]).any(axis="columns")
    assert new["relay"][moved].tolist() == found["changed"]
    assert cli("check", "8bus", "new.csv").status == 0
    assert cli("repair", "8bus", "new.csv", "--json").json["changed"] == []


def test_old_stands_beside_new(cli, tmp_path):
    PRESENT.to_csv("present.csv", index=False)
    ran = cli("repair", "8bus", "present.csv", "--report", "page.html")
    assert "3 of 14 relays change, and no fewer will do" in ran.out
    for shown in (ran.out, (tmp_path / "page.html").read_text()):
        assert "TDS, old" in shown


def test_kept_relays_are_not_touched_and_not_left_fixed():
    model = docr.build_model(docr.load_case("8bus"))
    free = docr.repair(model, PRESENT)
    kept = docr.repair(model, PRESENT, keep=free.changed[1])
    assert free.changed[1] not in kept.changed
    assert (len(kept.changed), kept.objective) > (3, free.objective)
    assert not any(variable.fixed for variable in (*model.tds.values(), *model.ps.values()))


def test_too_many_kept_relays_are_explained(cli):
    PRESENT.to_csv("present.csv", index=False)
    ran = cli("repair", "8bus", "present.csv", "--keep", ",".join(PRESENT["relay"]))
    assert ran.status == 1
    assert "may not be touched" in ran.out
    assert "must trail primary" in ran.out
    assert ("its tds is kept" in ran.out, "tds.max" in ran.out) == (True, False)
    ran = cli("repair", "8bus", "present.csv", "--keep", "1,x")
    assert (ran.status, 'no relay "x"' in ran.err) == (2, True)


def test_settings_that_an_audit_passes_are_left_alone():
    settings = docr.solve("8bus").settings
    settings["tds"] = (settings["tds"] - 1e-7 * (settings.index % 2)).clip(lower=0.1)
    assert docr.check("8bus", settings).feasible
    found = docr.repair("8bus", settings)
    assert (found.status, found.changed) == ("optimal", [])


def test_a_setting_that_is_not_on_offer_must_change():
    settings = docr.solve("8bus").settings.drop(columns="pickup")
    settings.loc[3, "ps"] -= 0.01
    assert docr.repair("8bus", settings).changed == ["4"]
    assert docr.repair("8bus", settings, keep=["4"]).status == "infeasible"


def test_a_column_that_might_matter_stops_a_repair():
    with pytest.raises(docr.InputError, match='"K2" was not read, so a repair might not hold'):
        docr.repair("8bus", PRESENT.assign(K2=0.4))


def by_enumeration(case, formulation, present):
    """The fewest changes and then the least objective, from holding each set of relays fixed."""
    for count in range(len(case.relays) + 1):
        best = math.inf
        for moved in itertools.combinations(range(len(case.relays)), count):
            relays = [
                relay
                if at in moved
                else relay.replace(
                    tds={"fixed": row.tds},
                    ps={"values": [row.ps], "fixed": row.ps},
                    curve=relay.curve[:1],
                )
                for at, (relay, row) in enumerate(
                    zip(case.relays, present.itertuples(), strict=True)
                )
            ]
            best = min(best, reference.best(case.replace(relays=relays), formulation))
        if best < math.inf:
            return count, best
    return None, None


@pytest.mark.parametrize("seed", [seed for seed in range(140) if seed % 7 < 2])
def test_repairs_equal_enumeration(seed):
    _, case, formulation, _ = trials.draw(seed)
    rng = np.random.default_rng(seed)
    present = pd.DataFrame(
        {
            "relay": r.id,
            "tds": r.tds.fixed or rng.choice([0.1, 0.2, 0.4]),
            "ps": r.ps.fixed,
            "curve": r.curve[0].name,
        }
        for r in case.relays
    )
    found = docr.repair(case, present, formulation=formulation)
    count, objective = by_enumeration(case, formulation, present)
    if formulation == "lp" or (formulation == "minlp" and case.relays[0].ps.values):
        assert found.status == ("infeasible" if count is None else "optimal")
        assert (found.least_changes, found.objective) == (
            count,
            objective and pytest.approx(objective, rel=1e-6),
        )
    elif count is not None:
        assert found.status == "optimal"
        assert (len(found.changed), found.objective) <= (count, objective * (1 + 1e-6))
    assert found.objective is None or len(found.changed) == found.least_changes


@pytest.mark.parametrize("out", ["new.csv", "new.xlsx", "new.json"])
def test_what_the_table_states_goes_with_the_repair(cli, out):
    stage = {"I>> (A)": ["off", 4500, *["off"] * 12], "t>> (s)": [None, 0.05, *[None] * 12]}
    PRESENT.assign(**stage, max_multiple=25, adder=[0] * 13 + [0.02]).to_csv(
        "present.csv", index=False
    )
    found = cli("repair", "8bus", "present.csv", "--out", out, "--json").json
    audit = cli("check", "8bus", out, "--json").json
    assert (audit["feasible"], audit["caveats"], len(audit["departures"])) == (True, [], 3)
    assert audit["objective"] == pytest.approx(found["objective"])
