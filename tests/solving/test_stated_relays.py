"""What a sheet states wins over the case, in `check`, `repair` and external runs alike."""

import pandas as pd
import pytest

import docr

SLOW = {"a": 0.14, "p": 0.02, "L": 0.35, "name": "slow"}
STAGE = {"pickup": 2000, "time": 0.05}


def case(backup=None, primary=None):
    return docr.Case(
        cti=0.3,
        defaults={
            "ct": "1000/5",
            "tds": {"min": 0.05, "max": 1.1, "step": 0.01},
            "ps": {"min": 0.5, "max": 5, "step": 0.5},
        },
        relays=[{"id": "A", **(backup or {})}, {"id": "B", **(primary or {})}],
        faults=[
            {"primary": "A", "current": 5000},
            {"primary": "B", "current": 3000, "backups": {"A": 3000}},
        ],
    )


def si(tds, pickup=200):
    return tds * 0.14 / ((3000 / pickup) ** 0.02 - 1)


def sheet(tds=(0.3, 0.1), **columns):
    return pd.DataFrame({"relay": ["A", "B"], "tds": tds, "ps": 1, **columns})


@pytest.fixture
def written(tmp_path):
    def written(*lines):
        (tmp_path / "s.csv").write_text("\n".join(lines))
        return tmp_path / "s.csv"

    return written


@pytest.mark.parametrize(
    ("offer", "columns", "adder"),
    [
        ([SLOW, "iec-si"], {"curve": "iec-si"}, 0),
        (["iec-si", SLOW], {"curve": ["slow", "SI"]}, 0.35),
        ([SLOW, "iec-si"], {"curve": "Normal inverse", "adder": None}, 0),
        (["iec-si", SLOW], {"adder": [0.35, 0]}, 0.35),
        (SLOW, {}, 0.35),
        (SLOW, {"curve": "iec-si"}, 0),
        (SLOW, {"curve": "iec-si", "adder": [None, 0]}, 0.35),
        (SLOW, {"curve": ["slow", None], "adder": 0}, 0),
        *((SLOW, {"Time adder": off}, 0) for off in (0, "off", "-", "none", "0 ms")),
    ],
)
def test_a_curve_and_its_adder(offer, columns, adder):
    found = docr.check(case({"curve": offer}), sheet(**columns))
    assert (found.min_margin, found.feasible, found.caveats) == (
        pytest.approx(si(0.2) + adder),
        True,
        (),
    )


@pytest.mark.parametrize(
    ("columns", "is_on"),
    [
        ({"I>>": None}, True),
        ({"I>> enabled": [None, "yes"]}, True),
        ({"Inst (x In)": ["off", 2.5]}, True),
        *(({"Inst (x In)": off}, False) for off in ("off", 0, "-", "n/a", "0 x In")),
        ({"t>>": "off"}, False),
        ({"I>> enabled": "no"}, False),
        ({"I>> enabled": [None, "-"]}, False),
        ({"50 enabled": False, "I>>": 2000}, False),
        ({"Instantaneous blocked": "yes"}, False),
    ],
    ids=str,
)
def test_a_stage_that_the_case_has(columns, is_on):
    found = docr.check(case(primary={"highset": STAGE}), sheet(**columns))
    assert (found.min_margin, found.caveats) == (
        pytest.approx(si(0.3) - (0.05 if is_on else si(0.1))),
        (),
    )


@pytest.mark.parametrize(
    ("keys", "header"),
    [
        ({"highset": STAGE}, "Stage 2"),
        ({"highset": STAGE}, "Schnellstufe"),
        ({"curve": SLOW}, "Delay"),
        ({"max_multiple": 10}, "Saturation"),
    ],
)
@pytest.mark.parametrize("off", [0, "off", "-"])
def test_an_unread_column_of_offs_is_harmless_only_if_the_case_has_nothing_to_switch_off(
    keys, header, off
):
    assert not docr.check(case(), sheet(**{header: off})).caveats
    assert docr.check(case(primary=keys), sheet(**{header: off})).caveats


def test_an_operating_time_is_a_setting_of_a_definite_time_relay():
    definite = case({"curve": "definite"})
    assert not docr.check(
        definite, sheet((0.6, 0.1), **{"Operating time (s)": [0.6, 0.25]})
    ).caveats
    assert docr.check(definite, sheet((1, 0.1), **{"Operating time (s)": [0.4, 0.25]})).caveats


