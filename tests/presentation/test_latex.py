"""A model as LaTeX. The written-out form is read back as Python, and evaluated beside the model."""

import math
import re
import shutil
import subprocess

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import docr

ODD = ["a_1 $%&#{}\\input{x}", "\u00dc~^<b>--|*"]


def two(a="A", b="B", relay=None, fault=None, **keys):
    shared = {"tds": {"min": 0.1, "max": 0.6}, "ps": {"min": 2, "max": 6, "fixed": 5}}
    return docr.Case(
        **{"formulation": "lp", "cti": 0.3, **keys},
        defaults=shared,
        relays=[{"id": a, "ct": 80, **(relay or {})}, {"id": b, "ct": 40}],
        faults=[
            {"primary": a, "current": 5000},
            {"primary": b, "current": 3000, "backups": {a: 3000}, **(fault or {})},
        ],
    )


def plain(latex):
    """The lines, without the commands that only choose a font or a space."""
    text = re.sub(r"\\(?:text|mathit)\{([^{}]*)\}", r"\1", latex)
    text = re.sub(r"\\quad|\\,|\\\\|&", " ", text).replace("\\_", "_")
    return [" ".join(line.split()) for line in text.splitlines()[1:-1]]


def test_the_lp_of_two_relays_reads_like_a_textbook():
    seconds = [f"{0.14 / (multiple**0.02 - 1):.4g}" for multiple in (12.5, 15, 7.5)]
    assert seconds == ["2.702", "2.516", "3.405"]
    assert plain(docr.to_latex(two(), numbers=True)) == [
        "minimise 2.702 TDS_{A} + 2.516 TDS_{B} the total time",
        r"subject to 3.405 TDS_{A} - 2.516 TDS_{B} \ge 0.3 fault 2: A backs up B",
        r"0.1 \le TDS_{A} \le 0.6",
        r"0.1 \le TDS_{B} \le 0.6",
        "given PS_{A} = 5, PS_{B} = 5",
    ]
    assert "2.70207" in docr.to_latex(two(), numbers=True, digits=6)
    assert r"\ge 0.30001" in docr.to_latex(two(cti=0.30001), numbers=True)


FEATURES = {
    r"M_i^{\max}": {"relay": {"max_multiple": 10}},
    "H_j - T_f": {"relay": {"highset": {"pickup": 2500, "time": 0.9}}},
    "T_f = H_i": {"relay": {"highset": {"pickup": 4000, "time": 0.05}}},
    "fixed dial": {"relay": {"tds": {"fixed": 0.3}}},
    r"B_j^{\max}": {"relay": {"backup_time": {"max": 2}}},
    r"T_f^{\min}": {"fault": {"time": {"min": 0.1}}},
    "CTI}_{f,j}": {"fault": {"cti": 0.2}},
    "w_f": {"fault": {"weight": 2}},
    r"0.5\sum_j": {"backup_weight": 0.5},
    "p_c": {"relay": {"curve": {"a": 1, "p": {"min": 1, "max": 2, "step": 1}}}},
    "b_i": {"relay": {"curve": "ieee-vi"}},
    "n_i": {"relay": {"tds": {"step": 0.1}}},
    "k_i": {"relay": {"ps": {"step": 1}}},
    "y_{i,v}": {"relay": {"ps": {"values": [2, 5]}}},
}


@pytest.mark.parametrize("sign", FEATURES)
def test_the_general_form_has_only_what_the_case_uses(sign):
    case = two(formulation="minlp", **FEATURES[sign])
    text = docr.to_latex(case)
    shown = {each for each in FEATURES if each in text}
    assert shown == {sign, *["T_f = H_i"] * (sign == "H_j - T_f")}
    model = docr.build_model(case)
    docr.solve(model)
    assert docr.to_latex(model) == docr.to_latex(model.clone()) == text


