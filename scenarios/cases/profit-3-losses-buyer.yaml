# The three units with reserve, and losses that the buyer pays for.
format: 1
problem: profit
period_h: 1
price: [10.55, 10.35, 9, 9.45, 10, 11.25, 11.3, 10.65, 10.35, 11.2, 10.75, 10.6]
demand_mw: [170, 250, 400, 520, 700, 1050, 1100, 800, 650, 330, 400, 550]
reserve:
  mw: [20, 25, 40, 55, 70, 95, 100, 80, 65, 35, 40, 55]
  price: [31.65, 31.05, 27.0, 28.35, 30.0, 33.75, 33.9, 31.95, 31.05, 33.6, 32.25, 31.8]
  call_probability: 0.005
  payment: delivered
losses:
  b:
  - [7.1e-05, 3.0e-05, 2.5e-05]
  - [3.0e-05, 6.9e-05, 3.2e-05]
  - [2.5e-05, 3.2e-05, 8.0e-05]
  paid_by: buyer
units:
- {name: U1, p_min_mw: 100, p_max_mw: 600, cost_fixed: 500, cost_linear: 10, cost_quadratic: 0.002, start_cost: 450, initial_h: -3, min_up_h: 3,
  min_down_h: 3}
- {name: U2, p_min_mw: 100, p_max_mw: 400, cost_fixed: 300, cost_linear: 8, cost_quadratic: 0.0025, start_cost: 400, initial_h: 3, min_up_h: 3,
  min_down_h: 3}
- {name: U3, p_min_mw: 50, p_max_mw: 200, cost_fixed: 100, cost_linear: 6, cost_quadratic: 0.005, start_cost: 300, initial_h: 3, min_up_h: 3,
  min_down_h: 3}
