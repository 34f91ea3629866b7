# Chitra Selvi's three units, selling energy under a demand cap.
format: 1
problem: profit
period_h: 1
price: [10.55, 10.35, 9, 9.45, 10, 11.25, 11.3, 10.65, 10.35, 11.2, 10.75, 10.6]
demand_mw: [170, 250, 400, 520, 700, 1050, 1100, 800, 650, 330, 400, 550]
units:
- {name: U1, p_min_mw: 100, p_max_mw: 600, cost_fixed: 500, cost_linear: 10, cost_quadratic: 0.002, start_cost: 450, initial_h: -3, min_up_h: 3,
  min_down_h: 3}
- {name: U2, p_min_mw: 100, p_max_mw: 400, cost_fixed: 300, cost_linear: 8, cost_quadratic: 0.0025, start_cost: 400, initial_h: 3, min_up_h: 3,
  min_down_h: 3}
- {name: U3, p_min_mw: 50, p_max_mw: 200, cost_fixed: 100, cost_linear: 6, cost_quadratic: 0.005, start_cost: 300, initial_h: 3, min_up_h: 3,
  min_down_h: 3}
