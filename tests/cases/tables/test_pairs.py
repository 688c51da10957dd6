import datetime
import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import docr
from docr.cases import Dial, InputError, Plug, limits, load_case
from docr.cases.tables import import_table

TABLES = sorted(Path(__file__).with_name("samples").glob("*.?sv"))

RANGES = {"cti": 0.3, "tds": "0.1:1.1", "ps": "0.5,0.6,0.8,1,1.5,2,2.5"}
HEADER = "primary,primary current,backup,backup current\n"
FAULTS = [("1", 3232, {"2": 996, "3": 1890}), ("2", 5924, {"3": 2244}), ("3", 3556, {})]


def faults(imported):
    return [(f.primary, f.current, f.backups) for f in imported.case.faults]


@pytest.fixture
def load(tmp_path):
    def load(content, relays=None, **options):
        path = tmp_path / "pairs.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        if relays:
            (tmp_path / "relays.csv").write_text(relays)
        return import_table(path, relays and tmp_path / "relays.csv", **RANGES | options)

    return load


def workbook(merge=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    for cells in merge:
        page.merge_cells(cells)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.name)
def test_the_eight_bus_tables_give_the_known_optimum(path):
    case = import_table(path, **RANGES).case
    bundled = load_case("8bus")
    assert [relay.ct for relay in case.relays] == [relay.ct for relay in bundled.relays]
    result = docr.solve(case, formulation="minlp")
    assert (result.status, round(result.objective, 6)) == ("optimal", 8.427123)


def test_kiloamperes_with_no_unit_and_zero_currents_are_each_reported(tmp_path):
    path = tmp_path / "pairs.csv"
    path.write_text(HEADER + "1,3.2,2,0.996\n1,3.2,3,0\n2,5.9,3,2.244\n3,3.5,1,0\n")
    with pytest.raises(InputError, match="--unit kA"):
        import_table(path, **RANGES)
    with pytest.raises(InputError, match="2 where the backup sees no current"):
        import_table(path, unit="kA", **RANGES)
    imported = import_table(path, unit="kA", drop_blind_pairs=True, **RANGES)
    assert imported.left_out_counts == {"the backup sees no current": 2}
    assert [fault.backups for fault in imported.case.faults] == [{"2": 996}, {"3": 2244}, {}]


