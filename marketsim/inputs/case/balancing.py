"""Reading a balancing case, whose units have bid-offer pairs in place of costs."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from marketsim.inputs.case.fleet import check_thermal, count_periods, fleet_of
from marketsim.inputs.case.keys import (
    BalancingCaseKeys,
)
from marketsim.inputs.case.reader import Case, CaseReader
from marketsim.inputs.case.requirements import group_rows, requirements
from marketsim.inputs.config.validation import ErrorFactory, validated
from marketsim.model.bid_offer_pairs import Ladders
from marketsim.model.problems.balancing import BalancingProblem
from marketsim.model.schema import NonNegative, NonNegativeSeries, Number
from marketsim.model.units.unit import Unit


def _for_every_period(value: Any) -> Any:
    """Wrap a single list of [MW, price] steps in a series, so that it applies to every period."""
    first_step = value[0] if isinstance(value, list) and value else None
    is_single = value == [] or (
        isinstance(first_step, list) and first_step and np.isscalar(first_step[0])
    )
    return [value] if is_single else value


_LadderSeries = Annotated[
    tuple[tuple[tuple[NonNegative, Number], ...], ...], BeforeValidator(_for_every_period)
]


class BalancingUnit(Unit):
    """A unit in a balancing case, with its physical notification, offers and bids."""

    notified_mw: NonNegativeSeries = (0.0,)
    offers: _LadderSeries = ((),)
    bids: _LadderSeries = ((),)

    @model_validator(mode="after")
    def _check_no_costs(self) -> Self:
        costless = self.without_costs()
        for key in Unit.model_fields:
            if getattr(self, key) != getattr(costless, key):
                raise ValueError(f"{key} has no part in a balancing problem: put it in the offers")
        if max(self.notified_mw) > self.p_max_mw:
            raise ValueError(f"notified_mw ({max(self.notified_mw):g}) is above p_max_mw")
        return self


def balancing_case(reader: CaseReader) -> Case:
    """Build the balancing problem of a `problem: balancing` case."""
    case = reader.validate(BalancingCaseKeys, reader.data)
    listed = reader.unit_keys(case.units, ("units",), BalancingUnit.model_fields)
    units = [
        (validated(BalancingUnit, keys, make_error), make_error) for keys, make_error in listed
    ]
    check_thermal(units, "balancing")
    fleet = fleet_of(units, case.period_h, count_periods(reader, requirements(case), units))
    zeros = np.zeros(fleet.available_mw.shape)
    problem = BalancingProblem(
        fleet,
        _ladders_of(units, fleet.periods),
        demand_mw=zeros[0] + case.demand_mw,
        reserve_mw=zeros[0] + case.reserve_mw,
        footroom_mw=zeros[0],
        rows=group_rows(case.groups, fleet, reader.document.error),
        delivery_factor=zeros + 1,
        start_penalty=zeros,
        stop_penalty=zeros,
    )
    return Case(problem, window=case.window)


def _ladders_of(units: Sequence[tuple[BalancingUnit, ErrorFactory]], periods: int) -> Ladders:
    """Combine each unit's bids and offers into one rising price curve for each period."""
    steps = max(max(map(len, unit.offers)) + max(map(len, unit.bids)) for unit, _ in units)
    notified_mw = np.array([np.resize(unit.notified_mw, periods) for unit, _ in units])
    edges_mw = np.zeros((len(units), periods, max(steps, 1) + 1))
    prices = np.zeros((len(units), periods, max(steps, 1)))
    for i, (unit, make_error) in enumerate(units):
        for t in range(periods):
            offers, bids = (side[t % len(side)] for side in (unit.offers, unit.bids))
            upward = [step for step in (*reversed(bids), *offers) if step[0] > 0]
            if any(low[1] > high[1] for low, high in pairwise(upward)):
                cause = "offers must rise and bids must fall, with no bid above an offer"
                raise make_error((), f"period {t + 1}: {cause}")
            upward += [(0.0, upward[-1][1] if upward else 0.0)] * (prices.shape[2] - len(upward))
            widths_mw, prices[i, t] = np.array(upward).T
            lowest_mw = notified_mw[i, t] - sum(mw for mw, _ in bids)
            edges_mw[i, t] = lowest_mw + np.append(0, np.cumsum(widths_mw))
    # Bid volumes rounded to a few decimals may leave the lowest breakpoint just above zero.
    return Ladders(notified_mw, np.where(edges_mw < 5e-4, 0.0, edges_mw), prices)
