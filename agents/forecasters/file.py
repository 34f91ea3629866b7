"""A price forecast that is read from a file."""

from marketsim.inputs.strategies import StrategyFile
from marketsim.model.arrays import Floats
from marketsim.model.views import MarketView


class FromFile(StrategyFile):
    """Reads the price forecast from a column of a file, by settlement date and period."""

    def forecast(self, view: MarketView) -> Floats:
        """The file's prices per MWh for the traded day and its look-ahead."""
        return self._by_period[view.day.with_look_ahead].copy()
