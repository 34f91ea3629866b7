"""Settlement in the run: gathers a period's trades and readings, and keeps each party's cash."""

from collections import defaultdict

import numpy as np

from marketsim.engine.exchange import Exchange
from marketsim.engine.metering import Meters, demand_acceptances, unit_acceptances
from marketsim.inputs.scenario.loading import Scenario
from marketsim.markets.settlement import Bilateral, Readings, Settlement, Trades, settle
from marketsim.model.arrays import Floats
from marketsim.model.time.calendar import PERIOD_H, SettlementDay


class Accounts:
    def __init__(self, scenario: Scenario, exchange: Exchange) -> None:
        self._scenario, self._exchange = scenario, exchange
        suppliers, gencos = scenario.spec.suppliers, list(scenario.spec.gencos)
        total = sum(supplier.share for supplier in suppliers.values())
        self.demand_shares = {name: supplier.share / total for name, supplier in suppliers.items()}
        self.cash: dict[str, float] = defaultdict(float)
        self.daily_profit: dict[str, list[float]] = {genco: [] for genco in gencos}
        self._profit_today = dict.fromkeys(gencos, 0.0)
        self._owner_index = np.array([gencos.index(owner) for owner in scenario.owners])

    def settle(self, day: SettlementDay, meters: Meters) -> tuple[Settlement, Readings]:
        readings, published = self._readings(meters), self._exchange.published
        settlement = settle(self._trades(day, meters), readings, self._exchange.rules)
        for (party, _), amount in settlement.ledger.entries.items():
            self.cash[party] += amount
        for genco, cost in self._by_genco(meters.cost).items():
            self._profit_today[genco] += settlement.ledger.balance(genco) - cost
            if meters.period == day.end - 1:
                self.daily_profit[genco].append(self._profit_today[genco])
                self._profit_today[genco] = 0.0
        published.system_buy_price[meters.period] = settlement.system_buy_price
        published.system_sell_price[meters.period] = settlement.system_sell_price
        return settlement, readings

    def _by_genco(self, by_unit: Floats) -> dict[str, float]:
        totals = np.bincount(self._owner_index, by_unit).tolist()
        return dict(zip(self._scenario.spec.gencos, totals, strict=True))

    def _trades(self, day: SettlementDay, meters: Meters) -> Trades:
        t, k = meters.period, meters.period - day.first
        energy, reserve = self._exchange.energy[day.index], self._exchange.reserve[day.index]
        return Trades(
            day_ahead_price=float(energy.price[k]),
            day_ahead_mwh={p: float(a.net_sold_mw[k]) * PERIOD_H for p, a in energy.awards.items()},
            bilaterals=[
                Bilateral(c.seller, c.buyer, float(c.volume_mw[t]) * PERIOD_H, float(c.price[t]))
                for c in self._scenario.contracts
            ],
            reserve_price=float(reserve.price[k]),
            reserve_mw=self._by_genco(meters.reserve_sold_mw),
        )

    def _readings(self, meters: Meters) -> Readings:
        scenario, delivery = self._scenario, meters.delivery
        unserved_mw, reduced_mw = float(delivery.bus_unserved_mw.sum()), delivery.reduced_mw
        # What demand would have been served without the suppliers' own reductions.
        shared_mw = float(delivery.bus_demand_mw.sum()) + sum(reduced_mw.values()) - unserved_mw
        acceptances = unit_acceptances(meters, scenario.units, scenario.owners)
        for name, mw in reduced_mw.items():
            acceptances += demand_acceptances(name, scenario.spec.suppliers[name].offers, mw)
        return Readings(
            generated_mwh=self._by_genco(meters.metered_mw * PERIOD_H),
            consumed_mwh={
                name: (share * shared_mw - reduced_mw.get(name, 0.0)) * PERIOD_H
                for name, share in self.demand_shares.items()
            },
            demand_shares=self.demand_shares,
            unserved_mwh=unserved_mw * PERIOD_H,
            acceptances=acceptances,
            reserve_called_mwh=self._by_genco(meters.reserve_called_mw * PERIOD_H),
        )
