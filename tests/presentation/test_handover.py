"""The sheet to hand over: what it says, and that an audit of it is of what it says now."""

import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache

import openpyxl
import pandas as pd
import pytest
from sample_networks import feeder, feeder_network, ring_network

import docr
from docr._presentation import outcome_wording
from docr._presentation.handover import write_handover
from docr.cases.rescue import rescuing

FORMS = pytest.mark.parametrize("suffix", [".xlsx", ".html"])
FUSE = {
    "melting": [[200, 300], [600, 0.5], [2000, 0.01]],
    "clearing": [[240, 300], [2400, 0.03]],
}


@cache
def plant():
    """One of everything, without a network. Its dials are continuous, so they have 17 digits."""
    ranges = {"tds": {"min": 0.05, "max": 15}, "ps": {"values": [1.125, 2.5]}}
    stage = {"highset": {"pickup": 5000, "time": 0.05}, "max_multiple": 20}
    own = {"a": 5, "p": 1, "L": 0.04, "name": "ground & <i>"}
    return docr.Case(
        name="<script>plant",
        cti=0.3,
        defaults=ranges,
        relays=[
            {"id": "In", "ct": "700/5", "curve": "ieee-vi", "directional": False},
            {"id": "Out", "ct": "300/1", **stage},
            {"id": "Out earth", "ct": 30, "curve": "definite"},
            {"id": "=1+1", "curve": own, "ps": {"values": [150]}},
            {"id": "<b>", "ct": 40, "curve": "ge-iac-vi"},
            {"id": "01", "ct": 40},
        ],
        fuses=[{"id": "F", **FUSE}],
        faults=[
            {"primary": "F", "current": 1500, "backups": {"Out": 1500}},
            {"primary": "Out", "current": 3000, "backups": {"In": 3000}},
            *({"primary": id, "current": 900} for id in ("Out earth", "=1+1", "<b>", "01", "In")),
        ],
    )


@cache
def solved():
    return docr.solve(plant())


def rows_of(page):
    """The cells of the table, by device and heading."""
    rows = [*page.iter_rows()]
    top = next(at for at, row in enumerate(rows) if row[0].value in ("Device", "Fuse"))
    headings = [cell.value for cell in rows[top]]
    filled = (row for row in rows[top + 1 :] if row[1].value is not None)
    return {row[0].value: dict(zip(headings, row, strict=True)) for row in filled}


def values_of(path):
    rows = rows_of(openpyxl.load_workbook(path)["Settings"])
    return {id: {key: cell.value for key, cell in row.items()} for id, row in rows.items()}


def written(tmp_path, outcome=None, suffix=".xlsx"):
    write_handover(outcome or solved(), path := tmp_path / f"sheet{suffix}")
    return path


def edited(tmp_path, device, cells, sheet="Settings"):
    book = openpyxl.load_workbook(path := written(tmp_path))
    for heading, value in cells.items():
        rows_of(book[sheet])[device][heading].value = value
    book.save(path)
    return path


@FORMS
def test_check_and_repair_read_it_back_to_the_last_digit(tmp_path, suffix):
    path = written(tmp_path, suffix=suffix)
    audit, repair = docr.check(plant(), path), docr.repair(plant(), path)
    assert outcome_wording.headline(audit).endswith(": the settings hold")
    assert (audit.caveats, audit.departures, repair.changed) == ((), (), [])
    assert audit.warnings == solved().warnings
    pd.testing.assert_frame_equal(audit.settings, solved().settings, check_exact=True)
    assert audit.case.relays == plant().relays
    assert docr.check(docr.build_model(plant()), path).feasible


def test_the_workbook_states_what_is_known_and_no_more(tmp_path):
    rows = values_of(written(tmp_path))

    def column(heading):
        return [row[heading] for row in rows.values()]

    assert [*rows] == ["In", "Out", "Out earth", "=1+1", "<b>", "01", "F"]
    assert column("Element") == ["phase", "phase", "earth", "phase", "phase", "phase", "fuse"]
    assert column("Direction")[:2] == ["non-directional", "directional"]
    assert column("CT ratio") == ["700/5", "300/1", 30, None, 40, 40, None]
    assert column("CT origin")[1:4] == ["stated", "ratio only", "not stated"]
    assert column("Dial type") == ["TDS", "TMS", "seconds", "TMS", "TDS", "TMS", None]
    assert column("Pickup, primary (A)")[2:4] == [30 * column("Pickup, secondary (A)")[2], 150]
    assert rows["=1+1"]["Pickup, secondary (A)"] is None
    stage = [rows["Out"][f"High-set{end}"] for end in (", primary (A)", ", secondary (A)")]
    assert stage == [5000, pytest.approx(5000 / 300)]
    assert (rows["Out"]["High-set time (s)"], rows["Out"]["Cap (\xd7 pickup)"]) == (0.05, 20)


