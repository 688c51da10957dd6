"""A program written against any release keeps working: the surface may only grow."""

import json
from functools import cache
from pathlib import Path

import pytest
from release import surface

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


@cache
def today(part):
    return getattr(surface, part)()


def breaks(old, new):
    """Why a call that fitted the parameters `old` may not fit `new`."""
    lost = [each for each in old if each not in new]
    before, after = ([name for name, kind, _ in each if kind in POSITIONAL] for each in (old, new))
    moved = [] if after[: len(before)] == before else after
    needed = [each for each in new if each not in old and not each[2] and "VAR" not in each[1]]
    return lost + moved + needed


def test_a_break_is_told_from_an_addition():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert not breaks([a], [a, b])
    for changed in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", None]]):
        assert breaks([a, b], changed)


def test_names_and_parameters(released):
    now = today("names")
    assert released["names"].keys() <= now.keys()
    found = {name: breaks(old, now[name]) for name, old in released["names"].items() if old}
    assert not {name: why for name, why in found.items() if why}


def test_commands_and_flags(released):
    for command, old in released["flags"].items():
        new = today("flags")[command]
        assert len(new["arguments"]) >= len(old["arguments"])
        for place, (name, required) in enumerate(new["arguments"]):
            was, needed = old["arguments"][place] if old["arguments"][place:] else (name, False)
            assert (name, required <= needed) == (was, True), command
        for flag, (default, *kind) in old["flags"].items():
            assert new["flags"][flag][1:] == kind, (command, flag)
            assert default in ("required", new["flags"][flag][0]), (command, flag)
        added = new["flags"].keys() - old["flags"].keys()
        assert not [flag for flag in added if new["flags"][flag][0] == "required"]


def test_keys_columns_and_components(released):
    lost = {name: set(old) - set(today("keys")[name]) for name, old in released["keys"].items()}
    assert not {name: keys for name, keys in lost.items() if keys}


def test_seeded_results(released):
    for name, old in released["results"].items():
        assert today("results")[name] == pytest.approx(old, rel=1e-9), name
