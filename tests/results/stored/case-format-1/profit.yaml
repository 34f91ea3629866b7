format: 1
problem: profit
period_h: 1
price: [30, 10]
demand_mw: 80
reserve: {mw: 0, price: 1, call_probability: 0.1, payment: allocated}
losses: {b: [[0]], b0: [0], b00: 0, paid_by: genco}
roll: false
units:
  - {name: A, p_max_mw: 100, cost_linear: 20, start_cost: 50, initial_h: -1}