def test_the_workbook_is_formatted_and_runs_nothing(tmp_path):
    book = openpyxl.load_workbook(written(tmp_path))
    page, rows = book["Settings"], rows_of(book["Settings"])
    assert (page["A5"].value, page.freeze_panes, page.print_title_rows) == ("Device", "B6", "$5:$5")
    assert rows["=1+1"]["Device"].data_type == "s"
    dial = rows["In"]["Dial"]
    assert len(dial.number_format) >= len(repr(dial.value)) > 12
    assert page.column_dimensions[dial.column_letter].width > len(repr(dial.value))
    assert [*book["Fuses"].values][-2:] == [
        ("F", 600, 0.5, 2400, 0.03),
        ("F", 2000, 0.01, None, None),
    ]


def test_names_stay_text_on_the_page(tmp_path):
    page = written(tmp_path, suffix=".html").read_text(encoding="utf-8")
    assert not re.search("<(script|b|i)>", page)
    assert "<td>&lt;b&gt;</td>" in page


def test_a_network_gives_places_and_chosen_cts(tmp_path):
    case = feeder()
    result = docr.solve(case)
    row = values_of(path := written(tmp_path, result))["B to C"]
    assert [row[key] for key in ("Bus", "Towards", "Voltage (kV)")] == ["B", "C", 20]
    assert (row["CT ratio"], row["CT origin"]) == (f"{5 * case.relays[1].ct:g}/5", "chosen")
    audit = docr.check(case, path)
    assert outcome_wording.headline(audit).endswith("the settings hold, and pass the sweep")
    assert values_of(written(tmp_path, audit))["B to C"] == row
    page = written(tmp_path, result, ".html").read_text(encoding="utf-8")
    assert "chosen for the network" in page
    assert result.covers[1] in page
    # The same ratio on a 1 A secondary is another CT.
    one_ampere = result.settings.assign(ct=[f"{relay.ct:g}/1" for relay in case.relays])
    row = values_of(written(tmp_path, docr.check(case, one_ampere, sweep=False)))["B to C"]
    assert (row["CT ratio"], row["CT origin"]) == (f"{case.relays[1].ct:g}/1", "stated")


def test_a_transformer_has_its_places_and_earth_follows_phase(tmp_path):
    ids = ["T1 HV", "T1 LV", "T1 HV earth"]
    case = docr.Case(
        cti=0.3,
        network=ring_network(transformer_relays=True),
        relays=[{"id": id, "tds": {"fixed": 0.1}, "ps": {"fixed": 600}} for id in ids],
        faults=[{"primary": id, "current": 3000} for id in ids],
    )
    rows = values_of(written(tmp_path, docr.solve(case, sweep=False)))
    assert [[*row.values()][:5] for row in rows.values()] == [
        ["T1 HV", "phase", "Grid", "T1, A", 33],
        ["T1 HV earth", "earth", "Grid", "T1, A", 33],
        ["T1 LV", "phase", "A", "T1, Grid", 11],
    ]


def test_names_of_buses_are_not_read_as_settings(tmp_path):
    network = feeder_network((7,))
    network["bus"][1]["name"] = network["line"][0]["to_bus"] = "50"
    case = docr.Case(cti=0.3, network=network)
    path = written(tmp_path, docr.solve(case, sweep=False))
    assert docr.check(case, path, sweep=False).caveats == ()


