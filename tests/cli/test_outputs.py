"""--handover and --explore, beside the other outputs of solve, check and repair."""

from pathlib import Path

import pyomo.environ as pyo
import pytest

import docr


@pytest.fixture
def given(cli):
    docr.solve("3bus").save("given.xlsx")
    docr.save_case(docr.load_case("3bus"), "case.html")


@pytest.mark.parametrize("line", ["solve 3bus", "check 3bus given.xlsx", "repair 3bus given.xlsx"])
def test_each_command_writes_the_sheets_and_the_page(cli, given, line):
    ran = cli(*f"{line} --handover a.xlsx --handover a.html --explore b.html".split())
    assert ran.status == 0
    assert ran.out.splitlines()[-3:] == ["Wrote a.xlsx.", "Wrote a.html.", "Wrote b.html."]
    assert docr.check("3bus", "a.xlsx").feasible
    assert ["<script" in Path(name).read_text("utf-8") for name in ("a.html", "b.html")] == [0, 1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check 3bus given.xlsx --handover given.xlsx", "is also an input"),
        ("solve case.html --explore case.html", "is also an input"),
        ("repair 3bus given.xlsx --out a.xlsx --handover a.xlsx", "for two outputs"),
        ("solve 3bus --handover a.html --handover ./a.html", "for two outputs"),
        ("solve 3bus --handover a.html --explore a.html", "for two outputs"),
        ("check 3bus given.xlsx --report a.html --explore a.html", "for two outputs"),
        ("solve 3bus --out a.csv --handover a.pdf", "End it in .xlsx, .html"),
        ("solve 3bus --out a.csv --explore a.txt", "End it in .html"),
    ],
)
def test_a_bad_name_is_refused_before_anything_is_written(cli, given, line, words):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    ran = cli(*line.split())
    assert (ran.status, ran.out, words in ran.err) == (2, "", True), ran.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_without_settings_there_is_a_page_and_no_sheet(cli):
    docr.save_case(docr.load_case("3bus").replace(cti=99), "net.toml")
    ran = cli("solve", "net.toml", "--handover", "a.xlsx", "--explore", "a.html")
    assert (ran.status, sorted(map(str, Path().iterdir()))) == (1, ["a.html", "net.toml"])


def test_after_ctrl_c_there_is_a_sheet_and_no_page(cli, monkeypatch):
    result = docr.solve("3bus")

    def stopped(*_, **__):
        raise docr.Interrupted(result)

    monkeypatch.setattr(docr, "solve", stopped)
    ran = cli("solve", "3bus", "--handover", "a.xlsx", "--explore", "a.html")
    assert (ran.status, [*map(str, Path().iterdir())]) == (130, ["a.xlsx"])


def test_the_method_refuses_another_suffix_and_a_model_without_relays(tmp_path):
    with pytest.raises(docr.InputError, match=r"End it in \.html"):
        docr.solve("3bus").explore(tmp_path / "a.csv")
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, 2))
    model.cost = pyo.Objective(expr=model.x)
    with pytest.raises(docr.InputError, match="no relays"):
        docr.solve(model).explore(tmp_path / "a.html")
