import json
import math

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from docr.cases import Case, InputError
from docr.cases.tables import read_settings, write_table

AWKWARD = [
    "=1+1",
    "+x",
    "@x",
    "-",
    "007",
    "7",
    "1.0",
    "1",
    "NA",
    "[red]",
    "a,b",
    'say "x"',
    "Départ",
]
AWKWARD += ["'=x", "'y", "Total", "relay", "# 3", "two\nlines", "a;b\tc", "\x07", '="x"', "#N/A"]


def case_of(ids, ct=240):
    return Case(
        cti=0.3,
        defaults={"ct": ct, "tds": {"min": 0.1, "max": 1.1}, "ps": {"min": 0.5, "max": 2.5}},
        relays=[{"id": id} for id in ids],
        faults=[{"primary": ids[0], "current": 5000}],
    )


def table_of(source, case, **options):
    rows = [
        (each.relay.id, each.tds, each.ps, each.curve.name)
        for each in read_settings(source, case, **options).relays
    ]
    return pd.DataFrame(rows, columns=["relay", "tds", "ps", "curve"])


@pytest.fixture
def read(tmp_path):
    def read(text, ids=("1", "2"), name="s.csv", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return table_of(tmp_path / name, case_of(ids), **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "relay,tds,ps\n1,0.113,1.125\n2,1.025,2\n",
        "relay,tds,ps\r\n2,1.025,2\r\n1,0.113,1.125",
        "\ufeff Relay No. , TMS , Plug Setting \n R1 , 0.113 , 1.125 \n r2 , 1.025 , 2 \n",
        "relay\ttds\tps\n1\t0.113\t1.125\n2\t1.025\t2\n".encode("utf-16"),
        "Réglages;;\n\nRelais;TDS;PS\n1;0,113;1,125\n2;1,025;2\nTotal;8,4;\n".encode("cp1252"),
        "relay,time dial,pickup (A)\n1,0.113,270\n2,1.025,480\n",
        "relay,tds,Ip (kA)\n1,0.113,0.27\n2,1.025,0.48\n",
        "relay,tds,ps,pickup\n1,0.113,1.125,270.1\n2,1.025,2,480\n",
        "Relay,TDS,PS,Relay,TDS,PS\n1,0.113,1.125,2,1.025,2\n",
        ",relay,tds,ps\n0,1.0,0.113,1.125\n1,2.0,1.025,2\n",
        "No,Relay,TDS,PS\n2,1,1.13e-1,1.125\n1,2,1.025,2\n",
        "| relay | tds | ps |\n|---|---|---|\n| 1 | 0.113 | 1.125 |\n| 2 | 1.025 | 2 |\n",
        "relay  tds    ps\n1      0.113  1.125\n2      1.025  2\n",
        '[{"relay": 1, "tds": 0.113, "ps": 1.125}, {"relay": "R2", "tds": 1.025, "pickup": 480}]',
    ],
)
def test_settings_as_people_save_them(read, text):
    frame = read(text)
    assert frame.to_dict("list") == {
        "relay": ["1", "2"],
        "tds": [0.113, 1.025],
        "ps": [1.125, 2],
        "curve": ["iec-si", "iec-si"],
    }


@pytest.mark.parametrize("separator", [",", "\t"])
def test_three_decimals_are_not_ambiguous_beside_a_dial(read, separator):
    assert read("relay,tds,ps\n1,1.025,1.125\n2,1,2\n".replace(",", separator)).ps.tolist() == [
        1.125,
        2,
    ]


def test_a_table_of_dials_alone_gives_no_plugs(read):
    assert read("relay,tds\n1,0.1\n2,0.2\n").ps.isna().all()


def test_curves_take_their_standard_names(read):
    frame = read("relay,tds,curve\n1,0.1,IEC Very Inverse\n2,0.2,\n")
    assert frame.curve.tolist() == ["iec-vi", "iec-si"]


def test_an_exact_name_wins(read):
    assert read("relay,tds\nR1,0.1\n1,0.2\n", ids=("1", "R1")).tds.tolist() == [0.2, 0.1]