@FORMS
def test_a_failing_audit_says_so_and_fails_again(tmp_path, suffix):
    table = solved().settings.assign(enabled=["yes"] * 5 + ["no"], adder=[0.1] + [None] * 5)
    table.loc[0, "tds"] = 0.05
    audit = docr.check(plant(), table)
    again = docr.check(plant(), path := written(tmp_path, audit, suffix))
    assert [*again.violations["kind"]] == [*audit.violations["kind"]] == ["pickup", "pair"]
    assert (again.caveats, again.departures) == ((), audit.departures)
    if suffix == ".html":
        assert 'class="verdict bad">&lt;script&gt;plant (minlp): violated' in path.read_text(
            "utf-8"
        )
    else:
        assert openpyxl.load_workbook(path).active["A2"].value == outcome_wording.headline(audit)


def test_a_repair_keeps_what_its_table_stated(tmp_path):
    table = solved().settings.assign(adder=[0.1] + [None] * 5)
    table.loc[0, "tds"] = 0.05
    repair = docr.repair(plant(), table)
    audit = docr.check(plant(), written(tmp_path, repair))
    assert (audit.feasible, audit.caveats) == (True, ())
    assert audit.departures == ('a delay of 0.1 s for relay "In"',)
    assert audit.objective == pytest.approx(repair.objective, rel=1e-12)
    page = written(tmp_path, repair, ".html")
    page.write_text(page.read_text("utf-8").replace("+ 0.1 s<", "+ 0.2 s<"), "utf-8")
    with pytest.raises(docr.InputError, match="another time adder"):
        docr.check(plant(), page)


def test_a_standard_curve_whose_name_the_case_has_taken(tmp_path):
    own = {"name": "sel-u1", "a": 1, "p": 1}
    relay = {"id": "Warnings", "tds": {"fixed": 0.2}, "ps": {"fixed": 100}, "curve": own}
    case = docr.Case(cti=0.3, relays=[relay], faults=[{"primary": "Warnings", "current": 900}])
    audit = docr.check(case, pd.DataFrame({"relay": ["Warnings"], "tds": 0.2, "curve": "U1"}))
    again = docr.check(case, written(tmp_path, audit))
    assert again.objective == pytest.approx(0.2 * (0.0104 / (9**0.02 - 1) + 0.0226))


PICKUP, PS = "Pickup, primary (A)", "Pickup, secondary (A)"
STAGE, STAGE_PS = "High-set, primary (A)", "High-set, secondary (A)"


@pytest.mark.parametrize(
    ("device", "cells", "expected"),
    [
        ("In", {"Dial": 0.05}, "violated"),
        ("In", {PICKUP: 100}, "error: .* its pickup is 100 A"),
        ("In", {PS: 2}, "error: .* has ps 2,"),
        ("In", {PICKUP: 3500, PS: None}, "violated"),
        ("=1+1", {PICKUP: 151}, "violated"),
        ("=1+1", {PICKUP: None}, "has no plug setting|but the column .* is empty"),
        ("In", {"Curve": "IEEE extremely inverse"}, "violated"),
        ("In", {"Curve": None}, 'but the column "Curve" is empty'),
        ("In", {"Dial type": "TMS"}, "but row 6 gives its dial in TMS"),
        ("In", {"Dial type": "k"}, 'but the column "Dial type" was not read'),
        ("In", {"CT ratio": "800/5"}, "on its CT is"),
        ("In", {"CT ratio": None}, 'but the column "CT ratio" is empty'),
        ("In", {"Direction": "directional"}, 'but the column "Direction" makes relay "In" dir'),
        ("Out", {"Direction": "non-directional"}, 'but the column "Direction" makes relay "Out"'),
        ("Out", {"Direction": "reverse"}, 'but the column "Direction" was not read'),
        ("Out", {"Element": "earth"}, 'error: .* no settings for relay "Out"'),
        ("Out", {"Element": "fuse"}, 'but the column "Element" was not read'),
        ("Out earth", {"Element": "phase"}, "error: .* calls it a phase one"),
        ("In", {"Element": "earth"}, "but row 6, of an earth-fault element"),
        ("Out", {STAGE: 1000}, "error: .* two high-set pickups"),
        ("Out", {STAGE: 5010}, "but .* high-set pickups of 5010 A and 5000 A"),
        ("Out", {STAGE_PS: 16.7}, "but .* high-set pickups of 5000 A and 5010 A"),
        ("Out", {STAGE: 1000, STAGE_PS: None}, "violated"),
        ("Out", {STAGE: None, STAGE_PS: None}, "but the column .* is empty"),
        ("Out", {STAGE: "off", STAGE_PS: None}, "as the table states"),
        ("Out", {"High-set time (s)": 0.5}, "as the table states"),
        ("In", {STAGE: 2000, "High-set time (s)": 0.05}, "violated"),
        ("Out", {"Cap (\xd7 pickup)": None}, "but the column .* is empty"),
        ("F", {PICKUP: 100}, "but .* has a relay's settings"),
    ],
)
def test_an_edit_is_audited_or_named(tmp_path, device, cells, expected):
    try:
        said = repr(docr.check(plant(), edited(tmp_path, device, cells), time_limit=0.01))
    except docr.InputError as error:
        said = f"error: {error}"
    assert re.search(expected, said), said


