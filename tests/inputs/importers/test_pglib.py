"""pglib-uc instances, by the model that the library publishes with them."""

import json
from pathlib import Path

import pytest
from pytest import approx

import marketsim

INSTANCE = Path(__file__).parent / "files/shutdown_ramp.json"


def changed(folder, **peak):
    instance = json.loads(INSTANCE.read_text())
    instance["thermal_generators"]["peak"] |= peak
    (path := folder / "instance.json").write_text(json.dumps(instance))
    return path


@pytest.mark.parametrize("method", ["exact", "ga"])
def test_the_ramp_down_limit_does_not_cap_reserve_before_a_stop(method):
    # The peaker gives 10 MW and all the reserve, and then stops.
    assert marketsim.solve(INSTANCE, method).objective == approx(1000 + 1000 + 1000)


def test_the_shut_down_limit_caps_reserve_before_a_stop(tmp_path):
    # The units reach only 100 + 59 MW of the 160 needed, unless the peaker stays on at 10 MW.
    path = changed(tmp_path, ramp_shutdown_limit=59)
    assert marketsim.solve(path, "exact").objective == approx(2000 + 900 + 1000)


def test_the_ramp_down_limit_still_caps_output_before_a_stop(tmp_path):
    # The peaker cannot fall below 30 MW at first, and so must give 20 MW in the second hour.
    path = changed(tmp_path, power_output_t0=40)
    assert marketsim.solve(path, "exact").objective == approx(800 + 2000 + 800 + 1500)


def test_an_unknown_key_is_named(tmp_path):
    with pytest.warns(marketsim.InputWarning, match="are left out: shutdown_cost"):
        marketsim.solve(changed(tmp_path, shutdown_cost=5), "exact")


def test_a_short_series_is_refused(tmp_path):
    path = tmp_path / "instance.json"
    path.write_text(INSTANCE.read_text().replace("[50, 0]", "[50]"))
    with pytest.raises(marketsim.InputError, match=r"reserves.*1 values are given"):
        marketsim.solve(path, "exact")
