"""Shifting output between sources within one period."""

import numpy as np

from marketsim.solvers.economic_dispatch.output_shifts import SupplyCurves, shift_to_cheaper


def test_flat_steps_at_negative_prices_trade_as_far_as_they_can():
    edges_mw, prices = np.array([[0.0, 100], [0, 100]]), np.array([[-20.0], [-5]])
    no_rows = np.zeros((2, 0)), np.zeros(0), np.zeros(0)
    margins = SupplyCurves(
        edges_mw, prices, 0 * prices, np.zeros(2), np.full(2, 100.0), np.ones(2), *no_rows
    )
    mw = np.array([50.0, 80])
    shift_to_cheaper(margins, mw, False)
    assert mw.tolist() == [100, 30]
