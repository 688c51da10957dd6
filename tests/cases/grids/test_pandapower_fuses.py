"""pandapower's fuses, from a live network and from its file."""

import sys

import pandas as pd
import pytest

from docr.cases import Fuse, InputError
from docr.cases.grids._fuses import read_fuses
from docr.cases.grids._network_file import load_network

pp = pytest.importorskip("pandapower", reason="the pandapower extra is not installed")

from pandapower.control.util.characteristic import Characteristic  # noqa: E402
from pandapower.protection.basic_protection_device import ProtectionDevice  # noqa: E402
from pandapower.protection.protection_devices.fuse import Fuse as Device  # noqa: E402
from sample_grids import empty  # noqa: E402

HV, LV = "HV 25A", "Siemens NH-2-200"


def grid():
    """Source, 0 -line 0- 1 -switch 0- 2 -trafo 0- 3 -switch 1- 4, with loads at 1 and 4."""
    net = empty()
    pp.create_buses(net, 5, [20, 20, 20, 0.4, 0.4])
    pp.create_ext_grid(net, 0, s_sc_max_mva=300, rx_max=0.1)
    pp.create_line(net, 0, 1, 2, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_transformer(net, 2, 3, "0.4 MVA 20/0.4 kV")
    pp.create_loads(net, [1, 4], 0.1)
    pp.create_switch(net, 1, 2, "b")
    pp.create_switch(net, 4, 3, "b")
    return net


def on_line(net, kind=HV, **keys):
    return Device(net, pp.create_switch(net, 0, 0, "l"), kind, **keys)


def saved(net, folder):
    pp.to_json(net, str(folder / "net.json"))
    return load_network(folder / "net.json")


def places(net):
    fuses, notes = read_fuses(net)
    return [fuse[:3] for fuse in fuses], "\n".join(notes)


def pandapower_time(net, device, amperes):
    net["res_switch_sc"] = pd.DataFrame({"ikss_ka": amperes / 1000}, [device.switch_index])
    return float(device.protection_function(net)["trip_melt_time_s"])


def test_every_standard_type_has_pandapowers_times_at_its_points():
    net = grid()
    switch = on_line(net).switch_index
    for kind in sorted(net.std_types["fuse"].keys() - {"HV 10A"}):
        for select, key in enumerate(("melting", "clearing")):
            net.protection = net.protection.iloc[:0]
            device = Device(net, switch, kind, curve_select=select)
            [found], notes = read_fuses(net)
            assert any("only one curve (t_avg)" in note for note in notes) == ("NH" in kind)
            time = getattr(
                Fuse(id="F", melting=found.melting, clearing=found.clearing), f"{key}_time"
            )
            points = getattr(found, key)
            assert len(points) == len(net.characteristic.object[device.characteristic_index].x_vals)
            for amperes, _ in points:
                inside = min(max(amperes, points[0][0] + 1e-9), points[-1][0] - 1e-9)
                assert time(amperes) == pytest.approx(pandapower_time(net, device, inside))


def test_a_file_gives_what_the_live_network_does(tmp_path):
    net = grid()
    on_line(net, name="F1", curve_select=1)
    Device(net, 0, "none").create_characteristic(net, [50, 200, 900], [100, 1, 0.01])
    plain = Characteristic(net, (400, 9000), (600, 0.02))
    Device(net, net.switch.index[1], characteristic_index=plain.index)
    Device(net, 1, LV, in_service=False)
    fuses, notes = read_fuses(net)
    assert read_fuses(saved(net, tmp_path)) == (fuses, notes)
    assert [fuse[:3] for fuse in fuses] == [("line", 0, 0), ("trafo", 0, 2), ("trafo", 0, 3)]
    assert (fuses[0].melting[0], fuses[0].clearing[0]) == ((75, 10), (150, 10))
    assert fuses[1].melting == fuses[1].clearing == ((50, 100), (200, 1), (900, 0.01))
    assert fuses[2].melting == ((400, 600), (9000, 0.02))
    assert any(note.startswith("protection 1, 2: only one curve (its own") for note in notes)
    assert "protection 3: out of service, so left out" in notes


def test_a_file_imports_no_module_that_it_names(tmp_path, monkeypatch):
    net = grid()
    on_line(net)
    text = pp.to_json(net)
    for module in (Device.__module__, Characteristic.__module__):
        assert module in text
        text = text.replace(module, "named_by_the_file")
    (tmp_path / "named_by_the_file.py").write_text("")
    (tmp_path / "net.json").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    assert read_fuses(load_network(tmp_path / "net.json")) == read_fuses(net)
    assert "named_by_the_file" not in sys.modules


def test_a_characteristic_that_replaced_the_types_curve_wins():
    net = grid()
    on_line(net).create_characteristic(net, [50, 900], [100, 0.01])
    assert read_fuses(net)[0][0].clearing == ((50, 100), (900, 0.01))


def test_between_two_branches_a_fuse_goes_to_the_side_that_it_feeds():
    net = grid()
    net.load = net.load.drop(0)
    Device(net, 0, HV)
    assert places(net)[0] == [("trafo", 0, 2)]
    net.ext_grid.loc[0, "bus"] = 4
    assert places(net)[0] == [("line", 0, 1)]
    pp.create_ext_grid(net, 0)
    assert places(net) == ([], places(net)[1])
    assert "protection 0: between two branches" in places(net)[1]


def test_a_fuse_between_busbars_is_left_out():
    for add in (
        lambda net: pp.create_load(net, 2, 1),
        lambda net: pp.create_switch(net, 2, 0, "b"),
    ):
        net = grid()
        Device(net, 0, HV)
        add(net)
        assert not places(net)[0]
        assert "neither of which holds just one branch, so left out" in places(net)[1]


@pytest.mark.parametrize(
    ("table", "field", "value", "words"),
    [
        ("switch", "closed", False, "on an open switch"),
        ("line", "in_service", False, "at no end of a branch in service"),
        ("line", "parallel", 2, "one fuse for several parallel circuits"),
        ("switch", "et", "t3", "at no line or two-winding transformer"),
    ],
)
def test_a_fuse_that_is_left_out_is_named(table, field, value, words):
    net = grid()
    on_line(net)
    net[table][field] = value
    assert not places(net)[0]
    assert places(net)[1].startswith(f"protection 0: {words}")


def test_other_devices_and_a_second_fuse_are_named(tmp_path):
    net = grid()
    assert read_fuses(net) == ([], [])
    Device(net, 0, "HV 63A")
    Device(net, pp.create_switch(net, 2, 0, "t"), HV)
    ProtectionDevice(net)
    for each in (net, saved(net, tmp_path)):
        [fuse], notes = read_fuses(each)
        assert fuse.melting[0] == (75, 10)
        assert "protection 0: at a branch's end that has a fuse already, so left out" in notes
        assert any(note.startswith("protection 2: only fuses are read") for note in notes)


def test_bad_data_names_the_element_and_the_field():
    net = grid()
    kind = net.std_types["fuse"][HV] | {"t_total": [10, 20, 3, 2, 1, 0.5, 0.2, 0.1]}
    net.std_types["fuse"]["typo"] = kind
    device = on_line(net, "typo", name="F1")
    with pytest.raises(InputError, match=r'0 \(fuse "F1"\), x_total and t_total .* do not fall'):
        read_fuses(net)
    device.create_characteristic(net, [50, 900], [1, 2])
    with pytest.raises(InputError, match=r"y_vals of characteristic 1: the points do not fall"):
        read_fuses(net)
    kind["x_min"] = [1]
    with pytest.raises(InputError, match="not two equally long lists"):
        read_fuses(net)
    device.fuse_type, device.characteristic_index = "none", None
    with pytest.raises(InputError, match='fuse_type: "none" is no standard type'):
        read_fuses(net)
    device.switch_index = 9
    with pytest.raises(InputError, match="switch_index: the network has no switch 9"):
        read_fuses(net)
