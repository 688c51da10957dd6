import json
import shutil
import sys
import warnings
from pathlib import Path

import pytest

from docr._cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
RANGES = "--cti 0.3 --tds 0.1:1.1 --ps 0.5,0.6,0.8,1,1.5,2,2.5"


@pytest.fixture
def docr(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder with the examples. Gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)
    for name in ("pairs.csv", "relays.csv"):
        shutil.copy(EXAMPLES / name, name)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["docr", *line.split()])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code or 0, *capsys.readouterr()

    return run


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_from_a_spreadsheet_to_checked_settings(docr, suffix):
    for name in ("pairs.csv", "relays.csv"):
        text = Path(name).read_text()
        Path(name).write_text(text.replace("R1,", "=1+1,").replace("R2,", "[red],"))
    status, out, _ = docr(f"import-table pairs.csv --relays relays.csv {RANGES} --out net.toml")
    assert (status, out.splitlines()[0]) == (0, "pairs: 14 relays, 14 faults, 20 pairs, CTI 0.3 s")
    assert docr(f"solve net.toml --out settings.{suffix}")[0] == 0
    status, out, _ = docr(f"check net.toml settings.{suffix} --json")
    assert (status, round(json.loads(out)["objective"], 6)) == (0, 8.427123)


def test_json_lists_all_that_is_left_out(docr):
    Path("p.csv").write_text("From,Ip,Rb,Ib\n[red],900,B,0\n[red],900,C,800\n")
    line = f"import-table p.csv {RANGES} --out net.toml --column primary=From"
    status, out, err = docr(line + " --json")
    assert (status, out, Path("net.toml").exists()) == (2, "", False)
    assert '"[red]" backed up by "B"' in err
    document = json.loads(docr(line + " --json --drop-blind-pairs")[1])
    assert (document["pairs"], document["relays"]) == (1, 3)
    assert document["left_out"] == [
        {
            "primary": "[red]",
            "backup": "B",
            "reason": "the backup sees no current",
            "current": 0,
            "place": "row 2",
        }
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("import-table pairs.csv --out pairs.csv", "also an input"),
        ("import-table pairs.csv --relays relays.csv --out ./relays.csv", "also an input"),
        ("import-pandapower pairs.csv --out pairs.csv", "also an input"),
        ("import-table pairs.csv --out relays.csv", "a case is a TOML file"),
        ("import-table pairs.csv --out n.toml --column primary", "ROLE=HEADER"),
        ("import-table absent.csv --out n.toml", "cannot read it"),
    ],
)
def test_a_refusal_changes_no_file(docr, line, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, _, err = docr(f"{line} {RANGES}")
    assert (status, message in err) == (2, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_without_pandapower_the_extra_is_named(docr, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    status, _, err = docr("import-pandapower net.json --cti 0.3 --out net.toml")
    assert (status, 'pip install "pyomo-docr[pandapower]"' in err) == (2, True)


def test_from_the_cigre_network_to_checked_settings(docr):
    pp = pytest.importorskip("pandapower", reason="the pandapower extra is not installed")
    from pandapower.networks import create_cigre_network_mv

    pp.to_json(create_cigre_network_mv(), "cigre.json")
    status, out, _ = docr("import-pandapower cigre.json --cti 0.3 --along 90 --out c.toml --json")
    assert (status, json.loads(out)["relays"], json.loads(out)["faults"]) == (0, 15, 30)
    assert docr("solve c.toml --out settings.csv")[0] == 0
    assert docr("check c.toml settings.csv")[0] == 0


def import_again(docr, cti=0.3):
    line = f"import-table pairs.csv --relays relays.csv {RANGES} --out net.toml --json"
    status, out, _ = docr(line.replace("0.3", str(cti)))
    assert (status, f"cti = {cti}\n" in Path("net.toml").read_text()) == (0, True)
    return json.loads(out)["kept"]


def test_an_unedited_import_is_replaced(docr):
    assert import_again(docr) is None
    Path("net.toml").write_bytes(Path("net.toml").read_bytes().replace(b"\n", b"\r\n"))
    assert import_again(docr, 0.4) is None
    assert [path.name for path in Path().glob("*.toml")] == ["net.toml"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("max = 1.1", "max = 1.2"),
        lambda text: "# Agreed with the utility.\n" + text,
        lambda text: text + "defaults.time.max = 2\n",
        lambda text: "A file of my own.",
    ],
)
def test_an_edit_is_never_lost(docr, edit):
    import_again(docr)
    edited = edit(Path("net.toml").read_text())
    Path("net.kept-1.toml").write_text("An earlier copy.")
    for _ in range(2):
        Path("net.toml").write_text(edited)
        assert import_again(docr) == "net.kept-2.toml"
    assert Path("net.kept-2.toml").read_text() == edited
    assert Path("net.kept-1.toml").read_text() == "An earlier copy."


def test_an_import_without_a_checksum_is_kept_if_it_differs(docr):
    import_again(docr)
    unsealed = Path("net.toml").read_text().rpartition("# Checksum")[0]
    Path("net.toml").write_text(unsealed)
    assert import_again(docr) is None
    Path("net.toml").write_text(unsealed)
    assert Path(import_again(docr, 0.4)).read_text() == unsealed


def test_the_flags_of_format_2(docr):
    line = f"import-table pairs.csv --relays relays.csv {RANGES} --out net.toml"
    assert docr(f"{line} --max-multiple 20 --backup-weight 1")[0] == 0
    assert {"defaults.max_multiple = 20", "backup_weight = 1"} <= {
        *Path("net.toml").read_text().splitlines()
    }