def as_python(text):
    text = re.sub(r"(TDS|PS|T|[nkyz])_\{([^{}]*)\}", r"v['\1\2']", text)
    text = text.replace(r"\max", "max")
    text = re.sub(r"\\left|\\right", "", text.replace(r"\cdot", "*").replace("^", "**"))
    text = text.replace(r"\frac", "1*").replace("}{", ")/(").replace("{", "(").replace("}", ")")
    return re.sub(r"(?<=[\d\])]) (?=[v(])", "*", text)


@pytest.mark.parametrize("curve", ["iec-si", ["ieee-vi", "iec-ei"], {"a": 5, "p": 0.7, "L": 0.1}])
def test_written_out_times_have_the_models_values(curve):
    model = docr.build_model(two(relay={"curve": curve, "max_multiple": 14}), "nlp")
    model.primary_time[2] = 2 - (model.tds["B"] - 1) ** 2 * -model.ps["A"] / (1 + model.tds["A"])
    values, random = {}, np.random.default_rng(0)
    for letter, name in (("TDS", "tds"), ("PS", "ps"), ("z", "curve_choice")):
        for key, variable in getattr(model, name, {}).items():
            variable.set_value(random.uniform(*variable.bounds), skip_validation=True)
            values[letter + (key if letter != "z" else ",".join(key))] = variable.value
    text = " ".join(plain(docr.to_latex(model, numbers=True, digits=15))).partition("where")[2]
    _, *parts = re.split(r"T_\{([^}]*)\} =", text.replace("{}", ""))
    found = {
        key: eval(as_python(formula.strip()), {"v": values})
        for key, formula in zip(parts[::2], parts[1::2], strict=True)
    }
    times = model.primary_time[1], model.primary_time[2], model.backup_time[2, "B", "A"]
    expected = dict(zip(("1", "2", "2,A"), map(pyo.value, times), strict=True))
    assert found == pytest.approx(expected, rel=1e-12)


def add(name, make):
    return lambda model: model.add_component(name, make(model))


def in_a_block(model):
    model.extra = pyo.Block()
    model.extra.tds = pyo.Var(["A"], within=pyo.Integers, bounds=(1, 4))


PAIR = 2, "B", "A"
EDITS = [
    (lambda m: m.cti.set_value(0.45), "0.45"),
    (lambda m: m.tds["A"].fix(0.25), "TDS_{A} = 0.25"),
    (lambda m: m.tds["A"].fix(0.9), r"TDS_{A} = 0.9 \le 0.6"),
    (lambda m: m.tds["B"].setlb(0.15), r"0.15 \le TDS_{B}"),
    (lambda m: m.ps["A"].fix(4), "PS_{A} = 4"),
    (lambda m: m.ps["A"].unfix(), r"2 \le PS_{A} \le 6"),
    (lambda m: m.coordination[PAIR].set_value(m.tds["A"] >= 2 * m.tds["B"]), r"2 TDS_{B} \le"),
    (lambda m: m.time_limit.add(1, m.primary_time[1] <= 0.77), r"\le 0.77"),
    (lambda m: m.total_time.set_sense(pyo.maximize), "maximise"),
    (lambda m: m.total_time.set_value(m.tds["A"] + 7), "TDS_{A} + 7"),
    (lambda m: m.total_time.deactivate(), "no objective is active"),
    (lambda m: m.primary_time[1].set_value(m.primary_time[1].expr + 0.05), "+ 0.05"),
    (add("same", lambda m: pyo.Constraint(expr=m.tds["A"] == m.tds["B"])), "TDS_{A} = TDS_{B}"),
    (add("root", lambda m: pyo.Constraint(expr=pyo.sqrt(m.tds["A"]) <= 1e-7)), "10^{-7}"),
    (add("group", lambda m: pyo.SOSConstraint(var=m.tds, sos=1)), "group (SOSConstraint)"),
    (
        add("either", lambda m: Disjunction(expr=[[m.tds["A"] <= 0.2], [m.tds["A"] >= 0.4]])),
        "either (Disjunction)",
    ),
    (in_a_block, r"1 \le {extra.tds}_{A} \le 4, integer"),
]


