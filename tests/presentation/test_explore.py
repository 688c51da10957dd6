"""The page to try settings on, driven in Chromium and compared with `check`."""

import math
import shutil
import tomllib
from collections import Counter
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from sample_networks import feeder

import docr
from docr._presentation.explore_curves import time_tree
from docr._solving import exploring
from docr.cases.records import Characteristic

HOLDS = "No violation in the listed faults"
NAMES = [
    "</script><img src=x onerror=\"document.title='ran'\">",
    "<!--<script>",
    "=1+1 $data ${7*7} \\ 继电器",
]
READ = """() => ({
  verdict: document.querySelector("#verdict").textContent,
  totals: [...document.querySelectorAll("#totals data")].map((each) => Number(each.value)),
  kinds: [...document.querySelectorAll("#violations li")].map((each) => each.className),
  pairs: [...document.querySelectorAll("#pairs tbody tr")].map((row) => [
    ...[...row.cells].slice(0, 3).map((cell) => cell.textContent),
    ...[...row.querySelectorAll("data")].map((each) => Number(each.value))]),
  curves: [...document.querySelectorAll("#plot .curve")].map((each) => each.getAttribute("points")),
})"""


@pytest.fixture(scope="module")
def tab():
    names = "chromium", "chromium-browser", "google-chrome"
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser.new_context(offline=True, viewport={"width": 375, "height": 700}).new_page()
        browser.close()


class Page:
    def __init__(self, tab, folder):
        self.tab, self.folder = tab, folder

    def open(self, outcome=None):
        if outcome is not None:
            outcome.explore(self.folder / "try.html")
        self.tab.goto((self.folder / "try.html").as_uri())
        return self.read()

    def read(self):
        return self.tab.evaluate(READ)

    def text(self, selector):
        return self.tab.locator(selector).text_content()

    def set(self, label, value):
        control = self.tab.locator("#settings").get_by_label(label, exact=True)
        control.select_option(value) if label.startswith("Curve") else control.fill(str(value))

    def press(self, name):
        self.tab.get_by_role("button", name=name, exact=True).press("Enter")

    def download(self):
        with self.tab.expect_download() as event:
            self.press("Download")
        event.value.save_as(self.folder / "settings.json")
        return self.folder / "settings.json"

    def agrees(self, case, settings=None, **keys):
        """Compare the page with the audit of these settings, or of its download."""
        shown = self.read()
        settings = self.download() if settings is None else settings
        audit = docr.check(case, settings, sweep=False, **keys)
        assert shown["verdict"].startswith(HOLDS if audit.feasible else "Violated")
        objective = math.inf if audit.objective is None else audit.objective
        assert shown["totals"][0] == pytest.approx(objective, rel=0, abs=1e-9)
        rows = {(int(f), p, b): [m, cti, t1, t2] for f, p, b, m, cti, _, t1, t2 in shown["pairs"]}
        ours = audit.pairs.set_index(["fault", "primary", "backup"])
        ours = ours[["margin", "cti", "primary_time", "backup_time"]]
        assert len(rows) == len(ours)
        np.testing.assert_allclose([rows[key] for key in ours.index], ours, rtol=0, atol=1e-9)
        if ours["margin"].notna().all():
            assert Counter(shown["kinds"]) == Counter(audit.violations["kind"])
        return audit


