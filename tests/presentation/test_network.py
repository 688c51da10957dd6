"""The picture of a network, read back from its boxes and arrows."""

import base64
import itertools
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

import docr
from docr import plots

STATES = {"#0072b2": "binds", "#d55e00": "violated", "#999999": "has room"}


class Drawn:
    def __init__(self, figure):
        [axes] = figure.axes
        names = [text for text in axes.texts if text.get_fontweight() == "bold"]
        boxes = [patch for patch in axes.patches if isinstance(patch, FancyBboxPatch)]
        self.boxes = {}
        for text in names:
            [box] = [box for box in boxes if box.get_bbox().contains(*text.get_position())]
            self.boxes[text.get_text()] = box
        self.times = {
            name: text.get_text()
            for name, box in self.boxes.items()
            for text in axes.texts
            if text not in names and box.get_bbox().contains(*text.get_position())
        }
        name_of = {id(box): name for name, box in self.boxes.items()}
        self.arrows = {
            (name_of[id(arrow.patchA)], name_of[id(arrow.patchB)]): STATES.get(
                to_hex(arrow.get_edgecolor())
            )
            for arrow in axes.patches
            if isinstance(arrow, FancyArrowPatch)
        }
        self.texts = [text.get_text() for text in axes.texts]
        self.caption = " ".join(figure.texts[0].get_text().split())
        self.key = {
            text.get_text(): handle
            for legend in figure.legends
            for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True)
        }

    def filled_as(self, name):
        colour = self.key[name].get_facecolor()
        return {id for id, box in self.boxes.items() if box.get_facecolor() == colour}

    def with_state(self, state):
        return {pair for pair, drawn in self.arrows.items() if drawn == state}


def feeder(ids, **keys):
    """Each relay backs up the next. All see ten times their pickup: 1.5 s for a dial of 1."""
    defaults = {"tds": {"min": 0.1, "max": 100}, "ps": {"fixed": 100}, "curve": "iec-vi"}
    return docr.Case(
        **{"cti": 0.3, "formulation": "lp", "relays": [{"id": id} for id in ids], **keys},
        defaults=defaults,
        faults=[
            {"primary": id, "current": 1000, "backups": {before: 1000} if before else {}}
            for before, id in zip([None, *ids], ids, strict=False)
        ],
    )


def audit(case, dials, plugs=100, **keys):
    settings = {"relay": [relay.id for relay in case.relays], "tds": dials, "ps": plugs}
    return docr.check(case, pd.DataFrame(settings), **keys)


def test_a_feeder_is_one_chain_from_the_least_dial():
    drawn = Drawn(plots.network(docr.solve(feeder(["A", "B", "C"]))))
    assert drawn.arrows == {("C", "B"): "binds", ("B", "A"): "binds"}
    assert drawn.times == {"C": "0.150 s", "B": "0.450 s", "A": "0.750 s"}
    assert drawn.filled_as("at its least dial") == {"C"}
    assert "Left out" not in drawn.caption


@pytest.mark.parametrize("name", ["8bus", "15bus"])
def test_every_pair_is_drawn_and_no_box_covers_another(name):
    result = docr.solve(name)
    drawn = Drawn(plots.network(result))
    assert drawn.arrows == {
        (pair.primary, pair.backup): "binds" if pair.binding else "has room"
        for pair in result.pairs.itertuples()
    }
    for one, other in itertools.combinations(drawn.boxes.values(), 2):
        assert not one.get_bbox().overlaps(other.get_bbox())


