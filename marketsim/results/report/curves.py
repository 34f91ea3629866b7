"""The day-ahead auction's supply and demand curves, which assets/curves.js draws."""

import math
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from marketsim.markets.protocol import DAY_AHEAD
from marketsim.model.arrays import Ints
from marketsim.model.time.calendar import PERIODS_A_DAY
from marketsim.results.report.arrays import RunArrays
from marketsim.results.report.packing import packed

# This many steps add about 2 MB to a page.
_MOST_STEPS = 400_000


def curves(run: RunArrays) -> dict[str, Any] | None:
    """Return the curves of each period that the page has room for, or None with no orders."""
    if not run.results.scenario.get("record_orders"):
        return None
    table = run.results._read("orders")
    table = table.filter(pc.equal(table["market"], DAY_AHEAD))
    if not len(table):
        return None
    price, period = run.periods.day_ahead_price.to_numpy(), run.period_of(table["start"])
    marks = {"Highest price": int(price.argmax()), "Lowest price": int(price.argmin())}
    # A stride with no factor in common with a day visits every time of day.
    strides = count(math.ceil(len(table) / _MOST_STEPS))
    stride = next(n for n in strides if math.gcd(n, PERIODS_A_DAY) == 1)
    kept = np.union1d(np.arange(0, run.count, stride), list(marks.values()))
    is_kept = np.isin(period, kept)
    orders = table.filter(pa.array(is_kept)).drop_columns(["start", "market", "party", "unit"])
    orders = orders.to_pandas().assign(period=period[is_kept])
    sold_mw = orders[orders.side == "sell"].groupby("period").accepted_mw.sum()
    rules = run.results.scenario["market"]
    return {
        "periods": kept.tolist(),
        "stride": stride,
        "marks": marks,
        "unit": f"{run.summary['currency']}/MWh",
        "limits": [rules["price_floor"], rules["price_cap"]],
        "price": packed(price[kept], 2),
        "volume_mw": packed(sold_mw.reindex(kept, fill_value=0), 3),
        "supply": _steps(orders[orders.side == "sell"], kept, rules["price_floor"], rising=True),
        "demand": _steps(orders[orders.side == "buy"], kept, rules["price_cap"], rising=False),
    }


def _steps(orders: pd.DataFrame, periods: Ints, any_price: float, rising: bool) -> dict[str, Any]:
    """Return one side's steps in merit order, period after period, with cumulative volumes.

    Blocks and storage orders are not accepted on one period's price. Their accepted volume is
    placed at `any_price` and the rest is left out, so the curves cross at the clearing point.
    """
    is_linked = orders.type.isin(["block", "storage"])
    orders = orders.assign(
        price=orders.price.mask(is_linked, any_price),
        mw=orders.offered_mw.mask(is_linked, orders.accepted_mw),
    )
    steps = orders[orders.mw > 0].groupby(["period", "price"], as_index=False).mw.sum()
    steps = steps.sort_values(["period", "price"], ascending=[True, rising])
    return {
        "ends": packed(np.searchsorted(steps.period, periods, side="right"), 0),
        "price": packed(steps.price, 2),
        "mw": packed(steps.groupby("period").mw.cumsum(), 3),
    }
