"""A grading path has the devices that a fault passes, at times worked out here."""

import math

import graded_ring
import numpy as np
import pandas as pd
import pytest
from sample_networks import ring_network

import docr
from docr import plots

# Not the buses' 33 to 11, so that referring by nominal voltages would show.
RATIO = 33 / 11.5


@pytest.fixture(scope="module")
def ring():
    return graded_ring.audit(graded_ring.network(vn_lv_kv=11.5))


def si(id, amperes, cap=np.inf):
    tds, pickup = graded_ring.SETTINGS[id]
    return tds * 0.14 / (np.minimum(amperes / pickup, cap) ** 0.02 - 1)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def devices(figure):
    heads = (text.partition(":")[0].partition(" (")[0] for text in legend(figure))
    return [head for head in heads if not head.endswith("inrush")]


def curves(figure):
    """Of each relay its line, and of each fuse its two."""
    return [line.get_xydata().T for line in figure.axes[0].lines if len(line.get_xdata()) > 2]


def marked(figure, marker):
    return [line.get_xydata()[0] for line in figure.axes[0].lines if line.get_marker() == marker]


@pytest.mark.parametrize(("kv", "scale"), [(None, 1), (33, 1 / RATIO), (22, 0.5)])
def test_curves_are_the_devices_times_at_one_voltage(ring, kv, scale):
    figure = plots.grading_path(ring, "L", kv=kv)
    assert devices(figure) == ["B to L", "A to B", "T1 LV", "T1 HV"]
    assert figure.axes[0].get_xlabel() == f"Current (A) at {kv or 11} kV"
    melting, clearing, feeder, low, high = ((x / scale, y) for x, y in curves(figure))
    assert feeder[1] == pytest.approx(si("A to B", feeder[0], cap=10))
    assert low[1] == pytest.approx(si("T1 LV", low[0]))
    own = high[0] / RATIO
    assert high[1] == pytest.approx(np.where(own > 4000 - 1e-7, 0.05, si("T1 HV", own)))
    assert np.isclose(own, 4000).sum() == 2
    # At the geometric mean of two points' currents, the time is the geometric mean of theirs.
    for (x, y), at, seconds in ((melting, 200, 50**0.5), (clearing, 240, 60**0.5)):
        assert np.exp(np.interp(np.log(at), np.log(x), np.log(y))) == pytest.approx(seconds)
    levels = [4300, 9000, 5000, 13000 * RATIO]  # Not the 20,000 A that is listed as inrush.
    assert [x[-1] for x, _ in (clearing, feeder, low, high)] == pytest.approx(levels)
    dotted = [line.get_xdata()[0] for line in figure.axes[0].lines if line.get_linestyle() == ":"]
    assert sorted(dotted) == pytest.approx(scale * np.sort(levels))
    [inrush] = marked(figure, "X")
    assert inrush == pytest.approx([scale * 12 * 10_000 / (math.sqrt(3) * 11.5), 0.1])
    assert "TMS 0.35, pickup 250 A, high-set 4000 A, 0.05 s" in legend(figure)[3]


def test_currents_are_referred_across_a_transformer_without_relays():
    network = ring_network()
    network["bus"].append({"name": "Far", "vn_kv": 33})
    network["line"].append(network["line"][0] | {"from_bus": "Far", "to_bus": "Grid"})
    network["ext_grid"][0]["bus"] = "Far"
    spare, used = network["trafo"]
    network["trafo"] = [spare | {"in_service": False}, used | {"vn_lv_kv": 11.5, "parallel": 2}]
    case = docr.Case(
        cti=0.2,
        network=network,
        defaults={"tds": {"fixed": 0.2}, "ps": {"fixed": 200}},
        relays=[{"id": "A to B"}, {"id": "Far to Grid"}],
        faults=[
            {"primary": "A to B", "current": 6000},
            {"primary": "Far to Grid", "current": 9000},
        ],
    )
    figure = plots.grading_path(docr.solve(case, sweep=False))
    assert devices(figure) == ["A to B", "Far to Grid"]
    x, y = curves(figure)[1]
    assert y == pytest.approx(0.2 * 0.14 / ((x / RATIO / 200) ** 0.02 - 1))


