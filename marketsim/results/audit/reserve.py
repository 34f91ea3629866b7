"""Audits reserve: that what is counted as held could be delivered, and what is paid for it."""

import numpy as np
import pandas as pd

from marketsim.markets.ledger import OPERATOR
from marketsim.markets.protocol import RESERVE
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.validation.unit_constraints import TOLERANCE_MW
from marketsim.results.audit.differences import Findings, differences, tolerance_of_payments
from marketsim.results.run.data import RunTables

_BY_PARTY = ["start", "party"]


def reserve(results: RunTables) -> Findings:
    """Check the reserve that was held, and its payment. Format 1 recorded no reserve sales."""
    if results.summary["format"] == 1:
        return
    rows = results.dispatch[results.dispatch.reserve_sold_mw != 0]
    units = results.units.set_index("name").loc[rows.unit].set_axis(rows.index)
    held_mw = rows.reserve_sold_mw
    possible_mw = held_mw.clip(0, _deliverable_mw(rows, units))
    by_unit = (mw.groupby([rows.start, rows.unit]).sum() for mw in (held_mw, possible_mw))
    yield from differences("reserve_sold_mw", next(by_unit), next(by_unit), TOLERANCE_MW)

    called_mw = (rows.output_mw - rows.notified_mw).clip(0, held_mw)
    held = pd.DataFrame({"held_mw": held_mw, "called_mw": called_mw})
    held = held.groupby([rows.start, units.genco.rename("party")]).sum()
    yield from _payments(results, held)


def _deliverable_mw(rows: pd.DataFrame, units: pd.DataFrame) -> pd.Series:
    """An upper bound on each row's reserve, from its headroom, ramp and start time."""
    ramp_mw = (units.ramp_up_mw_per_h * PERIOD_H).fillna(np.inf)
    has_short_minimums = units[["min_up_h", "min_down_h"]].fillna(0).max(axis=1) <= 1
    is_quick = (units.start_time_h < PERIOD_H) | (units.start_time_h.isna() & has_short_minimums)
    standing_mw = units.startup_limit_mw.where(is_quick & ~units.slow_start.eq(True)).fillna(0)
    may_be_on = (units.kind != "thermal") | (rows.notified_mw >= units.p_min_mw - TOLERANCE_MW)
    reach_mw = np.maximum(ramp_mw.where(may_be_on, 0), standing_mw.where(rows.notified_mw == 0, 0))
    return (rows.available_mw - rows.notified_mw).clip(0, reach_mw)


def _payments(results: RunTables, held: pd.DataFrame) -> Findings:
    rules, ledger = results.scenario["market"], results.ledger
    sales = results.trades[results.trades.market == RESERVE].join(held, on=_BY_PARTY).fillna(0)
    sold_mw = sales.groupby(_BY_PARTY).volume_mw.sum()
    excess_mw = held.held_mw.sub(sold_mw, fill_value=0).clip(0)
    yield from differences("the reserve held beyond its sales", excess_mw, 0.0, TOLERANCE_MW)

    share = (sales.volume_mw / sales.groupby(_BY_PARTY).volume_mw.transform("sum")).fillna(0)
    paid_mw, expected_price = sales.held_mw, sales.price
    if rules.get("reserve_payment") == "delivered":
        paid_mw, expected_price = sales.called_mw, sales.price * rules["reserve_call_probability"]
    day_ahead_price = results.periods.set_index("start").day_ahead_price.reindex(sales.start)
    charge = np.maximum(expected_price, day_ahead_price.to_numpy()).clip(0)
    short_mw = sales.volume_mw - share * sales.held_mw
    due = (share * paid_mw * sales.price - short_mw * charge) * PERIOD_H + sales.side_payment
    paid = ledger[(ledger.kind == RESERVE) & (ledger.party != OPERATOR)]
    yield from differences(
        "the payment for reserve",
        paid.groupby(_BY_PARTY).amount.sum(),
        due.groupby([sales.start, sales.party]).sum(),
        # The last digit of each unit's reserve is rounded separately.
        tolerance_of_payments(results) * np.sqrt(len(results.units)),
    )
