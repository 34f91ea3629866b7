"""Settlement of one period: who pays whom for trades, balancing and imbalance."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from marketsim.markets.imbalance_price import Action, dual_prices, single_price
from marketsim.markets.ledger import OPERATOR, Ledger
from marketsim.markets.trades import PeriodTrade
from marketsim.model.arrays import Floats
from marketsim.model.rules import MarketRules
from marketsim.model.time.calendar import PERIOD_H


class Acceptance(NamedTuple):
    """A bid or an offer that the system operator accepted in the balancing mechanism."""

    party: str
    unit: str
    stage: str
    price: float
    volume_mwh: float  # offers are positive
    flagged: bool  # it was taken for the system and not for energy, so it may not set the price


@dataclass(frozen=True)
class Trades:
    """Everything that was traded for a period, in any market."""

    energy: Sequence[PeriodTrade]
    reserve: Sequence[PeriodTrade]
    market_price: float  # the imbalance price where no balancing action sets one


@dataclass(frozen=True)
class Readings:
    """What happened in a period. Mappings are by party."""

    generated_mwh: Mapping[str, float]  # by GENCO, less its share of any spill
    consumed_mwh: Mapping[str, float]  # by supplier
    demand_shares: Mapping[str, float]
    unserved_mwh: float
    acceptances: Sequence[Acceptance]
    reserve_held_mw: Mapping[str, float]  # sold, and kept free in the physical notification
    reserve_called_mwh: Mapping[str, float]


class Position(NamedTuple):
    """A party's energy account. Generation, sales and a long imbalance are positive."""

    contract_mwh: float
    metered_mwh: float
    accepted_mwh: float
    imbalance_mwh: float


@dataclass(frozen=True)
class Settlement:
    """A period's imbalance prices, the operator's costs, the positions and all payments."""

    system_buy_price: float
    system_sell_price: float
    net_imbalance_mwh: float
    balancing_cost: float
    reserve_cost: float
    positions: dict[str, Position]
    ledger: Ledger


def after_spill_mw(output_mw: Floats, spilled_mw: float) -> Floats:
    """Return each unit's metered output. Spilled power comes off those that generate, pro rata."""
    generated_mw = output_mw.clip(0)
    return output_mw - generated_mw * spilled_mw / max(generated_mw.sum(), 1e-12)


def settle(trades: Trades, readings: Readings, rules: MarketRules) -> Settlement:
    """Make every payment of a period. The operator passes its costs and surpluses to suppliers."""
    ledger = Ledger()
    for trade in trades.energy:
        amount = trade.volume_mw * PERIOD_H * trade.price + trade.side_payment
        ledger.pay(trade.counterparty, trade.party, trade.market, amount)
    _pay_for_reserve(ledger, trades.reserve, readings, rules)
    for step in readings.acceptances:
        ledger.pay(OPERATOR, step.party, "balancing", step.volume_mwh * step.price)

    buy_price, sell_price, net_mwh = _imbalance_prices(trades.market_price, readings, rules)
    positions = _positions(trades.energy, readings, rules.generation_share)
    for party, position in positions.items():
        price = sell_price if position.imbalance_mwh > 0 else buy_price
        ledger.pay(OPERATOR, party, "imbalance", position.imbalance_mwh * price)

    balancing_cost, reserve_cost = (-ledger.balance(OPERATOR, k) for k in ("balancing", "reserve"))
    left_over, surplus = ledger.balance(OPERATOR, "imbalance"), _market_surplus(trades)
    for supplier, share in readings.demand_shares.items():
        ledger.pay(supplier, OPERATOR, "balancing_charge", share * (balancing_cost + reserve_cost))
        ledger.pay(OPERATOR, supplier, "residual", share * left_over)
        ledger.pay(OPERATOR, supplier, "market_surplus", share * surplus)
    return Settlement(
        buy_price, sell_price, net_mwh, balancing_cost, reserve_cost, positions, ledger
    )


def _pay_for_reserve(
    ledger: Ledger, trades: Sequence[PeriodTrade], readings: Readings, rules: MarketRules
) -> None:
    """A party is paid for what it held, or for what was called, at the prices that it sold at."""
    for party, held_mw in readings.reserve_held_mw.items():
        own = [trade for trade in trades if trade.party == party]
        allocated = rules.reserve_payment == "allocated"
        mwh = held_mw * PERIOD_H if allocated else readings.reserve_called_mwh[party]
        sold_mw = sum(trade.volume_mw for trade in own)
        for trade in own:
            share = trade.volume_mw / sold_mw if sold_mw else 0.0
            ledger.pay(OPERATOR, party, "reserve", share * mwh * trade.price + trade.side_payment)


def _market_surplus(trades: Trades) -> float:
    """What buyers pay in the energy auctions beyond what sellers receive, such as congestion rent.

    Volumes net to zero, so prices are taken relative to one of them. A uniform price then leaves
    exactly nothing, whatever the rounding.
    """
    return -sum(
        trade.volume_mw * PERIOD_H * (trade.price - trades.market_price) + trade.side_payment
        for trade in trades.energy
        if trade.counterparty == OPERATOR
    )


def _imbalance_prices(
    market_price: float, readings: Readings, rules: MarketRules
) -> tuple[float, float, float]:
    actions = [Action(a.unit, a.price, a.volume_mwh, a.flagged) for a in readings.acceptances]
    if readings.unserved_mwh > 0:
        actions.append(Action("", rules.value_of_lost_load, readings.unserved_mwh))
    single = single_price(actions, market_price, rules.par_mwh)
    if rules.imbalance_pricing == "dual":
        return *dual_prices(actions, market_price), single.net_imbalance_mwh
    return single.price, single.price, single.net_imbalance_mwh


def _positions(
    trades: Sequence[PeriodTrade], readings: Readings, generation_share: float
) -> dict[str, Position]:
    generated_mwh = sum(readings.generated_mwh.values())
    losses_mwh = generated_mwh - sum(readings.consumed_mwh.values())
    borne_mwh = generation_share * losses_mwh if generated_mwh > 0 else 0.0
    metered = {
        genco: mwh - (borne_mwh * mwh / generated_mwh if borne_mwh else 0.0)
        for genco, mwh in readings.generated_mwh.items()
    }
    for supplier, mwh in readings.consumed_mwh.items():
        metered[supplier] = -mwh - (losses_mwh - borne_mwh) * readings.demand_shares[supplier]
    contracted: dict[str, float] = defaultdict(float)
    for trade in trades:
        contracted[trade.party] += trade.volume_mw * PERIOD_H
        contracted[trade.counterparty] -= trade.volume_mw * PERIOD_H
    accepted: dict[str, float] = defaultdict(float)
    for step in readings.acceptances:
        accepted[step.party] += step.volume_mwh
    return {
        party: Position(
            contracted[party], mwh, accepted[party], mwh - contracted[party] - accepted[party]
        )
        for party, mwh in metered.items()
    }
