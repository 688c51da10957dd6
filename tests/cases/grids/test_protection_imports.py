"""Earth elements, transformer relays, breakers and fuses, through the importer."""

import pytest

import docr

pp = pytest.importorskip("pandapower", reason="the pandapower extra is not installed")
from pandapower.networks import create_cigre_network_mv  # noqa: E402
from pandapower.protection.protection_devices.fuse import Fuse  # noqa: E402


def substation(**trafo):
    """110 to 20 kV, a feeder of two lines, and a fused distribution transformer at its end."""
    net = pp.create_empty_network()
    pp.create_buses(net, 5, [110, 20, 20, 20, 0.4], name=["Grid", "A", "B", "C", "LV"])
    pp.create_ext_grid(net, 0, s_sc_max_mva=2000, rx_max=0.1, x0x_max=1, r0x0_max=0.1)
    zero = {"vector_group": "Dyn", "vk0_percent": 10, "vkr0_percent": 0.4, "shift_degree": 150}
    pp.create_transformer_from_parameters(net, 0, 1, 25, 110, 20, 0.4, 11, 0, 0, **zero | trafo)
    zero |= {"vk0_percent": 4, "name": "Kiosk"}
    pp.create_transformer_from_parameters(net, 3, 4, 0.63, 20, 0.4, 1, 4, 0, 0, **zero)
    cable = {"r0_ohm_per_km": 0.8, "x0_ohm_per_km": 1.2, "c0_nf_per_km": 5}
    pp.create_lines_from_parameters(net, [1, 2], [2, 3], 4, 0.3, 0.35, 10, 0.4, **cable)
    pp.create_load(net, 4, 0.4)
    Fuse(net, pp.create_switch(net, 3, 1, "t"), fuse_type="HV 40A")
    return net


def test_the_flags_give_a_study_that_passes(cli, tmp_path):
    net, case = tmp_path / "net.json", tmp_path / "case.toml"
    pp.to_json(substation(), net)
    flags = ["--faults", "3ph,1ph", "--breakers", "A to B, T1 HV,t1 lv"]
    run = cli(
        "import-pandapower", net, "--cti", 0.3, "--out", case, *flags, "--earth-ps", "0.2,0.4"
    )
    assert run.status == 0, run.err
    loaded = docr.load_case(case)
    assert [fuse.id for fuse in loaded.fuses] == ["Kiosk HV"]
    made = {relay.id: relay for relay in loaded.relays}
    assert {*made} == {
        f"{id}{element}" for id in ("A to B", "T1 HV", "T1 LV") for element in ("", " earth")
    }
    assert made["A to B earth"].ps.values == (0.2, 0.4)
    assert any(f.primary == "Kiosk HV" and "A to B" in f.backups for f in loaded.faults)
    result = docr.solve(loaded)
    assert result.sweep.passed, result
    assert "terminals of 2 transformers" in result.sweep.covered


def test_an_import_and_its_declared_network_place_the_same_devices():
    case = docr.import_pandapower(
        substation(parallel=2), cti=0.3, faults="3ph,1ph", transformer_relays=True
    ).case
    assert "T1 #2 LV earth" in {relay.id for relay in case.relays}
    again = case.replace(relays=None, faults=None)
    assert (again.relays, again.faults) == (case.relays, case.faults)


def test_a_transformers_load_in_an_outage_sets_its_pickup():
    net = substation(parallel=2)
    pp.create_load(net, 1, 36)
    least = [
        next(r.least_pickup for r in case.relays if r.id == "T1 #1 HV")
        for outages in (False, True)
        for case in [
            docr.import_pandapower(net, cti=0.3, transformer_relays=True, outages=outages).case
        ]
    ]
    net.trafo.loc[0, "parallel"] = 1
    pp.runpp(net, numba=False)
    assert least[0] < 1250 * net.res_trafo.i_hv_ka[0] <= least[1]


def test_a_ct_is_saved_as_it_was_written(tmp_path):
    docr.save_case(
        docr.import_pandapower(substation(), cti=0.3, ct="400/1").case, tmp_path / "c.toml"
    )
    assert 'defaults.ct = "400/1"' in (tmp_path / "c.toml").read_text()


def test_a_high_set_stage_stays_above_the_inrush_and_the_far_side():
    case = docr.import_pandapower(substation(), cti=0.3, transformer_relays=True, highset=1.3).case
    stages = {relay.id: relay.highset for relay in case.relays}
    assert stages["T1 HV"].pickup == pytest.approx(1.3 * 12 * 25_000 / (3**0.5 * 110), abs=0.2)
    assert stages["T1 LV"] is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"faults": "1ph"}, r"(?s)ext_grid 0: x0x_max is missing.*r0_ohm.*Trafo 0-1.*vector_group"),
        ({"breakers": "Bus 1 to Bus 3"}, '--breakers: "Bus 1 to Bus 3" is no closed end'),
        ({"earth_ps": 1}, "Add 1ph to --faults"),
        ({"earth_ps": "2:1", "faults": "1ph"}, "--earth-ps 2:1"),
    ],
)
def test_bad_input_is_named(flags, message):
    with pytest.raises(docr.InputError, match=message):
        docr.import_pandapower(create_cigre_network_mv(), cti=0.3, **flags)
