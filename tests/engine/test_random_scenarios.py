import pytest

from tests.engine.random_scenarios import random_scenario
from tests.scenarios import audited


@pytest.mark.parametrize("seed", range(10))
def test_a_random_scenario_passes_the_audit(seed):
    results = audited(random_scenario(seed))
    assert (results.periods.day_ahead_price.between(-500, 3000)).all()
