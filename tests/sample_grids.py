"""pandapower networks with short-circuit data, for the tests and the benchmark."""

import copy
from functools import cache

import pandapower as pp
import pandapower.networks

_blank = cache(pp.create_empty_network)


def empty():
    """A new network. Copying one is many times as fast as creating one."""
    return copy.deepcopy(_blank())


def network(buses, lines, grids):
    """20 kV buses, lines of pure reactance in ohms, and grids of so many MVA."""
    net = empty()
    index = {name: pp.create_bus(net, 20, name=name) for name in buses}
    for (one, other), ohms in lines:
        pp.create_line_from_parameters(net, index[one], index[other], 1, 0, ohms, 0, 1)
    for name, mva in grids.items():
        pp.create_ext_grid(net, index[name], s_sc_max_mva=mva, rx_max=0)
    return net


def ring():
    return network("ABC", [("AB", 3), ("BC", 4), ("CA", 2)], {"A": 220, "B": 110})


def feeder():
    return network("ABC", [("AB", 3), ("BC", 4)], {"A": 220})


def closed_cigre():
    net = pandapower.networks.create_cigre_network_mv()
    net.switch["closed"] = True
    return net


def ieee(name):
    """An IEEE case, with typical figures for the short-circuit data that it ships without."""
    net = getattr(pandapower.networks, name)()
    net.ext_grid["s_sc_max_mva"], net.ext_grid["rx_max"] = 5000.0, 0.1
    net.gen["vn_kv"] = net.bus.vn_kv[net.gen.bus].to_numpy()
    net.gen["sn_mva"] = (net.gen.p_mw / 0.85).clip(lower=50)
    net.gen["xdss_pu"], net.gen["rdss_ohm"], net.gen["cos_phi"] = 0.2, 0.0, 0.85
    net.sgen["sn_mva"], net.sgen["k"] = net.sgen.p_mw.abs(), 1.2
    placeholder = net.trafo.sn_mva > 5000
    for column in ("vk_percent", "vkr_percent", "sn_mva"):
        net.trafo.loc[placeholder, column] /= 99
    return net
