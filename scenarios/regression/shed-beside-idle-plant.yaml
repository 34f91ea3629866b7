# Demand rises by 25 MW without warning, and A has only 5 MW of headroom.
# P has no minimum times, so it is a quick-start unit. It starts within the first half hour, and
# gives the other 20 MW.
start: 2024-01-15
demand: {mw: 100, forecast_error: 0}
events: [{at: 2024-01-15 17:00, scale_demand: 1.25, for_h: 2}]
gencos:
  a: {units: [{name: A, p_max_mw: 105, cost_linear: 40}]}
  p: {units: [{name: P, p_min_mw: 10, p_max_mw: 50, cost_linear: 120, start_cost: 500}]}
expect:
  - {metric: unserved_mwh, max: 0}
  - {metric: output_mw.P, min: 20, max: 20, from: 2024-01-15 17:00, to: 2024-01-15 19:00}