SAVED = {
    "plain": HEADER + "1,3232,2,996\n1,3232,3,1890\n2,5924,3,2244\n3,3556,,\n",
    "spellings": HEADER + "1,3232,R2,996\nr1,3232,Relay 3,1890\n2,5924,3.0,2244\n3,3556,-,-\n",
    "merged": HEADER + "1,3232,2,996\n,,3,1890\n2,5924,3,2244\n3,3556,\u2013,\n",
    "in a cell": HEADER + '1,3232,"2, 3","996, 1890"\n2,5924,3,2244\n3,3556,none,0\n',
    "slashes": HEADER + "1,3232,2/3,996/1890\n2,5924,3,2244\n3,3556,0,0\n",
    "lines": HEADER + '1,3232,"2\n3","996\n1890"\n2,5924,3,2244\n3,3556\n',
    "thousands": HEADER + '1,"3,232",2,996\n1,"3,232",3,"1,890"\n2,5 924,3,2\'244\n3,"3,556.0",,\n',
    "units in cells": HEADER + "1,3232 A,2,996A\n1,3.232 kA,3,1890\n2,5924,3,2244\n3,3556,,\n",
    "German": "sep=;\nRp;Ip [A];Rb;Ib [A]\n1;3.232,0;2;996\n"
    ";;3;1.890\n2;5.924;3;2.244\n3;3.556;;\n",
    "kA": "Ib_kA\tIp_kA\tBR\tPR\n.996\t3.232\t2\t1\n1.89\t3.232\t3\t1\n"
    "2.244\t5.924\t3\t2\n\t3.556\t\t3",
    "groups": "Primary,,Backup,\nRelay,I (A),Relay,I (A)\n1,3232,2,996\n,,3,1890\n"
    "2,5924,3,2244\n3,3556,,\n",
    "groups by quantity": "Fault currents\nRelay,,Fault current (kA),\nMain,Backup,Main,Backup\n"
    "1,2,3.232,0.996\n1,3,3.232,1.89\n2,3,5.924,2.244\n3,,3.556,\n",
    "unit row": HEADER + ",(kA),,(A)\n1,3.232,2,996\n1,3.232,3,1890\n2,5.924,3,2244\n3,3.556,,\n",
    "wide": "Relay,I,Backup 1,I1,Backup 2,I2\n1,3232,2,996,3,1890\n2,5924,3,2244,,\n3,3556,,,,\n",
    "second header": HEADER + "1,3232,2,996\n1,3232,3,1890\n\nTable 2 (continued)\n"
    "backup,I backup (kA),main,I main (kA)\n3,2.244,2,5.924\n,,3,3.556\nSource: a study of 2019\n",
    "uneven blocks": "Main,I,Backup,I,,Main,I,Backup,I\n1,3232,2,996,,3,3556,,\n,,3,1890\n"
    "2,5924,3,2244\n",
    "remarks": "# exported\nVoltage,20\n" + HEADER + "1,3232,2,996\n1,3232,3,1890\n,,,\n"
    "1,3232,3,1890\n2,5924,3,2244\n3,3556,,\nTotal,15944,,5130\n",
    "exponents": HEADER + "1,3.232E+03,2,996\n1,3.232e3,3,1890\n2,5924,3,2244\n3,3556,,\n",
    "sections": "Feeder\n"
    + HEADER
    + "1,3232,2,996\n1,3232,3,1890\nTie\n"
    + HEADER
    + "2,5924,3,2244\n"
    "Far-end faults\n3,3556,,\n",
    "scenario spellings": "Scenario," + HEADER + "N 1,1,3232,2,996\nn\xa01,1,3232,3,1890\n"
    "N 1,2,5924,3,2244\nN 1,3,3556,,\nTotal,,15944,,5130\n",
    "workbook": workbook(
        ["A1:B1", "C1:D1", "A3:A4", "B3:B4", "C4:C5"],
        Notes=[["Drawn by", "A. N. Other"]],
        Pairs=[
            ["Primary", None, "Backup", None],
            ["Relay", "I (kA)", "Relay", "I (kA)"],
            [1, 3.232, 2, 0.996],
            [None, None, 3, 1.89],
            [2, "5.924", None, 2.244],
            [3.0, 3.556],
        ],
    ),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_pairs_as_people_save_them(load, content):
    assert faults(load(content)) == FAULTS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, newline):
    text = (HEADER.upper() + " Départ , 3232 , Süd , 996 \n").replace("\n", newline)
    assert faults(load(text.encode(encoding))) == [("Départ", 3232, {"Süd": 996})]


def test_a_code_page_is_named_when_guessed_and_can_be_given(load):
    content = (HEADER + "Ввод,3232,Линия,996\n").encode("cp1251")
    assert "--encoding" in load(content).notes[0]
    assert faults(load(content, encoding="cp1251")) == [("Ввод", 3232, {"Линия": 996})]


@pytest.mark.parametrize("name", ["plain", "merged", "groups", "wide", "unit row"])
def test_a_dataframe_reads_as_its_file(name):
    assert faults(import_table(pd.read_csv(io.StringIO(SAVED[name])), **RANGES)) == FAULTS