def test_the_kind_of_relay_is_read_beside_its_curve(written):
    either = case({"curve": ["iec-si", "definite"]})
    header = "Relay,Relay type,Curve,Pickup,TMS,Delay (ms)"
    found = docr.check(either, written(header, "A,DTL,,200,,700", "B,IDMT,SI,200,0.1,"))
    assert (found.min_margin, found.caveats) == (pytest.approx(0.7 - si(0.1)), ())
    for row, words in (("A,DTOC,SI,200,1,", "different curves"), ("A,DT,,200,1,700", "both 0.7")):
        with pytest.raises(docr.InputError, match=words):
            docr.check(either, written(header, row, "B,IDMT,SI,200,0.1,"))
    with pytest.raises(docr.InputError, match="does not say which curve"):
        docr.check(case({"curve": "definite"}), sheet(Type="IDMT"))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(
            (h, 0.5)
            for h in ("I> (x In)", "Pickup (p.u.)", "Pickup per unit", "PS (\xd7In)", "I>/In")
        ),
        *((h, 50) for h in ("Plug setting (%)", "Pickup in %", "Current setting (% In)")),
        *(
            ("Pickup", cell)
            for cell in ("50%", "50 % In", "0.5 x In", "0,5xIn", "0.5 In", "0.5 pu")
        ),
    ],
)
def test_pickups_that_refer_to_the_ct(header, cell):
    table = pd.DataFrame({"relay": ["A", "B"], "tds": 0.1, header: cell})
    assert docr.check(case(), table).settings["pickup"].tolist() == [500, 500]
    stated = table.assign(CT=["400/1", 1000])
    assert docr.check(case(), stated).settings["pickup"].tolist() == [200, 500]
    with pytest.raises(docr.InputError, match="a ratio alone"):
        docr.check(case({"ct": 200}), table)


@pytest.mark.parametrize(
    "lines",
    [
        ["Device,Curve,Pickup,TMS", "A,SI,200,0.3", "A,Instantaneous,2500,0.4"],
        ["Device,Curve,Pickup,TMS", "A,DT,2500,400 ms", "A,SI,200,0.3"],
        ["Device,Curve,Pickup,TMS", "A,SI,200,0.3", ",I>>,2500,0.4"],
        ["Device,Curve,Pickup,TMS", "A,SI,200,0.3", "-do-,50,2500,0.4"],
        ["Device,Curve,Pickup,TMS", "A,SI,200,0.3", "Stage 2,,2500,0.4"],
        ["Device,Curve,Pickup,TMS", "A,SI,200,0.3", "A50,,2500,0.4"],
        ["Device,Curve,Pickup,TMS", "A (51),SI,200,0.3", "A (50),,2500,0.4"],
        ["Device,Curve,Pickup,TMS,Delay (s)", "A,SI,200,0.3,-", "A inst,DT,2500,-,0.4"],
        ["Device,Curve,Pickup,TMS,Element", "A,SI,200,0.3,51", "A,,2500,0.4,50"],
        ["Device,Curve,Pickup,TMS,Stage", "A,SI,200,0.3,1", "A,DT,2500,0.4,2"],
        ["Device,Curve,Pickup,TMS,I>>,t>>", "A,SI,200,0.3,-,-", "A,High-set,-,-,2500,0.4"],
    ],
    ids=lambda lines: lines[-1],
)
def test_a_stage_on_a_row_of_its_own(written, lines):
    found = docr.check(case(), written(*lines, "B,SI,200,0.1"))
    assert (found.min_margin, found.caveats) == (pytest.approx(0.4 - si(0.1)), ())


HOLDS = "Device,Curve,Pickup,TMS", "A,SI,200,0.3", "B,SI,200,0.1"


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["A,VI,2500,0.4"], "already set in row 2"),
        (["A,Inst,2500,0", "A,Inst,3500,0"], "already set in row 4"),
        (["B,DT,100,2"], "below the inverse stage"),
        (["Ger\xe4t,Kennlinie,K,Strom", "A,Inst,0.4,2500"], "--range A4:H31"),
    ],
)
def test_further_rows_of_a_relay_that_are_no_stage_are_refused(written, lines, words):
    with pytest.raises(docr.InputError, match=words):
        docr.check(case(), written(*HOLDS, *lines))


