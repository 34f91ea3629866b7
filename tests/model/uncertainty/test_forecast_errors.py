from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from marketsim.model.time.calendar import Calendar
from marketsim.model.uncertainty.forecast_errors import ForecastErrors

DAYS = 300


def demand_errors(seed=1):
    return ForecastErrors.of_demand(Calendar(date(2024, 1, 1), DAYS, ZoneInfo("UTC")), seed)


def noon_errors(*leads):
    """By lead and day."""
    errors, noons = demand_errors(), range(24, 48 * DAYS, 48)
    return np.array([[errors.at(slice(t, t + 1), t - k).item() for k in leads] for t in noons]).T


def test_the_variance_grows_with_the_lead_for_a_day():
    spread = noon_errors(-1, 0, 3, 12, 48, 70).std(axis=1)
    # 300 draws give a standard deviation to within 4%, and this allows three times that.
    assert spread == pytest.approx([0, 0, 0.25, 0.5, 1, 1], rel=0.125)


def test_a_revision_says_nothing_of_the_error_that_is_left():
    early, late = noon_errors(48, 12)
    assert abs(np.corrcoef(early - late, late)[0, 1]) < 3 / DAYS**0.5


def test_a_forecast_does_not_depend_on_how_it_is_asked_for():
    whole = demand_errors().at(slice(40, 110), 30)
    errors = demand_errors()
    later, earlier = errors.at(slice(96, 110), 30), errors.at(slice(40, 96), 30)
    assert np.array_equal(np.hstack([earlier, later]), whole)
    assert not np.allclose(demand_errors(seed=2).at(slice(40, 110), 30), whole)
