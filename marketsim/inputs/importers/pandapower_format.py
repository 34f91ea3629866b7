"""What becomes of each table and column of pandapower's format.

docs/reference/grid-files.md gives the same in words. Anything that is not listed here is named in
a warning.
"""

from math import nan
from typing import Any

REQUIRED = object()


def _columns(required: str, optional: str = "", /, **defaults: Any) -> dict[str, Any]:
    """Return each column's value for an empty cell, which also gives the column's type."""
    return (
        dict.fromkeys(required.split(), REQUIRED) | dict.fromkeys(optional.split(), nan) | defaults
    )


_TAP = "tap_pos tap_neutral tap_step_percent tap_step_degree id_characteristic_table"
_TAP_KIND = {"tap_side": "", "tap_changer_type": "", "tap_dependency_table": False}
_WINDINGS = " ".join(
    f"{side}_bus sn_{side}_mva vn_{side}_kv vk_{side}_percent vkr_{side}_percent"
    for side in ("hv", "mv", "lv")
)
_PHASES = {
    f"{p}_{phase}_{unit}": 0.0 for phase in "abc" for p, unit in (("p", "mw"), ("q", "mvar"))
}
_WARD = dict.fromkeys(("ps_mw", "qs_mvar", "pz_mw", "qz_mvar"), 0.0)
_RANGE = "min_p_mw max_p_mw"
_NO_LOAD = {"pfe_kw": 0.0, "i0_percent": 0.0}

# The columns that are read, in the tables that are read.
HONOURED: dict[str, dict[str, Any]] = {
    "bus": _columns("vn_kv", min_vm_pu=0.9, max_vm_pu=1.1),
    "line": _columns(
        "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km",
        "max_i_ka alpha",
        c_nf_per_km=0.0,
        g_us_per_km=0.0,
        df=1.0,
        parallel=1.0,
        max_loading_percent=100.0,
        temperature_degree_celsius=20.0,
    ),
    "trafo": _columns(
        "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent",
        f"{_TAP} tap2_pos tap2_neutral tap2_step_percent tap2_step_degree",
        **_TAP_KIND,
        **_NO_LOAD,
        tap2_side="",
        tap2_changer_type="",
        shift_degree=0.0,
        df=1.0,
        parallel=1.0,
        max_loading_percent=100.0,
        leakage_resistance_ratio_hv=0.5,
        leakage_reactance_ratio_hv=0.5,
    ),
    "trafo3w": _columns(
        _WINDINGS,
        _TAP,
        **_TAP_KIND,
        **_NO_LOAD,
        tap_at_star_point=False,
        shift_mv_degree=0.0,
        shift_lv_degree=0.0,
        max_loading_percent=100.0,
        loss_side="",
    ),
    "impedance": _columns(
        "from_bus to_bus sn_mva rft_pu xft_pu rtf_pu xtf_pu",
        **dict.fromkeys(("gf_pu", "bf_pu", "gt_pu", "bt_pu"), 0.0),
    ),
    "switch": _columns("bus element", "in_ka", et="", closed=True, z_ohm=0.0),
    "shunt": _columns(
        "bus",
        "vn_kv id_characteristic_table",
        p_mw=0.0,
        q_mvar=0.0,
        step=1.0,
        step_dependency_table=False,
    ),
    "load": _columns("bus p_mw", q_mvar=0.0, scaling=1.0),
    "asymmetric_load": _columns("bus", **_PHASES, scaling=1.0),
    "motor": _columns(
        "bus pn_mech_mw cos_phi", efficiency_percent=100.0, loading_percent=100.0, scaling=1.0
    ),
    "ward": _columns("bus", **_WARD),
    "xward": _columns("bus r_ohm x_ohm vm_pu", **_WARD),
    "ext_grid": _columns("bus vm_pu", _RANGE),
    "gen": _columns("bus vm_pu", _RANGE, p_mw=0.0, scaling=1.0, slack=False, controllable=True),
    "sgen": _columns("bus", _RANGE, p_mw=0.0, q_mvar=0.0, scaling=1.0, controllable=False),
    "poly_cost": _columns("element", et="", cp0_eur=0.0, cp1_eur_per_mw=0.0, cp2_eur_per_mw2=0.0),
    "pwl_cost": _columns("element", et="", power_type="p", points=[]),
    "trafo_characteristic_table": _columns(
        "id_characteristic step",
        "voltage_ratio angle_deg vk_percent vkr_percent vk_hv_percent vkr_hv_percent "
        "vk_mv_percent vkr_mv_percent vk_lv_percent vkr_lv_percent",
    ),
    "shunt_characteristic_table": _columns("id_characteristic step", "p_mw q_mvar"),
}

