"""The one-line diagram, read back from its strokes and texts."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise

import graded_ring
import numpy as np
import pandas as pd
import pytest
from sample_networks import mesh, ring_network

import docr
from docr import plots


class Drawn:
    def __init__(self, figure):
        [self.axes] = figure.axes
        # The legend is under a rule.
        floor = self.axes.lines[0].get_ydata()[0]
        self.parts = {
            each.get_label(): [p.vertices for p in each.get_paths() if p.vertices[0, 1] > floor]
            for each in self.axes.collections
        }
        self.texts = [text for text in self.axes.texts if text.get_position()[1] > floor]
        self.words = [text.get_text().replace("\n", " ") for text in self.texts]
        self.legend = [text.get_text() for text in self.axes.texts if text not in self.texts]
        self.bars = {self.word_at(bar[0] + (-0.05, 0.06)): bar for bar in self.parts["busbar"]}

    def word_at(self, point):
        return self.words[np.argmin([np.hypot(*(t.get_position() - point)) for t in self.texts])]

    def bus_at(self, point):
        x, y = point
        on = (n for n, (a, b) in self.bars.items() if a[0] <= x <= b[0] and abs(a[1] - y) < 1e-6)
        return next(on, None)

    def joined(self, kind):
        """The two buses of each stroke of a kind that runs from a bar to a bar."""
        ends = ([self.bus_at(line[0]), self.bus_at(line[-1])] for line in self.parts.get(kind, []))
        return Counter(tuple(sorted(pair)) for pair in ends if None not in pair)

    def arrows(self, bus):
        """For each breaker at a bus, from the left: 1 for an arrowhead away from it, -1 towards."""
        (left, y), (right, _) = self.bars[bus]
        found = {}
        for tip, base, *_ in self.parts["arrow"]:
            if left <= tip[0] <= right and abs(tip[1] - y) < 0.4:
                away = np.sign(abs(tip[1] - y) - abs(base[1] - y))
                found.setdefault((tip[1] > y, tip[0]), set()).add(away)
        return [found[key] for key in sorted(found)]


def listed(network):
    ranges = {"tds": {"fixed": 0.1}, "ps": {"fixed": 100}}
    faults = [{"primary": "R", "current": 900}]
    return docr.Case(cti=0.3, network=network, relays=[{"id": "R", **ranges}], faults=faults)


def random_network(seed, count):
    random, network = np.random.default_rng(seed), ring_network(trafo=[])
    ends = [(n, int(random.integers(max(n - 9, 0), n))) for n in range(1, count)]
    ends += [tuple(random.choice(count, 2, replace=False)) for _ in range(min(count // 2, 15))]
    rows = [
        network["line"][0] | {"name": f"L{at}", "from_bus": f"N{a}", "to_bus": f"N{b}"}
        for at, (a, b) in enumerate([*ends, ends[0]])
    ]
    opened = rows[count::3]
    return network | {
        "bus": [{"name": f"N{n}", "vn_kv": 11} for n in range(count)],
        "ext_grid": [network["ext_grid"][0] | {"bus": "N0"}],
        "line": rows,
        "switch": [
            {"bus": row["to_bus"], "element": row["name"], "et": "l", "closed": False}
            for row in opened
        ],
    }


@pytest.mark.parametrize(("seed", "count"), [(0, 6), (1, 12), (2, 20), (3, 30), (4, 300)])
def test_each_line_joins_its_buses_and_runs_along_no_other_and_through_no_bar(seed, count):
    network = random_network(seed, count)
    drawn = Drawn(plots.one_line(listed(network)))
    opened = {switch["element"] for switch in network["switch"]}
    for kind, is_open in (("branch", False), ("open branch", True)):
        rows = (row for row in network["line"] if (row["name"] in opened) == is_open)
        assert drawn.joined(kind) == Counter(
            tuple(sorted((r["from_bus"], r["to_bus"]))) for r in rows
        )
    assert max(drawn.bars, key=lambda name: drawn.bars[name][0, 1]) == "N0"
    routes = [*drawn.parts["branch"], *drawn.parts["open branch"]]
    pieces = [(n, *np.sort([a, b], axis=0)) for n, r in enumerate(routes) for a, b in pairwise(r)]
    owner, low, high = map(np.array, zip(*pieces, strict=True))
    shared = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    straight = (high - low).min(axis=1) < 1e-4
    along = (shared.min(axis=2) > -0.05) & (shared.max(axis=2) > 1e-4)
    assert not (along & straight & straight[:, None] & (owner != owner[:, None])).any()
    for (left, y), (right, _) in drawn.bars.values():
        assert not ((low < (right, y - 1e-6)) & (high > (left, y + 1e-6))).all(axis=1).any()


def test_devices_show_their_kind_and_direction():
    drawn = Drawn(plots.one_line(graded_ring.audit(graded_ring.network())))
    assert drawn.joined("branch")["A", "Grid"] == 2
    assert (drawn.arrows("Grid"), drawn.arrows("C")) == ([{1}], [{1}])
    assert drawn.arrows("A") == [{1}, {-1, 1}]
    numbers = Counter(word for word in drawn.words if word[:2] in ("67", "51"))
    assert numbers == {"67": 4, "67N": 2, "51": 1, "51N": 1}
    assert {"33 kV", "11 kV", "T1", "T2", "T1 HV", "T1 LV", "B to L"} <= set(drawn.words)
    assert {"fuse", "transformer", "non-directional earth element"} <= set(drawn.legend)
    assert "zone that fails the sweep" not in drawn.legend


@pytest.fixture(scope="module")
def solved():
    return docr.solve(mesh())


def test_the_zones_that_fail_are_marked_and_no_others(solved):
    assert len(solved.sweep.worst)
    assert "zone" not in Drawn(plots.one_line(solved)).parts
    settings = solved.settings[["relay", "tds", "ps"]].set_index("relay")
    settings.loc["A to B", "tds"] = 0.05
    drawn = Drawn(plots.one_line(docr.check(solved.case, settings.reset_index())))
    assert drawn.joined("zone") == drawn.joined("zone stripes") == {("B", "C"): 1}
    assert "wrong trip" in drawn.words
    assert "zone that fails the sweep" in drawn.legend


def test_a_zone_may_be_several_lines_a_transformer_or_a_busbar(solved):
    rows = [
        ("uncleared", "C to D", ["C to D", "D to A"]),
        ("inrush", "T1", ["T1"]),
        ("short margin", "busbar B", []),
    ]
    worst = pd.DataFrame(rows, columns=["kind", "line", "zone"])
    audit = graded_ring.audit(graded_ring.network())
    drawn = Drawn(
        plots.one_line(replace(audit, sweep=replace(solved.sweep, passed=False, worst=worst)))
    )
    assert set(drawn.joined("zone")) == {
        ("C", "D"),
        ("A", "D"),
        ("A", "Grid"),
        ("B", "B"),
        ("D", "D"),
    }
    assert {"uncleared", "inrush", "short margin"} <= set(drawn.words)


def test_other_elements_are_drawn_and_names_stay_text():
    odd = r"$\frac$ <b>"
    network = ring_network()
    network["bus"] += [
        {"name": n, "vn_kv": kv} for n, kv in ((odd, 11), ("R", 11), ("M", 6), ("X", 1))
    ]
    network["switch"] = [{"bus": "A", "element": odd, "et": "b"}]
    network["impedance"] = [{"from_bus": odd, "to_bus": "R", "rft_pu": 0, "xft_pu": 1, "sn_mva": 9}]
    ratings = {"sn_*_mva": 2, "vk_*_percent": 6, "vkr_*_percent": 0.5}
    row = {
        key.replace("*", side): value
        for key, value in ratings.items()
        for side in ("hv", "mv", "lv")
    }
    row |= {
        "hv_bus": "R",
        "mv_bus": "M",
        "lv_bus": "X",
        "vn_hv_kv": 11,
        "vn_mv_kv": 6,
        "vn_lv_kv": 1,
    }
    figure = plots.one_line(listed(network | {"trafo3w": [row | {"name": "TW"}]}))
    figure.draw_without_rendering()
    drawn = Drawn(figure)
    assert {"TW", r"\$\frac\$ <b>", "6 kV", "1 kV"} <= set(drawn.words)
    assert {"closed bus switch", "series impedance"} <= set(drawn.legend)


@pytest.mark.parametrize("name", ["cigre", "case39"])
def test_no_two_texts_overlap(name):
    networks = pytest.importorskip("pandapower.networks")
    from sample_grids import ieee

    net = networks.create_cigre_network_mv() if name == "cigre" else ieee(name)
    imported = docr.import_pandapower(net, cti=0.3, overload=0)
    drawn = Drawn(plots.one_line(getattr(imported, "case", imported)))
    assert len(drawn.bars) == len(net.bus)
    boxes = [text.get_window_extent().padded(-0.5) for text in drawn.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_what_cannot_be_drawn_is_named(monkeypatch):
    with pytest.raises(docr.InputError, match="no network to draw"):
        plots.one_line(docr.load_case("3bus"))
    monkeypatch.setattr("docr._presentation.one_line_figure.MOST_BUSES", 3)
    with pytest.raises(docr.InputError, match="4 buses, too many"):
        plots.one_line(mesh())
