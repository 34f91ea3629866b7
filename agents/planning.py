"""A company's problems, made from its view.

Plans are in MW at the units' terminals. The market trades MW at the meter, which is less by the
generators' share of losses.
"""

from dataclasses import replace

import numpy as np

from marketsim.model.arrays import Floats
from marketsim.model.orders import Award, Block, Curve, Orders
from marketsim.model.problems.solution import Schedule
from marketsim.model.problems.unit_commitment import CostProblem, ProfitProblem, ReserveMarket
from marketsim.model.units.bases import Weathered
from marketsim.model.units.fleet import Fleet
from marketsim.model.views import GencoView, Plan

from .contracts import cover
from .forecasters.days import past_days

# Reserve that was sold for nothing is still held, if holding it costs nothing.
_TIE_BREAK = 0.01


def profit_problem(view: GencoView, fleet: Fleet, forecast: Floats) -> ProfitProblem:
    """The company expects yesterday's reserve price, for its own share of the reserve."""
    reserve, rules = None, view.rules
    if view.reserve_mw.any() and view.day.index:
        share = fleet.available_mw.sum(axis=0) / view.capacity_mw.clip(1e-9)
        price = past_days(view.history.reserve_price, view.history.half_hour)[-1, view.half_hour]
        r = rules.reserve_call_probability
        reserve = ReserveMarket(view.reserve_mw * share, price, r, rules.reserve_payment)
    return ProfitProblem(fleet, forecast * view.delivery_factor, reserve=reserve)


def cost_problem(
    view: GencoView, fleet: Fleet, forecast: Floats, energy: Award, reserve: Award, premium: float
) -> tuple[CostProblem, Floats]:
    """Over the fleet's periods, which end with the look-ahead. Also gives the expected prices.

    The company expects the imbalance price to move against it by the share `premium`.
    """

    def padded(on_the_day: Floats) -> Floats:
        return np.append(on_the_day, np.zeros(len(forecast) - len(on_the_day)))[-fleet.periods :]

    factor = view.delivery_factor[-fleet.periods :]
    price = np.append(energy.price, forecast[view.day.periods :])[-fleet.periods :] * factor
    # Being short brings on dear plant, and being long backs off cheap plant, whatever one period's
    # price was. Its own units are the company's measure of both.
    usual, fuelled = float(np.median(energy.price)), [u for u in view.units if u.is_committed]
    cheapest = min((unit.cost_pieces()[0].linear for unit in fuelled), default=usual)
    dearest = max((unit.full_load_cost_per_mwh for unit in fuelled), default=usual)
    high, low = energy.price.clip(max(usual, dearest)), energy.price.clip(max=min(usual, cheapest))
    dearer = padded(high + premium * np.abs(high) - energy.price)
    cheaper = padded(energy.price - low + premium * np.abs(low))
    reserve_worth = reserve.price.clip(0) * view.rules.reserve_paid_share
    problem = CostProblem(
        fleet,
        demand_mw=padded(energy.net_sold_mw + view.contract_mw) / factor,
        shortfall_price=price + dearer,
        surplus_price=price - cheaper,
        reserve_mw=padded(reserve.net_sold_mw),
        reserve_shortfall_price=padded((1 + premium) * reserve_worth + _TIE_BREAK),
    )
    return problem, price


def with_new_weather(plan: Plan, fleet: Fleet) -> Schedule:
    """The rest of a plan, where wind and sun give the same share of a newer forecast."""
    rest = slice(-fleet.periods, None)
    on, output_mw, reserve_mw = (a[:, rest].copy() for a in vars(plan.schedule).values())
    k = [isinstance(unit, Weathered) for unit in fleet.units]
    before_mw, usable_mw = plan.fleet.usable_mw[k, rest], fleet.usable_mw[k]
    share = np.divide(output_mw[k], before_mw, out=np.ones(before_mw.shape), where=before_mw > 1e-3)
    on[k], output_mw[k] = ~fleet.out[k], share.round(4).clip(0, 1) * usable_mw
    return Schedule(on, output_mw, np.minimum(reserve_mw, fleet.usable_mw - output_mw))


def suits_stores(schedule: Schedule, fleet: Fleet, periods: int) -> bool:
    """Whether, for so long, none would run dry, overfill, or spill past an idle turbine."""
    where = fleet.stores.units, slice(periods)
    wanted_mw = schedule.output_mw[where]
    course = fleet.stores.follow(wanted_mw, fleet.usable_mw[where], use_overflow=True)
    return bool(np.abs(course.output_mw - wanted_mw).max(initial=0) < 0.01)


def at_meter(orders: Orders, view: GencoView) -> Orders:
    """Also buys back what was sold bilaterally, so that units run only if they are cheaper."""
    factor = view.delivery_factor[: view.day.periods, None]

    def curve(own: Curve) -> Curve:
        return replace(own, mw=own.mw * factor, price=own.price / factor)

    def block(own: Block) -> Block:
        part = factor[own.span]
        mw = own.mw * part[:, 0]
        price = own.price * own.mw.sum() / max(mw.sum(), 1e-12)
        return Block(
            own.name, own.first, mw, price, own.headroom_mw * part, own.headroom_price / part
        )

    contracts = cover(view.contract_mw, view.rules)
    return Orders(
        sell=(*map(curve, orders.sell), *contracts.sell),
        blocks=tuple(map(block, orders.blocks)),
        buy=(*map(curve, orders.buy), *contracts.buy),
    )


def at_terminals(award: Award, view: GencoView) -> Award:
    factor = view.delivery_factor[: view.day.periods]
    sold_mw: dict[str, Floats] = {name: mw / factor for name, mw in award.sold_mw.items()}
    return Award(award.price * factor, sold_mw, award.bought_mw)