def test_other_devices_are_named_and_skipped(written):
    found = docr.check(
        case(), written(*HOLDS, "Fuse 1,Type K,125,", "Z,Kyle 133,90,1", ",Inst,900,")
    )
    assert (found.feasible, found.caveats, found.departures) == (True, (), ())
    assert any('lacks: "Fuse 1", "Z"' in note for note in found.notes)
    assert found.warnings[0].startswith('the table also sets "Z"')


@pytest.mark.parametrize(
    "lines",
    [
        ["A group 2,SI,200,0.05"],
        ["New A,SI,200,0.05"],
        ["All,Instantaneous,2500,"],
        ["Remark,B is out of service"],
        ["A earth,SI,40,0.05"],
        ["", "Relay,Schnell", "A,2500"],
        ["", "Instantaneous stages", "every relay,2500"],
        ["A,Instantaneous,,"],
        ["Note: A is switched off"],
        ["Note: pickups in per unit of the CT"],
        ["", "Curve:,EI", "Sheet 1 of 1"],
    ],
    ids=str,
)
def test_skipped_rows_that_may_concern_a_relay_qualify_the_verdict(written, lines):
    path = written(*HOLDS, *lines)
    assert docr.check(case(), path).caveats
    assert not docr.check(case(), path, range="A1:D3").caveats


def test_an_edit_of_only_the_plug_or_the_pickup_names_both_cells(written):
    with pytest.raises(
        docr.InputError, match=r"clear cell D3 or set it to 400 A.*cell C3 or set it to 1\."
    ):
        docr.check(case(), written("relay,tds,ps,pickup", "A,0.3,1,200", "B,0.1,2,200"))
    assert "was not used" in docr.check(case(), sheet(pickup=[200, 201.5])).caveats[0]
    found = docr.check(case(), sheet(pickup=200, ct=["1000/5", "2000/5"]))
    assert (found.settings["pickup"].tolist(), len(found.caveats)) == ([200, 400], 1)


def test_a_studys_own_settings_have_no_caveat():
    study = docr.compare("3bus", "jaya", runs=1)
    assert docr.check("3bus", study.settings).caveats == ()


def test_a_repair_may_change_the_curve_under_a_stated_adder():
    tight = case({"curve": ["iec-ei", "iec-si"], "tds": {"max": 0.3}, "ps": {"max": 1}})
    found = docr.repair(
        tight, sheet((0.1, 0.1), curve=["iec-ei", "iec-si"], adder=[0.01, 0]), keep="B"
    )
    assert (found.status, found.changed) == ("optimal", ["A"])
    assert found.settings.loc[0, ["tds", "curve", "time_adder"]].tolist() == [0.22, "iec-si", 0.01]


def test_a_repair_replaces_a_curve_that_the_case_does_not_offer():
    table = sheet((0.1, 0.1), curve=["iec-lti", "iec-si"])
    assert docr.check(case(), table).violations["kind"].tolist() == ["curve"]
    found = docr.repair(case(), table)
    assert (found.changed, found.changes["curve"][0]) == (["A"], "iec-si")
    assert docr.check(case(), found).feasible
    kept = docr.repair(case(), table, keep="A")
    assert (kept.status, [each.kind for each in kept.conflict]) == ("infeasible", ["curve"])


def test_a_standard_curve_is_not_the_cases_own_curve_of_that_name():
    own = case({"curve": {"a": 5, "p": 1, "name": "definite"}})
    assert docr.repair(own, sheet((1, 0.1), curve=["DT", "SI"])).changed == ["A"]


@pytest.mark.parametrize(
    "columns",
    [
        {"Enabled": ["no", "yes"]},
        {"Status": ["Out of service", "In service"]},
        {"Blocked": [1, 0]},
        {"Out of service": ["yes", None]},
        {"CT": ["9000/1", None]},
    ],
    ids=str,
)
def test_what_no_setting_can_mend_fails_the_check_and_the_repair(columns):
    assert "pickup" in set(docr.check(case(), sheet(**columns)).violations["kind"])
    found = docr.repair(case(), sheet(**columns))
    assert (found.status, [each.relay for each in found.conflict]) == ("infeasible", ["A"])


