# A small gas plant, whose cost lies within the daily range of prices, in a market 100 times its size.
start: 2024-01-15
days: 3
regret: true
demand: {peak_mw: 2000}
gencos:
  small:
    units:
      - {name: gas, p_min_mw: 15, p_max_mw: 20, cost_linear: 60, start_cost: 300, min_up_h: 2, min_down_h: 2}
  others:
    units:
      - {name: base, p_max_mw: 1000, cost_linear: 20, cost_quadratic: 0.01}
      - {name: low, p_max_mw: 400, cost_linear: 40, cost_quadratic: 0.02}
      - {name: middle, p_max_mw: 400, cost_linear: 56, cost_quadratic: 0.03}
      - {name: peak, p_max_mw: 600, cost_linear: 80, cost_quadratic: 0.06}
