"""Seeded random markets on one bus, with no forecast error."""

import copy

import numpy as np


def _profile(rng, days, low, high):
    """A daily wave with noise, by period."""
    hours = np.arange(48 * days) / 2
    wave = np.sin((hours - rng.uniform(7, 11)) * np.pi / 12) + rng.normal(0, 0.1, len(hours))
    return np.interp(wave, [-1.3, 1.3], [low, high]).round(2).tolist()


def _scenario(rng, days, units):
    return {
        "days": days,
        "demand": {"mw": _profile(rng, days, 110, 260), "forecast_error": 0},
        "iso": {"balancing": {"window": 1}},
        "gencos": {unit["name"].lower(): {"units": [unit]} for unit in units},
    }


def store(rng, name):
    power_mw = round(rng.uniform(10, 60), 1)
    return {
        "name": name,
        "kind": "storage",
        "p_max_mw": power_mw,
        "level_max_mwh": power_mw * int(rng.integers(1, 5)),
        "efficiency": round(rng.uniform(0.7, 0.95), 2),
    }


def convex(seed, days=1, stores=None):
    """Units with linear costs and no minimum output, and up to two batteries."""
    rng = np.random.default_rng(seed)
    sizes_mw = rng.dirichlet(np.full(rng.integers(3, 7), 3)) * rng.uniform(270, 350)
    units = [
        {"name": f"G{k}", "p_max_mw": round(mw, 1), "cost_linear": round(rng.uniform(-5, 120), 2)}
        for k, mw in enumerate(sizes_mw.tolist())
    ]
    count = rng.integers(0, 3) if stores is None else stores
    return _scenario(rng, days, units + [store(rng, f"S{k}") for k in range(count)])


def thermal(seed, days=1):
    """Units with minimum outputs, minimum times, and no-load and start costs, and one peaker."""
    rng = np.random.default_rng(seed)
    sizes_mw = rng.dirichlet(np.full(rng.integers(3, 6), 5)) * rng.uniform(260, 340)
    units = [
        {
            "name": f"G{k}",
            "p_max_mw": round(mw, 1),
            "p_min_mw": round(mw * rng.uniform(0.2, 0.5), 1),
            "cost_linear": round(rng.uniform(15, 80), 2),
            "cost_quadratic": round(rng.uniform(0, 5) / mw, 4) * int(rng.integers(2)),
            "cost_fixed": round(mw * rng.uniform(0, 6)),
            "start_cost": round(mw * rng.uniform(0, 60)),
            "min_up_h": int(rng.integers(1, 7)),
            "min_down_h": int(rng.integers(1, 7)),
        }
        for k, mw in enumerate(sizes_mw.tolist())
    ]
    return _scenario(rng, days, [*units, {"name": "P", "p_max_mw": 150, "cost_linear": 150}])


def units_of(scenario):
    return [unit for company in scenario["gencos"].values() for unit in company["units"]]


def changed(scenario, **changes):
    """A copy in which each named key of every unit has been passed through a function."""
    scenario = copy.deepcopy(scenario)
    for unit in units_of(scenario):
        unit.update({key: change(unit[key]) for key, change in changes.items() if key in unit})
    return scenario
