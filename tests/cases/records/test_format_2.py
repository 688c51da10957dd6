import tomllib
from pathlib import Path

import pytest
import reference
import trials

import docr
from docr.cases import CURVES, InputError

STORED = Path(__file__).parents[2] / "release" / "stored"
SAMPLE = (STORED / "case-format-2.toml").read_text(encoding="utf-8")
PLAIN = """\
format = 1
cti = 0.3
defaults.tds = { min = 0.1, max = 1.1 }
defaults.ps = { min = 1, max = 4 }
relays = [{ id = "A", ct = 240 }, { id = "B", ct = 160 }]
faults = [{ primary = "A", current = 4000 }, { primary = "B", current = 3000, backups.A = 3000 }]
"""
EXPONENTS = "curve = { a = 5, p = { min = 0.02, max = 2, step = 0.02 } }"
TOP, RELAY, FAULT = "cti = 0.3\n", "ct = 160", "current = 3000"
KEYS = [
    (TOP, "backup_weight = 0.5", "backup_weight"),
    (TOP, "defaults.max_multiple = 20", "defaults, max_multiple"),
    (TOP, "defaults.highset = { pickup = 9000, time = 0 }", "defaults, highset"),
    (TOP, "defaults.backup_time = { max = 3 }", "defaults, backup_time"),
    (RELAY, "max_multiple = 20", 'relay "B", max_multiple'),
    (RELAY, "highset = { pickup = 2500, time = 0.05 }", 'relay "B", highset'),
    (RELAY, "tds = { fixed = 0.15 }", 'relay "B", tds, fixed'),
    (RELAY, "backup_time = { min = 0 }", 'relay "B", backup_time'),
    (RELAY, EXPONENTS, 'relay "B", curve, p'),
    (FAULT, "time = { max = 1 }", "fault 2, time"),
    (FAULT, "time = {}", "fault 2, time"),
    (FAULT, "cti = 0", "fault 2, cti"),
    (FAULT, "cti = { A = 0.2 }", "fault 2, cti"),
]


def with_key(after, key, format=2):
    added = after + (f"{key}\n" if after == TOP else f", {key}")
    return PLAIN.replace(after, added).replace("format = 1", f"format = {format}")


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "net.toml").write_text(text, encoding="utf-8")
        return docr.load_case(tmp_path / "net.toml")

    return load


@pytest.fixture
def written(tmp_path):
    def written(case):
        docr.save_case(case, tmp_path / "out.toml")
        return (tmp_path / "out.toml").read_text(encoding="utf-8")

    return written


@pytest.mark.parametrize(("after", "key", "place"), KEYS)
def test_each_key_survives_writing_and_needs_format_2(load, written, after, key, place):
    case = load(with_key(after, key))
    assert case.model_dump(exclude={"format"}) != load(PLAIN).model_dump(exclude={"format"})
    assert written(case).startswith("format = 2\n")
    assert load(written(case)) == case
    with pytest.raises(InputError, match=f"net.toml, {place}: .* format 1. Write format = 2"):
        load(with_key(after, key, format=1))


def test_random_cases_survive_writing_and_reading(load, written):
    cases = [trials.draw(seed)[1] for seed in range(140)]
    assert sum(case.format == 2 for case in cases) > 25
    for case in cases:
        text = written(case)
        assert load(text) == case
        assert tomllib.loads(text)["format"] == case.format


@pytest.mark.parametrize(
    ("low", "high", "step", "count"), [(0.02, 2, 0.02, 100), (0.02, 1, 0.07, 15), (1, 2.2, 0.5, 3)]
)
def test_a_range_of_exponents_stays_one_table(load, written, low, high, step, count):
    own = f"{{ a = 5, b = 0.1, p = {{ min = {low}, max = {high}, step = {step} }} }}"
    case = load(with_key(RELAY, f'curve = ["iec-vi", {own}, "definite"]'))
    exponents = [curve.p for curve in case.relays[1].curve[1:-1]]
    assert exponents == pytest.approx([low + k * step for k in range(count)])
    first, table, last = tomllib.loads(written(case))["relays"][1]["curve"]
    assert (first, last, table["p"]["min"], table["p"]["step"]) == ("iec-vi", "definite", low, step)
    assert load(written(case)) == case


def test_a_case_is_written_in_the_lowest_format_that_holds_it(load, written):
    assert written(load(with_key(TOP, "backup_weight = 0"))) == written(load(PLAIN))
    capped = load(with_key(RELAY, "max_multiple = 20"))
    bare = capped.replace(relays=[relay.replace(max_multiple=None) for relay in capped.relays])
    assert written(bare).startswith("format = 1\n")
    assert load(PLAIN).replace(backup_weight=1).format == 2