def test_one_method_is_chosen_from_several(read):
    text = ",Jaya,,OJaya,\nRelay,TDS,PS,TDS,PS\n1,0.1,1,0.3,2\n2,0.2,1,0.4,2.5\n"
    with pytest.raises(InputError, match=r'"Jaya TDS".*"OJaya TDS".*--column tds='):
        read(text)
    frame = read(text, columns={"tds": "OJaya TDS", "ps": "#5"})
    assert (frame.tds.tolist(), frame.ps.tolist()) == ([0.3, 0.4], [2, 2.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("relay,tds\n1,0.1\n3,0.1\n", 's.csv, row 3: the case has no relay "3"'),
        ("relay,tds\n1,0.1\nR1,0.1\n2,0.1\n", 'row 3: relay "1" is already set in row 2'),
        ("relay,tds\n1,0.1\n", 'no settings for relay "2"'),
        ("relay,tds\n1,0.1\n2,0\n", 'row 3, column "tds": "0" is not above zero'),
        ("relay,tds\n1,0.1\n2,-0.1\n", "not above zero"),
        ("relay,tds\n1,0.1\n2,inf\n", "not a finite number"),
        ("relay,tds,ps\n1,0.1,1\n2,0.1,NaN\n", "not a finite number"),
        ("relay,tds\n1,0.1\n2,\n", "the cell is empty"),
        ("relay,tds,ps\n1,0,1,2\n2,0,1,2\n", "row 2: it has 4 cells, and the header has 3"),
        ("relay,tds,ps,pickup\n1,0.1,2,500\n2,0.1,1,240\n", "480 A, but its pickup is 500 A"),
        ("relay,tds,ps (%)\n1,0.1,50\n2,0.1,75\n", "a ratio alone does not give"),
        ("relay,tds,curve\n1,0.1,VI\n2,0.1,SI\n", "could be iec-vi or ieee-vi"),
        ("relay,tds,pickup (sec)\n1,0.1,5\n2,0.1,5\n", "cannot be in s"),
        ("relay,tds,pickup (In)\n1,0.1,5\n2,0.1,5\n", "as in 600/5"),
        ("relay,tds,curve family\n1,0.1,101\n2,0.1,133\n", "--column curve=HEADER"),
        ("No.,Breaker,tds\n1,R2,0.1\n2,R1,0.2\n", '"No." or "Breaker" could name the relays'),
        ("relay,k,ps\n1,0.1,1\n2,0.1,1\n", "--column tds=HEADER"),
        ("relay,tds,plug setting (x Ib)\n1,0.1,1\n2,0.1,1\n", "--column ps=HEADER"),
        ('relay,tds,note\n1,0.1,"open\n2,0.1,\n', "row 2: a quoted cell does not end"),
        ("", "is empty"),
        ('{"format": 2, "settings": []}', "format 2 is newer"),
        ('{"format": 1, "settings": null}', "holds no settings"),
        ('[{"relay": 1, "tds": 0.1, "tds": 0.2}]', 'the key "tds" is given twice'),
        ('[{"relay": 1, "tds": true}, {"relay": 2}]', "entry 1.*the value True is not a number"),
        ("[" * 100_000, "nesting"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_settings_are_refused_with_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_document_of_solve_is_read(read):
    rows = [{"relay": id, "tds": 0.1, "ps": 2.0, "pickup": 480.0, "curve": "iec-si"} for id in "12"]
    frame = read(json.dumps({"format": 1, "status": "optimal", "settings": rows}), name="s.json")
    assert frame.iloc[1].tolist() == ["2", 0.1, 2.0, "iec-si"]


def test_a_dataframe_may_hold_its_relays_in_the_index():
    frame = pd.DataFrame({"TDS": [0.2, 0.1], "PS": [1, 2]}, index=["R2", "R1"]).astype("float32")
    assert table_of(frame, case_of(["1", "2"])).tds.tolist() == [0.1, 0.2]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(tds=st.floats(1e-3, 20), ps=st.floats(1e-3, 5000))
def test_what_is_written_reads_back_unchanged(tmp_path_factory, suffix, tds, ps):
    path = tmp_path_factory.mktemp("out") / f"s{suffix}"
    frame = pd.DataFrame({"relay": AWKWARD, "tds": tds, "ps": ps, "curve": "iec-si"})
    write_table(frame.assign(pickup=ps * 240), path)
    assert table_of(path, case_of(AWKWARD)).to_dict("list") == frame.to_dict("list")


def test_text_is_never_written_as_a_formula(tmp_path):
    frame = pd.DataFrame({"=name": ["=1+1", "007", "@x"], "gap": [-0.5, math.nan, math.inf]})
    write_table(frame, tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines == ["'=name,gap", "'=1+1,-0.5", "007,", "'@x,inf"]
    write_table(frame, tmp_path / "t.xlsx")
    page = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert [(cell.value, cell.data_type) for cell in page["A"]] == [
        (text, "s") for text in ("=name", "=1+1", "007", "@x")
    ]
    assert [cell.value for cell in page["B"]] == ["gap", -0.5, None, "inf"]


def test_an_unknown_suffix_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.csv, \.tsv or \.xlsx"):
        write_table(pd.DataFrame({"a": [1]}), tmp_path / "t.doc")
    assert not list(tmp_path.iterdir())
