import random
from pathlib import Path

import pytest

from docr.cases import Case, InputError, load_case, save_case
from docr.cases.tables import import_table, read_settings, write_table

DAMAGED, RANDOM = 300, 25
SAMPLES = [path.read_bytes() for path in sorted(Path(__file__).with_name("samples").glob("*.?sv"))]
RELAYS = b"relay,ct,curve,load (A),ps min,ps max,taps\n1,1200/5,SI,100,0.5,2,1;2\n3,800:5,,90,,,\n"
SETTINGS = b"relay,tds,ps,pickup,curve\n" + b"".join(
    b"%d,0.1,2,,iec-si\n" % n for n in range(1, 15)
)
PIECES = [
    *',;\t"\n\r -./:#=\x00',
    "",
    "0",
    "1e999",
    "nan",
    "kA",
    "R",
    "\u00b2",
    "\u0663",
    "Backup",
    "9" * 400,
]
NAMES = [
    "=1+1",
    "+x",
    "@x",
    "-",
    "007",
    "7",
    "R7",
    "1.0",
    "NA",
    "[red]",
    "a, b",
    'q"',
    "Süd",
    "1/2",
    "Total",
    "0",
]


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 5)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice([rng.choice(PIECES).encode(), rng.randbytes(1), data[at // 2 : at][:60]])
        data[at : at + rng.choice([0, 0, 1, 3, 40])] = piece
    return bytes(data)


@pytest.mark.parametrize("kind", ["pairs", "relays", "settings", "workbook"])
def test_a_damaged_table_gives_a_result_or_a_clear_error(tmp_path, kind):
    rng, eight = random.Random(kind), load_case("8bus")
    path, clean = tmp_path / "damaged", tmp_path / "clean.csv"
    clean.write_bytes(SAMPLES[0])
    write_table(eight.pair_table(), tmp_path / "book.xlsx")
    book = (tmp_path / "book.xlsx").read_bytes()
    samples = {"pairs": SAMPLES, "relays": [RELAYS], "settings": [SETTINGS], "workbook": [book]}
    tables = (clean, path) if kind == "relays" else (path,)
    messages = []
    for _ in range(DAMAGED):
        path.write_bytes(mutated(rng.choice(samples[kind]), rng))
        try:
            if kind == "settings":
                assert all(each.tds > 0 for each in read_settings(path, eight).relays)
            else:
                assert import_table(*tables, cti=0.3, tds="0.1:1.1", ps="0.5:2.5").case.faults
        except InputError as error:
            messages.append(str(error))
    assert 0 < len(messages) < DAMAGED
    assert [message for message in messages if str(tmp_path) not in message] == []


def random_case(rng):
    ids = rng.sample(NAMES, rng.randint(2, len(NAMES)))

    def current():
        return round(rng.uniform(900, 30_000), rng.choice([0, 1, 3, 12]))

    def fault(primary):
        others = [id for id in ids if id != primary]
        return {
            "primary": primary,
            "current": current(),
            "backups": {id: current() for id in rng.sample(others, rng.randint(0, len(others)))},
            "scenario": rng.choice([None, "summer", "=N-1", "3"]),
            "weight": rng.choice([0, 1, 0.125]),
        }

    return Case(
        cti=0.3,
        relays=[
            {
                "id": id,
                "ct": rng.choice([40, 240, 1000 / 3]),
                "curve": rng.choice(["iec-si", ["ieee-vi", "iec-ei"]]),
                "tds": {
                    "min": rng.uniform(0.05, 0.2),
                    "max": 1.125,
                    "step": rng.choice([None, 0.01]),
                },
                "ps": {"min": rng.uniform(0.5, 1), "max": rng.uniform(2, 3)},
            }
            for id in ids
        ],
        faults=[fault(rng.choice(ids)) for _ in range(rng.randint(1, 8))],
    )


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", "frame"])
def test_random_cases_survive_writing_and_reading(tmp_path, suffix):
    for seed in range(RANDOM):
        case = random_case(random.Random(seed))
        tables = [case.pair_table(), case.relay_table()]
        if suffix != "frame":
            paths = [tmp_path / f"pairs{suffix}", tmp_path / f"relays{suffix}"]
            for table, path in zip(tables, paths, strict=True):
                write_table(table, path)
            tables = paths
        imported = import_table(*tables, cti=0.3)
        save_case(imported.case, tmp_path / "case.toml", comment=str(imported))
        back = load_case(tmp_path / "case.toml")
        assert [dict(fault) for fault in back.faults] == [dict(f) for f in case.faults], seed
        assert back.relay_table().equals(case.relay_table()), seed