def test_a_stage_merges_with_its_default_key_by_key(load):
    text = with_key(TOP, "defaults.highset = { pickup = 9000, time = 0.05 }")
    relays = load(text.replace(RELAY, f"{RELAY}, highset.pickup = 2500")).relays
    assert [(r.highset.pickup, r.highset.time) for r in relays] == [(9000, 0.05), (2500, 0.05)]


@pytest.mark.parametrize("name", ["study-1/cases/0.toml", "case-format-1.toml"])
def test_stored_format_1_files_are_written_again_as_they_were(written, name):
    case, text = docr.load_case(STORED / name), (STORED / name).read_text(encoding="utf-8")
    assert case.format == 1
    # The one change that writing may make: constants that equal a named curve's go by its name.
    named = text.replace('{ a = 0.05, p = 0.04, name = "iec-sti" }', '"iec-sti"')
    assert written(case) == named


def test_a_stored_curve_keeps_its_constants_under_a_name_that_became_standard():
    case = docr.load_case(STORED / "case-format-1.toml")
    curves = [(c.name, c.a, c.p) for relay in case.relays for c in relay.curve]
    assert curves == [
        ("sel-u1", 0.2, 0.03),
        ("definite", 3, 1),
        ("iec-sti", 0.05, 0.04),
        ("co8", 1, 0.5),
    ]
    assert docr.solve(case).objective == pytest.approx(reference.best(case, "minlp"), rel=1e-6)


def test_the_stored_format_2_file_opens_whole():
    case = docr.load_case(STORED / "case-format-2.toml")
    a, b, c, d = case.relays
    assert (case.format, case.name, case.min_multiple, case.backup_weight) == (2, "Süd", 1.2, 0.5)
    assert [relay.max_multiple for relay in case.relays] == [30, 20, 20, 20]
    assert (a.backup_time.min, a.backup_time.max, a.curve[0].a) == (0.2, 3, 0.0104)
    assert (b.highset.pickup, b.highset.time) == (3500, 0.05)
    assert (c.tds.fixed, c.curve[0].time(0.1, 7)) == (0.1, 0.1)
    assert [curve.name for curve in d.curve] == ["own (p = 1)", "own (p = 1.5)", "own (p = 2)"]
    assert [fault.cti for fault in case.faults] == [None, 0.25, {"B": 0.2}, None]
    assert (case.faults[0].time.min, case.faults[0].time.max) == (0.1, 1)
    assert docr.solve(case).objective == pytest.approx(reference.best(case, "minlp"), rel=1e-6)


VENDORS = {
    "iec-sti": lambda m: 0.05 / (m**0.04 - 1),
    "sel-u1": lambda m: 0.0226 + 0.0104 / (m**0.02 - 1),
    "sel-u2": lambda m: 0.180 + 5.95 / (m**2 - 1),
    "sel-u3": lambda m: 0.0963 + 3.88 / (m**2 - 1),
    "sel-u4": lambda m: 0.0352 + 5.67 / (m**2 - 1),
    "sel-u4-411l": lambda m: 0.02434 + 5.64 / (m**2 - 1),
    "sel-u5": lambda m: 0.00262 + 0.00342 / (m**0.02 - 1),
    "us-co2": lambda m: 0.02394 / (m**0.02 - 1) + 0.01694,
    "us-co2-micom": lambda m: 7 * (0.02394 / (m**0.02 - 1) + 0.01694),
    "us-co8": lambda m: 5.95 / (m**2 - 1) + 0.18,
    "abb-ansi-ni": lambda m: 0.0086 / (m**0.02 - 1) + 0.0185,
    "abb-lt-i": lambda m: 0.086 / (m**0.02 - 1) + 0.185,
    "abb-lt-vi": lambda m: 28.55 / (m**2 - 1) + 0.712,
    "abb-lt-ei": lambda m: 64.07 / (m**2 - 1) + 0.250,
    "abb-ri": lambda m: 1 / (0.339 - 0.236 / m),
    "definite": lambda m: 1,
}


@pytest.mark.parametrize("name", list(CURVES)[7:])
def test_named_curves_follow_their_vendors_formulas(name):
    for multiple in (1.05, 2, 7.5, 40):
        seconds = CURVES[name].time(0.4, multiple)
        assert seconds == pytest.approx(0.4 * VENDORS[name](multiple), rel=2e-6)


def test_other_names_of_curves():
    names = {
        "U4": "sel-u4",
        "US U1": "sel-u1",
        "CO-8": "us-co8",
        "co2": "us-co2",
        "IEC C5": "iec-sti",
        "SEL C2": "iec-vi",
        "RI": "abb-ri",
        "Definite time": "definite",
        "DT": "definite",
    }
    assert {given: docr.Relay(id="A", curve=given).curve[0].name for given in names} == names


