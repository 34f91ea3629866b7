"""A dispatch must not depend on the size of the currency."""

import numpy as np
import pytest

from marketsim.model.problems.solution import Schedule
from marketsim.model.problems.unit_commitment import CostProblem
from marketsim.model.units.fleet import Fleet
from marketsim.model.units.unit import Unit
from marketsim.solvers.economic_dispatch.quadratic import dispatch_exactly
from marketsim.solvers.formulation.commitment_arrays import commitment_arrays_of


@pytest.mark.parametrize("rate", [1, 150, 1000])
def test_piecewise_costs_are_dispatched_in_merit_order(rate):
    quadratic = {"cost_quadratic": 0.0005 * rate}
    curve = [[0, 0], [4000, 480_000 * rate], [8000, 980_000 * rate]]
    keys = {
        "A": {"p_max_mw": 13_200, "cost_linear": 90 * rate, **quadratic},
        "B": {"p_max_mw": 3000, "cost_linear": 45 * rate},
        "C": {"p_max_mw": 8000, "cost_points": curve, "ramp_down_mw_per_h": 2000},
        "D": {"p_max_mw": 8000, "cost_linear": 63 * rate, **quadratic},
    }
    running = {"initial_h": 24, "initial_mw": 3000}
    units = [Unit.model_validate({"name": name, **own, **running}) for name, own in keys.items()]
    needs = np.outer([25_760, 120_000 * rate, -120_000 * rate, 2576, 600 * rate], np.ones(57))
    problem, on = CostProblem(Fleet.of(units, 0.5, 57), *needs), np.ones((4, 57), bool)
    found = dispatch_exactly(
        problem, commitment_arrays_of(problem), Schedule(on, 0.0 * on, 0.0 * on)
    )
    # C, at 120 a MWh, is dearer than any other at full output.
    assert found.schedule.output_mw[:, -1] == pytest.approx([13_200, 3000, 1560, 8000], abs=1e-3)
