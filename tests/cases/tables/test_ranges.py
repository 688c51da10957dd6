"""A table that is only a part of its sheet: blocks below it, titles above it, and --range."""

import re

import pandas as pd
import pytest

import docr
from docr.cases import InputError

PAIRS = "Primary,Backup,Primary current (A),Backup current (A)\n1,2,4000,1500\n2,3,5000,2000\n"
FAULTS = [("1", 4000, {"2": 1500}), ("2", 5000, {"3": 2000})]
RANGES = {"cti": 0.3, "tds": "0.1:1.1", "ps": "100:500"}


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "t.csv").write_text(text)
        return docr.import_table(tmp_path / "t.csv", **RANGES | options)

    return load


def faults(imported):
    return [(f.primary, f.current, f.backups) for f in imported.case.faults]


@pytest.mark.parametrize(
    "below",
    [
        ",,,\n,,Matrix,Dial\n,,-2.4,0.11\n",
        "Constraints\n1,2,,,,kept\n-1.99,0,,,,0.2\n",
        "\nRelay,CT\n1,200\n2,300\n",
    ],
)
def test_another_block_below_is_named_and_skipped(load, below):
    imported = load(PAIRS + below)
    assert faults(imported) == FAULTS
    assert "skipped as another block: row" in str(imported)


@pytest.mark.parametrize(
    "below",
    [
        "\nA,B,C,D\n7,8,9,10\n",
        "\n,,Matrix,Dial\n,,-2.4,0.11\n3,1,4500,1800\n",
        "\n,,Matrix,Dial\n,,-2.4,0.11\n,1,,1800\n",
        "\nR7,,R8,\nR9,,R8,\n",
        "R7\nR9\n",
        "\n3,1,,\n4,1,,\n",
        "\nSection B\n3,1,,\n4,1,,\n",
    ],
)
def test_what_may_be_more_pairs_is_never_skipped_and_the_refusal_gives_the_range(load, below):
    with pytest.raises(InputError, match="If the table ends at row 3") as refusal:
        load(PAIRS + below)
    [cells] = re.findall(r"--range (\S+)\.", str(refusal.value))
    assert (cells, faults(load(PAIRS + below, range=cells))) == ("A1:D3", FAULTS)


def test_a_table_goes_on_after_a_gap_or_a_caption(load):
    assert len(faults(load(PAIRS + "\nFaults of the south feeder\n3,1,4500,1800\n"))) == 3


@pytest.mark.parametrize("title", ["Study", "Relay data", "Fault currents of the north feeder"])
def test_a_title_with_a_note_at_its_right_is_no_part_of_the_header(load, title):
    text = f"{title},,,,,,Rev B\nPrimary,,Backup,\nRelay,I (A),Relay,I (A)\n1,4000,2,1500\n"
    assert 'primary = "Primary Relay", primary_current = "Primary I (A)"' in str(load(text))
    with pytest.raises(InputError, match="the columns are") as refusal:
        load(text.replace("Backup", "Second"))
    assert title not in str(refusal.value)


def test_columns_by_number_pass_a_header_with_constants_beside_it(load):
    text = "relay,,Icc 0,,,a1=,0.14\nmain,back,main,back,,a2=,0.02\n1,2,4000,1500\n2,3,5000,2000\n"
    roles = "primary", "backup", "primary_current", "backup_current"
    columns = {role: f"#{number}" for number, role in enumerate(roles, 1)}
    assert faults(load(text, columns=columns)) == FAULTS


CROWDED = (
    '"two\nlines",1,2,3,4,5\n\n'
    + "".join(f"9,{row},9\n" for row in PAIRS.splitlines())
    + "9,9,9,9,9\n"
)


@pytest.mark.parametrize("cells", ["B3:E5", "b3:e5", "$B$3:$E$5", "E5:B3", " B3 : E5 "])
@pytest.mark.parametrize("start", ["", "sep=,\n"])
def test_a_range_counts_rows_as_a_spreadsheet_does(load, cells, start):
    assert faults(load(start + CROWDED, range=cells)) == FAULTS


def test_a_range_with_columns_by_number_needs_no_header(load):
    roles = "primary", "backup", "primary_current", "backup_current"
    columns = {role: f"#{number}" for number, role in enumerate(roles, 1)}
    assert faults(load(CROWDED, range="B4:E5", columns=columns)) == FAULTS


