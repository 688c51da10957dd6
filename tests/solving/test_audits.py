"""`check` audits what a table states, and never passes over what could change its verdict."""

import pandas as pd
import pytest

import docr
from docr.cases.tables import read_settings

ONE_FAULT = pd.DataFrame({"Rp": ["A"], "Ip": 3000, "Rb": None, "Ib": None})
TWO = docr.Case(
    name="two",
    cti=0.3,
    defaults={"ct": 80, "tds": {"min": 0.05, "max": 1}, "ps": {"min": 1, "max": 6}},
    relays=[{"id": "F"}, {"id": "S"}],
    faults=[{"primary": "F", "current": 4000, "backups": {"S": 4000}}],
)
RING = docr.Case(
    cti=0.3,
    min_multiple=1.3,
    defaults={
        "ct": "400/5",
        "tds": {"min": 0.05, "max": 1, "step": 0.01},
        "ps": {"min": 2.5, "max": 10, "step": 1.25},
    },
    relays=[{"id": id} for id in ("AB", "BA", "BC", "CB", "CA", "AC")],
    faults=[
        {"primary": primary, "current": current, "backups": {backup: seen}}
        for primary, current, backup, seen in [
            ("AB", 7056, "CA", 706),
            ("BA", 4234, "CB", 1058),
            ("BC", 5292, "AB", 2117),
            ("CB", 3175, "AC", 3175),
            ("CA", 1588, "BC", 1588),
            ("AC", 7762, "BA", 1411),
        ]
    ],
)
DIALS, BEST = [0.08, 0.06, 0.06, 0.05, 0.05, 0.11], [800, 800, 800, 600, 400, 800]


def si(tds, multiple):
    return tds * 0.14 / (multiple**0.02 - 1)


def audit(more=None, case=TWO, plug=("pickup", 200), **options):
    """By themselves these settings hold."""
    table = {"relay": ["F", "S"], "TMS": [0.1, 0.3], plug[0]: plug[1], **(more or {})}
    return docr.check(case, pd.DataFrame(table), **options)


def ring(columns):
    return docr.check(
        RING, pd.DataFrame({"Relay": RING.relay_table().relay, "TMS": DIALS, **columns})
    )


def verdict(found):
    return str(found).splitlines()[0].partition(": ")[2]


@pytest.mark.parametrize(
    "header", ["IEC characteristic", "Curve type", "Type", "Description", "I> curve", ""]
)
def test_a_stated_curve_is_audited_and_reported(header):
    found = audit({header: "IEC very inverse"})
    assert found.min_margin == pytest.approx(0.142105, abs=1e-6)
    assert found.violations["kind"].tolist() == ["curve", "curve", "pair"]
    assert found.settings["curve"].tolist() == ["iec-vi"] * 2


@pytest.mark.parametrize(
    ("name", "wordings"),
    [
        ("iec-si", "SI|NI|Normal inverse|IEC S Inverse|IEC 60255 standard inverse|IEC Curve A|C1"),
        ("iec-si", "Standard inverse (SI)|Norm. inv.|SIT|IDMT-SI|IEC_NI|IEC Inverse|IEC-A"),
        (
            "iec-vi",
            "Very Inverse (IEC)|IEC-VI|IECVI|IEC class B|IEC très inverse|IEC B: very inverse",
        ),
        ("iec-ei", "IEC Ext. inv.|IEC EINV|C3|CEI extrêmement inverse"),
        ("iec-lti", "LTI|UK LT Inverse|Long-time inverse"),
        ("ieee-mi", "MI|IEEE M Inverse|ANSI/IEEE moderately inverse|IEEE C37.112 Mod Inv"),
        ("sel-u3", "U3|US very inverse|U.S. Very Inverse (U3)|SEL U3"),
        ("iec-si", "IEC Class A Standard Inverse|C1: standard inverse|IEC, standard inverse"),
        ("iec-ei", "IEC 60255-151 Type C Extremely Inverse|C3 extremely inverse"),
        ("sel-u3", "U3: very inverse"),
        ("us-co8", "CO-8 Inverse"),
        ("definite", "DT|Definite time|DMT|IEC Def. Time|DTOC|DTL|Definite time overcurrent"),
        ("abb-ri", "RI|ABB RI"),
    ],
)
def test_curves_in_their_usual_wordings(name, wordings):
    for wording in wordings.split("|"):
        table = pd.DataFrame({"relay": ["F", "S"], "tds": 1, "curve": wording})
        assert {each.curve.name for each in read_settings(table, TWO).relays} == {name}, wording
        [relay] = docr.import_table(ONE_FAULT, cti=0.3, tds=1, ps=1, curve=wording).case.relays
        assert [curve.name for curve in relay.curve] == [name], wording