@pytest.mark.parametrize(
    ("content", "message", "settled"),
    [
        (HEADER + "1,3.232,2,0.996\n", "may be kA. Give --unit", {"unit": "kA"}),
        (HEADER + "1,3.232,2,996\n", "could be 3.232 or 3232.*--decimal", {"decimal": "comma"}),
        ("Rp;Ip;Rb;Ib\n1;3,232;2;996\n", "row 2.*--decimal", {"decimal": "point"}),
        (
            "Primary,Backup,I,I\n1,2,3232,996\n",
            "whose current.*primary_current=#3",
            {"columns": {"primary_current": "#3", "backup_current": "#4"}},
        ),
        (
            "Primary,Backup,Near,Ib\n1,2,3232,996\n",
            "--column primary_current=HEADER",
            {"columns": {"primary_current": "near"}},
        ),
        (
            "Primary,Ip,Ip (kA),Backup,Ib\n1,3232,9,2,996\n",
            '"Ip".*"Ip \\(kA\\)".*could give the primary current',
            {"columns": {"primary_current": "Ip"}},
        ),
        (
            "1,2,3232,996\n",
            "no header was found",
            {
                "columns": {
                    "primary": "#1",
                    "backup": "#2",
                    "primary_current": "#3",
                    "backup_current": "#4",
                }
            },
        ),
        (
            workbook(
                Max=[["Rp", "Ip", "Rb", "Ib"], [1, 3232, 2, 996]],
                Min=[["Rp", "Ip", "Rb", "Ib"], [1, 2000, 2, 500]],
            ),
            '"Max", "Min".*--sheet',
            {"sheet": "max"},
        ),
    ],
    ids=["unit", "point", "comma", "side", "unknown", "twice", "no header", "sheet"],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(load, content, message, settled):
    with pytest.raises(InputError, match=message):
        load(content)
    assert faults(load(content, **settled)) == [("1", 3232, {"2": 996})]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "a header and no rows"),
        ("1,3232,2,\n", 'row 2, column "backup current": the cell is empty'),
        ("1,3232,,996\n", "none is named"),
        (",3232,2,996\n", "Name the relay"),
        ("1,3232,2,996\n2,,1,996\n", "row 3.*the cell is empty"),
        ("1,3232,2,996\n2\n", "row 3.*the cell is empty"),
        ("1,3232,2,996\nR2,?,R1,?\n", 'row 3.*"\\?" is not a number'),
        ("1,3232,2,996\n,,R3,\n", "row 3.*the cell is empty"),
        ("1,3232,2,996\nBus 1 to Bus 2,,Bus 3 to Bus 1,\n", "row 3.*the cell is empty"),
        ("1,3232,R1,996\n", "backs itself up"),
        ("1,3,232,2,996\n", "5 cells, and the header has 4"),
        ('1,3232,"2, 3",996\n', "2 backups, but"),
        ('1,3232,"2, 3","1,890"\n', "2 backups, but"),
        ("1,3232,R2 R3,996 890\n", "2 backups, but"),
        ("1,3232,2/3,996\n", "2 backups, but"),
        ("1,-3232,2,996\n", "not above zero"),
        ("1,1e400,2,996\n", "too large"),
        ("1,3232,2,1.2.3\n", "not a number"),
        ("1,3232,#REF!,996\n", "no relay's name"),
        ("1,3232,2,996\n#2,3232,1,996\n", "start a comment"),
    ],
)
def test_bad_rows_are_refused_with_place_and_cause(load, rows, message):
    with pytest.raises(InputError, match=f"pairs.csv.*{message}"):
        load(HEADER + rows)


def test_rows_above_the_header_are_not_lost(load):
    with pytest.raises(InputError, match=r"row 1: .* above the header"):
        load("1,3232,2,996\n" + HEADER + "2,3232,1,996\n")


def test_a_group_called_a_is_not_the_unit(load):
    with pytest.raises(InputError, match="may be kA"):
        load("Grid,Feeder A,,\nRp,Ip,Rb,Ib\n1,3.2,2,0.9\n")


def test_a_column_that_may_hold_cts_is_not_passed_over(load):
    content = "Rp,Ip,Rb,Ib,CT installed\n1,3232,,,1200/5\n"
    with pytest.raises(InputError, match="--column primary_ct=HEADER"):
        load(content)
    assert load(content, columns={"ct": "CT installed"}).case.relays[0].ct == 240


def test_one_stray_byte_does_not_change_the_encoding(load):
    with pytest.raises(InputError, match="line 3: the byte 0xe9"):
        load((HEADER + "Départ,3232,Süd,996\nSüd,3232,Caf").encode() + b"\xe9,996\n")


def test_unquoted_thousands_do_not_spill_into_a_column_of_remarks(load):
    with pytest.raises(InputError, match="row 3: it has 6 cells"):
        load("Rp,Ip,Rb,Ib,Remark\n1,3232,2,996,\n1,3232,3,1,890,\n")


def test_a_unit_in_the_title_is_not_ignored(load):
    with pytest.raises(InputError, match="may be kA"):
        load("All currents in kA\n" + HEADER + "1,132,2,119\n")