@pytest.fixture
def page(tab, tmp_path):
    trouble = []
    listeners = {
        "pageerror": lambda error: trouble.append(error),
        "console": lambda message: trouble.append(message.text),
        "request": lambda request: request.url.endswith("/try.html") or trouble.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield Page(tab, tmp_path)
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert trouble == []


def every_rule():
    fuses = [
        docr.Fuse(id="F", melting=[(100, 100), (1000, 0.02)], clearing=[(120, 100), (1500, 0.05)]),
        docr.Fuse(id="G", melting=[(500, 300), (9000, 0.5)], clearing=[(600, 300), (9000, 1)]),
    ]
    adder = {"a": 13.5, "p": 1, "L": 0.04, "name": "slow"}
    return docr.Case(
        cti=0.25,
        min_multiple=1.3,
        backup_weight=0.2,
        defaults={"ct": 100, "tds": {"min": 0.05, "max": 2}},
        relays=[
            {
                "id": "A",
                "curve": ["iec-si", "ge-iac-vi", adder],
                "tds": {"step": 0.05},
                "ps": {"values": [1, 2, 3]},
                "highset": {"pickup": 5000, "time": 0.5},
                "backup_time": {"max": 3},
            },
            {
                "id": "B",
                "ps": {"min": 0.5, "max": 12, "step": 0.5},
                "max_multiple": 20,
                "time": {"min": 0.1, "max": 1},
            },
            {"id": "B earth", "ps": {"fixed": 0.4}, "tds": {"fixed": 0.1}, "curve": "ieee-vi"},
        ],
        fuses=fuses,
        faults=[
            {"primary": "F", "current": 900, "backups": {"B": 900}, "cti": 0.05, "weight": 2},
            {"primary": "B", "current": 5500, "backups": {"A": 5500}},
            {"primary": "B", "current": 1500, "backups": {"A": 1400, "G": 1400}, "cti": {"A": 0.4}},
            {"primary": "A", "current": 6000, "backups": {"G": 6000}, "weight": 0},
            {"primary": "B earth", "current": 500, "backups": {"A": 600}},
            {"primary": "A", "current": 2000, "time": {"max": 1.5}},
        ],
    )


def test_each_rule_of_check_is_on_the_page(page):
    case = every_rule()
    result = docr.solve(case)
    start = page.open(result)
    assert start["totals"] == pytest.approx([result.objective] * 2, rel=0, abs=1e-9)
    base = {"Curve of A": "iec-si", "Dial of A": 0.25, "Plug of A": 2, "Dial of B": 0.1}
    base |= {"Plug of B": 1, "Dial of B earth": 0.1, "Plug of B earth": 0.4}
    for label, value in base.items():
        page.set(label, value)
    assert page.agrees(case).feasible
    settings = pd.DataFrame({"relay": ["A", "B", "B earth"]})
    for label, value, words in [
        ("Curve of A", "ge-iac-vi", 'backup "A" (1400 A) must trail primary "B" (1500 A) by 0.4'),
        ("Curve of A", "slow", 'backup "A" (5500 A) must trail primary "B" (5500 A) by 0.25'),
        ("Dial of B", 0.12, 'the high-set stage of backup "A"'),
        ("Dial of B", 0.04, "must take at least 0.1 s"),
        ("Dial of A", 0.5, 'backup "A" (600 A) must take at most 3 s'),
        ("Dial of A", 1.05, 'primary "A" (2000 A) must take at most 1.5 s'),
        ("Dial of A", 0.31, "not on its steps of 0.05 from 0.05"),
        ("Dial of B", 2.5, "above its greatest value of 2"),
        ("Plug of A", 1.9, "not among its values"),
        ("Plug of B", 0.7, "not on its steps of 0.5"),
        ("Plug of B", 7, "its pickup may be at most 692.308 A"),
        ("Plug of B", 9.5, "a relay does not pick up"),
        ("Dial of B earth", 0.11, "not the 0.1 at which it is fixed"),
    ]:
        page.set(label, value)
        assert words in page.text("#violations"), label
        now = base | {label: value}
        table = settings.assign(
            tds=[now[f"Dial of {id}"] for id in settings["relay"]],
            ps=[now[f"Plug of {id}"] for id in settings["relay"]],
            curve=[now["Curve of A"], "iec-si", "ieee-vi"],
        )
        assert not page.agrees(case, table).feasible
        page.set(label, base[label])
    page.set("Dial of A", "")
    assert "must be a number above 0" in page.text("#violations")
    assert page.tab.locator("#download").is_disabled()
    page.press("Reset")
    assert page.read() == start


def test_the_model_has_no_kind_of_constraint_that_the_page_lacks():
    known = "coordination highset_coordination time_limit backup_limit sensitivity tds_on_step "
    known += "ps_on_step ps_on_value one_ps one_curve"
    model = docr.build_model(every_rule())
    assert set(model.component_map(pyo.Constraint)) == set(known.split())


def test_a_slider_moves_one_curve_and_the_lp_keeps_its_plugs(page, cli):
    cli("solve", "8bus", "--formulation", "lp", "--fix-ps", 2, "--explore", "try.html")
    start, keys = page.open(), {"formulation": "lp", "fix_ps": 2}
    assert page.text("#command").endswith("--formulation lp --fix-ps 2.0")
    page.tab.locator("#devices input[type=range]").first.click()
    primary, *backups = page.read()["curves"]
    assert (primary != start["curves"][0], len(backups) > 0) == (True, True)
    assert not page.agrees("8bus", **keys).feasible
    page.press("Take the optimum")
    assert page.read() == start
    page.set("Plug of 1", 2.001)
    assert "ps" in set(page.agrees("8bus", **keys).violations["kind"])


class Root(Characteristic):
    """A form that the package does not know."""

    FORMAT: ClassVar[int] = 3
    k: float
    L: float = 0.0
    name: str = "root"

    def factor(self, multiple):
        log = pyo.log if hasattr(multiple, "is_expression_type") else np.log
        return self.k / log(multiple) + 2 ** (-abs(multiple))

    def slope_bounds(self, low, high):
        return self.k / np.log(high) ** 2, self.k / np.log(low) ** 2 + 1

    @staticmethod
    def latex(constant, multiple):
        return "root"


def pair(*ids, **keys):
    return docr.Case(
        cti=0.3,
        defaults={"tds": {"min": 0.1, "max": 2}, "ps": {"values": [1, 2]}, "ct": 100} | keys,
        relays=[{"id": id} for id in ids],
        faults=[{"primary": ids[0], "current": 900, "backups": dict.fromkeys(ids[1:], 500)}],
    )


def test_a_new_form_of_curve_needs_no_change(page):
    case = pair("A", "B", curve=Root(k=3, L=0.02))
    page.open(docr.solve(case))
    for label, value in {
        "Dial of A": 0.2,
        "Plug of A": 2,
        "Dial of B": 0.7,
        "Plug of B": 1,
    }.items():
        page.set(label, value)
    expected = [tds * (3 / math.log(m) + 2**-m) + 0.02 for tds, m in ((0.2, 4.5), (0.7, 5))]
    assert page.read()["pairs"][0][-2:] == pytest.approx(expected, rel=0, abs=1e-12)
    page.agrees(case)


def test_an_operation_that_the_page_lacks_is_named():
    class Odd(Root):
        def factor(self, multiple):
            return pyo.Expr_if(multiple == 2, 1, multiple)

    with pytest.raises(docr.InputError, match=r'the curve "root" holds multiple +== +2'):
        time_tree(Odd(k=1))


def test_names_stay_text(page):
    case = pair(*NAMES, curve=[{"a": 1, "p": 1, "name": name} for name in NAMES[:2]])
    case = case.replace(name=NAMES[0], faults=[case.faults[0].replace(scenario=NAMES[0])])
    page.open(docr.solve(case))
    page.set(f"Dial of {NAMES[0]}", 2)
    assert not page.agrees(case).feasible
    assert page.tab.title() == f"Try settings: {NAMES[0]} (minlp)"
    assert all(name in page.text("#violations") for name in NAMES)
    facts = "[document.images.length, document.scripts.length, document.body.scrollWidth <= 375]"
    assert page.tab.evaluate(facts) == [0, 2, True]


def test_the_download_keeps_what_a_table_states(page):
    case = pair("A", "B", curve=["iec-si", {"a": 9, "p": 1, "name": "own"}])
    table = pd.DataFrame({"relay": ["A", "B"], "tds": 0.1, "ps": 1, "curve": ["iec-si", "own"]})
    table = table.assign(ct=["100/1", "150/1"], time_adder=[0, 0.05], max_multiple=[6, "off"])
    table = table.assign(highset_pickup=["off", 450], highset_time=[None, 0.9])
    for outcome in (docr.check(case, table), docr.repair(case, table)):
        assert page.open(outcome)["totals"][0] == pytest.approx(outcome.objective, abs=1e-9)
        page.set("Dial of A", 0.2)
        assert page.agrees(case).case == outcome.case


def test_what_qualifies_an_audit_qualifies_the_page(page):
    case = pair("A", "B")
    table = pd.DataFrame({"relay": ["A", "B"], "tds": [0.1, 1], "ps": 1})
    for stated in ({"curve": "iec-vi"}, {"enabled": ["yes", "no"]}):
        assert "standing" in page.open(docr.check(case, table.assign(**stated)))["kinds"]
    untimed = docr.check(case, table.assign(highset_pickup=[800, "off"]))
    assert page.open(untimed)["verdict"] == f"{HOLDS}, but see the caveat"
    loose = docr.check(case, table.assign(tds=0.1), tolerance=0.25)
    assert page.open(loose)["verdict"] == f"{HOLDS} to within 0.25 s"


def test_a_network_has_its_added_faults_and_says_that_it_is_not_swept(page):
    case = feeder()
    result = docr.solve(case)
    audit = docr.check(case, result)
    assert len(audit.case.faults) < len(result.case.faults)
    assert page.open(audit)["verdict"] == f"{HOLDS}; not swept"
    assert "does not sweep the network" in page.text("#scope.caution")
    page.agrees(result.case)
    page.open(docr.check(case, result.settings.assign(tds=0.05)))
    assert "fail the sweep" in page.text("#cautions")


@pytest.mark.parametrize("edit", ["cti", "limit", "infeasible"])
def test_an_edited_model_is_named_and_its_optimum_is_not_shown(page, edit):
    model = docr.build_model(docr.load_case("3bus"))
    if edit == "cti":
        model.cti = 0.1
    else:
        model.tds["1"].setlb(0.3 if edit == "limit" else 5)
    outcome = docr.check(model, docr.solve("3bus")) if edit == "cti" else docr.solve(model)
    assert page.open(outcome)["totals"][1] == pytest.approx(1.780395, abs=1e-6)
    assert "edited model" in page.text("#cautions")


def test_only_a_proved_optimum_is_called_one(page, cli, monkeypatch):
    cli("solve", "8bus", "--method", "jaya-lp", "--iterations", 1, "--explore", "try.html")
    assert page.open()["totals"][0] > 8.43
    assert ("optimum 8.427123 s" in page.text("#totals"), page.text("#cautions")) == (True, "")
    solve = exploring.solve_until
    unproved = {"status": docr.Status.FEASIBLE, "bound": 1.5}
    monkeypatch.setattr(exploring, "solve_until", lambda *given: replace(solve(*given), **unproved))
    page.open(docr.solve("3bus"))
    assert "best found 1.780395 s" in page.text("#totals")
    assert "not proved optimal, bound 1.500000 s" in page.text("#totals")
    assert "optimum" not in (page.text("header") + page.text("#bench")).lower()


def test_an_infeasible_case_starts_from_the_least_settings(page):
    case = pair("A", "B").replace(cti=99)
    assert page.open(docr.solve(case))["kinds"] == ["pair"]
    assert "no settings can meet" in page.text("#totals")
    settings = docr.check(case, page.download()).settings
    assert settings[["tds", "ps"]].to_numpy().tolist() == [[0.1, 1], [0.1, 1]]


def test_a_large_case_lists_the_tightest_and_finds_the_rest(page):
    backups = dict.fromkeys(range(10), 500)
    case = docr.Case(
        cti=0.2,
        backup_weight=1,
        defaults={"tds": {"min": 0.1, "max": 1}, "ps": {"fixed": 100}},
        relays=[{"id": number} for number in range(210)],
        faults=[{"primary": n, "current": 2000, "backups": backups} for n in range(10, 210)],
    )
    assert len(page.open(docr.solve(case))["pairs"]) == 25
    assert "25 of 2,000." in page.text("#pairs .more")
    page.tab.locator("#filter").fill("177")
    page.set("Dial of 177", 0.2)
    page.tab.locator("#filter").fill("")
    shown = page.read()
    assert shown["verdict"] == "Violated: 10 pairs or limits"
    assert {row[1] for row in shown["pairs"][:10]} == {"177"}
    page.tab.locator("#violations li button").first.press("Enter")
    assert page.text("#devices .device:first-child h3") == "177 primary"


def test_the_wheel_holds_every_part_of_a_page():
    root = Path(__file__).parents[2]
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))
    patterns = project["tool"]["setuptools"]["package-data"]["docr._presentation"]
    parts = [p.name for p in (root / "docr/_presentation").glob("*.*") if p.suffix != ".py"]
    assert "explore_page.js" in parts
    assert [name for name in parts if not any(fnmatch(name, each) for each in patterns)] == []
