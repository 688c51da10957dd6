"""The tables of a network, with pandapower's fields and their defaults."""

from typing import Any, NamedTuple


class Table(NamedTuple):
    """The fields of one kind of element, as words between spaces."""

    buses: str
    fault: str
    """Fields that set fault currents."""
    flow: str = ""
    """Fields that only the power flow reads."""
    other: str = ""
    """Fields that are stored, and change no result."""

    @property
    def fields(self) -> list[str]:
        return f"name {' '.join(self)}".split()


def _each(pattern: str, parts: str) -> str:
    return " ".join(pattern.replace("*", part) for part in parts.split())


_TAPS = "tap_side tap_neutral tap_pos tap_step_percent tap_step_degree tap_changer_type"
_POWER = "p_mw q_mvar scaling"
_BY_PHASE = _each("p_*_mw q_*_mvar", "a b c") + " scaling"

TABLES = {
    "bus": Table("", "vn_kv in_service", other="type zone"),
    "ext_grid": Table(
        "bus",
        "s_sc_max_mva rx_max s_sc_min_mva rx_min in_service x0x_max r0x0_max x0x_min r0x0_min",
        "vm_pu va_degree",
    ),
    "line": Table(
        "from_bus to_bus",
        "length_km r_ohm_per_km x_ohm_per_km endtemp_degree parallel in_service "
        "r0_ohm_per_km x0_ohm_per_km c0_nf_per_km",
        "c_nf_per_km g_us_per_km",
        "max_i_ka df type std_type g0_us_per_km",
    ),
    "trafo": Table(
        "hv_bus lv_bus",
        "sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent shift_degree vector_group parallel oltc "
        "pt_percent in_service vk0_percent vkr0_percent mag0_percent mag0_rx si0_hv_partial "
        "xn_ohm rn_ohm",
        f"pfe_kw i0_percent {_TAPS}",
        "tap_min tap_max df std_type power_station_unit",
    ),
    "trafo3w": Table(
        "hv_bus mv_bus lv_bus",
        _each("sn_*_mva vn_*_kv vk_*_percent vkr_*_percent", "hv mv lv")
        + " shift_mv_degree shift_lv_degree vector_group in_service",
        f"pfe_kw i0_percent {_TAPS} tap_at_star_point",
        "tap_min tap_max std_type " + _each("vk0_*_percent vkr0_*_percent", "hv mv lv"),
    ),
    "impedance": Table(
        "from_bus to_bus",
        "rft_pu xft_pu rtf_pu xtf_pu sn_mva in_service rft0_pu xft0_pu",
        "gf_pu bf_pu gt_pu bt_pu",
    ),
    "switch": Table("bus", "element et closed z_ohm", other="type in_ka"),
    "gen": Table(
        "bus",
        "sn_mva vn_kv xdss_pu rdss_ohm cos_phi pg_percent power_station_trafo in_service",
        "p_mw vm_pu scaling slack",
        "type min_q_mvar max_q_mvar",
    ),
    "sgen": Table(
        "bus",
        "sn_mva k current_source current_angle_degree generator_type lrc_pu rx max_ik_ka kappa "
        "in_service",
        _POWER,
        "type",
    ),
    "motor": Table(
        "bus",
        "pn_mech_mw vn_kv lrc_pu rx efficiency_n_percent cos_phi_n in_service",
        "cos_phi loading_percent efficiency_percent scaling",
    ),
    "ward": Table("bus", "pz_mw qz_mvar in_service", "ps_mw qs_mvar"),
    "xward": Table("bus", "pz_mw qz_mvar r_ohm x_ohm in_service", "ps_mw qs_mvar vm_pu"),
    "load": Table(
        "bus",
        "in_service",
        f"{_POWER} " + _each("const_*_percent", "z_p i_p z_q i_q"),
        "sn_mva type",
    ),
    "asymmetric_load": Table("bus", "in_service", _BY_PHASE, "sn_mva type"),
    "asymmetric_sgen": Table("bus", "in_service", _BY_PHASE, "sn_mva type"),
    "shunt": Table("bus", "in_service", "p_mw q_mvar vn_kv step", "max_step"),
    "storage": Table("bus", "in_service", _POWER, "sn_mva type max_e_mwh min_e_mwh soc_percent"),
}

DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(["in_service", "closed", "current_source"], True),
    **dict.fromkeys(["slack", "oltc", "power_station_unit", "tap_at_star_point"], False),
    **dict.fromkeys(["parallel", "scaling", "vm_pu", "df", "step", "max_step"], 1.0),
    **dict.fromkeys(["loading_percent", "efficiency_percent"], 100.0),
    **dict.fromkeys(
        (
            "q_mvar va_degree c_nf_per_km g_us_per_km pfe_kw i0_percent z_ohm gf_pu bf_pu gt_pu "
            "bt_pu shift_degree shift_mv_degree shift_lv_degree "
            + _each("const_*_percent", "z_p i_p z_q i_q")
            + " "
            + _each("p_*_mw q_*_mvar", "a b c")
        ).split(),
        0.0,
    ),
}
"""What pandapower's `create` functions give a field that is left out."""

FLAGS = frozenset(field for field, value in DEFAULTS.items() if isinstance(value, bool))
TEXTS = frozenset(
    [
        "name",
        "type",
        "zone",
        "std_type",
        "et",
        "element",
        "tap_side",
        "tap_changer_type",
        "generator_type",
        "vector_group",
        "power_station_trafo",
        "bus",
        "from_bus",
        "to_bus",
        "hv_bus",
        "mv_bus",
        "lv_bus",
    ]
)
"""All other fields are numbers."""

SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
"""The branch that a switch opens, by its `et`."""
