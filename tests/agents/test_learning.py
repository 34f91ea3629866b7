"""The learning bidder, and the Gymnasium environment."""

from functools import partial
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pytest import approx

import marketsim
from marketsim.agents.bidders.learner import Learner, _Trial
from marketsim.gym import GencoEnv
from marketsim.model.uncertainty.randomness import keyed_rng
from marketsim.model.units.unit import Unit
from tests.scenarios import QUICK_ISO, one_bus


def late_markup(rivals):
    """It and each rival have 60 MW at 40, and demand peaks at 110 MW."""

    def genco(name, cost):
        unit = {"name": name, "p_max_mw": 60, "cost_linear": cost, "cost_quadratic": 0.05}
        return {"units": [unit]}

    gencos = {f"r{k}": genco(f"R{k}", 40) for k in range(rivals)}
    gencos["me"] = genco("M", 40) | {"bidder": "learner"}
    scenario = {"days": 11, "demand": {"peak_mw": 110}, "iso": QUICK_ISO, "gencos": gencos}
    positions = marketsim.run(scenario).positions
    return positions.markup[positions.party == "me"][-5 * 48 :].median()


def test_the_learner_raises_its_markup_only_where_it_is_pivotal():
    assert late_markup(rivals=1) == approx(1, abs=0.01)
    # Among its equals, a day's profit is mostly luck.
    assert late_markup(rivals=8) == approx(0, abs=0.01)


def bertrand_prices(seed, firms):
    """Thirty days of a game in which the lowest mark-ups on a cost of 40 share 150 MW."""
    learners, profits, prices = [Learner() for _ in range(firms)], np.zeros((firms, 30)), []
    unit = Unit(name="A", p_max_mw=200, cost_linear=40)
    for day in range(30):
        choices = []
        for k, learner in enumerate(learners):
            view = SimpleNamespace(
                rng=partial(keyed_rng, seed, str(k), period=day),
                daily_profit=profits[k, : max(day - 1, 0)],
                units=[unit],
            )
            choices.append(learner._choose(view, 5))
            learner._trials.append(_Trial(day, choices[-1], 150))
        wins, margin = np.equal(choices, min(choices)), 40 * learners[0].markups[min(choices)]
        profits[:, day] = wins / wins.sum() * 150 * 24 * margin
        prices.append(40 + margin)
    return prices


@pytest.mark.parametrize("firms", [2, 3])
def test_competing_learners_do_not_collude_on_any_seed(firms):
    assert max(np.mean(bertrand_prices(seed, firms)[-10:]) for seed in range(50)) < 50


def test_the_environment_passes_the_checker():
    env = gymnasium.make(
        "marketsim/Genco-v0", scenario=one_bus(days=2, iso=QUICK_ISO), genco="dear"
    )
    check_env(env.unwrapped)
    assert env.action_space.shape == (1,)


def test_a_reward_comes_with_its_action():
    env = GencoEnv(one_bus(days=3, iso=QUICK_ISO), "dear", max_markup=0.4)
    observation, _ = env.reset(seed=1)
    assert observation["demand_forecast_mw"] == approx(100)
    steps = [env.step([action]) for action in (0.5, 0, 1)]
    # B sells 20 MW, at 60, 50 and 70.
    assert [step[1] for step in steps] == approx([20 * 10 * 24, 0, 20 * 20 * 24])
    assert [step[0]["last_price"][0] for step in steps] == approx([60, 50, 70])
    assert [step[3] for step in steps] == [False, False, True]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0])


def test_an_episode_is_the_run_with_that_seed_and_markup():
    keys = {"days": 2, "start": "2024-03-30", "iso.balancing": {"method": "bnb", "window": 2}}
    env = GencoEnv("ieee9", "north", keys, by_unit=True)
    env.reset(seed=4)
    with pytest.raises(ValueError, match="not within"):
        env.step([np.nan, 0])
    rewards = [env.step([0.25, 0.25])[1] for _ in range(2)]
    bidder = {"name": "markup", "markup": 0.25}
    run = marketsim.run(marketsim.load("ieee9", keys | {"seed": 4, "gencos.north.bidder": bidder}))
    assert env.results.dispatch.equals(run.dispatch)
    assert sum(rewards) == approx(run.summary["profit"]["north"])
