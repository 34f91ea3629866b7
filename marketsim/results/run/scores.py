"""Scores of a run against observed outcomes. Each observed step is weighted by its length."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from marketsim.inputs.scenario.observed import (
    GENERATION,
    IMBALANCE_PRICE,
    NET_IMBALANCE,
    PRICE,
    Outcomes,
    Quantity,
)
from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.time.intervals import Intervals
from marketsim.results.run.tables import DECIMALS

# A spike is an imbalance price above twice the day-ahead price, which is taken as at least this.
SPIKE_BASE_PRICE = 40.0
_ERRORS = ("mae", "rmse", "bias", "correlation", "scored_hours")
# The statistics that are given for both markets, and the observed series that each needs.
_STATISTICS = {
    "negative_price_hours": (PRICE,),
    "imbalance_spread_short": (IMBALANCE_PRICE, PRICE, NET_IMBALANCE),
    "imbalance_spread_long": (IMBALANCE_PRICE, PRICE, NET_IMBALANCE),
    "imbalance_spike_percent": (IMBALANCE_PRICE, PRICE),
    "imbalance_volume_std_mwh": (NET_IMBALANCE,),
}
# Each score and the observed series that it needs. A final dot is followed by a technology.
SCORES: dict[str, tuple[str, ...]] = {
    **{f"price_{name}": (PRICE,) for name in _ERRORS},
    **{f"imbalance_price_{name}": (IMBALANCE_PRICE,) for name in _ERRORS},
    **_STATISTICS,
    **{f"observed_{name}": needs for name, needs in _STATISTICS.items()},
    **dict.fromkeys(
        ("observed_generation_mwh.", "generation_error_mwh.", "generation_error_percent."),
        (GENERATION,),
    ),
}


def scores(observed: Outcomes, simulated: Outcomes) -> dict[str, float]:
    """Return the scores of prices and imbalances. A score with no data to go on is NaN."""
    found: dict[str, float] = {}
    for prefix, key in (("price", PRICE), ("imbalance_price", IMBALANCE_PRICE)):
        if real := observed.get(Quantity(key)):
            errors = _errors(simulated[Quantity(key)].over(real), real)
            found |= {f"{prefix}_{name}": v for name, v in zip(_ERRORS, errors, strict=True)}
    for prefix, market in (("", simulated), ("observed_", observed)):
        found |= {prefix + name: value for name, value in _statistics(market, observed)}
    return found


def generation_scores(observed: Outcomes, simulated: Outcomes) -> dict[str, Mapping[str, float]]:
    """Return the scores of generation, each by technology or group."""
    found: dict[str, dict[str, float]] = defaultdict(dict)
    for quantity, real in observed.items():
        if quantity.key == GENERATION:
            real_mwh, own_mwh = (
                np.sum(mw * real.hours) if len(mw) else np.nan
                for mw in (real.values, simulated[quantity].over(real))
            )
            name, error_mwh = quantity.technology, own_mwh - real_mwh
            found["observed_generation_mwh"][name] = real_mwh
            found["generation_error_mwh"][name] = error_mwh
            found["generation_error_percent"][name] = 100 * error_mwh / (abs(real_mwh) or np.nan)
    return dict(found)


def _errors(own: Floats, real: Intervals) -> tuple[float, ...]:
    error, hours = own - real.values, real.hours
    a, b = (values - _mean(values, hours) for values in (own, real.values))
    spreads = np.sqrt([_mean(a * a, hours), _mean(b * b, hours)])
    # A constant price has no correlation, though round-off gives it a spread.
    correlation = _mean(a * b, hours) / spreads.prod() if spreads.min() > 1e-9 else np.nan
    mae, mse, bias = (_mean(values, hours) for values in (abs(error), error**2, error))
    return mae, np.sqrt(mse), bias, correlation, hours.sum()


def _statistics(market: Outcomes, observed: Outcomes) -> Iterator[tuple[str, float]]:
    """The statistics of one market, over the steps that the observed series cover."""

    def at_steps_of(*keys: str) -> list[Floats]:
        """The hours of the first series' steps that all cover, and each series' means there."""
        steps = observed[Quantity(keys[0])]
        is_covered = ~np.isnan(sum(observed[Quantity(key)].over(steps) for key in keys))
        steps = steps.where(is_covered)
        return [steps.hours, *(market[Quantity(key)].over(steps).round(DECIMALS) for key in keys)]

    for name, needs in _STATISTICS.items():
        if not all(Quantity(key) in observed for key in needs):
            continue
        hours, first, *others = at_steps_of(*needs)
        if name == "negative_price_hours":
            yield name, hours[first < 0].sum() if len(hours) else np.nan
        elif name == "imbalance_volume_std_mwh":
            yield name, np.sqrt(_mean((first - _mean(first, hours)) ** 2, hours)) * PERIOD_H
        elif name == "imbalance_spike_percent":
            yield name, 100 * _mean(first > 2 * np.maximum(others[0], SPIKE_BASE_PRICE), hours)
        else:
            price, short_mw = others
            is_wanted = short_mw > 0 if name == "imbalance_spread_short" else short_mw < 0
            yield name, _mean(first - price, hours * is_wanted)


def _mean(values: np.ndarray, hours: Floats) -> float:
    return float(np.sum(values * hours) / hours.sum()) if hours.any() else np.nan
