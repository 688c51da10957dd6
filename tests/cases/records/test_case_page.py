"""What docs/cases.md states is what the product does."""

import re
from pathlib import Path

import pytest

import docr
from docr.cases import CURVES, NAMED_CURVES

PAGE = (Path(__file__).parents[3] / "docs" / "cases.md").read_text(encoding="utf-8")


def rows(heading):
    section = PAGE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    lines = re.findall(r"^\| (`.*) \|$", section, re.MULTILINE)
    return [[cell.strip(" `") for cell in line.split("|")] for line in lines]


def test_the_table_of_curves():
    assert {name for name, *_ in rows("Curves")} == set(CURVES)
    for name, a, p, b, also, _ in rows("Curves"):
        assert (CURVES[name].a, CURVES[name].p, CURVES[name].b) == tuple(map(float, (a, p, b)))
        for alias in re.findall(r"[\w-]+", also):
            assert docr.Relay(id="A", curve=alias).curve == (CURVES[name],)


def test_the_table_of_five_constant_curves():
    stated = {name: [*map(float, rest[:5])] for name, *rest in rows("Five-constant curves")}
    others = NAMED_CURVES.keys() - CURVES.keys()
    assert stated == {
        name: [getattr(NAMED_CURVES[name], key) for key in "ABCDE"] for name in others
    }


def test_the_table_of_bundled_systems():
    assert {name for name, *_ in rows("Bundled systems")} == set(docr.bundled_cases())
    for name, _, *optima in rows("Bundled systems"):
        for formulation, stated in zip(("lp", "nlp", "minlp"), optima, strict=True):
            if stated:
                result = docr.solve(name, formulation=formulation)
                assert (result.status, f"{result.objective:.6f}") == ("optimal", stated), name


@pytest.mark.parametrize("record", [docr.Case, docr.Relay, docr.Fault])
def test_every_key_is_described(record):
    keys = " ".join(key for key, *_ in rows("Keys"))
    assert set(record.model_fields) <= set(re.findall(r"\w+", keys))


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case, script = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)
    Path("case.toml").write_text(case, encoding="utf-8")
    assert docr.solve("case.toml").status == "optimal"
    exec(script, names := {})
    assert (names["study"].optima["status"] == "optimal").all()
    assert docr.load_case("meshed.toml") == names["cases"][0]
