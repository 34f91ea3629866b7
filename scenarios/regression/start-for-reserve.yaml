# A has 16 MW of headroom, and the operator needs 20 MW of reserve. P takes an hour to start, so it
# cannot stand by, and the operator runs it at its minimum. That offer is flagged.
# Demand is then 2 MW above its forecast for an hour. No offer was taken for energy, so the imbalance
# price is no higher than A's offer of 44, though P is paid 132 or more.
start: 2024-01-15
demand: {mw: 100, forecast_error: 0}
iso: {reserve_mw: 20}
events: [{at: 2024-01-15 12:00, scale_demand: 1.02, for_h: 1}]
gencos:
  a: {units: [{name: A, p_max_mw: 116, cost_linear: 40}]}
  p: {units: [{name: P, p_min_mw: 5, p_max_mw: 30, cost_linear: 120, start_cost: 100, start_time_h: 1}]}
expect:
  - {metric: system_buy_price, min: 40, max: 44, from: 2024-01-15 12:00, to: 2024-01-15 13:00}
  - {metric: output_mw.P, min: 5, max: 5, from: 2024-01-15 02:00}
