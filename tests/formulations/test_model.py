import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from networks import ANY, random_case, totals
from pyomo.repn import generate_standard_repn

import docr


@pytest.mark.parametrize("seed", range(4))
def test_the_model_states_the_equations(seed):
    case = random_case(seed, faults=2, curves=ANY)
    model, rng = docr.build_model(case, "nlp"), np.random.default_rng(seed)
    for variable in (*model.tds.values(), *model.ps.values()):
        variable.value = rng.uniform(*variable.bounds)
    values = ([v.value for v in part.values()] for part in (model.tds, model.ps))
    objective, slack = totals(case, [relay.curve[0] for relay in case.relays], *values)
    rows = (*model.coordination.values(), *model.time_limit.values())
    assert pyo.value(model.total_time) == pytest.approx(objective)
    assert sorted(row.slack() for row in rows) == pytest.approx(sorted(slack[1:]))


def test_the_lp_is_linear_to_pyomo_and_highs_takes_it():
    model = docr.build_model(docr.load_case("3bus-transient"), "lp")
    assert all(generate_standard_repn(row.body).is_linear() for row in model.coordination.values())
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.total_time) == pytest.approx(1.925797, abs=1e-6)


@pytest.mark.parametrize(("name", "discrete"), [("8bus", 14 * 7), ("15bus", 42)])
def test_only_the_minlp_has_integers(name, discrete):
    for formulation, count in (("nlp", 0), ("minlp", discrete)):
        model = docr.build_model(docr.load_case(name), formulation)
        assert sum(v.is_integer() for v in model.component_data_objects(pyo.Var)) == count


def test_the_lp_says_how_to_fix_missing_or_blind_plugs():
    with pytest.raises(docr.InputError, match=r'relay "1".*--fix-ps'):
        docr.build_model(docr.load_case("8bus"), "lp")
    with pytest.raises(docr.InputError, match='fault 2: backup "1" sees 996 A'):
        docr.build_model(docr.load_case("8bus"), "lp", fix_ps=4.5)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("name", "optimum"), [("3bus-transient", 1.925797), ("8bus", 8.427123)])
def test_exported_files_solve_to_the_optimum(cli, name, optimum, suffix):
    assert cli("export", name, f"model.{suffix}", "--json").json["form"] in ("lp", "milp")
    solver = highspy.Highs()
    solver.setOptionValue("mip_rel_gap", 1e-8)
    solver.readModel(f"model.{suffix}")
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(optimum, abs=1e-5)


def test_awkward_names_stay_apart_in_an_export(tmp_path):
    ids = ["a-b", "a_b", "é\n*"]
    case = docr.Case(
        name="two\nlines */",
        cti=0.3,
        defaults={"tds": {"min": 0.1, "max": 2}, "ps": {"values": [100, 200]}},
        relays=[{"id": id} for id in ids],
        faults=[{"primary": id, "current": 2000, "backups": {ids[0]: 1500}} for id in ids[1:]],
    )
    for suffix in ("lp", "mps"):
        docr.export(case, tmp_path / f"model.{suffix}")
        solver = highspy.Highs()
        solver.readModel(str(tmp_path / f"model.{suffix}"))
        solver.run()
        assert solver.getObjectiveValue() == pytest.approx(docr.solve(case).objective)


def test_the_minlp_is_written_as_nl(cli, tmp_path):
    assert cli("export", "8bus", "model.nl").status == 0
    header = [line.split() for line in (tmp_path / "model.nl").read_text().splitlines()[:7]]
    assert (header[1][0], header[2][0], header[6][0]) == ("126", "20", "98")
    assert [file.name for file in tmp_path.iterdir()] == ["model.nl"]


def test_the_nlp_is_refused_as_a_linear_file(cli, tmp_path):
    ran = cli("export", "9bus", "model.lp")
    assert (ran.status, list(tmp_path.iterdir())) == (2, [])
    assert ".nl" in ran.err


@pytest.mark.parametrize(
    ("name", "formulation"),
    [("3bus", "nlp"), ("3bus", "minlp"), ("8bus", "minlp"), ("9bus", "nlp"), ("15bus", "nlp")],
)
def test_decoded_dials_are_those_of_the_lp(name, formulation):
    model = docr.build_model(docr.load_case(name), formulation)
    found = docr.solve(model, "ojaya-lp", iterations=10)
    model.ps.fix()
    exact = docr.solve(model)
    assert (found.status, exact.method) == ("feasible", "highs-lp")
    assert found.settings["tds"].to_numpy() == pytest.approx(exact.settings["tds"], abs=1e-7)
