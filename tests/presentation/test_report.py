import base64
import html
import json
import os
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import graded_ring
import numpy as np
import pytest

import docr
from docr import plots

NAMES = [
    "<script>document.title='ran'</script>",
    '"><img src=x>',
    r"$\frac$ {{ 7*7 }}",
    "_继电器\x01",
]


def pictures(page):
    found = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return ["".join(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in found]


@pytest.fixture
def awkward(tmp_path):
    case = docr.Case(
        name=NAMES[0],
        cti=0.2,
        defaults={"tds": {"min": 0.1, "max": 1}, "ps": {"values": [100, 200]}},
        relays=[{"id": id} for id in NAMES],
        faults=[
            {"primary": id, "current": 2000, "backups": {NAMES[0]: 1500}, "scenario": id}
            for id in NAMES[1:]
        ],
    )
    docr.save_case(case, tmp_path / "net.toml")
    return "net.toml"


def probe(tmp_path, script, pages):
    """What `script` gives for each `page`, in a frame as wide as a phone."""
    browser = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not browser:
        pytest.skip("Chromium is not on the PATH")
    # A report runs no script, so a page around it asks the browser what it drew.
    frames = "".join(f'<iframe width="360" src="{name}"></iframe>' for name in pages)
    (tmp_path / "probe.html").write_text(
        f"{frames}<script>onload = () => document.title = JSON.stringify("
        "[...document.querySelectorAll('iframe')].map(frame => frame.contentDocument)"
        f".map(page => {script}))</script>"
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    dom = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    return json.loads(html.unescape(re.search("<title>(.*)</title>", dom)[1]))


def test_reports_open_in_chromium_with_names_as_text_and_fit_a_phone(cli, awkward, tmp_path):
    assert (
        cli("compare", awkward, "--runs", 3, "--iterations", 20, "--report", "study.html").status
        == 0
    )
    docr.solve("3bus", formulation="nlp").report(tmp_path / "solve.html")
    script = """({
        scripts: page.scripts.length,
        images: [...page.images].map(image => image.naturalWidth > 0),
        heading: page.querySelector('h1').textContent,
        sideways: [page.documentElement, ...page.querySelectorAll('.scroll')].filter(
            box => box.scrollWidth > box.clientWidth).length,
        headers: [...page.querySelectorAll('thead')].map(head => [...head.querySelectorAll('th')]
            .filter(cell => cell.offsetWidth > 80).map(cell => cell.textContent)),
        hidden: [...page.querySelectorAll('td')].filter(
            cell => cell.textContent && !cell.offsetWidth).length,
    })"""
    study, solve = probe(tmp_path, script, ["study.html", "solve.html"])
    assert study["images"] == [True] * 10
    assert study["heading"].startswith(f"{NAMES[0]} (minlp): optimum")
    for page in (study, solve):
        assert (page["scripts"], page["sideways"], page["hidden"]) == (0, 0, 0)
        assert ["Relay", "TDS", "Pickup (A)"] in page["headers"]
        assert ["Primary", "Backup", "Margin (s)"] in page["headers"]


def test_a_report_has_its_settings_first_and_then_its_network(tmp_path, monkeypatch):
    def report():
        audit.report(tmp_path / "report.html")
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    audit = graded_ring.audit(graded_ring.network())
    monkeypatch.setattr("docr._presentation.outcome_reports._CURVES", 1)
    monkeypatch.setattr("docr._presentation.outcome_reports._PATHS", 1)
    page = report()
    assert re.findall("<h2>(.*)</h2>", page)[:2] == ["Settings", "One-line diagram"]
    assert '<td data-label="CT ratio">100</td>' in page
    assert re.findall('<img alt="(.*?)"', page)[:3] == [
        "One-line diagram: ring",
        "Phase grading path from B to C",
        "Earth grading path from B to L",
    ]
    assert "The longest 2 of 5 paths" in page
    monkeypatch.setattr("docr._presentation.outcome_reports._BUSES", 5)
    assert "Left out, as the network has 6 buses" in report()


def test_names_stay_text_in_figures_and_nothing_is_fetched(cli, awkward, tmp_path):
    cli("solve", awkward, "--method", "ojaya", "--iterations", 20, "--report", "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    convergence, margins, *curves = pictures(page)
    assert "optimum" in convergence
    assert NAMES[2] in margins
    assert any("_继电器" in figure for figure in curves)
    assert not re.search(r"<script|<img src=x|https?://", page)


def test_reports_lead_with_the_verdict(cli, tmp_path):
    def heading():
        return re.search("<h1>(.*)</h1>", (tmp_path / "report.html").read_text(encoding="utf-8"))[1]

    cli("solve", "3bus", "--out", "settings.csv", "--report", "report.html")
    assert heading() == "3bus (lp): optimal, 1.780395 s"
    cli("check", "3bus-transient", "settings.csv", "--report", "report.html")
    assert heading() == "3bus-transient (lp): violated, 2 pairs or limits"
    docr.save_case(docr.load_case("3bus").replace(cti=99), "net.toml")
    for command in ("solve", "compare"):
        cli(command, "net.toml", "--report", "report.html")
        assert heading().startswith("3bus (lp): infeasible")


def test_a_large_report_shows_the_tightest_pairs_first(tmp_path, monkeypatch):
    monkeypatch.setattr("docr._presentation.outcome_reports._CURVES", 2)
    case = docr.Case(
        cti=0.2,
        defaults={"tds": {"min": 0.1, "max": 1}, "ps": {"fixed": 100}},
        relays=[{"id": number} for number in range(1000)],
        faults=[
            {"primary": n, "current": 2000, "backups": {0: 1900 if n == 777 else 300}}
            for n in range(1, 1000)
        ],
    )
    docr.solve(case).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (
        re.search("<tbody>\\s*<tr><td[^>]*>(\\d+)<", page.partition("<h2>Margins")[2])[1] == "777"
    )
    assert "Relay 777" in pictures(page)[2]
    assert "The tightest 500 of 999" in page


def test_time_current_marks_the_times_of_the_result():
    result = docr.solve("8bus")
    [axes] = plots.time_current(result, "2").axes
    dots = [tuple(line.get_xydata()[0]) for line in axes.lines if line.get_marker() == "o"]
    pairs = result.pairs.query("primary == '2'")
    expected = [
        (5924, pairs["primary_time"].iloc[0]),
        *zip([996, 1890], pairs["backup_time"], strict=True),
    ]
    assert np.array(dots) == pytest.approx(np.array(expected))
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")


def test_convergence_ends_at_the_median_above_the_optimum():
    study = docr.compare("3bus", "ojaya", formulation="nlp", runs=4)
    median, optimum = (
        line.get_ydata()[-1] for line in plots.convergence(study, "3bus", gap=False).axes[0].lines
    )
    assert (median, optimum) == pytest.approx((study.summary["median"][0], 1.364955), abs=1e-6)


def test_a_missing_extra_is_named_before_any_work(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    ran = cli("solve", "8bus", "--out", "settings.csv", "--report", "report.html")
    assert (ran.status, list(tmp_path.iterdir())) == (2, [])
    assert "pyomo-docr[report]" in ran.err


def test_notebook_views_escape_names(awkward, tmp_path):
    case = docr.load_case(tmp_path / awkward)
    result = docr.solve(case)
    for shown in (
        case,
        result,
        docr.check(case, result),
        docr.compare(case, "jaya", runs=1, iterations=2),
    ):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script" not in shown._repr_html_()
