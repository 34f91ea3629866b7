"""Generation and emissions by technology, accumulated day by day."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.units.interconnector import Interconnector
from marketsim.model.units.unit import Unit


class TechnologyTotals:
    """Running totals by unit, and the metrics that group them."""

    def __init__(self, units: Sequence[Unit]) -> None:
        self._technologies = [unit.group for unit in units]
        self._co2_t_per_mwh = np.array([unit.co2_t_per_mwh for unit in units])
        self._is_link = np.array([isinstance(unit, Interconnector) for unit in units])
        self._mwh, self._cost = np.zeros((2, len(units)))

    def add(self, dispatch: pa.Table) -> None:
        """Add one day's dispatch to the totals."""
        output_mw, cost = (
            dispatch[column].to_numpy().reshape(-1, len(self._mwh)).sum(axis=0)
            for column in ("output_mw", "cost")
        )
        self._mwh, self._cost = self._mwh + output_mw * PERIOD_H, self._cost + cost

    def market_metrics(self) -> dict[str, float]:
        """Return the costs of production and of imports, net imports, and emissions."""
        return {
            "production_cost": self._cost[~self._is_link].sum(),
            "net_import_cost": self._cost[self._is_link].sum(),
            "net_import_mwh": self._mwh[self._is_link].sum(),
            "co2_t": float(self._mwh @ self._co2_t_per_mwh),
        }

    def by_technology(self) -> dict[str, dict[str, float]]:
        """Return each metric's value by technology."""
        names, place = np.unique(self._technologies, return_inverse=True)
        totals = {"generation_mwh": self._mwh, "co2_t": self._mwh * self._co2_t_per_mwh}
        return {
            f"{key}_by_technology": dict(zip(names.tolist(), np.bincount(place, own), strict=True))
            for key, own in totals.items()
        }
