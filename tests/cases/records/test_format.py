import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import ANY, random_case

import docr
from docr.cases import CURVES, Case, Fault, InputError, Relay, limits

CASE = """\
format = 1
name = "Süd"
cti = 0.3
defaults.tds = { min = 0.1, max = 1.1 }
defaults.ps = { min = 1, max = 4, step = 0.5 }
relays = [
  { id = "R1", ct = "1200/5" },
  { id = "R2", ct = "800:5", curve = "iec-vi", ps = { max = 3 }, time = { min = 0.1 } },
]
faults = [
  { primary = "R1", current = 3000, backups = { R2 = 2000 } },
  { primary = "R2", current = 4000 },
]
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "net.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return docr.load_case(path)

    return load


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("iec-si", 2.9706),
        ("iec-vi", 1.5),
        ("iec-ei", 0.8081),
        ("iec-lti", 13.3333),
        ("ieee-mi", 1.2068),
        ("ieee-vi", 0.6891),
        ("ieee-ei", 0.4065),
    ],
)
def test_standard_curves_at_ten_times_pickup(name, seconds):
    assert CURVES[name].time(1, 10) == pytest.approx(seconds, abs=5e-5)


def test_custom_curve_with_gamma_and_delay():
    assert docr.Curve(a=6, p=2, b=1, gamma=0.5, L=0.25).time(2, 2) == pytest.approx(
        2 * (6 / 3.5 + 1) + 0.25
    )


def test_defaults_merge_key_by_key(load):
    first, second = load(CASE).relays
    assert (first.ct, first.curve[0].name, first.ps.max, first.time.min) == (240, "iec-si", 4, None)
    assert (second.ct, second.ps.min, second.ps.max, second.ps.step) == (160, 1, 3, 0.5)


def test_a_case_built_in_python_equals_its_file(load):
    case = Case(
        name="Süd",
        cti=0.3,
        defaults={"tds": {"min": 0.1, "max": 1.1}, "ps": {"min": 1, "max": 4, "step": 0.5}},
        relays=[
            Relay(id="R1", ct=240),
            {"id": "R2", "ct": 160, "curve": "iec-vi", "ps": {"max": 3}, "time": {"min": 0.1}},
        ],
        faults=[
            Fault(primary="R1", current=3000, backups={"R2": 2000}),
            Fault(primary="R2", current=4000),
        ],
    )
    assert case == load(CASE)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CASE.encode(),
        CASE.encode("utf-16"),
        CASE.encode("utf-16-be"),
        CASE.replace("\n", "\r\n"),
        CASE.replace(" = ", "\xa0=\xa0"),
        CASE.replace("\n", "  \r"),
        CASE.replace("cti", "CTI").replace("iec-vi", "IEC VI").replace("min =", "Min ="),
        CASE.replace('primary = "R1"', 'primary = " r1 "').replace("1200/5", " 1200 / 5 "),
    ],
    ids=[
        "bom",
        "utf-16",
        "unmarked-utf-16",
        "crlf",
        "no-break-space",
        "cr",
        "letter-case",
        "stray-spaces",
    ],
)
def test_files_as_people_save_them(load, content):
    assert load(content) == load(CASE)


def test_a_code_page_is_read_with_a_warning(load):
    with pytest.warns(UserWarning, match="cp1252"):
        assert load(CASE.encode("cp1252")).name == "Süd"


BAD = [
    ("cti = 0.3", "cti = ", ["not valid TOML", "line 3"]),
    ("cti = 0.3", "cit = 0.3", ['unknown key "cit"', 'mean "cti"']),
    ("cti = 0.3", "", ['"cti" is missing']),
    ("cti = 0.3", "cti = -0.3", ["cti: -0.3 is negative"]),
    ("cti = 0.3", "cti = nan", ["cti: nan is not finite"]),
    ("cti = 0.3", "cti = true", ["cti: True is not a number"]),
    ("cti = 0.3", "cti = 0.3\nCTI = 0.2", ['"cti" is given twice']),
    ("cti = 0.3", "cti = 0.3\nmin_multiple = 1", ["min_multiple", "more than 1"]),
    ("cti = 0.3", 'cti = 0.3\nformulation = "milp"', ["formulation", "lp, nlp or minlp"]),
    ("format = 1", "format = 4\nnovelty = 1", ["format 4 is newer", "Upgrade"]),
    ("format = 1", "", ['"format" is missing']),
    ("defaults.tds", "defaults.tsd", ["defaults", 'mean "tds"']),
    ("max = 1.1", "max = 0.05", ["defaults, tds: min 0.1 is above max 0.05"]),
    ("max = 1.1", "maks = 1.1", ["defaults, tds", '"maks"']),
    ("{ max = 3 }", "{ max = 0.5 }", ['relay "R2", ps: min 1 is above max 0.5']),
    ("step = 0.5", "step = 1e-7", ["steps is past the limit"]),
    ('id = "R2"', 'id = "R1"', ['relay "R1"', "declared twice"]),
    ('"1200/5"', '"1200/0"', ['relay "R1", ct', "no CT ratio"]),
    ('"iec-vi"', '"iec-v"', ['relay "R2", curve', 'mean "iec-vi"']),
    ('"iec-vi"', "{ a = 1, p = 1, gamma = 2 }", ['relay "R2"', "Raise min_multiple"]),
    ("{ R2 = 2000 }", "{ R3 = 2000 }", ['fault 1: unknown relay "R3"']),
    ("{ R2 = 2000 }", "{ R1 = 2000 }", ["fault 1", "backs itself up"]),
    ("{ R2 = 2000 }", "{ R2 = 2000, r2 = 900 }", ["fault 1", "given twice"]),
    ("{ R2 = 2000 }", "{ R2 = 150 }", ['fault 1: backup "R2" sees 150 A', "160 A", "Lower ps.min"]),
    ("current = 4000", "current = inf", ["fault 2, current", "not finite"]),
    ("current = 4000", "curent = 4000", ["fault 2", 'mean "current"']),
    ("cti = 0.3", "cti = " + "[" * 5000, ["nesting"]),
    ("cti = 0.3", "a." * 5000 + "a = 1", ["nesting"]),
]


@pytest.mark.parametrize(("old", "new", "words"), BAD, ids=[words[-1] for *_, words in BAD])
def test_bad_input_gets_one_message_and_status_2(cli, tmp_path, old, new, words):
    (tmp_path / "net.toml").write_text(CASE.replace(old, new), encoding="utf-8")
    ran = cli("solve", "net.toml", "--json")
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    for word in ["net.toml", *words]:
        assert word in ran.err


@pytest.mark.parametrize(
    ("limit", "word"), [("FILE_BYTES", "bytes"), ("RELAYS", "relays"), ("PAIRS", "pairs")]
)
def test_limits_are_enforced(load, monkeypatch, limit, word):
    monkeypatch.setattr(limits, limit, 0)
    with pytest.raises(InputError, match=f"{word} is past the limit"):
        load(CASE)


def test_the_bundled_cases_carry_sources_and_the_papers_budgets():
    table = docr.list_cases().set_index("name")
    assert len(table) == 11
    assert table["source"].str.contains(r"\(20\d\d\)").all()
    budgets = {
        (name, formulation): (budget.population, budget.iterations)
        for name in ("3bus", "8bus", "9bus", "15bus")
        for formulation, budget in docr.load_case(name).budgets.items()
    }
    assert budgets == {
        ("3bus", "lp"): (5, 20),
        ("3bus", "nlp"): (20, 50),
        ("3bus", "minlp"): (20, 50),
        ("8bus", "minlp"): (50, 2000),
        ("9bus", "nlp"): (30, 200),
        ("15bus", "nlp"): (50, 10000),
    }


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 10**6),
    ids=st.lists(
        st.text(min_size=1).map(str.strip).filter(bool), min_size=4, max_size=4, unique=True
    ),
    text=st.text(),
)
def test_random_cases_survive_writing_and_reading(tmp_path_factory, seed, ids, text):
    case = random_case(
        seed, relays=4, faults=2, curves=ANY, choice=True, dial_step=0.01 * (seed % 2) or None
    )
    new = {relay.id: id for relay, id in zip(case.relays, ids, strict=True)}
    faults = [
        f.replace(
            primary=new[f.primary],
            backups={new[b]: i for b, i in f.backups.items()},
            scenario=ids[0],
        )
        for f in case.faults
    ]
    case = case.replace(
        name=text, source=text, relays=[r.replace(id=new[r.id]) for r in case.relays], faults=faults
    )
    path = tmp_path_factory.mktemp("case") / "case.toml"
    docr.save_case(case, path, comment=text)
    assert docr.load_case(path) == case


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "case.toml"
    path.write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        docr.save_case(docr.load_case("3bus"), path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("case.toml", "old")]