def test_a_range_that_stops_short_of_a_filled_row_says_so(load):
    assert "row 3, just below the range, is not blank" in str(load(PAIRS, range="A1:D2"))
    assert "not blank" not in str(load(PAIRS + "\nend\n", range="1:3"))


def test_both_tables_may_share_a_sheet(cli, tmp_path):
    (tmp_path / "t.csv").write_text(PAIRS + "Relay,CT,,\n1,200,,\n2,300,,\n3,100,,\n")
    flags = "--cti", 0.3, "--tds", "0.1:1", "--ps", "1:2", "--out", "t.toml"
    assert (
        cli("import-table", "t.csv", *flags, "--range", "A1:D3", "--relays-range", "A4:B7").status
        == 0
    )
    assert [relay.ct for relay in docr.load_case("t.toml").relays] == [200, 300, 100]


def test_settings_and_runs_take_a_range(cli, tmp_path):
    table = docr.solve("3bus").settings.assign(method="theirs", seed=1)
    with pd.ExcelWriter(tmp_path / "s.xlsx") as book:
        table.assign(tds=0.01).to_excel(book, index=False)
        table.to_excel(book, index=False, startrow=7, startcol=2)
    for command in ("check", "repair"):
        assert cli(command, "3bus", "s.xlsx").status == 2
        assert cli(command, "3bus", "s.xlsx", "--range", "C8:I14").status == 0
    words = "compare", "3bus", "--methods", "", "--runs-from", "s.xlsx", "--json"
    assert "--range" in cli(*words).err
    assert cli(*words, "--range", "C8:I14").json["cases"][0]["methods"][0]["feasible_runs"] == 1


@pytest.mark.parametrize("cells", ["", "A4", "4", "A0:B3", "Sheet1!A1:D3", "A1:D", "A1-D3", 7])
def test_a_bad_range_is_refused(load, cells):
    with pytest.raises(InputError, match="is no range of cells"):
        load(PAIRS, range=cells)


def test_an_empty_range_and_a_dataframe_are_refused(load):
    with pytest.raises(InputError, match="range X1:Z9 is empty"):
        load(PAIRS, range="X1:Z9")
    with pytest.raises(InputError, match="no cells with addresses"):
        docr.import_table(pd.DataFrame({"a": [1]}), **RANGES, range="A1:B2")


@pytest.mark.parametrize(
    "text",
    [
        "Primary,Backup,Ip,Ib,Ip\n1,2,3,4,5\n",
        "1,2,3,4\n",
        "1,2,400,300\n" + PAIRS,
        PAIRS + "3,1,4,500,9\n",
    ],
)
def test_refusals_about_layout_name_the_flag(load, text):
    with pytest.raises(InputError, match="--range"):
        load(text)


def test_a_relay_tables_pickups_may_refer_to_the_ct(load, tmp_path):
    (tmp_path / "r.csv").write_text(
        "Relay,CT,I>> (x In),t>>,PS min (%),PS max (%)\n1,400/5,8,0,50,200\n"
        "2,300/1,off,,50,200\n3,300/1,,,50,200\n"
    )
    first, second, _ = load(PAIRS, relays=tmp_path / "r.csv", ps=None).case.relays
    assert (first.highset.pickup, first.ps.span, second.ps.span) == (3200, (2.5, 10), (0.5, 2))


def test_a_relay_table_is_also_read_by_what_its_columns_hold(load, tmp_path):
    (tmp_path / "r.csv").write_text(
        "Relay,Type,I>>,t>>,I>> enabled\n1,DTOC,3000,0,no\n2,IDMT,3000,0,yes\n3,IEC VI,,,\n"
    )
    relays = load(PAIRS, relays=tmp_path / "r.csv").case.relays
    found = [(relay.curve[0].name, bool(relay.highset)) for relay in relays]
    assert found == [("definite", False), ("iec-si", True), ("iec-vi", False)]


def test_a_second_backup_is_read_or_named(load):
    header, row = PAIRS.splitlines()[0], "1,2,4000,1500,3,900"
    both = [("1", 4000, {"2": 1500, "3": 900})]
    assert faults(load(f"{header},2nd backup,2nd backup current\n{row}")) == both
    assert faults(load(f"{header}\n1,2,4000,1500\n-do-,3,4000,900")) == both
    assert "columns with no header, not used: #5, #6" in str(load(f"{header},,\n{row}"))
