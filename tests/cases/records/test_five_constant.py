"""GE's five-constant curves, and a third form that only this file knows, through every part."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import reference
import trials
from pyscipopt import Model
from scipy.optimize import minimize

import docr
from docr.cases import CURVES, NAMED_CURVES, FiveConstantCurve
from docr.cases.records import Characteristic

OWN = {"form": "five-constant", "A": 0.0274, "B": 2.2614, "C": 0.3, "D": -4.1899, "E": 9.1272}
OPTIMUM = 4.827317
"""Of the 8-bus on ge-iac-vi: by a MILP and by a fixed-point iteration, both written elsewhere."""


def very_inverse(tds, multiple):
    x = multiple - 0.1
    return tds * (0.09 + 0.7955 / x - 1.2885 / x**2 + 7.9586 / x**3)


def on(curve, case="8bus", **keys):
    case = docr.load_case(case) if isinstance(case, str) else case
    keys = {"curve": curve, "tds": {"min": 0.5, "max": 15}} | keys
    return case.replace(relays=[relay.replace(**keys) for relay in case.relays])


def by_hand(case, settings):
    """The objective and the least slack."""
    curves = [
        next(curve for curve in relay.curve if curve.name == name)
        for relay, name in zip(case.relays, settings["curve"], strict=True)
    ]
    objective, slack = reference.measures(case, {}, curves, *settings[["tds", "ps"]].T.to_numpy())
    return objective, slack.min()


@pytest.fixture(scope="module")
def best():
    return docr.solve(on("ge-iac-vi"))


@pytest.mark.parametrize(
    ("name", "times"), [("ge-iac-ei", [3.398, 1.498, 0.093]), ("ge-iac-vi", [2.901, 1.312, 0.165])]
)
def test_the_times_are_those_in_table_5_30_of_the_d30_manual(name, times):
    assert NAMED_CURVES[name].time(1, np.array([1.5, 2, 10])) == pytest.approx(times, abs=5e-4)


def test_a_program_that_reads_the_constants_of_every_one_of_curves_still_can():
    assert all(curve.p > 0 for curve in CURVES.values())
    assert CURVES.items() < NAMED_CURVES.items()


@pytest.mark.parametrize("curve", NAMED_CURVES.values(), ids=NAMED_CURVES)
def test_each_curve_keeps_what_the_interface_asks_and_what_it_promises(curve):
    multiple = np.geomspace(1.01, 200, 4001)
    factor = curve.factor(multiple) + 0 * multiple
    slope = -np.diff(factor) / np.diff(np.log(multiple))
    assert factor.min() > 0 <= slope.min()
    for width in (2, 40, 1000):
        least, most = curve.slope_bounds(multiple[:-width], multiple[width:])
        within = np.lib.stride_tricks.sliding_window_view(slope, width)
        assert (least * (1 - 1e-6) <= within.min(axis=1)).all()
        assert (most * (1 + 1e-6) >= within.max(axis=1)).all()
    if slope.any():
        assert curve.inverse(factor) == pytest.approx(multiple, rel=1e-9)
    if curve.monotone_ratio:
        assert np.diff(factor[:-500] / factor[500:]).max() <= 1e-12
    if curve.convex_between_currents:
        assert np.diff(np.diff(factor[500:]) / np.diff(factor[:-500])).min() >= -1e-7
    if constants := curve.linear_speed:
        a, p, gamma = constants
        assert factor == pytest.approx(a / (multiple**p - gamma))


@pytest.mark.parametrize("curve", ["GE IAC VI", OWN, OWN | {"L": 0.02, "name": "x"}, ["c1", OWN]])
def test_a_case_is_saved_in_format_3_and_opens_as_it_was(tmp_path, curve):
    case = on(curve, "3bus")
    docr.save_case(case, tmp_path / "case.toml")
    assert (tmp_path / "case.toml").read_text().startswith("format = 3\n")
    assert docr.load_case(tmp_path / "case.toml") == case == docr.Case(**case.model_dump())
    assert on("iec-vi", case).format == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"D": -9}, "time rises with the current, at 4.28 times pickup. Check A to E"),
        ({"B": 0, "D": -0.01}, "time rises with the current"),
        ({"D": 0, "E": -1}, "time rises with the current, at 1 times"),
        (dict.fromkeys("ABDE", 0), "gives no time"),
        ({"A": -0.1}, "A: -0.1 is negative"),
        ({"C": 1.2}, "C: 1.2 is too large. Give at most 1"),
        ({"E": "9"}, "E: '9' is not a number"),
        ({"E": None}, '"E" is missing'),
        ({"form": None}, 'Add form = "five-constant"'),
        ({"form": "five constants"}, 'Did you mean "five-constant"'),
        ({"p": 2}, 'unknown key "p"'),
        ({"p": {"min": 1, "max": 2, "step": 1}}, 'unknown key "p"'),
        ({"name": "iec-si"}, "standard curve with other constants"),
    ],
)
def test_bad_constants_are_refused_with_the_cause(change, words):
    with pytest.raises(docr.InputError, match=f"curve.*{words}"):
        on({key: value for key, value in (OWN | change).items() if value is not None})


def test_an_older_format_does_not_hold_them_but_may_use_their_names():
    with pytest.raises(docr.InputError, match=r"curve: .* says format 2\. Write format = 3"):
        on("ge-iac-i").replace(format=2)
    case = on({"a": 13.5, "p": 1, "name": "ge-iac-vi"}).replace(format=1)
    assert docr.check(case, docr.solve(case)).gap == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", ["exact", "highs", "propagation", "messages"])
def test_listed_plugs_are_proved_by_each_method(method):
    case = on("ge-iac-vi")
    result = docr.solve(case, method)
    objective, slack = by_hand(case, result.settings)
    assert (result.status, slack > -1e-9) == ("optimal", True)
    assert [result.objective, objective] == pytest.approx([OPTIMUM] * 2, abs=1e-6)


@pytest.mark.parametrize("seed", range(21))
def test_no_method_makes_a_false_claim(seed):
    assert trials.trial(seed, 5, ge=True)[1] != "no_solution"


def test_propagation_says_why_it_cannot_take_a_continuous_plug():
    with pytest.raises(docr.UnsupportedModelError, match="continuous plug, and on the curve ge-"):
        docr.solve(on("ge-iac-vi"), "propagation", formulation="nlp")


@pytest.mark.parametrize("curves", [["ge-iac-vi"], ["ge-iac-i", "iec-vi", "ge-iac-ei"]])
def test_continuous_plugs_are_as_good_as_a_local_solver_and_the_bound_holds(curves):
    case = on("ge-iac-vi", "3bus")
    case = case.replace(
        relays=[r.replace(curve=curves[k % len(curves)]) for k, r in enumerate(case.relays)]
    )
    result, own = docr.solve(case, formulation="nlp"), [r.curve[0] for r in case.relays]
    box = np.array([(0.5, 15)] * 6 + [reference.plug_span(case, r) for r in case.relays])

    def measures(x):
        return reference.measures(case, {}, own, *np.split(x, 2))

    rows, found = {"type": "ineq", "fun": lambda x: measures(x)[1] - 1e-9}, []
    for start in np.random.default_rng(0).uniform(*box.T, (4, 12)):
        x = minimize(lambda x: measures(x)[0], start, bounds=box, constraints=rows, tol=1e-12).x
        found += [measures(x)[0]] * bool(measures(x)[1].min() >= 0)
    assert (result.status, result.method) == ("optimal", "highs-intervals")
    assert result.bound <= min(found) == pytest.approx(result.objective, rel=2e-6)


@pytest.mark.parametrize("method", ["ojaya", "djaya-lp"])
def test_a_search_gives_settings_that_hold(method):
    case = on("ge-iac-vi")
    result = docr.solve(case, method, iterations=300)
    objective, slack = by_hand(case, result.settings)
    assert (result.status, slack > -1e-6) == ("feasible", True)
    assert OPTIMUM - 1e-6 <= objective == pytest.approx(result.objective)


@pytest.mark.parametrize(
    "written",
    ["ge-iac-vi", "IAC Very Inverse", "GE IAC very inverse (VI)", "Very inverse", "IAC VI"],
)
def test_check_reads_the_name_as_people_write_it(best, written):
    audit = docr.check(best.case, best.settings.assign(curve=written))
    assert (audit.feasible, audit.caveats, audit.departures) == (True, (), ())
    assert audit.objective == pytest.approx(OPTIMUM, abs=1e-6)


def test_a_table_that_states_the_curve_is_audited_on_it(best):
    audit = docr.check(on("iec-vi"), best.settings.assign(time_adder=0.05))
    assert set(audit.violations["kind"]) == {"curve"}
    assert (audit.case.format, audit.objective) == (3, pytest.approx(OPTIMUM + 14 * 0.05))


def test_a_relay_below_its_pickup_has_no_time_though_the_equation_gives_one():
    case = docr.Case(
        cti=0.2,
        defaults={"curve": "ge-iac-vi", "tds": {"min": 0.5, "max": 9}, "ps": {"min": 1, "max": 9}},
        relays=[{"id": "A", "ct": 100}, {"id": "B", "ct": 100}],
        faults=[{"primary": "A", "current": 900, "backups": {"B": 500}}],
    )
    audit = docr.check(case, pd.DataFrame({"relay": ["A", "B"], "tds": 1, "ps": [1, 5.2]}))
    assert 0 < very_inverse(1, 500 / 520) < np.inf == audit.pairs["backup_time"][0]
    assert (audit.feasible, audit.min_margin) == (False, None)


def test_repair_restores_the_one_dial_that_was_lowered(best):
    highest = best.settings["tds"].idxmax()
    broken = best.settings.assign(tds=best.settings["tds"].mask(lambda x: x.index == highest, 0.5))
    repaired = docr.repair(best.case, broken)
    assert (repaired.status, repaired.changed) == ("optimal", [best.settings["relay"][highest]])
    assert repaired.objective == pytest.approx(OPTIMUM, abs=1e-6)


def test_a_table_of_pairs_imports_with_them():
    pairs = pd.DataFrame(
        {"primary": [1], "primary current": 4000, "backup": 2, "backup current": 3000}
    )
    relays = pd.DataFrame(
        {"relay": [1, 2], "ct": 100, "curve": ["IAC Short Inverse", "IAC inverse"]}
    )
    case = docr.import_table(pairs, relays, cti=0.2, tds="0.5:10", ps="1,2").case
    assert (case.format, [*case.relay_table()["curve"]]) == (3, ["ge-iac-sti", "ge-iac-i"])


def test_the_plot_draws_the_equation_from_pickup_and_the_report_is_written(best, tmp_path):
    [axes] = docr.plots.time_current(best, "1").axes
    current, time = axes.lines[0].get_xydata().T
    tds, pickup = best.settings.loc[0, ["tds", "pickup"]]
    assert current[0] == current[1] == pytest.approx(pickup, rel=0.003)
    assert time[1:] == pytest.approx(very_inverse(tds, current[1:] / pickup))
    best.report(tmp_path / "report.html")
    assert "ge-iac-vi" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_latex_shows_each_form_that_is_used():
    assert r"0.09 + \frac{0.7955}{M_i(I) - 0.1} + " in docr.to_latex(on("ge-iac-vi"), digits=5)
    both = docr.to_latex(on(["ge-iac-vi", "ge-iac-i", "iec-vi"]))
    assert r"\frac{E_c}{(M_i(I) - C_c)^3}" in both
    assert r"\frac{13.5}{M_i(I) - 1}" in both


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_another_solver_finds_the_optimum_of_an_export(tmp_path, suffix):
    docr.export(on("ge-iac-vi"), path := tmp_path / f"model.{suffix}")
    scip = Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(OPTIMUM, abs=1e-5)


def test_a_study_runs_on_workers_and_opens_from_its_folder(tmp_path):
    docr.compare(on("ge-iac-vi"), "djaya-lp", runs=2, iterations=5, workers=2, out=tmp_path)
    study = docr.load_study(tmp_path)
    assert study.cases == [on("ge-iac-vi")]
    assert study.optima["optimum"][0] == pytest.approx(OPTIMUM, abs=1e-6)
    assert (study.runs["gap"] >= -1e-9).all()


class Hyperbola(Characteristic):
    """All that a new form needs. This one is iec-vi in disguise, and promises nothing."""

    FORMAT: ClassVar[int] = 3
    k: float
    L: float = 0.0
    name: str = "hyperbola"

    def factor(self, multiple):
        return self.k / (multiple - 1)

    def slope_bounds(self, low, high):
        return tuple(self.k * m / (m - 1) ** 2 for m in (high, low))

    @staticmethod
    def latex(constant, multiple):
        return rf"\frac{{{constant('k', 'k')}}}{{{multiple} - 1}}"


@pytest.mark.parametrize("formulation", ["lp", "nlp", "minlp"])
def test_a_new_form_needs_no_change_to_any_other_file(formulation):
    keys = {"case": "3bus", "tds": {"min": 0.1, "max": 1.1}, "max_multiple": 12}
    new, known = on(Hyperbola(k=13.5), **keys), on("iec-vi", **keys)
    result = docr.solve(new, formulation=formulation)
    optimum = docr.solve(known, formulation=formulation).objective
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))
    assert docr.check(new, result, formulation=formulation).feasible
    assert docr.solve(new, "djaya-lp", formulation=formulation, iterations=5).checked
    assert r"\frac{13.5}{M_i(I) - 1}" in docr.to_latex(new)
    assert docr.plots.time_current(result, "1").axes[0].lines


def test_the_model_holds_the_equation():
    model = docr.build_model(on(FiveConstantCurve(**NAMED_CURVES["ge-iac-vi"].constants)), "nlp")
    case = docr.load_case("8bus")
    multiple = case.faults[0].current / (case.relays[0].ct * model.ps["1"].value)
    assert pyo.value(model.primary_time[1]) == pytest.approx(very_inverse(0.5, multiple))
