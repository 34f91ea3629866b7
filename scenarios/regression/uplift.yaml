# For one half hour, demand is 1 MW above A's capacity, and P must run for 4 hours to supply it.
# P's costs raise the price of that half hour alone. Wherever A has room, the price is A's cost.
start: 2024-01-15
demand: {mw: 90, forecast_error: 0}
events: [{at: 2024-01-15 17:30, scale_demand: 1.1222222, for_h: 0.5, announced: true}]
record_orders: true
gencos:
  a: {units: [{name: A, p_max_mw: 100, cost_linear: 30}]}
  b: {units: [{name: P, p_min_mw: 10, p_max_mw: 50, cost_linear: 80, start_cost: 1000, min_up_h: 4}]}
expect:
  - {metric: day_ahead_price, min: 30, max: 30, to: 2024-01-15 17:30}
  - {metric: day_ahead_price, min: 30, max: 30, from: 2024-01-15 18:00}
  - {metric: unserved_mwh, max: 0}
  - {metric: profit.b, min: 0}
