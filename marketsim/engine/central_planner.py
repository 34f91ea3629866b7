"""The central planner's run: the market's own world again, with no market in it."""

from dataclasses import replace

import numpy as np

from marketsim.engine.metering import true_costs
from marketsim.engine.physical_system import PhysicalSystem
from marketsim.inputs.scenario.loading import Scenario
from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import PERIOD_H
from marketsim.model.units.stores import Valuation
from marketsim.plugins import registry


def run_central(scenario: Scenario, forgone_mw: Floats, holdings_mwh: Floats) -> dict[str, float]:
    """`holdings_mwh` are the market's own, by period and store. Returns the planner's metrics."""
    world, calendar = PhysicalSystem(scenario), scenario.calendar
    world.forgone_mw = forgone_mw
    lost_load_price = scenario.spec.market.value_of_lost_load
    planner = registry.find("agents", "planner")(
        scenario.operator, lost_load_price, scenario.spec.seed
    )
    cost = unserved_mwh = 0.0
    for period in range(calendar.periods):
        units = world.conditions.priced_units(slice(period, period + 1))
        end = planner.horizon_end(period)
        fleet, span = world.fleet(units, end, period - 1), slice(period, end)
        targets = (
            _target(t - period, holdings_mwh[min(t, calendar.periods - 1)], lost_load_price / 20)
            for t in sorted({min(end, calendar.periods) - 1, end - 1})
        )
        stores = replace(fleet.stores, valuations=tuple(targets) if len(fleet.stores) else ())
        grids = [world.conditions.grid_at(t) for t in range(period, end)]
        demand_mw = world.net_forecast_mw(span, period - 1)
        ladders, on = planner.instruct(period, replace(fleet, stores=stores), demand_mw, grids)
        world.begin(period)
        units = world.conditions.priced_units(slice(period, period + 1))
        delivery = planner.deliver(
            world.delivery_view(units, ladders, on, None), world.conditions.grid_at(period)
        )
        cost += true_costs(units, world.state, delivery).sum()
        unserved_mwh += delivery.bus_unserved_mw.sum() * PERIOD_H
        world.advance(delivery.on, delivery.output_mw)
    return {"central_cost": cost, "central_unserved_mwh": unserved_mwh}


def _target(period: int, mwh: Floats, price: float) -> Valuation:
    """Falling short of it is dear, and passing it gains nothing."""
    return Valuation(period, mwh[:, None].clip(0), np.full((len(mwh), 1), price), mwh)
