import numpy as np
from pytest import approx

from marketsim.engine.loss_forecast import LossForecast


def test_losses_are_forecast_from_periods_of_like_demand():
    forecast = LossForecast(100, 2)
    assert forecast.at(np.array([200.0])) == approx([8])
    # Plant near the load runs at the peak, so the square law overstates the losses there.
    for _ in range(24):
        forecast.observe(100, 2)
        forecast.observe(200, 5)
    assert forecast.at(np.array([100.0, 200, 220])) == approx([2, 5, 5 * 1.1**2])
