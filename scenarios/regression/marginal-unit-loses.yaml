# B is always needed for 30 MW, at which its average cost is 50 + 500 / 30 = 66.7.
# Every day has that price, so B covers its no-load cost.
days: 4
demand: {mw: 130, forecast_error: 0}
record_orders: true
gencos:
  a: {units: [{name: A, p_max_mw: 100, cost_linear: 20}]}
  b:
    units:
      - {name: B, p_min_mw: 20, p_max_mw: 100, cost_linear: 50, cost_fixed: 500, start_cost: 5000,
         min_up_h: 4, min_down_h: 4}
  c: {units: [{name: C, p_max_mw: 100, cost_linear: 200}]}
expect:
  - {metric: day_ahead_price, min: 66.66, max: 66.7}
  - {metric: profit.b, min: -1}
