# A has 16 MW of headroom, and the operator needs 20 MW of reserve. It buys the other 4 MW ahead
# from P, an idle quick-start unit, which therefore need not run.
# Demand is then 2 MW above its forecast for an hour, and A's offer of 1.1 x 40 sets the price.
start: 2024-01-15
demand: {mw: 100, forecast_error: 0}
iso: {reserve_mw: 20}
events: [{at: 2024-01-15 12:00, scale_demand: 1.02, for_h: 1}]
gencos:
  a: {units: [{name: A, p_max_mw: 116, cost_linear: 40}]}
  p: {units: [{name: P, p_min_mw: 5, p_max_mw: 30, cost_linear: 120, start_cost: 100, min_up_h: 0.5}]}
expect:
  - {metric: system_buy_price, min: 44, max: 44, from: 2024-01-15 12:00, to: 2024-01-15 13:00}
  - {metric: output_mw.P, max: 0}
  - {metric: reserve_short_periods, max: 0}
  # P's price is 0.05 x 100 / 30 per MW and hour, for 20 MW x 24 h.
  - {metric: reserve_cost, min: 79.99, max: 80.01}
