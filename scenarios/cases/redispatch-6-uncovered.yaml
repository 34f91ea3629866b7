# Sen's units, with demand that they cannot all cover.
format: 1
problem: redispatch
period_h: 1
demand_mw: [310, 335, 360, 380]
uncovered_load:
- [10, 15]
- [1000, 6000]
units:
- {name: G1, bus: 1, p_min_mw: 120.5, p_max_mw: 145.5, cost_quadratic: 0.074, cost_linear: 1.083, cost_fixed: 25, initial_h: 24, initial_mw: 120.5}
- {name: G2, bus: 2, p_min_mw: 50.6, p_max_mw: 70.6, cost_quadratic: 0.089, cost_linear: 1.033, cost_fixed: 24, initial_h: 24, initial_mw: 50.6}
- {name: G3, bus: 5, p_min_mw: 20.4, p_max_mw: 35.6, cost_quadratic: 0.089, cost_linear: 1.033, cost_fixed: 22, initial_h: 24, initial_mw: 31.4}
- {name: G4, bus: 8, p_min_mw: 30, p_max_mw: 50, cost_quadratic: 0.074, cost_linear: 1.083, cost_fixed: 21, initial_h: 24, initial_mw: 44.54}
- {name: G5, bus: 11, p_min_mw: 10.8, p_max_mw: 25.9, cost_quadratic: 0.089, cost_linear: 1.033, cost_fixed: 23, initial_h: 24, initial_mw: 21.6}
- {name: G6, bus: 13, p_min_mw: 10.8, p_max_mw: 25.9, cost_quadratic: 0.053, cost_linear: 1.17, cost_fixed: 29, initial_h: 24, initial_mw: 21.69}