def test_a_name_with_a_slash_stays_whole(load):
    assert faults(load(HEADER + "1,3232,Line 1/2,996\n")) == [("1", 3232, {"Line 1/2": 996})]


def test_other_units_are_refused(load):
    with pytest.raises(InputError, match="cannot be in pu"):
        load("Rp,Ip (p.u.),Rb,Ib (p.u.)\n1,320,2,990\n")


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=B2/2", "saved without its value"), (datetime.date(2024, 1, 2), "date"), (True, "True")],
)
def test_workbook_cells_that_are_no_numbers(load, cell, message):
    rows = [["Rp", "Ip", "Rb", "Ib"], [1, 3232, 2, 996], [1, cell, 3, 996]]
    with pytest.raises(InputError, match=f'sheet "Pairs", row 3, column "Ip".*{message}'):
        load(workbook(Pairs=rows))


def test_a_ct_that_the_spreadsheet_took_for_a_duration(load):
    ct = datetime.timedelta(hours=1200, minutes=5)
    content = workbook(Pairs=[["Rp", "Ip", "Rb", "Ib", "CT"], [1, 3232, None, None, ct]])
    assert load(content).case.relays[0].ct == 240


def test_a_workbook_that_understates_its_size_is_read_whole(load):
    with zipfile.ZipFile(io.BytesIO(SAVED["workbook"])) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    with zipfile.ZipFile(content := io.BytesIO(), "w") as target:
        for name, part in parts.items():
            target.writestr(name, re.sub(rb'dimension ref="[^"]*"', b'dimension ref="A1:D3"', part))
    assert faults(load(content.getvalue())) == FAULTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAVED["workbook"][:900], "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "not a readable xlsx, xls"),
    ],
    ids=["cut short", "xls"],
)
def test_unreadable_workbooks(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("UNPACKED_BYTES", "workbook"),
        ("FILE_BYTES", "plain"),
        ("PAIRS", "plain"),
        ("RELAYS", "plain"),
    ],
)
def test_limits(load, monkeypatch, limit, name):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="past the limit of 2"):
        load(SAVED[name])


def test_blind_pairs_are_listed_and_left_out_only_on_request(load):
    content = HEADER + "1,3232,2,996\n1,3232,3,0\n2,5924,3,-700\n3,3556,1,110\n"
    with pytest.raises(InputError, match=r'(?s)--drop-blind-pairs.*row 5: "3" backed up by "1"'):
        load(content, ct=240)
    imported = load(content, ct=240, drop_blind_pairs=True)
    assert faults(imported) == [("1", 3232, {"2": 996}), ("2", 5924, {}), ("3", 3556, {})]
    assert [(pair.place, pair.reason) for pair in imported.left_out] == [
        ("row 3", "the backup sees no current"),
        ("row 4", "the backup sees reverse current"),
        ("row 5", "the backup sees too little current to pick up"),
    ]
    with pytest.raises(InputError, match='row 2: primary "1" sees 3232 A'):
        load(content, ct=24000, drop_blind_pairs=True)


def test_scenarios_and_locations_tell_faults_apart(load):
    rows = "summer,10,1,3232,2,996\n,,1,3232,3,900\n,90,1,3232,2,500\nwinter,10,1,3232,2,800\n"
    case = load("Scenario,Location (%)," + HEADER + rows).case
    assert [(fault.scenario, fault.backups) for fault in case.faults] == [
        ("summer", {"2": 996, "3": 900}),
        ("summer", {"2": 500}),
        ("winter", {"2": 800}),
    ]


def test_a_column_that_numbers_the_rows_is_not_taken_for_scenarios(load):
    content = "Case," + HEADER + "1,1,3232,2,996\n2,1,3232,3,1890\n"
    with pytest.raises(InputError, match="--column scenario= if it only numbers them"):
        load(content)
    assert faults(load(content, columns={"scenario": ""})) == FAULTS[:1]
    assert len(faults(load(content, columns={"scenario": "Case"}))) == 2