@pytest.mark.parametrize("given", ["Normal inverse, DTL", ["Normal inverse", "DTL"]])
def test_an_import_takes_several_curves_in_any_wording(given):
    [relay] = docr.import_table(ONE_FAULT, cti=0.3, tds=1, ps=1, curve=given).case.relays
    assert [curve.name for curve in relay.curve] == ["iec-si", "definite"]


def test_the_standard_of_a_curve_may_come_from_the_header_or_the_case():
    assert set(audit({"IEEE curve": "VI"}).settings["curve"]) == {"ieee-vi"}
    offered = TWO.replace(relays=[r.replace(curve=["iec-si", "iec-vi"]) for r in TWO.relays])
    assert set(audit({"curve": "Very inverse"}, offered).settings["curve"]) == {"iec-vi"}
    with pytest.raises(docr.InputError, match="could be iec-vi or ieee-vi"):
        audit({"Shape": "Very inverse"})


def test_a_high_set_is_never_the_pickup():
    found = ring({"51P setting": 200, "I>> (A)": BEST})
    assert found.settings["pickup"].tolist() == [200] * 6
    assert set(found.violations["fault"]) == {1, 2, 3, 4, 5, 6}
    found = ring({"I> (A)": [400, 300, 300, 300, 200, 400], "I>> (A)": BEST})
    assert found.settings["pickup"].tolist() == [400, 300, 300, 300, 200, 400]
    assert [relay.highset.pickup for relay in found.case.relays] == BEST
    with pytest.raises(docr.InputError, match="no plug setting"):
        ring({"I>> (A)": BEST})


def test_a_high_set_that_overreaches():
    assert verdict(ring({"pickup": BEST})) == "the settings hold"
    found = ring({"pickup": BEST, "I>> (A)": [2000, *[None] * 5], "t>> (s)": [0.05, *[None] * 5]})
    [violation] = found.violations.itertuples()
    assert (violation.kind, violation.backup) == ("pair", "AB")
    assert "(2117 A)" in violation.message
    assert "trips in 0.05 s" in violation.message
    assert found.min_margin == pytest.approx(0.05 - si(0.06, 5292 / 800))


@pytest.mark.parametrize(
    ("pickup", "amperes", "time", "seconds"),
    [
        ("I>>", 3000, "t>>", 0.2),
        ("I>> (kA)", 3, "tI>> (ms)", 200),
        ("50P", 3000, "50P delay (s)", 0.2),
        ("50", 3000, "50 time", 0.2),
        ("Inst. pickup (A)", 3000, "Inst. delay", 0.2),
        ("Instantaneous (A)", 3000, "Instantaneous (s)", 0.2),
        ("High-set current", 3000, "High set time", 0.2),
        ("I>2 Current Set", 3000, "I>2 Time Delay", 0.2),
        ("Iinst secondary (A)", 37.5, "Tinst", 0.2),
        ("highset_pickup", 3000, "highset_time", 0.2),
    ],
)
def test_high_set_stages_in_their_usual_wordings(pickup, amperes, time, seconds):
    found = audit({pickup: ["off", amperes], time: ["-", seconds]})
    assert (found.feasible, found.min_margin) == (False, pytest.approx(0.2 - si(0.1, 20)))


def test_stages_under_a_header_of_two_rows(tmp_path):
    (tmp_path / "s.csv").write_text(
        ",51,,50,\nRelay,Pickup,TMS,Pickup,Delay\nF,200,0.1,,\nS,200,0.3,3000,0.2\n"
    )
    assert docr.check(TWO, tmp_path / "s.csv").min_margin == pytest.approx(0.2 - si(0.1, 20))


def test_a_high_set_with_no_time_qualifies_only_a_verdict_that_rests_on_it():
    assert verdict(audit({"I>>": [3000, 5000]})).startswith("the settings hold")
    found = audit({"I>>": [3000, None], "TMS": [0.3, 0.3]})
    assert found.feasible
    assert verdict(found).startswith('no violation found, but the high-set time of relay "F"')


