"""The same sheets as xlsx, xls and ods."""

import datetime
import io
import re
import zipfile
from html import escape
from typing import NamedTuple

import openpyxl
import pytest

from docr.cases import Case, InputError, limits
from docr.cases.tables import _layout, import_table, read_settings

HEADER = ["Rp", "Ip", "Rb", "Ib"]
ROWS = [HEADER, [1, 3232, 2, 996], [1, 3232, 3, 1890.5], ["Süd", 5924, 3, 2244]]
FAULTS = [("1", 3232, {"2": 996, "3": 1890.5}), ("Süd", 5924, {"3": 2244})]


class Shown(NamedTuple):
    """A number, its format, and the text that a spreadsheet then shows."""

    value: float
    code: str
    text: str


def xlsx(sheets, merged=(), hidden=()):
    """`merged` holds (first row, last row, column), from 0."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        page.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            page.append([value.value if isinstance(value, Shown) else value for value in row])
            for at, value in enumerate(row, 1):
                if isinstance(value, Shown):
                    page.cell(page.max_row, at).number_format = value.code
    for first, last, column in merged:
        page.merge_cells(None, first + 1, column + 1, last + 1, column + 1)
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls(sheets, merged=(), hidden=()):
    xlwt = pytest.importorskip("xlwt", reason="xlwt, of the test extra, is not installed")
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        page = book.add_sheet(title, cell_overwrite_ok=True)
        page.visibility = int(title in hidden)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if value == "#REF!":
                    page.row(r).set_cell_error(c, value)
                elif isinstance(value, datetime.timedelta):
                    days = value / datetime.timedelta(days=1)
                    page.write(r, c, days, xlwt.easyxf(num_format_str="[h]:mm:ss"))
                elif isinstance(value, datetime.date):
                    page.write(r, c, value, xlwt.easyxf(num_format_str="D-MMM"))
                elif isinstance(value, Shown):
                    page.write(r, c, value.value, xlwt.easyxf(num_format_str=value.code))
                elif value is not None:
                    page.write(r, c, value)
    for first, last, column in merged:
        page.merge(first, last, column, column)
    book.save(content := io.BytesIO())
    return content.getvalue()


def ods(sheets, merged=(), hidden=()):
    def cell(value, r, c):
        keys = "".join(
            f' table:number-rows-spanned="{b - a + 1}"' for a, b, at in merged if (a, at) == (r, c)
        )
        text = f"<text:p>{escape(str(value))}</text:p>"
        if any(a < r <= b and at == c for a, b, at in merged):
            return "<table:covered-table-cell/>"
        if value is None or str(value).startswith("="):
            keys, text = keys + (f' table:formula="of:{value}"' if value else ""), ""
        elif value == "#REF!":
            keys += ' office:value-type="string" office:string-value="" calcext:value-type="error"'
        elif isinstance(value, datetime.timedelta):
            hours, minutes = divmod(int(value.total_seconds()) // 60, 60)
            keys += f' office:value-type="time" office:time-value="PT{hours}H{minutes:02}M00S"'
        elif isinstance(value, datetime.date):
            keys += f' office:value-type="date" office:date-value="{value}"'
        elif isinstance(value, Shown):
            kind = "percentage" if value.code.endswith("%") else "float"
            keys += f' office:value-type="{kind}" office:value="{value.value}"'
            text = f"<text:p>{value.text}</text:p>"
        elif isinstance(value, str):
            keys += ' office:value-type="string"'
        else:
            keys += f' office:value-type="float" office:value="{value}"'
        return f"<table:table-cell{keys}>{text}</table:table-cell>"

    # A spreadsheet pads each row, and the sheet, to their full size.
    padding = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    tables = "".join(
        f'<table:table table:name="{title}" table:style-name="{title in hidden}">'
        + "".join(
            f"<table:table-row>{''.join(cell(v, r, c) for c, v in enumerate(row))}{padding}"
            for r, row in enumerate(rows)
        )
        + f'<table:table-row table:number-rows-repeated="1048000">{padding}</table:table>'
        for title, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style", "calcext")
    )
    styles = "".join(
        f'<style:style style:name="{name}" style:family="table">'
        f'<style:table-properties table:display="{shown}"/></style:style>'
        for name, shown in (("True", "false"), ("False", "true"))
    )
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:automatic-styles>{styles}"
            f"</office:automatic-styles><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def archive(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as target:
        for name, part in parts.items():
            target.writestr(name, part)
    return content.getvalue()


def rewritten(content, change):
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        parts = {name: source.read(name).decode() for name in source.namelist()}
    return archive({n: change(part) if "worksheets/" in n else part for n, part in parts.items()})


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "book").write_bytes(content)
        case = import_table(tmp_path / "book", cti=0.3, tds="0.1:1", ps="1:2", **options).case
        return case if "ct" in options else [(f.primary, f.current, f.backups) for f in case.faults]

    return load


kinds = pytest.mark.parametrize("save", [xlsx, xls, ods])


@kinds
def test_a_table_away_from_the_corner_beside_other_sheets(load, save):
    shifted = [[], [], *([None, None, *row] for row in ROWS)]
    content = save({"Empty": [], "Pairs": shifted, "Old": ROWS[:2]}, hidden=["Old"])
    assert load(content) == FAULTS
    assert load(content, columns={"primary": "#3"}) == FAULTS
    assert load(content, sheet="old") == [("1", 3232, {"2": 996})]


@kinds
def test_merged_cells_reach_down(load, save):
    rows = [*ROWS[:3], ["Süd", 5924, None, 2244]]
    assert load(save({"Pairs": rows}, merged=[(2, 3, 2)])) == FAULTS


@kinds
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([4, 900, "#REF!", "#REF!"], '"Rb": "#REF!" is no relay\'s name'),
        (["#REF!"] * 4, '"Ib": "#REF!"'),
        ([4, datetime.date(2024, 1, 2), 2, 900], '"Ip": the date'),
    ],
)
def test_an_error_value_or_a_date_is_no_blank(load, save, row, message):
    with pytest.raises(InputError, match=f'sheet "Pairs", row 6, column {message}'):
        load(save({"Pairs": [[], *ROWS, row]}))


@kinds
def test_a_ct_that_was_taken_for_a_duration(load, save):
    rows = [[*HEADER, "CT"], [1, 3232, None, None, datetime.timedelta(hours=1200, minutes=5)]]
    assert load(save({"Pairs": rows}), ct=1).relays[0].ct == 240


WRITERS = {
    "plain": lambda xml: xml,
    "indented": lambda xml: xml.replace("><", ">\n    <"),
    "prefixed": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "single quotes": lambda xml: xml.replace('"', "'"),
    "no value element": lambda xml: re.sub(r"<v ?/>|<v></v>", "", xml),
    "no places": lambda xml: re.sub(r' r="\w+"', "", xml),
}


@pytest.mark.parametrize("change", WRITERS.values(), ids=WRITERS)
def test_a_formula_without_its_value_is_refused_however_the_xml_is_laid_out(load, change):
    assert load(rewritten(xlsx({"Pairs": ROWS}), change)) == FAULTS
    content = xlsx({"Pairs": [*ROWS, [4, 900, "=A2", "=D2"]]})
    with pytest.raises(InputError, match=r'row 5, column "Rb".*saved without its value'):
        load(rewritten(content, change))


def test_a_formula_without_its_value_in_an_ods_file(load):
    with pytest.raises(InputError, match=r'row 5, column "Ib".*saved without its value'):
        load(ods({"Pairs": [*ROWS, ["=A2"] * 4]}))


def test_a_formula_gives_its_saved_value_and_empty_text_a_blank(load):
    def computed(xml):
        xml = re.sub(r"<f>B2</f><v ?/?>(</v>)?", "<f>B2</f><v>900</v>", xml)
        return re.sub(r'><f>""</f><v ?/?>(</v>)?', ' t="str"><f>""</f><v></v>', xml)

    content = rewritten(xlsx({"Pairs": [*ROWS, [4, "=B2", '=""', '=""']]}), computed)
    assert load(content) == [*FAULTS, ("4", 900, {})]


def test_a_cell_in_the_far_corner_is_refused_before_memory_is_asked_for(load):
    def with_stray(content):
        row = f'<row r="1048576"><c r="XFD1048576"{content}</row></sheetData>'
        return rewritten(xlsx({"Pairs": ROWS}), lambda xml: xml.replace("</sheetData>", row))

    assert load(with_stray(' s="0"/>')) == FAULTS
    with pytest.raises(InputError, match=r"cells is past the limit.*far below or beside"):
        load(with_stray("><v>1</v></c>"))


@pytest.mark.parametrize("save", [xlsx, ods])
def test_the_unpacked_size_is_limited(load, monkeypatch, save):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match=r"book: .* unpacked bytes is past the limit of 100"):
        load(save({"Pairs": ROWS}))


@pytest.mark.parametrize(
    "content",
    [
        xlsx({"Pairs": ROWS}),
        b"Rp,Ip,Rb,Ib\n1,3232,2,996\n1,3232,3,1890\n2,5924,3,2244\n",
        b'Rp,Ip,Rb,Ib\n1,3232,"2; 3; 4","996; 1890; 700"\n',
        b"Rp;Ip;Rb;Ib;Rp;Ip;Rb;Ib\n1;3232;2;996;2;5924;3;2244\n1;3232;3;1890\n",
    ],
    ids=["workbook", "rows", "one cell", "side by side"],
)
def test_too_many_pairs_are_refused_before_the_table_is_read(load, monkeypatch, content):
    monkeypatch.setattr(limits, "PAIRS", 3)
    assert sum(len(backups) for *_, backups in load(content)) == 3
    monkeypatch.setattr(limits, "PAIRS", 2)
    monkeypatch.setattr(_layout, "_fill", lambda *_: pytest.fail("the table was read"))
    with pytest.raises(InputError, match="pairs is past the limit of 2"):
        load(content)


@kinds
@pytest.mark.parametrize(
    "pickup",
    [
        Shown(1.125, "0%", "113%"),
        Shown(112.5, '0" %"', "113 %"),
        Shown(1.125, '0.0" x In"', "1,1 x In"),
        Shown(0.675, '0.00\\ "kA";[Red]-0.00;"off"', "0.68 kA"),
        Shown(675, '[>=1000]0.0,"kA";0" A"', "675 A"),
        Shown(675, "#,##0.00_);(#,##0.00)", "675.00"),
        Shown(675, '0.00," kA"', "0.68 kA"),
        Shown(0.675, "0.0 [$kA-409]", "0.7 kA"),
        Shown(675, "?/2", "1350/2"),
        Shown(675, "0.00E+00", "6.75E+02"),
    ],
    ids=lambda shown: shown.code,
)
def test_a_cells_format_is_part_of_its_value(save, pickup, tmp_path):
    row = [Shown(1, '"R"0', "R1"), Shown(600, '0"/5"', "600/5"), pickup, 0.1, 3000]
    header = ["Relay", "CT", "Pickup", "TMS", "I>>", "t>>"]
    (tmp_path / "s").write_bytes(save({"s": [header, [*row, Shown(2, '0" ms"', "2 ms")]]}))
    relay = {"id": "R1", "ct": 80, "tds": {"fixed": 0.1}, "ps": {"fixed": 1}}
    case = Case(cti=0.3, relays=[relay], faults=[{"primary": "R1", "current": 5000}])
    [stated] = read_settings(tmp_path / "s", case, decimal="comma").relays
    assert (stated.relay.ct, stated.ps, stated.relay.highset.time) == (120, 5.625, 0.002)
