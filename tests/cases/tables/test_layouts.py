"""Constants beside a header, both ends of a line, network states, and the keys of format 2."""

import re

import pytest

import docr
from docr.cases import HighSet, InputError, TimeLimits
from docr.cases.tables import import_table, write_table

HEADER = "Rp,Ip,Rb,Ib"
ONE = [("1", 3232, {"6": 996}), ("2", 5924, {"1": 1890})]
ENDS = [*ONE, ("1", 1500, {"6": 400}), ("2", 2500, {"1": 700})]
STATES = "Rp,Rbp,Icc_local,Icc_remote\n1,2,4000,1500\n1,2,4400,1700\n2,1,3000,900\n2,1,3300,1000\n"


def faults(imported):
    return [(f.primary, f.current, f.backups) for f in imported.case.faults]


@pytest.fixture
def load(tmp_path):
    def load(pairs, relays=None, **options):
        (tmp_path / "pairs.csv").write_text(pairs)
        (tmp_path / "relays.csv").write_text(relays or "")
        options = {"cti": 0.3, "tds": "0.1:1.1", "ps": "100:500"} | options
        return import_table(tmp_path / "pairs.csv", relays and tmp_path / "relays.csv", **options)

    return load


BESIDE = {
    "both rows": "Feeder study,,,,,,,,Standard inverse\nFault,relay,,relay,,Isc (kA),,,a=,0.14\n"
    "location,back,line,main,line,main,back,,p=,0.02\nnear,6,9,1,8,3.232,0.996\n"
    "near,1,9,2,8,5.924,1.89\n",
    "no gap": "Primary,,Backup,,a=,0.14\nRelay,I (A),Relay,I (A),p=,0.02\n1,3232,6,996,b=,0\n"
    "2,5924,1,1890\n",
    "at the left": "k,0.14,,Primary,,Backup,\nn,0.02,,Relay,I,Relay,I\n,,,1,3232,6,996\n"
    ",,,2,5924,1,1890\n",
    "a role's name": "Rp,Ip,Rb,Ib,,CTI,0.2\n1,3232,6,996,,TMS min,0.1\n2,5924,1,1890\n,,,,,V,20\n",
    "a role's name, no gap": "Rp,Ip,Rb,Ib,CTI,0.2\n1,3232,6,996\n2,5924,1,1890\n",
    "a role's name above": "Primary,,Backup,,,CTI\nRelay,I,Relay,I,,0.2\n1,3232,6,996\n"
    "2,5924,1,1890\n",
    "bare numbers": "Rp,Ip,Rb,Ib,,0.14,0.02,1,0,13.5\n1,3232,6,996\n2,5924,1,1890\n",
    "a title": "Primary,,Backup,,,Study of the north feeder\nRelay,I,Relay,I,,Summer\n"
    "1,3232,6,996\n2,5924,1,1890\n",
    "units": "Relay,,Fault current,,,a=,0.14\nMain,Backup,Main,Backup,,p=,0.02\n-,-,kA,kA\n"
    "1,6,3.232,0.996\n2,1,5.924,1.89\n",
    "units in brackets": "Rp,Ip,Rb,Ib\n[-],[kA],[-],[A]\n1,3.232,6,996\n2,5.924,1,1890\n",
    "units again": "Rp,Ip (kA),Rb,Ib (A)\n,kA,-,A\n1,3.232,6,996\n2,5.924,1,1890\n",
    "units and words": "Primary,Ip,Backup,Ib\nNo.,Amps,No.,Amps\n1,3232,6,996\n2,5924,1,1890\n",
    "units of no use": "Primary,Primary current,Backup,Backup current\nunit,kA,text,kA\n"
    "1,3.232,6,0.996\n2,5.924,1,1.89\n",
    "four rows": "Near-end faults,,,,,V=,20\nPrimary,,Backup,\nRelay,Current,Relay,Current\n"
    ",kA,,kA\n1,3.232,6,0.996\n2,5.924,1,1.89\n",
}


@pytest.mark.parametrize("content", BESIDE.values(), ids=BESIDE)
def test_constants_titles_and_units_around_a_header(load, content):
    imported = load(content)
    assert (faults(imported), imported.case.format) == (ONE, 1)


@pytest.mark.parametrize(
    "header",
    [
        "",
        "Haupt,Kurz,Zweit,Lang\n",
        "Backup,Backup current,Primary,Primary current\n",
        "Study,,,,,a=,0.14\nErst,,Zweit,,,p=,0.02\nWer,Wie viel,Wer,Wie viel\n",
        "Our relays,,,,2024\nx,y,z,w\nfoo,bar,foo,bar\n",
    ],
)
def test_columns_by_number_always_give_a_way_in(load, header):
    roles = ("primary", "primary_current", "backup", "backup_current")
    columns = {role: f"#{number}" for number, role in enumerate(roles, 1)}
    assert faults(load(header + "1,3232,6,996\n2,5924,1,1890\n", columns=columns)) == ONE


