"""Observed outcomes as a table, and the simulated series that correspond to them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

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
from marketsim.results.run.tables import make_table


def observed_table(observed: Outcomes) -> pa.Table:
    """Return the `observed` table."""
    parts = (
        {"start": own.start_s, "hours": own.hours, "value": own.values}
        | {"quantity": [key] * len(own.values), "technology": [name or None] * len(own.values)}
        for (key, name), own in observed.items()
    )
    return pa.concat_tables(make_table("observed", columns) for columns in ({}, *parts))


def stored_outcomes(table: pd.DataFrame) -> Outcomes:
    """Return the series of an `observed` table."""
    outcomes = {}
    for labels, rows in table.groupby([table.quantity, table.technology.fillna("")], sort=False):
        start_s = rows.start.to_numpy("datetime64[s]").astype(np.int64)
        end_s = start_s + np.rint(rows.hours.to_numpy() * 3600).astype(np.int64)
        outcomes[Quantity(*labels)] = Intervals(start_s, end_s, rows.value.to_numpy())
    return outcomes


class Counterparts:
    """Derives from a run's tables each series that a scenario's `observed` can be compared with."""

    def __init__(
        self, observed: Mapping[str, Any], technologies: Sequence[str], kinds: Sequence[str]
    ) -> None:
        # `observed` is that section of the settings. The other arguments are by unit.
        self._members = {
            name: np.isin(technologies, observed["groups"].get(name, [name]))
            for name in observed[GENERATION]
        }
        # Publishers report a store's generation without its charging, but a link's net flow.
        self._lowest_mw = np.where(np.array(kinds) == "interconnector", -np.inf, 0)[:, None]

    def of(self, periods: Mapping[str, Any], output_mw: np.ndarray) -> dict[Quantity, Floats]:
        """Return each series by period, from columns of `periods` and output by unit and period."""
        short_mwh = np.asarray(periods["net_imbalance_mwh"])
        series = {
            Quantity(PRICE): np.asarray(periods["day_ahead_price"]),
            Quantity(IMBALANCE_PRICE): np.where(
                short_mwh > 0, periods["system_buy_price"], periods["system_sell_price"]
            ),
            Quantity(NET_IMBALANCE): short_mwh / PERIOD_H,
        }
        return series | {
            Quantity(GENERATION, name): np.maximum(output_mw[own], self._lowest_mw[own]).sum(axis=0)
            for name, own in self._members.items()
        }