def test_a_relay_table_gives_cts_limits_curves_loads_and_lone_faults(load):
    relays = (
        "Name;CT primary;CT secondary;Curve;TMS min;TMS max;Load (A);"
        "Fault current (kA);t min (ms)\n"
        "R2;800;5;IEC very inverse;0,05;;200;4,5;\n"
        "R1;1200;1;;;2;;;100\n"
    )
    case = load(HEADER + "1,3232,2,996\n", relays, ps="0.5:2.5:0.25").case
    two, one = case.relays
    assert (two.id, two.ct, two.curve[0].name, one.ct) == ("R2", 160, "iec-vi", 1200)
    assert (two.tds, one.tds) == (Dial(min=0.05, max=1.1), Dial(min=0.1, max=2))
    assert (two.ps, one.time.min) == (Plug(min=1.75, max=2.5, step=0.25), 0.1)
    assert [(f.primary, f.current, f.backups) for f in case.faults] == [
        ("R1", 3232, {"R2": 996}),
        ("R2", 4500, {}),
    ]


@pytest.mark.parametrize(
    ("relays", "plug"),
    [
        ("relay,ct,load\n1,100,100\n", Plug(values=(1.5, 2, 2.5))),
        ("relay,ct,ps min,ps max\n1,100,0.8,1.5\n", Plug(values=(0.8, 1, 1.5))),
        ("relay,ct,pickup max\n1,100,60\n", Plug(values=(0.5, 0.6))),
        ("relay,ct,ps min,ps max,ps step\n1,100,1,4,1\n", Plug(min=1, max=4, step=1)),
        ("relay,ct,taps\n1,100,4; 5; 6\n", Plug(values=(4, 5, 6))),
    ],
)
def test_a_relay_table_narrows_or_replaces_the_plugs(load, relays, plug):
    assert load(HEADER + "1,3232,,\n", relays).case.relays[0].ps == plug


@pytest.mark.parametrize(
    ("relays", "message"),
    [
        ("relay,ct\n1,240\n", 'other relays have a CT, but not "2"'),
        ("relay,ct\n1,160\n2,240\n", "CT ratio 240 here and 160 in .*relays.csv, row 2"),
        ("relay,ct\n1,240\n1,240\n", "row 3.*already in"),
        ("relay,ct\n1,240\n2,5/\n", "no CT ratio"),
        ("relay,ct,load\n1,240,900\n2,240,100\n", "row 2.*at least 1125 A .*120 to 600 A"),
        ("relay,ct,tds min\n1,240,3\n2,240,\n", "row 2.*min 3 is above max 1.1"),
    ],
)
def test_bad_relay_tables(load, relays, message):
    with pytest.raises(InputError, match=message):
        load("Rp,Ip,Rb,Ib,CT\n1,3232,2,996,1200/5\n", relays)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tds": None}, "no tds range. Give --tds"),
        ({"tds": "1.1:0.1"}, "--tds 1.1:0.1: min 1.1 is above max"),
        ({"tds": "0.1,0.2"}, "no list"),
        ({"ps": "0.5-2.5"}, "--ps 0.5-2.5 is no range"),
        ({"ps": "1:2:3:4"}, "no range"),
        ({"ps": "1:2:1e-8"}, "past the limit"),
        ({"ct": "big"}, "--ct.*no CT ratio"),
        ({"curve": "iec-xi"}, "--curve.*unknown curve"),
        ({"unit": "mA"}, "Give A or kA"),
        ({"overload": 0.25}, "no overload factor"),
        ({"columns": {"primery": "x"}}, 'Did you mean "primary"'),
        ({"columns": {"scenario": "x"}}, 'no column "x"'),
        ({"sheet": "Pairs"}, "no workbook"),
        ({"cti": -1}, "cti.*negative"),
        ({"min_multiple": float("nan")}, "min.multiple"),
    ],
)
def test_bad_options(load, options, message):
    with pytest.raises(InputError, match=message):
        load(SAVED["plain"], **options)


def test_a_radial_feeder_with_one_column_of_currents(tmp_path):
    path = tmp_path / "feeder.csv"
    path.write_text("Primary,Backup,Fault current (A)\nR1,-,6000\nR2,R1,4200\n")
    columns = {"primary_current": "#3", "backup_current": "#3"}
    case = import_table(path, cti=0.3, tds="0.05:1", ps="100:400", columns=columns).case
    assert [fault.backups for fault in case.faults] == [{}, {"R1": 4200}]