def test_a_suggestion_never_swaps_primary_and_backup(load):
    content = "Backup,Primary,I,I\n6,1,996,3232\n1,2,1890,5924\n"
    with pytest.raises(InputError) as refusal:
        load(content)
    suggested = dict(re.findall(r'"(\w+)=(#\d)"', str(refusal.value)))
    assert faults(load(content, columns=suggested)) == ONE
    with pytest.raises(InputError, match='"primary=#N"'):
        load("Relay,Relay,Ib,Ip\n6,1,996,3232\n")
    with pytest.raises(InputError, match="no column") as refusal:
        load("From,Ip,Backup relay,Ib\n1,3232,6,996\n", columns={"primary": "relay"})
    assert "Backup" not in str(refusal.value)


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("Rp,Rb,Ip near,Ib near,Ip far,Ib far", "012345"),
        (
            "Primary,Near-end current,Far-end current,Backup,Near-end current,Far-end current",
            "024135",
        ),
        (
            "Primary,Backup,Near-end fault,,Far-end fault,\n,,Primary,Backup,Primary,Backup",
            "012345",
        ),
        (
            "Primary,,,Backup,,\nRelay,Close-in (A),Far bus (A),Relay,Close-in (A),Far bus (A)",
            "024135",
        ),
        (
            "primary,backup,primary_current,backup_current,primary_current_far,backup_current_far",
            "012345",
        ),
        ("Near-end fault,,,,Far-end fault,,,\nPrimary,I,Backup,I,Primary,I,Backup,I", "02130415"),
    ],
)
def test_near_end_and_far_end_currents_in_one_row(load, header, order):
    rows = [(1, 6, 3232, 996, 1500, 400), (2, 1, 5924, 1890, 2500, 700)]
    lines = [",".join(str(row[int(at)]) for at in order) for row in rows]
    assert faults(load("\n".join([header, *lines]))) == ENDS


def test_far_ends_that_are_missing_or_named(load):
    assert faults(load(f"{HEADER},Ip far,Ib far\n1,3232,6,996,-,-\n2,5924,1,1890,2500,700\n")) == [
        *ONE,
        ENDS[3],
    ]
    rows = "1,3232,6,996,1500,400\n2,5924,1,1890,2500,700\n"
    columns = {"primary_current_far": "x", "backup_current_far": "y"}
    assert faults(load(f"{HEADER},x,y\n{rows}", columns=columns)) == ENDS
    assert faults(load(f"{HEADER},Ip far,y\n{rows}"))[2:] == [("1", 1500, {}), ("2", 2500, {})]
    columns = {"primary_current": "Ip far", "backup_current": "Ib far"}
    assert faults(load(f"{HEADER},Ip far,Ib far\n{rows}", columns=columns)) == ENDS[2:]


def test_a_pair_listed_for_two_states_keeps_both_rows(load):
    imported = load("Rp,Rbp,Icc_local,Icc_remote\n1,2,4000,1500\n1,2,4000,1100\n2,1,3000,900\n")
    assert [(f.backups, f.weight) for f in imported.case.faults] == [
        ({"2": 1500}, 1),
        ({"2": 1100}, 0),
        ({"1": 900}, 1),
    ]
    assert "row 2 and row 3" in str(imported)


def test_only_the_relay_tables_faults_may_count(load):
    relays = "Rp,Icc_local\n1,4000\n2,3000\n"
    assert "--objective relays" in str(load(STATES, relays))
    result = docr.solve(load(STATES, relays, objective="relays").case)
    assert (len(result.pairs), round(result.objective, 6)) == (4, 0.669614)
    with pytest.raises(InputError, match="there are none"):
        load(STATES, objective="relays")


@pytest.mark.parametrize(
    "relays",
    [
        "Rp,End,Icc_local,CT\n1,near,4000,1\n1,far,2000,\n2,near,3000,1\n2,far,1800,1\n",
        "Relay,Fault at,Isc,CT\n1,near-end,4000,1\n,far-end,2000,\n2,near-end,3000,1\n"
        ",far-end,1800,\n",
        "Primary,Near-end current (A),Far-end current (A)\n1,4000,2000\n2,3000,1800\n",
    ],
)
def test_near_end_and_far_end_faults_in_the_relay_table(load, relays):
    case = load(STATES, relays, objective="relays").case
    counted = [(fault.primary, fault.current) for fault in case.faults if fault.weight]
    assert sorted(counted) == [("1", 2000), ("1", 4000), ("2", 1800), ("2", 3000)]
    assert case.pair_count == 4


