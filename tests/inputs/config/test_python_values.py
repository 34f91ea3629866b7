"""Values that only a caller in Python can give."""

import pandas as pd
import pytest

import marketsim
from tests.scenarios import one_bus

UNITS = [{"name": "G", "p_max_mw": 200, "bus": 1}, {"name": "H", "p_max_mw": 50, "min_up_h": 2}]


@pytest.mark.parametrize("table", [pd.DataFrame(UNITS), pd.DataFrame(UNITS).set_index("name")])
def test_a_dataframe_is_a_list_of_units(table):
    ours, plain = (one_bus(gencos={"a": {"units": units}}) for units in (table, UNITS))
    assert marketsim.load(ours).settings == marketsim.load(plain).settings


def test_a_time_index_is_never_dropped_in_silence():
    hourly = pd.Series(range(48), pd.date_range("2024-01-15", periods=48, freq="h"))
    with pytest.raises(marketsim.InputError, match=r"demand.mw: a time index would be ignored"):
        marketsim.load(one_bus(), {"demand.mw": hourly})
    scenario = marketsim.load(one_bus(), {"demand.mw": hourly.reset_index(drop=True)})
    assert scenario.settings["demand"]["mw"] == list(range(48))


def test_a_class_is_refused_with_the_way_to_name_it():
    with pytest.raises(marketsim.InputError, match=r"gencos.dear.bidder: .*file.py:Class"):
        marketsim.load(one_bus(), {"gencos.dear.bidder": dict})