_REACTIVE = ("reactive limits", "min_q_mvar max_q_mvar reactive_capability_curve")
_OLD_CURVES = ("impedance characteristics of pandapower 2", "tap_dependent_impedance")
# The columns that are named in a warning if they are used, under what they mean.
WARNED: dict[str, list[tuple[str, str]]] = {
    "load": [
        (
            "voltage dependence of loads",
            "const_z_p_percent const_i_p_percent const_z_q_percent const_i_q_percent "
            "const_z_percent const_i_percent",
        ),
        ("dispatch of loads", "controllable"),
    ],
    "gen": [_REACTIVE, ("generators' own voltage limits", "min_vm_pu max_vm_pu")],
    "sgen": [_REACTIVE],
    "ext_grid": [_REACTIVE],
    "trafo": [_OLD_CURVES],
    "trafo3w": [_OLD_CURVES],
    "poly_cost": [
        ("reactive power costs", "cq0_eur cq1_eur_per_mvar cq2_eur_per_mvar2"),
        ("re-dispatch costs", "redispatch_up_eur_per_mw redispatch_down_eur_per_mw"),
    ],
}

# Columns that change no balanced power flow, limit or cost, unless the lists above say otherwise.
# They are labels, data for fault and thermal studies, and the ranges of controls that stay fixed.
INERT_COLUMNS = frozenset(
    """
    name type zone geo std_type description substation in_service sn_mva vn_kv controllable
    min_p_mw max_p_mw min_q_mvar max_q_mvar slack_weight va_degree max_step oltc tap_min tap_max
    tap2_min tap2_max tap_phase_shifter tap2_phase_shifter id_q_capability_characteristic
    id_q_capability_curve_characteristic curve_style id_characteristic_spline sn_a_mva sn_b_mva
    sn_c_mva vector_group s_sc_max_mva s_sc_min_mva rx_max rx_min r0x0_max r0x0_min x0x_max x0x_min
    xdss_pu rdss_ohm rdss_pu cos_phi cos_phi_n efficiency_n_percent pg_percent pt_percent
    power_station_trafo power_station_unit current_source generator_type k rx kappa lrc_pu
    max_ik_ka endtemp_degree r0_ohm_per_km x0_ohm_per_km c0_nf_per_km g0_us_per_km vk0_percent
    vkr0_percent mag0_percent mag0_rx si0_hv_partial xn_ohm rn_ohm vk0_hv_percent vk0_mv_percent
    vk0_lv_percent vkr0_hv_percent vkr0_mv_percent vkr0_lv_percent rft0_pu xft0_pu rtf0_pu xtf0_pu
    gf0_pu bf0_pu gt0_pu bt0_pu tdpf wind_speed_m_per_s wind_angle_degree conductor_outer_diameter_m
    air_temperature_degree_celsius reference_temperature_degree_celsius solar_radiation_w_per_sq_m
    solar_absorptivity emissivity r_theta_kelvin_per_mw mc_joule_per_m_k
    """.split()  # noqa: SIM905
)
INERT_ENTRIES = frozenset(
    """
    name version format_version converged OPF_converged std_types measurement group bus_geodata
    line_geodata f_hz sn_mva user_pf_options
    """.split()  # noqa: SIM905
)
REFUSED_TABLES = ("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc")

# Entries of `user_pf_options`: those that change the network's model, and those that change only
# how pandapower solves it.
MODEL_OPTIONS = (
    "trafo_model",
    "trafo3w_losses",
    "switch_rx_ratio",
    "consider_line_temperature",
    "neglect_open_switch_branches",
    "calculate_voltage_angles",
)
SOLVER_OPTIONS = (
    "algorithm",
    "init",
    "init_vm_pu",
    "init_va_degree",
    "max_iteration",
    "tolerance_mva",
    "numba",
    "lightsim2grid",
    "check_connectivity",
    "voltage_depend_loads",
)
