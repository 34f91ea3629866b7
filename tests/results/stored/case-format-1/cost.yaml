format: 1
problem: cost
period_h: 1
demand_mw: [100, 100]
reserve_mw: 10
reserve_within_ramp: true
groups: [{units: [A], min_mw: 0, max_mw: 70}]
units:
  - {name: A, p_max_mw: 80, cost_linear: 20}
  - {name: B, p_max_mw: 100, cost_linear: 50, slow_start: false}
reservoirs:
  - {name: H, p_max_mw: 20, level_max_mwh: 50, initial_mwh: 30, final_mwh: 10}
