"""Who pays whom for one period."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from marketsim.markets.imbalance_price import Action, dual_prices, single_price
from marketsim.markets.ledger import OPERATOR, Ledger
from marketsim.model.arrays import Floats
from marketsim.model.rules import MarketRules
from marketsim.model.time.calendar import PERIOD_H


class Acceptance(NamedTuple):
    party: str
    unit: str
    stage: str
    price: float
    volume_mwh: float  # offers are positive
    flagged: bool


class Bilateral(NamedTuple):
    seller: str
    buyer: str
    mwh: float
    price: float


@dataclass(frozen=True)
class Trades:
    """What was agreed before the period. Mappings are by party, and sales are positive."""

    day_ahead_price: float
    day_ahead_mwh: Mapping[str, float]
    bilaterals: Sequence[Bilateral]
    reserve_price: float
    reserve_mw: Mapping[str, float]  # sold, and kept free in the notification


@dataclass(frozen=True)
class Readings:
    """What happened in it."""

    generated_mwh: Mapping[str, float]  # by GENCO, less its share of any spill
    consumed_mwh: Mapping[str, float]  # by supplier
    demand_shares: Mapping[str, float]
    unserved_mwh: float
    acceptances: Sequence[Acceptance]
    reserve_called_mwh: Mapping[str, float]


class Position(NamedTuple):
    """Generation and sales are positive, and so is the imbalance of a party that is long."""

    contract_mwh: float
    metered_mwh: float
    accepted_mwh: float
    imbalance_mwh: float


@dataclass(frozen=True)
class Settlement:
    system_buy_price: float
    system_sell_price: float
    net_imbalance_mwh: float
    balancing_cost: float
    reserve_cost: float
    positions: dict[str, Position]
    ledger: Ledger


def after_spill_mw(output_mw: Floats, spilled_mw: float) -> Floats:
    """What reaches the meters: a spill comes off the units that generate, pro rata."""
    generated_mw = output_mw.clip(0)
    return output_mw - generated_mw * spilled_mw / max(generated_mw.sum(), 1e-12)


def settle(trades: Trades, readings: Readings, rules: MarketRules) -> Settlement:
    ledger = Ledger()
    for party, mwh in trades.day_ahead_mwh.items():
        ledger.pay(OPERATOR, party, "day_ahead", mwh * trades.day_ahead_price)
    for contract in trades.bilaterals:
        ledger.pay(contract.buyer, contract.seller, "bilateral", contract.mwh * contract.price)
    for party, held_mw in trades.reserve_mw.items():
        allocated = rules.reserve_payment == "allocated"
        mwh = held_mw * PERIOD_H if allocated else readings.reserve_called_mwh[party]
        ledger.pay(OPERATOR, party, "reserve", mwh * trades.reserve_price)
    for step in readings.acceptances:
        ledger.pay(OPERATOR, step.party, "balancing", step.volume_mwh * step.price)

    buy_price, sell_price, net_mwh = _imbalance_prices(trades, readings, rules)
    positions = _positions(trades, readings, rules.generation_share)
    for party, position in positions.items():
        price = sell_price if position.imbalance_mwh > 0 else buy_price
        ledger.pay(OPERATOR, party, "imbalance", position.imbalance_mwh * price)

    balancing_cost, reserve_cost = (-ledger.balance(OPERATOR, k) for k in ("balancing", "reserve"))
    left_over = ledger.balance(OPERATOR, "imbalance")
    for supplier, share in readings.demand_shares.items():
        ledger.pay(supplier, OPERATOR, "balancing_charge", share * (balancing_cost + reserve_cost))
        ledger.pay(OPERATOR, supplier, "residual", share * left_over)
    return Settlement(
        buy_price, sell_price, net_mwh, balancing_cost, reserve_cost, positions, ledger
    )


def _imbalance_prices(
    trades: Trades, readings: Readings, rules: MarketRules
) -> tuple[float, float, float]:
    actions = [Action(a.unit, a.price, a.volume_mwh, a.flagged) for a in readings.acceptances]
    if readings.unserved_mwh > 0:
        actions.append(Action("", rules.value_of_lost_load, readings.unserved_mwh))
    single = single_price(actions, trades.day_ahead_price, rules.par_mwh)
    if rules.imbalance_pricing == "dual":
        return *dual_prices(actions, trades.day_ahead_price), single.net_imbalance_mwh
    return single.price, single.price, single.net_imbalance_mwh


def _positions(trades: Trades, readings: Readings, generation_share: float) -> dict[str, Position]:
    generated_mwh = sum(readings.generated_mwh.values())
    losses_mwh = generated_mwh - sum(readings.consumed_mwh.values())
    borne_mwh = generation_share * losses_mwh if generated_mwh > 0 else 0.0
    metered = {
        genco: mwh - (borne_mwh * mwh / generated_mwh if borne_mwh else 0.0)
        for genco, mwh in readings.generated_mwh.items()
    }
    for supplier, mwh in readings.consumed_mwh.items():
        metered[supplier] = -mwh - (losses_mwh - borne_mwh) * readings.demand_shares[supplier]
    contracted: dict[str, float] = defaultdict(float, trades.day_ahead_mwh)
    for contract in trades.bilaterals:
        contracted[contract.seller] += contract.mwh
        contracted[contract.buyer] -= contract.mwh
    accepted: dict[str, float] = defaultdict(float)
    for step in readings.acceptances:
        accepted[step.party] += step.volume_mwh
    return {
        party: Position(
            contracted[party], mwh, accepted[party], mwh - contracted[party] - accepted[party]
        )
        for party, mwh in metered.items()
    }
