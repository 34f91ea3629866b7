# There is only enough supply for the firm demand, so the responsive demand goes without.
# The price is then that demand's limit of 500, and not the generator's cost of 40.
demand: {mw: 100, forecast_error: 0, price_response: [[0.2, 500]]}
record_orders: true
gencos:
  a: {units: [{name: A, p_max_mw: 80, cost_linear: 40}]}
expect:
  - {metric: day_ahead_price, min: 500, max: 500}
  - {metric: unserved_mwh, max: 0}