def test_a_stage_with_no_time_stops_only_a_repair_that_rests_on_it():
    assert docr.repair(case(), sheet((0.1, 0.1), **{"I>>": [4000, None]})).changed == ["A"]
    with pytest.raises(docr.InputError, match='high-set time of relay "B" is not stated'):
        docr.repair(case(), sheet((0.1, 0.1), **{"I>>": [None, 2000]}))
    with pytest.raises(docr.InputError, match='high-set time of relay "A" is not stated'):
        docr.repair(case(), sheet(**{"I>>": [2000, None]}))


def runs(**columns):
    return pd.concat(sheet(seed=seed, **columns) for seed in range(2))


@pytest.mark.parametrize(
    "column", [{"Enabled": ["no", "yes"]}, {"Direction": ["reverse", "fwd"]}], ids=str
)
def test_runs_that_would_not_pass_a_check_are_not_feasible(column):
    table = pd.concat([runs(method="doubtful", **column), runs(method="plain", tds=(0.5, 0.1))])
    assert docr.compare(case(), [], runs_from=table).summary["feasible_runs"].tolist() == [0, 2]


def test_a_table_of_runs_that_is_not_understood_is_refused_and_not_ranked_last():
    table = runs(method="theirs", K2=0.4, fitness=1.3, time_s=12.5)
    with pytest.raises(docr.InputError, match=r'"K2" was not read.*--ignore'):
        docr.compare(case(), [], runs_from=table)
    assert docr.compare(case(), [], runs_from=table, ignore="K2").summary["feasible_runs"][0] == 2
    with pytest.raises(docr.InputError, match='"Delay" could change'):
        docr.compare(case(), [], runs_from=runs(method="theirs", Delay=0.2))


def test_runs_name_their_relays_as_settings_do():
    table = runs(method="theirs").rename(columns={"relay": "Device"})
    assert docr.compare(case(), [], runs_from=table).summary["feasible_runs"][0] == 2


def test_a_cts_rated_current_alone_takes_the_cases_secondary():
    table = sheet(**{"CT primary (A)": [800, 400]})
    found = docr.check(case(), table)
    assert (found.settings["pickup"].tolist(), found.caveats) == ([160, 80], ())
    assert "no secondary current" in docr.check(case({"ct": 200}), table).caveats[0]
    ratios = sheet(ps="100%", **{"CT ratio (A)": 200})
    assert docr.check(case(), ratios).settings["pickup"].tolist() == [1000, 1000]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (sheet(**{"I>>": [2500, None], "Inst. delay": ["Off", None]}), "may mean no delay"),
        (sheet(curve=["None", "SI"]), "may be off"),
        (sheet().rename(columns={"tds": "TD (s)"}), "may hold definite times"),
        (sheet().rename(columns={"tds": "Time dial (IEEE)"}), "is for IEEE curves"),
    ],
)
def test_a_cell_or_header_that_may_mean_another_relay_qualifies_the_verdict(table, words):
    [caveat] = docr.check(case(), table).caveats
    assert words in caveat


def test_a_dash_for_a_stages_time_is_not_the_cases_time():
    slow = case({"highset": {"pickup": 2500, "time": 0.9}})
    assert docr.check(slow, sheet(**{"I>>": [2500, None], "t>>": None})).feasible
    assert not docr.check(slow, sheet(**{"I>>": [2500, None], "t>>": "-"})).feasible


def test_a_second_stage_under_its_own_heading_is_never_dropped(written):
    path = written(
        ",Stage 1,,Stage 2,", "Relay,Pickup,TMS,Pickup,Time", "A,200,0.3,2500,0", "B,200,0.1,,"
    )
    with pytest.raises(docr.InputError, match="highset_pickup=HEADER"):
        docr.check(case(), path)
    assert not docr.check(
        case(), path, columns={"highset_pickup": "#4", "highset_time": "#5"}
    ).feasible


def test_a_repair_that_raises_a_pickup_past_a_stage_is_read_back():
    tight = case({"tds": {"max": 0.1}})
    found = docr.repair(
        tight, sheet((0.1, 0.1), **{"I>>": [300, None], "t>>": [2, None]}), keep="B"
    )
    assert found.settings["pickup"][0] > 300
    assert docr.check(tight, found).feasible


def test_pickups_in_secondary_amperes_are_pointed_out_by_a_repair_too():
    found = docr.repair(case(), sheet().rename(columns={"ps": "51P1P"}))
    assert "--column ps=HEADER" in found.warnings[0]
