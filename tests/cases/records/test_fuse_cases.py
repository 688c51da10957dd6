"""Fuses and non-directional relays in a case, and in its file."""

import pytest

import docr
from docr.cases import Fuse, InputError

POINTS = {"melting": [[100, 100], [2000, 0.01]], "clearing": [[120, 100], [2500, 0.03]]}
FUSE = {"id": "F", **POINTS}
RANGES = {"ct": 100, "tds": {"min": 0.05, "max": 1}, "ps": {"values": [1, 2]}, "max_multiple": 20}


def case(**keys):
    faults = [{"primary": "F", "current": 900, "backups": {"A": 900}}]
    given = {"relays": [{"id": "A"}, FUSE], "faults": faults, "defaults": RANGES}
    return docr.Case(cti=0.3, **given | keys)


def test_every_way_to_list_a_fuse_gives_one_case():
    shouted = {" ID": "F", **{key.upper(): points for key, points in POINTS.items()}}
    assert (case().fuses, case().format) == ((Fuse(**FUSE),), 3)
    assert [relay.id for relay in case().relays] == ["A"]
    for fuse in (FUSE, shouted, Fuse(**FUSE)):
        assert case(relays=iter([fuse, {"id": "A"}])) == case()
        assert case(relays=[{"id": "A"}], fuses=[fuse]) == case()
    assert case(faults=[{"primary": "f", "current": 900, "backups": {"a": 900}}]) == case()
    assert case().replace(cti=0.2).fuses == case().fuses


@pytest.mark.parametrize("both_ways", ["", "A", "AB", "ABC"])
def test_a_saved_case_loads_as_it_was(tmp_path, both_ways):
    relays = [{"id": id, "directional": id not in both_ways} for id in "ABC"]
    saved = case(name="x", relays=[*relays, FUSE, FUSE | {"id": 'say "G"'}])
    docr.save_case(saved, tmp_path / "x.toml")
    assert docr.load_case(tmp_path / "x.toml") == saved


def test_a_non_directional_relay_needs_format_3():
    keys = {"faults": [{"primary": "A", "current": 900}], "relays": [{"id": "A"}]}
    assert case(**keys, fuses=[]).format == 2
    both_ways = keys | {"defaults": RANGES | {"directional": False}}
    assert case(**both_ways).format == 3
    assert case(**both_ways).relay_table()["directional"].tolist() == [False]
    assert "directional" not in case(**keys).relay_table()
    with pytest.raises(InputError, match="defaults, directional: this is a key of format 3"):
        case(**both_ways, format=2)


def with_fuse(**keys):
    return {"relays": [{"id": "A"}, {"id": "F", **keys}]}


def with_fault(primary, current, **backups):
    return {"faults": [{"primary": primary, "current": current, "backups": backups}]}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"format": 2}, 'fuse "F", melting: this is a key of format 3'),
        (with_fuse(**POINTS, ct=80), 'fuse "F", ct: this is a key of a relay'),
        (with_fuse(melting=POINTS["melting"]), 'fuse "F", clearing: it is missing'),
        (with_fuse(clearing=POINTS["clearing"]), 'fuse "F", melting: it is missing'),
        (with_fuse(melting=POINTS["melting"], claering=[]), 'fuse "F": unknown key.*"clearing"'),
        (
            with_fuse(**POINTS | {"clearing": [[120, 1], [2500, 3]]}),
            'fuse "F", clearing: the points do not fall: point 2',
        ),
        (
            with_fuse(melting=POINTS["clearing"], clearing=POINTS["melting"]),
            'fuse "F", clearing: at 100 A it clears before it melts',
        ),
        ({"relays": [{"id": "A"}, POINTS]}, 'relay number 2: "id" is missing'),
        ({"fuses": [FUSE]}, 'fuse "F": it is declared twice'),
        ({"fuses": [FUSE | {"id": "A"}]}, 'fuse "A": a relay has this id too'),
        ({"fuses": FUSE}, "fuses: this is not a list"),
        ({"fuses": ["G"]}, "fuse number 1: a str is no fuse"),
        ({"defaults": RANGES | POINTS}, "defaults: unknown key .* It belongs in a fuse"),
        ({"relays": [FUSE], **with_fault("F", 900)}, "fuses and no relay, so there is nothing to"),
        (with_fault("F", 110), 'fault 1: primary fuse "F" sees 110 A, .* clearing points, 120 A'),
        (with_fault("A", 900, F=99), 'fault 1: backup fuse "F" sees 99 A, .* melting points, 100'),
        (with_fault("F", 900, F=900), 'fault 1: fuse "F" backs itself up'),
    ],
)
def test_bad_input_names_the_fuse_and_the_field(keys, words):
    with pytest.raises(InputError, match=words):
        case(**keys)


def test_a_case_shows_its_fuses_as_text():
    shown = case(fuses=[FUSE | {"id": "<b>G"}])
    assert "1 relays, 2 fuses, 1 faults" in str(shown)
    assert "<td>&lt;b&gt;G</td>" in shown._repr_html_()
    assert "120 A in 100 s to 2500 A in 0.03 s" in shown._repr_html_()
