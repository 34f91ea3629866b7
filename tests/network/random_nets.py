"""Random pandapower nets, built from every kind of element that marketsim models."""

import numpy as np
import pandapower as pp
import pandas as pd


def random_net(seed):
    """A meshed 110 kV ring, which feeds 20 kV and 10 kV buses through transformers."""
    rng = np.random.default_rng(seed)
    uniform = rng.uniform

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    net = pp.create_empty_network(sn_mva=pick(1, 100, 1000), f_hz=pick(50, 60))
    indices = iter(rng.permutation(60).tolist())

    def bus(kv, **keys):
        return pp.create_bus(net, kv, index=next(indices), **keys)

    def derating():
        return {
            "df": pick(1, 0.8),
            "parallel": pick(1, 1, 2),
            "max_loading_percent": pick(np.nan, 100, 70),
        }

    def line(one, other, **keys):
        per_km = uniform(0.03, 0.15), uniform(0.2, 0.4), uniform(0, 60)
        km = pick(0.02, uniform(2, 20), uniform(2, 20))
        keys |= derating() | {"g_us_per_km": pick(0, 0.3)}
        return pp.create_line_from_parameters(net, one, other, km, *per_km, uniform(1, 2), **keys)

    def tap(prefix, *sides):
        kind = pick("Ratio", "Ratio", "Symmetrical", "Ideal")
        step = {"Ratio": (1.2, pick(0, 20)), "Symmetrical": (0.5, 90), "Ideal": (0, 0.4)}[kind]
        values = kind, pick(*sides), 1, int(rng.integers(-2, 4)), *step
        keys = "changer_type", "side", "neutral", "pos", "step_percent", "step_degree"
        return {f"{prefix}_{key}": value for key, value in zip(keys, values, strict=True)}

    def transformer(hv, lv):
        keys = tap("tap", "hv", "lv") | derating() | pick({}, tap("tap2", "hv", "lv"))
        rated = uniform(60, 90), pick(110, 115), pick(20, 21)
        tests = uniform(0.2, 0.5), uniform(9, 14), *pick((0, 0), (30, 0.1), (30, 0))
        return pp.create_transformer_from_parameters(net, hv, lv, *rated, *tests, shift, **keys)

    ring, shift = [bus(110) for _ in range(rng.integers(3, 7))], pick(0, 150)
    pp.create_ext_grid(net, ring[0], uniform(1, 1.04), va_degree=pick(0, 10))
    for one, other in zip(ring, np.roll(ring, 1), strict=True):
        line(one, other)
    medium = bus(20)
    low = [medium]
    for _ in range(rng.integers(1, 3)):
        transformer(pick(*ring), medium)
    if rng.random() < 0.3:
        net.trafo["leakage_resistance_ratio_hv"] = uniform(0.2, 0.8)
        net.trafo["leakage_reactance_ratio_hv"] = uniform(0.2, 0.8)
    if rng.random() < 0.2:
        columns = ["id_characteristic", "step", "voltage_ratio", "angle_deg"]
        columns += ["vk_percent", "vkr_percent"]
        row = 0, net.trafo.tap_pos[0], 1.02, 0.5, 11.5, 0.3
        net["trafo_characteristic_table"] = pd.DataFrame([row], columns=columns)
        net.trafo.loc[0, ["tap_dependency_table", "id_characteristic_table"]] = True, 0
    for _ in range(rng.integers(0, 3)):
        mv, lv = pick(medium, bus(20)), bus(10)
        rated = pick(110, 112), 20, pick(10, 10.5), 90, 60, 40
        tests = *uniform(9, 12, 3), *uniform(0.2, 0.4, 3), *pick((0, 0), (35, 0.1))
        keys = tap("tap", "hv", "mv", "lv") | {"max_loading_percent": pick(np.nan, 80)}
        keys["tap_at_star_point"] = keys["tap_changer_type"] != "Ideal" and pick(True, False)
        k = pp.create_transformer3w_from_parameters(
            net, pick(*ring), mv, lv, *rated, *tests, shift, pick(0, 150), **keys
        )
        is_closed = pick(True, True, False)
        pp.create_switch(net, lv, k, "t3", is_closed)
        low += [mv, lv]

    everywhere = ring + low
    for _ in range(rng.integers(0, 3)):
        # A second busbar, which a switch joins to the first.
        first, second = pick(*ring), bus(110)
        pp.create_switch(net, first, second, "b", pick(True, True, False), z_ohm=pick(0, 0, 0.5))
        line(second, pick(*ring))
        everywhere.append(second)
    extras = [
        lambda a, b: pp.create_switch(net, pick(a, b), line(a, b), "l", closed=False),
        lambda a, b: pp.create_switch(net, pick(a, medium), transformer(a, medium), "t", False),
        lambda a, b: line(a, b, in_service=False),
        lambda a, b: line(a, bus(110, in_service=False)),
        lambda a, b: pp.create_impedance(
            net, a, b, 0.01, 0.08, 150, gf_pu=1e-3, bf_pu=0.02, gt_pu=0, bt_pu=pick(0.02, 0.01)
        ),
    ]
    for add in extras:
        if rng.random() < 0.4:
            add(*rng.choice(ring, 2, replace=False).tolist())

    pp.create_load(net, medium, uniform(15, 25), uniform(0, 8), scaling=pick(1, 0.7))
    at_one_bus = [
        lambda k: pp.create_load(net, k, uniform(1, 6), uniform(-1, 2), in_service=pick(1, 0)),
        lambda k: pp.create_load(net, k, 0, uniform(1, 4)),
        lambda k: pp.create_asymmetric_load(net, k, *uniform(0, 1, 6), scaling=pick(1, 0.5)),
        lambda k: pp.create_motor(net, k, 2, 0.85, 95, 80, scaling=pick(1, 0.5)),
        lambda k: pp.create_sgen(net, k, uniform(0, 3), uniform(-2, 2), scaling=pick(1, 0.5)),
        lambda k: pp.create_ward(net, k, *uniform(0, 2, 4)),
        lambda k: pp.create_xward(net, k, *uniform(0, 2, 4), pick(0, 2), 30, uniform(1, 1.02)),
        lambda k: pp.create_shunt(
            net, k, uniform(-3, 3), 0.02, net.bus.vn_kv[k] * pick(1, 1.05), pick(0, 1, 2), 2
        ),
    ]
    for add in at_one_bus:
        for _ in range(rng.integers(0, 3)):
            add(pick(*everywhere))
    for _ in range(rng.integers(0, 3)):
        pp.create_gen(net, medium, uniform(0, 5), 1.01, scaling=pick(1, 0.5))
    options = {"trafo_model": "pi"}, {"trafo3w_losses": "star"}, {"switch_rx_ratio": 0.5}
    pp.set_user_pf_options(net, **pick({}, {}, *options))
    return net