def test_an_earth_path_stops_at_the_transformer(ring):
    figure = plots.grading_path(ring, "L", earth=True)
    assert devices(figure) == ["B to L", "A to B earth", "T1 LV earth"]
    assert figure.axes[0].get_xlabel() == "Residual current (A) at 11 kV"
    _, clearing, _, (x, y) = curves(figure)
    assert y == pytest.approx(si("T1 LV earth", x))
    assert (clearing[0][-1], marked(figure, "X")) == (2900, [])
    assert devices(plots.grading_path(ring, "a to b earth")) == ["A to B earth", "T1 LV earth"]


def test_a_path_goes_round_a_ring_once_and_by_closed_lines():
    result = docr.solve(docr.Case(cti=0.3, network=ring_network()), sweep=False)
    assert devices(plots.grading_path(result, "D to A")) == ["D to A", "C to D", "B to C", "A to B"]
    assert devices(plots.grading_path(result, "D")) == ["A to D"]
    assert len(devices(plots.grading_path(result))) == 4
    switch = {"bus": "A", "element": "A to B", "et": "l", "closed": False}
    opened = docr.solve(docr.Case(cti=0.3, network=ring_network(switch=[switch])), sweep=False)
    assert devices(plots.grading_path(opened, "L")) == ["B to L", "C to B", "D to C", "A to D"]


def test_a_directional_relay_that_looks_at_the_source_is_not_on_the_path(ring):
    assert devices(plots.grading_path(ring, "C")) == ["B to C", "A to B", "T1 LV", "T1 HV"]
    assert devices(plots.grading_path(ring, "T1 LV")) == ["T1 LV", "T1 HV"]


def chain(backups):
    fuse = graded_ring.FUSE | {"id": "F"}
    case = docr.Case(
        cti=0.2,
        defaults={"tds": {"min": 0.05, "max": 1}, "ps": {"fixed": 50}},
        relays=[{"id": id} for id in "ABC"],
        fuses=[fuse],
        faults=[
            {"primary": id, "current": 240, "backups": dict.fromkeys(others, 200)}
            for id, others in backups.items()
        ],
    )
    return docr.check(case, pd.DataFrame({"relay": [*"ABC"], "tds": 0.1, "ps": 50}))


def test_without_a_network_the_path_follows_the_pairs():
    figure = plots.grading_path(chain({"A": "", "B": "A", "C": "AB", "F": "C"}))
    assert devices(figure) == [*"FCBA"]
    assert figure.axes[0].get_xlabel() == "Current (A), as listed"
    loop = chain({"A": "B", "B": "C", "C": "A", "F": "A"})
    assert devices(plots.grading_path(loop, "B")) == [*"BCA"]


def test_a_fuse_clears_as_a_primary_and_melts_as_a_backup(tmp_path):
    audit = chain({"A": "F", "F": "B", "B": "C"})
    assert marked(plots.time_current(audit, "F"), "o")[0] == pytest.approx([240, 60**0.5])
    assert marked(plots.time_current(audit, "A"), "o")[1] == pytest.approx([200, 50**0.5])
    boxes = [text.get_text() for text in plots.network(audit).axes[0].texts]
    assert boxes[boxes.index("F") + 1] == f"{60**0.5:.3f} s"
    rows = [text.get_text() for text in plots.margins(audit).axes[0].get_yticklabels()]
    assert {"A \u2192 F, fault 1", "F \u2192 B, fault 2"} <= set(rows)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"load": "Z"}, 'no bus, relay or fuse "Z"'),
        ({"load": "Grid"}, 'no relay or fuse lies between "Grid" and a source'),
        ({"kv": 0}, "Give a voltage"),
        ({"kv": "11"}, "Give a voltage"),
        ({"earth": True, "kv": 33}, "residual currents are not referred"),
    ],
)
def test_what_cannot_be_drawn_is_named(ring, keys, message):
    with pytest.raises(docr.InputError, match=message):
        plots.grading_path(ring, **keys)


def test_a_list_of_faults_has_no_voltage_and_no_earth_elements():
    audit = chain({"A": "B", "B": "C", "F": "A"})
    with pytest.raises(docr.InputError, match="Leave out kv"):
        plots.grading_path(audit, kv=11)
    with pytest.raises(docr.InputError, match="no earth elements"):
        plots.grading_path(audit, earth=True)
