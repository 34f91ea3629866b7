"""A forecast made elsewhere."""

from marketsim.inputs.strategies import StrategyFile
from marketsim.model.arrays import Floats
from marketsim.model.views import MarketView


class FromFile(StrategyFile):
    """Prices from a column of a file, by settlement date and period."""

    def forecast(self, view: MarketView) -> Floats:
        return self._by_period[view.day.with_look_ahead].copy()