CAP, CTI, STAGE = "defaults.max_multiple = 20", "{ B = 0.2 }", "{ pickup = 3500, time = 0.05 }"
RANGE = "{ min = 1, max = 2, step = 0.5 }"
BAD = [
    ("multiple = 30", "multiple = 1.2", 'relay "A", max_multiple', "not above min_mul", "as 20"),
    (CAP, "defaults.max_multiple = 1", 'relay "B", max_multiple', "not above min_mul", "as 20"),
    (CAP, "defaults.max_multiple = 0", "defaults, max_multiple", "no cap", "leave the key out"),
    (CAP, "defaults.max_multiple = inf", "defaults, max_multiple", "no cap", "leave the key out"),
    (CAP, 'defaults.max_multiple = "20"', "defaults, max_multiple", "not a number", "quotes"),
    (CAP, "max_multiple = 20", "net.toml", 'key "max_multiple"', "belongs in a relay"),
    (CAP, "defaults.backup_weight = 1", "defaults", 'key "backup_weight"', "belongs at the top"),
    ("ct = 160", "cti = 0.2", 'relay "B"', 'key "cti"', "or in a fault"),
    ("cti = 0.25", "backup_time.max = 2", "fault 2", 'key "backup_time"', "belongs in a relay"),
    (CTI, "{ D = 0.2 }", "fault 3, cti", '"D" is no backup', 'one of "A", "B", or add it'),
    (CTI, "{ Z = 0.2 }", "fault 3, cti", '"Z" is no backup', 'one of "A", "B"'),
    (CTI, "{ C = 0.2 }", "fault 3, cti", '"C" is no backup', "or remove it"),
    ("= 6000", "= 6000, cti.B = 0.2", "fault 1, cti", '"B" is no backup', "Remove it"),
    (CTI, "{ B = 0.2, b = 0.1 }", "fault 3, cti", "given twice", "Remove one"),
    (CTI, "{ B = -0.2 }", "fault 3, cti, B", "negative", "positive"),
    (CTI, "[0.2, 0.3]", "fault 3, cti", "which backup", "a table by backup"),
    ("min = 0.1, max = 1 ", "min = 2, max = 1 ", "fault 1, time", "min 2 is above max 1", "Swap"),
    ("{ min = 0.2, max = 3 }", "3", 'relay "A", backup_time', "not a table", "min = ..., max"),
    (STAGE, "3500", 'relay "B", highset', "not a table", "{ pickup = ..., time = ... }"),
    (STAGE, "{ pickup = 3500 }", 'relay "B", highset', '"time" is missing', "Add it"),
    ("time = 0.05", "time = -1", 'relay "B", highset, time', "negative", "positive"),
    (CAP, "defaults.highset.time = 0", 'relay "A", highset', "every relay", "move highset"),
    ("fixed = 0.1", "fixed = 0", 'relay "C", tds, fixed', "too small", "at least"),
    ("weight = 0.5", "weight = -1", "backup_weight", "negative", "positive"),
    (RANGE, "{ min = 1, max = 2 }", 'relay "D", curve, p', '"step" is missing', "Add it"),
    (RANGE, "{ min = 2, max = 1, step = 1 }", 'relay "D", curve, p', "above max", "Swap"),
    ("step = 0.5", "step = 1e-4", 'relay "D", curve, p', "past the limit", "larger step"),
    (RANGE, "[1, 2]", 'relay "D", curve, p', "one number", "list of curves"),
    (f"5, p = {RANGE}", f"{RANGE}, p = 1", 'relay "D", curve, a', "only p", "list of curves"),
    ("a = 5", f"a = {RANGE}", 'relay "D", curve, a', "only p", "list of curves"),
    ("format = 2\n", "format = 1\n", "backup_weight", "key of format 2", "Write format = 2"),
    ("format = 2\n", 'format = "2"\n', "format", "no format number", "Write format = 3"),
]


@pytest.mark.parametrize(("old", "new", "place", "cause", "fix"), BAD)
def test_a_bad_value_gets_one_message(cli, tmp_path, old, new, place, cause, fix):
    assert SAMPLE.count(old) == 1
    (tmp_path / "net.toml").write_text(SAMPLE.replace(old, new), encoding="utf-8")
    ran = cli("solve", "net.toml", "--json")
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert ran.err.startswith("Error: net.toml")
    assert ran.err.index(f"{place}: ") < ran.err.index(cause) < ran.err.rindex(fix)


@pytest.mark.parametrize("formulation", ["lp", "nlp", "minlp"])
def test_the_starter_is_capped_and_solves_without_a_warning(cli, formulation):
    cli("init")
    assert {relay.max_multiple for relay in docr.load_case("case.toml").relays} == {20}
    found = cli("solve", "case.toml", "--formulation", formulation, "--json").json
    assert (found["status"], found["warnings"]) == ("optimal", [])
