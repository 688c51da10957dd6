"""The keys of case format 2 in proofs, searches and exports."""

import highspy
import pyomo.environ as pyo
import pytest
import reference
import trials
from pyomo.repn import generate_standard_repn

import docr

EIGHT = docr.load_case("8bus")


def changed(case, every=None, **by_id):
    relays = [r.replace(**every or {}, **by_id.get(f"_{r.id}", {})) for r in case.relays]
    return case.replace(relays=relays)


def mixed():
    stages = {"_2": (4500, 0.05), "_6": (3000, 0.9), "_12": (4700, 0.05)}
    keys = {id: {"highset": {"pickup": at, "time": time}} for id, (at, time) in stages.items()}
    case = changed(EIGHT, _5={"tds": {"fixed": 0.15}}, **keys)
    own = {"3": 0.4, "7": {"13": 0.2}}
    return case.replace(faults=[fault.replace(cti=own.get(fault.primary)) for fault in case.faults])


@pytest.mark.parametrize(("formulation", "optimum"), [("minlp", 52.903033), ("nlp", 51.487900)])
def test_the_15_bus_with_backup_times(formulation, optimum):
    result = docr.solve(docr.load_case("15bus").replace(backup_weight=1), formulation=formulation)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))


def test_searches_take_every_key():
    found = docr.solve(mixed(), "djaya-lp", iterations=100)
    assert 7.660892 - 1e-6 <= found.objective < 1.05 * 7.660892
    assert docr.check(mixed(), found).feasible


@pytest.mark.parametrize("seed", range(1, 120, len(trials.FAMILIES)))
def test_exported_files_solve_to_the_enumerated_optimum(seed, tmp_path):
    _, case, _, _ = trials.draw(seed)
    plugs = [
        {
            "ps": {"values": [r.ps.span[0]] + [3.0] * (seed % 2), "fixed": r.ps.span[0]},
            "curve": r.curve[:1],
        }
        for r in case.relays
    ]
    case = case.replace(
        relays=[r.replace(**keys) for r, keys in zip(case.relays, plugs, strict=True)]
    )
    for formulation in ("lp", "minlp"):
        optimum, solver = reference.best(case, formulation), highspy.Highs()
        docr.export(case, tmp_path / "model.lp", formulation=formulation)
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("mip_rel_gap", 0.0)
        solver.readModel(str(tmp_path / "model.lp"))
        solver.run()
        solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        assert (solver.getObjectiveValue() if solved else float("inf")) == pytest.approx(
            optimum, rel=1e-5
        )


def test_the_lp_stays_linear_to_pyomo():
    case = changed(mixed(), {"max_multiple": 12, "backup_time": {"max": 9}}).replace(
        cti=0.05, backup_weight=1
    )
    model = docr.build_model(case, "lp", fix_ps=2)
    parts = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    assert all(generate_standard_repn(getattr(part, "body", part)).is_linear() for part in parts)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.total_time) == pytest.approx(docr.solve(model).objective)


def test_one_fault_a_relay_with_a_cap_is_proved_by_propagation():
    case = docr.meshed_case(12, max_multiple=8)
    ours, theirs = docr.solve(case), docr.solve(case, "highs")
    assert (ours.status, ours.method, theirs.status) == ("optimal", "propagation", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