def test_both_rows_of_a_conflict_are_named(load):
    rows = "1,3,4000,1500,160,240\n2,1,3000,900,80,160\n1,2,3000,800,80,80\n"
    with pytest.raises(InputError, match=r"row 4: .* 80 here and 160 in row 2"):
        load("Rp,Rbp,Icc_local,Icc_remote,CTRp,CTRbp\n" + rows, ps="0.5:2.5")
    with pytest.raises(InputError, match=r"row 3: .* already in .*row 2, with another ct"):
        load(STATES, "Rp,Isc,CT\n1,4000,1\n1,2000,2\n")


def test_each_pair_may_have_a_cti_and_each_fault_its_time_limits(load):
    rows = (
        "B,3000,A,3000,500,\nC,2000,B,2000,300,1.5\nD,900,B,900,,\nD,900,C,900,200,\n"
        'E,800,"A; B","700; 600","250; 400",\n'
    )
    case = load(f"{HEADER},CTI (ms),t max (s)\n{rows}", "relay,t min\nC,0.1\n").case
    assert [fault.cti for fault in case.faults] == [0.5, None, {"C": 0.2}, {"A": 0.25, "B": 0.4}]
    assert [fault.time for fault in case.faults] == [None, TimeLimits(min=0.1, max=1.5), None, None]
    assert load(f"{HEADER},CTI\nB,3000,A,3000,0.5\n", columns={"cti": ""}).case.format == 1


def test_the_relay_table_and_the_flags_give_the_keys_of_format_2(load):
    relays = (
        "Relay,Curve,Max multiple,I>> (kA),t>> (ms),TMS fixed,Backup time max (s)\n"
        "1,US very inverse,30,2.5,50,,\n2,Definite time,,off,,0.4,2\n6,,off,3,0,,\n"
    )
    pairs = f"{HEADER}\n1,3232,6,996\n2,5924,1,1890\n"
    case = load(pairs, relays, max_multiple=20, backup_weight=0.5).case
    assert [(r.curve[0].name, r.max_multiple, r.highset) for r in case.relays] == [
        ("sel-u3", 30, HighSet(pickup=2500, time=0.05)),
        ("definite", 20, None),
        ("iec-si", None, HighSet(pickup=3000, time=0)),
    ]
    two = case.relays[1]
    assert (two.tds.fixed, two.backup_time.max, case.backup_weight) == (0.4, 2, 0.5)
    assert load(pairs).case.relays[0].max_multiple is None


def test_a_case_of_format_2_survives_its_own_tables(tmp_path):
    case = docr.load_case("8bus")
    relays, faults = list(case.relays), list(case.faults)
    relays[1] = relays[1].replace(highset={"pickup": 4500, "time": 0.05}, max_multiple=20)
    relays[4] = relays[4].replace(tds={"min": 0.1, "max": 1.1, "fixed": 0.15})
    relays[5] = relays[5].replace(backup_time={"min": 0.2, "max": 3})
    faults[1], faults[2] = faults[1].replace(cti={"7": 0.2}), faults[2].replace(cti=0.4)
    case = case.replace(relays=relays, faults=faults, format=2)
    write_table(case.relay_table(), tmp_path / "relays.xlsx")
    again = import_table(case.pair_table(), tmp_path / "relays.xlsx", cti=case.cti).case
    assert (again.relays, again.faults) == (case.relays, case.faults)


@pytest.mark.parametrize(
    ("column", "relays", "options", "message"),
    [
        ("CTI\n-0.1", None, {}, 'row 2, column "CTI": "-0.1" is negative'),
        ("CTI\n300", None, {}, "may be in ms"),
        ("t max\n0.1", "relay,t min\n1,0.2\n", {}, "row 2: the fault's time: min 0.2 is above"),
        ("x\n", "relay,I>>\n1,2000\n", {}, "row 2.*no time.*highset_time"),
        ("x\n", "relay,I>>,t>>\n1,20,0\n", {}, "row 2.*primary amperes"),
        ("x\n", "relay,cap\n1,1\n", {}, "row 2.*not above"),
        ("x\n", None, {"max_multiple": 1}, "--max-multiple 1 is not above"),
        ("x\n", None, {"backup_weight": -1}, "--backup-weight"),
        ("x\n", None, {"objective": "relay"}, 'mean "relays"'),
    ],
)
def test_bad_keys_are_refused_with_place_and_cause(load, column, relays, options, message):
    header, cell = column.split("\n")
    with pytest.raises(InputError, match=message):
        load(f"{HEADER},{header}\n1,3232,6,996,{cell}\n", relays, **options)
