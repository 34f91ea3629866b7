# Two like units with quadratic costs share the demand, so the price is 20 + 0.1 x demand.
extends: _one-bus.yaml
record_orders: true
gencos:
  north: {units: [{name: coal, p_max_mw: 300, cost_linear: 20, cost_quadratic: 0.1}]}
  south: {units: [{name: gas, p_max_mw: 300, cost_linear: 20, cost_quadratic: 0.1}]}
expect:
  - {metric: day_ahead_price, min: 27.99, max: 28.01, to: 2024-01-15 07:00}
  - {metric: day_ahead_price, min: 31.99, max: 32.01, from: 2024-01-15 07:00, to: 2024-01-15 17:00}
  - {metric: day_ahead_price, min: 34.99, max: 35.01, from: 2024-01-15 17:00, to: 2024-01-15 19:00}
