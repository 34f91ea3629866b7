# Demand is 33 MW above A's capacity for 12 hours, without warning, and the operator starts P once.
# P's offer spreads its start over an hour at 10 MW: 1.1 x (80 + 100) = 198. That price is firm for
# the hour that is past gate closure. P then offers at 1.1 x 80 = 88, because it is running.
# P is paid 33 x (198 + 11 x 88) = 38,478, and its cost is 33 x 12 x 80 + 1,000 = 32,680.
start: 2024-01-15
demand: {mw: 95, forecast_error: 0}
events: [{at: 2024-01-15 06:00, scale_demand: 1.4, for_h: 12}]
gencos:
  a: {units: [{name: A, p_max_mw: 100, cost_linear: 30}]}
  b: {units: [{name: P, p_min_mw: 10, p_max_mw: 50, cost_linear: 80, start_cost: 1000, min_up_h: 0.5}]}
expect:
  - {metric: balancing_revenue.b, min: 38478, max: 38478, from: 2024-01-15 00:00, to: 2024-01-15 18:00}
  - {metric: system_buy_price, min: 88, max: 88, from: 2024-01-15 07:00, to: 2024-01-15 18:00}
  - {metric: profit.b, min: 5798}
