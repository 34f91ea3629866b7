"""The least-cost dispatch of a convex fleet, written from scratch as one linear program."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tests.theory.fleets import units_of


class LeastCost:
    """The stores begin and end at the levels that they had in `results`."""

    def __init__(self, scenario, results):
        self.demand_mw = results.periods.demand_mw.to_numpy()
        n = len(self.demand_mw)
        one, zero = sparse.identity(n), sparse.csr_array((n, n))
        cost, bounds, supply, levels, known = [], [], [], [], []
        for unit in units_of(scenario):
            if unit.get("kind") != "storage":
                cost += [unit["cost_linear"] / 2] * n
                bounds += [(0, unit["p_max_mw"])] * n
                supply.append(one)
                levels.append(sparse.csr_array((0, n)))
                continue
            name = unit["name"]
            first = results.units.set_index("name").initial_mwh[name]
            last = results.dispatch[results.dispatch.unit == name].level_mwh.iloc[-1]
            # Its columns are the discharge, the charge and the level.
            cost += [0] * 3 * n
            bounds += [(0, unit["p_max_mw"])] * 2 * n + [(0, unit["level_max_mwh"])] * (n - 1)
            bounds += [(last, last)]
            supply.append(sparse.hstack([one, -one, zero]))
            change = one - sparse.eye(n, k=-1)
            levels.append(sparse.hstack([one / 2, -one * unit["efficiency"] / 2, change]))
            known += [first] + [0] * (n - 1)
        self._cost, self._bounds, self._known = np.array(cost), bounds, known
        self._supply, self._levels = sparse.hstack(supply), sparse.block_diag(levels)
        rows = sparse.vstack([self._supply, self._levels])
        found = linprog(cost, A_eq=rows, b_eq=[*self.demand_mw, *known], bounds=bounds)
        self.cost, self.price = found.fun, 2 * found.eqlin.marginals[:n]

    def dual_value(self, price):
        """It equals the least cost only for the program's own prices, which need not be unique."""
        loss = self._cost - self._supply.T @ price / 2
        levels = {"A_eq": self._levels, "b_eq": self._known} if self._known else {}
        return price @ self.demand_mw / 2 + linprog(loss, bounds=self._bounds, **levels).fun
