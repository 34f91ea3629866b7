# Wind often exceeds demand, and two units with start costs must cycle around it. The audit checks
# that the price is never above an offer that goes unsold. tests/theory adds a penny to wind's cost.
days: 7
demand: {peak_mw: 250}
record_orders: true
gencos:
  a:
    units:
      - {name: A, p_min_mw: 50, p_max_mw: 120, cost_linear: 25, cost_quadratic: 0.03,
         cost_fixed: 300, start_cost: 8000, min_up_h: 8, min_down_h: 6}
  b:
    units:
      - {name: B, p_min_mw: 30, p_max_mw: 90, cost_linear: 50, cost_quadratic: 0.05,
         cost_fixed: 300, start_cost: 2500, min_up_h: 3, min_down_h: 3}
  c: {units: [{name: C, p_max_mw: 100, cost_linear: 100}]}
  w: {units: [{name: W, kind: wind, p_max_mw: 500}]}
expect:
  - {metric: unserved_mwh, max: 0}
  - {metric: capped_periods, max: 0}
