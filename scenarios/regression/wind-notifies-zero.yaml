# Wind with no cost meets all demand at a price of zero. It notifies what it sold, so the system
# operator has nothing to accept.
demand: {mw: 100, forecast_error: 0}
record_orders: true
gencos:
  w: {units: [{name: W, kind: wind, p_max_mw: 200, available_mw: 200, forecast_error: 0}]}
  g: {units: [{name: G, p_max_mw: 150, cost_linear: 60}]}
expect:
  - {metric: day_ahead_price, min: 0, max: 0}
  - {metric: notified_mw.W, min: 100, max: 100}
  - {metric: balancing_cost, min: 0, max: 0}
