"""An engineer's sheet for a case with earth elements, fuses and non-directional relays."""

import pandas as pd
import pytest

import docr
from docr.cases.tables import read_settings

POINTS = {"melting": [[200, 300], [2000, 0.01]], "clearing": [[240, 300], [2400, 0.03]]}


def case_of(*ids, **keys):
    return docr.Case(
        cti=0.3,
        defaults={"ct": 100, "tds": {"min": 0.05, "max": 1}, "ps": {"min": 0.2, "max": 5}, **keys},
        relays=[{"id": id} for id in ids],
        fuses=[{"id": "B to L", **POINTS}],
        faults=[{"primary": id, "current": 2000} for id in (*ids, "B to L")],
    )


def read(case, *rows, header="Relay,Element,Curve,Pickup (A),TMS"):
    frame = pd.DataFrame([row.split(",") for row in rows], columns=header.split(","))
    return read_settings(frame, case)


BOTH, PHASE = case_of("A to B", "A to B earth"), "A to B,51,iec-si,400,0.2"


@pytest.mark.parametrize(
    "start",
    [
        *(f"A to B,{word}" for word in ("51N", "67N", "earth", "Earth fault", "50N/51N", "Ie>")),
        *(",51G", "A to B 51N,", "A to B (E/F),", "A to B earth,", "A to B earth,67N", "Earth,"),
    ],
)
def test_an_earth_row_sets_the_earth_element(start):
    sheet = read(BOTH, PHASE, f"{start},iec-si,50,0.1")
    assert [(each.tds, each.ps) for each in sheet.relays] == [(0.2, 4), (0.1, 0.5)]
    assert sheet.caveats == []


@pytest.mark.parametrize("word", ["50N", "Ie>>", "earth inst"])
def test_each_element_gets_its_own_high_set_stage(word):
    earth = ("A to B,51N,iec-si,50,0.1", f"A to B,{word},DT,900,0.05")
    sheet = read(BOTH, PHASE, *earth, ",50,DT,3000,0.02")
    stages = [(each.relay.highset.pickup, each.relay.highset.time) for each in sheet.relays]
    assert (stages, sheet.caveats) == ([(3000, 0.02), (900, 0.05)], [])


def test_a_stage_that_could_be_either_elements_is_named():
    sheet = read(BOTH, PHASE, "A to B,51N,iec-si,50,0.1", ",Inst,DT,900,0.05")
    assert "may be the earth element's" in sheet.caveats[0]


def test_an_element_that_the_case_lacks_keeps_its_caveat():
    earth = "A to B,51N,iec-si,50,0.1"
    assert "earth-fault element, was not read" in read(case_of("A to B"), PHASE, earth).caveats[0]
    assert "is read as the relay's" in read(case_of("A to B"), earth).caveats[0]
    assert "was not read" in read(BOTH, PHASE, earth, "A to B,SEF,DT,5,3").caveats[0]
    with pytest.raises(docr.InputError, match='no settings for relay "A to B earth"'):
        read(BOTH, PHASE)


def test_a_fuse_of_the_case_is_no_error():
    case = case_of("A to B")
    sheet = read(case, "B to L,Fuse,gG,rated,n/a", ",,,630,", PHASE)
    assert (sheet.caveats, sheet.warnings, sheet.relays[0].tds) == ([], [], 0.2)
    assert not any("lacks" in note for note in sheet.notes)
    assert "audited as the fuse" in read(case, PHASE, "B to L,51,iec-si,100,0.1").caveats[0]


@pytest.mark.parametrize(
    ("header", "word", "directional"),
    [
        ("Direction", "Forward", True),
        ("Dir. mode", "Non-directional", False),
        ("Directional", "no", False),
        ("Non-directional", "no", True),
    ],
)
def test_a_direction_must_be_the_cases(header, word, directional):
    for own in (True, False):
        case = case_of("A", directional=own)
        sheet = read(case, f"A,400,0.2,{word}", header=f"Relay,Pickup (A),TMS,{header}")
        assert bool(sheet.caveats) == (own != directional)


def test_a_web_page_with_merged_cells(tmp_path):
    (page := tmp_path / "sheet.html").write_text(
        "<html><style>td {}</style><p>Relay A to B is <b>blocked</b></p><table>"
        "<tr><th rowspan=2>Relay<th colspan=3>Settings<tr><th>Element<th>Pickup<br>(A)<th>TMS"
        "<tr><td rowspan=2>A to B<td>51<td>400<td>0.2<tr><td>51N<td>50<td>0.1</table>"
    )
    sheet = read_settings(page, BOTH)
    assert [(each.tds, each.ps) for each in sheet.relays] == [(0.2, 4), (0.1, 0.5)]
    assert sheet.caveats == ['"Relay A to B is blocked" in the sheet "text" was not read']
