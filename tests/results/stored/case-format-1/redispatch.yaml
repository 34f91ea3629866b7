format: 1
problem: redispatch
period_h: 1
demand_mw: [100]
uncovered_load: [[10, 40]]
alternatives: true
cost_band: [0, 5000]
units:
  - {name: A, p_max_mw: 80, cost_linear: 20, initial_h: 1, initial_mw: 50}
  - {name: B, p_max_mw: 100, cost_linear: 50, initial_h: 1, initial_mw: 50}