@pytest.mark.parametrize(
    ("columns", "margin"),
    [
        ({"Max multiple": [5, None]}, si(0.3, 20) - si(0.1, 5)),
        ({"Time adder (ms)": [250, 0]}, si(0.2, 20) - 0.25),
        ({"Additional delay": [0.25, None]}, si(0.2, 20) - 0.25),
        ({"CT": ["2000/5", "400/5"]}, si(0.3, 20) - si(0.1, 4)),
        ({"CT primary": [400, 400], "CT secondary": [1, 5]}, si(0.3, 20) - si(0.1, 4)),
    ],
)
def test_caps_delays_and_other_cts_are_audited(columns, margin):
    found = audit(columns, plug=("ps", 2.5))
    assert found.min_margin == pytest.approx(margin)
    assert (found.feasible, len(found.departures)) == (margin >= 0.3, 1)


def test_a_ct_on_which_a_relay_is_blind_is_a_violation():
    assert "pickup" in set(audit({"CT": ["6000/1", 80]}, plug=("ps", 2.5)).violations["kind"])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"I>>>": 9000}, "highset_pickup=HEADER"),
        ({"Inst (x Is)": 10}, "cannot be in multiples of pickup"),
        ({"I>>": 9000, "t>> (cycles)": 3}, "cannot be in cycles"),
        ({"Inst (x In)": 10}, "a ratio alone"),
        ({"Stage 2 pickup": 3000}, "highset_pickup=HEADER"),
        ({"I>>": 10}, "below the inverse stage"),
        ({"I>>": "yes"}, "not a number"),
        ({"t>>": 0.05}, "no high-set pickup"),
        ({"I>>": 9000, "t>>": 50}, "may be in ms"),
        ({"Delay": 0.2}, "delay=HEADER"),
        ({"Min. operating time": 0.5}, "a least operating time"),
        ({"Curve no. (vendor)": 133}, "curve=HEADER"),
        ({"Curve": "Kyle 133"}, "unknown curve"),
        ({"CT installed": "600/5"}, "ct=HEADER"),
        ({"CT": 400, "ps": 2.5, "pickup": None}, "400/5 or 400/1"),
        ({"cap": 1}, "not above min_multiple"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_belongs_to_the_protection_and_cannot_be_placed_stops_the_audit(columns, words):
    with pytest.raises(docr.InputError, match=words):
        audit(columns)


@pytest.mark.parametrize(
    "columns",
    [
        {"K2": [0.4, 0.1]},
        {"Zeit": ["40 ms", "90 ms"]},
        {"Reclosing enabled": ["yes", "no"]},
        {"Direction": ["forward", "reverse"]},
        {"51N pickup": [40, 60]},
        {"Remarks": ["", "instantaneous at 3 kA"]},
        {"Remarks": ["IEC very inverse", ""]},
        {"Breaker time (ms)": 80},
        {"Short-circuit setting (A)": 3000},
        {"Standard": "IEEE"},
        {"A": 13.5},
        {"Instantaneous enabled": "yes"},
        {"High-set trip": "fitted"},
        {"Blocked by busbar scheme": ["no", "yes"]},
        {"Second element": "3000 A / 50 ms"},
        {"Code": ["C2", "C2"]},
        {"Status": ["Spare", "In service"]},
        {"Enabled": ["-", "yes"]},
        {"Installed": "no"},
        {"Direction": ["F", "R"]},
        {"Approved TMS": [0.1, 0.05]},
        {"Remarks": ["", "TMS changed to 0.05 on site"]},
        {"Remarks": ["", "CT changed to 400/1"]},
        {"Remarks": ["switched off", ""]},
        {"Remarks": "OFF"},
        {"Unit": "x In"},
    ],
    ids=str,
)
def test_what_might_matter_qualifies_the_verdict_until_it_is_ignored(columns):
    [header] = columns
    found = audit(columns)
    assert verdict(found).startswith("no violation found, but ")
    assert f'"{header}"' in verdict(found)
    assert verdict(audit(columns, ignore=[header])) == "the settings hold"


def test_harmless_columns_do_not_get_in_the_way():
    harmless = {
        "Remarks": ["checked 2023", "see IEC 61850 file"],
        "Substation": ["NI", "SI"],
        "Bay": ["C1", "C2"],
        "Relay type": ["SEL-751", "7SJ62"],
        "Relay model": [751, 351],
        "Voltage (kV)": 20,
        "Commissioned": ["2021-03-04", "12/05/2019"],
        "Eigentümer": ["Netz Nord", "Stadtwerke"],
        "Load current (A)": [90, 120],
        "Fault current (kA)": 4,
        "Operating time (s)": [0.23, 0.68],
        "TMS max": 1,
        "Old TMS": [0.2, 0.4],
        "No.": [1, 2],
        "Status": "In service",
        "Direction": "Forward",
        "Delay": 0,
        "Reset type": "DT",
        "Function": "50/51",
        "Document status": "Approved",
        "I>>>": "off",
        "Blocked": "no",
        "I>>": None,
        "CT": "400/5",
        "Curve": "IEC normal inverse",
        "method": "jaya",
        "seed": 3,
    }
    assert verdict(audit(harmless)) == "the settings hold"


def test_a_column_that_the_user_passes_over_still_qualifies_the_verdict():
    assert audit({"I>>": 3000}, columns={"highset_pickup": ""}).caveats
    assert audit({"curve": "IEC VI"}, columns={"curve": ""}).caveats
    assert audit({"I>>": 200}, columns={"pickup": "I>>"}).caveats
    with pytest.raises(docr.InputError, match='no unused column is called "K3"'):
        audit({"K2": 1.5}, ignore=["K3"])


def test_a_title_that_names_another_curve_qualifies_the_verdict(tmp_path):
    for curve, caveats in (("IEC standard inverse", 0), ("IEC very inverse", 1)):
        (tmp_path / "s.csv").write_text(f"Curve: {curve}\nrelay,tds,ps\nF,0.1,2.5\nS,0.3,2.5\n")
        assert len(docr.check(TWO, tmp_path / "s.csv").caveats) == caveats


@pytest.mark.parametrize("header", ["I>>", "50P (A)"])
def test_stages_on_another_sheet_qualify_the_verdict_until_a_sheet_is_named(tmp_path, header):
    with pd.ExcelWriter(path := tmp_path / "s.xlsx") as book:
        audit().settings.to_excel(book, sheet_name="Main")
        pd.DataFrame({"relay": ["S"], header: 3000}).to_excel(book, sheet_name="More")
    assert docr.check(TWO, path).caveats == (f'"{header}" in the sheet "More" was not read',)
    assert verdict(docr.check(TWO, path, sheet="Main")) == "the settings hold"


def test_a_caveat_is_on_the_screen_in_the_json_and_in_the_report(cli, tmp_path):
    docr.save_case(TWO, "two.toml")
    (tmp_path / "s.csv").write_text("relay,tds,ps,K2,cap\nF,0.1,2.5,7,30\nS,0.3,2.5,9,30\n")
    screen = cli("check", "two.toml", "s.csv", "--report", "r.html").out
    for text in (screen, (tmp_path / "r.html").read_text()):
        assert "settings hold" not in text
        assert all(words in text for words in ("no violation found, but", "K2", "a cap of 30"))
    document = cli("check", "two.toml", "s.csv", "--json").json
    assert document["caveats"] == ['the column "K2" was not read']
    assert "the settings hold" in cli("check", "two.toml", "s.csv", "--ignore", "k2").out


def test_a_users_model_is_never_swapped_for_another():
    with pytest.raises(docr.InputError, match="not built with a high-set stage of 5000 A"):
        audit({"I>>": 5000}, docr.build_model(TWO))
    stated = audit({"I>>": 5000}).case
    assert audit({"I>>": 5000}, docr.build_model(stated)).feasible


def test_each_limit_of_format_2_is_named_when_violated():
    fast, slow = TWO.relays
    case = TWO.replace(
        format=2,
        relays=[fast.replace(tds={"fixed": 0.2}), slow.replace(backup_time={"max": 0.5})],
        faults=[TWO.faults[0].replace(cti=0.6, time={"max": 0.2})],
    )
    found = audit(case=case).violations
    sizes = {
        (row.kind, row.relay, row.backup): row.size
        for row in found.fillna({"relay": "", "backup": ""}).itertuples()
    }
    assert sizes == pytest.approx(
        {
            ("tds", "F", ""): 0.1,
            ("pair", "", "S"): 0.6 - si(0.2, 20),
            ("time", "F", ""): si(0.1, 20) - 0.2,
            ("time", "S", "S"): si(0.3, 20) - 0.5,
        }
    )
    assert len(found) == 4
    assert (
        'backup "S" (4000 A) must take at most 0.5 s, but takes 0.68' in found["message"].str.cat()
    )