@pytest.mark.parametrize("numbers", [False, True])
@pytest.mark.parametrize(("edit", "sign"), EDITS, ids=[sign for _, sign in EDITS])
def test_an_edit_is_shown_or_named(edit, sign, numbers):
    model = docr.build_model(two())
    assert sign not in " ".join(plain(docr.to_latex(model, numbers=numbers)))
    edit(model)
    assert sign in " ".join(plain(docr.to_latex(model, numbers=numbers)))


def test_what_is_switched_off_is_named():
    model = docr.build_model(docr.load_case("3bus"))
    model.coordination[1, "1", "5"].deactivate()
    del model.coordination[2, "2", "4"]
    assert (
        plain(docr.to_latex(model))[-1]
        == "left out coordination[1,'1','5'], coordination[2,'2','4']"
    )
    assert "and 1 more, in coordination" in docr.to_latex(model, most=1)
    assert docr.to_latex(model, numbers=True).count("backs up") == 4
    model.del_component("coordination")
    text = docr.to_latex(model)
    assert "all of coordination" in text
    assert "T_{f,j} - T_f" not in text


def test_a_plug_that_does_not_pick_up_is_not_hidden():
    model = docr.build_model(two())
    model.ps["A"].setub(None)
    model.ps["A"].fix(3000 / 80)
    text = docr.to_latex(model, numbers=True)
    assert "sensitivity" in text
    assert r"\frac{37.5}" in text


def test_any_model_is_written_out():
    model = pyo.ConcreteModel()
    model.tds = pyo.Var(within=pyo.Binary)
    model.x = pyo.Var()
    model.gain = pyo.Objective(expr=3 * model.tds - model.x / 3, sense=pyo.maximize)
    model.room = pyo.Constraint(expr=(-1, model.x - (model.tds + 1), math.pi))
    assert plain(docr.to_latex(model)) == [
        "maximise 3 {tds} - 0.3333 x gain",
        r"subject to -1 \le x - \left({tds} + 1\right) \le 3.142 room",
        r"{tds} \in \{0, 1\}",
        "x free",
    ]


def test_a_transformed_model_is_written_out_and_a_reference_is_no_edit():
    model = docr.build_model(two(relay={"ps": {"values": [2, 5]}}), "lp")
    model.dials = pyo.Reference(model.tds[:])
    assert "added" not in docr.to_latex(model)
    linear = pyo.TransformationFactory("docr.milp").create_using(docr.build_model(two()))
    assert docr.to_latex(linear) == docr.to_latex(linear, numbers=True)


def test_a_large_model_is_not_written_out_unasked():
    with pytest.raises(docr.InputError, match=r"too many to write out\. Give max_constraints=\d+"):
        docr.to_latex("15bus", numbers=True, most=50)
    with pytest.raises(docr.InputError, match="digits"):
        docr.to_latex("3bus", digits=0)


def test_names_stay_text():
    latex = docr.to_latex(two(*ODD), numbers=True)
    assert not re.search(r"\\input|(?<!\\)[$%#]|<b|--", latex)
    assert not re.search(r"\\text\{[^}]*[\\{]", latex), "MathJax reads no commands in text"
    shown = latex._repr_latex_()
    assert shown.startswith("$$\\begin{aligned}")
    assert shown.splitlines()[1:-1] == latex.splitlines()[1:-1]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_it_compiles(tmp_path):
    models = [docr.build_model(two(*ODD, formulation="minlp", **k)) for k in FEATURES.values()]
    for edit, _ in EDITS:
        edit(model := docr.build_model(two()))
        models.append(model)
    body = "".join(docr.to_latex(each, numbers=form) for each in models for form in (False, True))
    head = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "models.tex").write_text(head + body + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "models.tex"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert ran.returncode == 0, ran.stdout[-2000:]
