# The three units, with reserve that is paid for being held.
format: 1
problem: profit
period_h: 1
price: [10.55, 10.35, 9, 9.45, 10, 11.25, 11.3, 10.65, 10.35, 11.2, 10.75, 10.6]
demand_mw: [170, 250, 400, 520, 700, 1050, 1100, 800, 650, 330, 400, 550]
reserve:
  mw: [20, 25, 40, 55, 70, 95, 100, 80, 65, 35, 40, 55]
  price: [0.422, 0.414, 0.36, 0.378, 0.4, 0.45, 0.452, 0.426, 0.414, 0.448, 0.43, 0.424]
  call_probability: 0.005
  payment: allocated
units:
- {name: U1, p_min_mw: 100, p_max_mw: 600, cost_fixed: 500, cost_linear: 10, cost_quadratic: 0.002, start_cost: 450, initial_h: -3, min_up_h: 3,
  min_down_h: 3}
- {name: U2, p_min_mw: 100, p_max_mw: 400, cost_fixed: 300, cost_linear: 8, cost_quadratic: 0.0025, start_cost: 400, initial_h: 3, min_up_h: 3,
  min_down_h: 3}
- {name: U3, p_min_mw: 50, p_max_mw: 200, cost_fixed: 100, cost_linear: 6, cost_quadratic: 0.005, start_cost: 300, initial_h: 3, min_up_h: 3,
  min_down_h: 3}