def test_violations_are_those_of_the_audit():
    case = feeder(["A", "B", "C", "D"])
    dials = [0.5, 0.7, 0.299, 0.1]
    drawn = Drawn(plots.network(audit(case, dials)))
    assert drawn.with_state("violated") == {("D", "C"), ("B", "A")}
    assert {"1.5 ms\nshort", "0.6 s\nshort"} <= set(drawn.texts)
    loose = Drawn(plots.network(audit(case, dials, tolerance=0.01)))
    assert loose.arrows == {("D", "C"): "binds", ("C", "B"): "has room", ("B", "A"): "violated"}

    blind = Drawn(plots.network(audit(case, [0.7, 0.5, 0.3, 0.1], [2000, 100, 100, 100])))
    assert blind.with_state("violated") == {("B", "A")}
    assert blind.times["A"] == "no trip"
    assert [id for id, box in blind.boxes.items() if box.get_linewidth() > 1] == ["A"]


def test_an_arrow_shows_the_gravest_of_its_pairs():
    case = feeder(["A", "B"])
    other = {"primary": "B", "current": 400, "backups": {"A": 1000}}
    drawn = Drawn(plots.network(audit(case.replace(faults=[*case.faults, other]), [0.3, 0.1])))
    assert drawn.arrows == {("B", "A"): "violated"}
    assert drawn.times["B"] == "0.450 s"


def test_other_starts_of_a_chain_are_marked():
    relays = [{"id": "A", "tds": {"fixed": 2}}, {"id": "B"}, {"id": "C", "time": {"min": 0.4}}]
    drawn = Drawn(plots.network(docr.solve(feeder(["A", "B", "C"], relays=relays))))
    assert drawn.filled_as("fixed dial") == {"A"}
    assert drawn.filled_as("at its least time") == {"C"}
    assert "at its least dial" not in drawn.key


def test_a_large_network_shows_what_matters_and_counts_the_rest():
    ids = [f"R{number}" for number in range(300)]
    result = docr.solve(case := feeder(ids))
    drawn = Drawn(plots.network(result, most=6))
    assert list(drawn.boxes) == ids[:6]
    assert "6 of 300 relays" in drawn.caption
    assert "294 of 299 arrows: 0 violated and 294 binding" in drawn.caption
    assert [id for id, box in drawn.boxes.items() if box.get_linestyle() == "--"] == ["R5"]
    near = Drawn(plots.network(result, most=4, around="R100"))
    assert {"R99", "R100", "R101"} < set(near.boxes)

    dials = result.settings["tds"].to_numpy().copy()
    dials[[50, 150, 250]] -= 0.01, 0.03, 0.02
    worst = Drawn(plots.network(audit(case, dials), most=4))
    assert worst.with_state("violated") == {("R151", "R150"), ("R251", "R250")}
    assert "1 violated" in worst.caption


def test_names_stay_text_and_stay_apart():
    ids = ["$a^$", "<b>&\\", *(f"Substation {side} feeder bay" for side in ("north", "south"))]
    figure = plots.network(docr.solve(feeder(ids, name="$x^$")))
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert len(Drawn(figure).boxes) == 4


def test_the_picture_repeats_and_takes_a_lone_relay():
    result = docr.solve("3bus")
    first, second = (Drawn(plots.network(result)).boxes for _ in range(2))
    assert all(np.array_equal(first[id].get_bbox(), second[id].get_bbox()) for id in first)
    assert Drawn(plots.network(docr.solve(feeder(["A"])))).times == {"A": "0.150 s"}


def test_bad_input_is_refused():
    result = docr.solve("3bus")
    with pytest.raises(docr.InputError, match='no relay "7"'):
        plots.network(result, around=7)
    with pytest.raises(docr.InputError, match="most"):
        plots.network(result, most=10_000)
    with pytest.raises(docr.InputError, match="no settings"):
        plots.network(docr.solve(result.case.replace(cti=99)))


def test_a_report_holds_it(tmp_path):
    audit(feeder(["A", "B"]), [0.1, 0.1]).report(tmp_path / "audit.html")
    page = (tmp_path / "audit.html").read_text(encoding="utf-8")
    [image] = re.findall('alt="Who backs up whom[^"]*" src="[^,]*,([^"]*)"', page)
    assert "violated" in base64.b64decode(image).decode()