def test_a_pickup_that_was_rounded_is_named(tmp_path):
    relay = {"id": "A", "ct": 100, "tds": {"fixed": 0.1}, "ps": {"fixed": 1.125}}
    case = docr.Case(cti=0.3, relays=[relay], faults=[{"primary": "A", "current": 900}])
    page = written(tmp_path, docr.solve(case), ".html")
    page.write_text(page.read_text("utf-8").replace(">112.5<", ">113<"), "utf-8")
    assert "its pickup is 113 A" in docr.check(case, page).caveats[0]


@pytest.mark.parametrize("cells", [{"Melting time (s)": 0.02}, {"Clearing current (A)": 3000}])
def test_an_edited_fuse_qualifies_the_verdict(tmp_path, cells):
    path = edited(tmp_path, "F", cells, "Fuses")
    [caveat] = docr.check(plant(), path).caveats
    assert 'gives fuse "F" other points than the case' in caveat
    with pytest.raises(docr.InputError, match="other points"):
        docr.repair(plant(), path)


def test_only_our_own_sentences_are_passed_over(tmp_path):
    book = openpyxl.load_workbook(path := written(tmp_path))
    book.active["A1"] = "Job 4411, approved by the owner."
    book.active["Z4"] = "Beside the hidden line."
    book.save(path)
    assert docr.check(plant(), path).caveats == ()
    book.active.append(["The high-set stage of Out is blocked."])
    book.save(path)
    assert "is blocked" in docr.check(plant(), path).caveats[0]


def test_a_newer_format_is_refused(tmp_path):
    page = written(tmp_path, suffix=".html")
    page.write_text(page.read_text("utf-8").replace("sheet format 1 ", "sheet format 2 "), "utf-8")
    with pytest.raises(docr.InputError, match=r"format 2 .* Upgrade"):
        docr.check(plant(), page)


@FORMS
def test_what_cannot_be_written(tmp_path, suffix):
    with pytest.raises(docr.InputError, match="no settings to hand over"):
        written(tmp_path, replace(solved(), settings=solved().settings[:0]), suffix)
    with pytest.raises(docr.InputError, match="no relays"):
        written(tmp_path, replace(solved(), case=None), suffix)
    with pytest.raises(docr.InputError, match=r"End it in \.xlsx, \.html"):
        written(tmp_path, suffix=".pdf")
    (path := tmp_path / f"sheet{suffix}").write_text("old")
    path.chmod(0o444)
    with pytest.raises(docr.InputError, match="read-only"):
        write_handover(solved(), path)
    with rescuing(lambda message: None) as failures:
        write_handover(solved(), path)
    assert path.read_text() == "old"
    assert docr.check(plant(), failures[0].copy).feasible


@pytest.mark.skipif(
    not (shutil.which("chromium") and shutil.which("pdftotext")), reason="needs chromium, poppler"
)
def test_the_printed_page_loses_no_column(tmp_path):
    page, pdf = written(tmp_path, suffix=".html"), tmp_path / "sheet.pdf"
    flags = ["--headless", "--no-sandbox", "--disable-background-networking"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", f"--print-to-pdf={pdf}"]
    subprocess.run(["chromium", *flags, page.as_uri()], check=True, capture_output=True)
    text = subprocess.check_output(["pdftotext", "-layout", pdf, "-"], text=True)
    dial = repr(float(solved().settings["tds"][1]))
    assert re.search(rf"Out .* {dial} .* 5000 +16.6666666667 +0.05\n", text)
    assert "pyomo-docr settings sheet format" not in text
