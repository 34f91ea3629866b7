# A battery trades among convex units for a week, with no forecast error. It makes a profit, and
# production costs what one linear program over the week does, which is 727,010.
days: 7
demand: {peak_mw: 250, forecast_error: 0}
record_orders: true
gencos:
  a: {units: [{name: A, p_max_mw: 170, cost_linear: 20}]}
  b: {units: [{name: B, p_max_mw: 50, cost_linear: 50}]}
  c: {units: [{name: C, p_max_mw: 100, cost_linear: 90}]}
  s: {units: [{name: S, kind: storage, p_max_mw: 50, level_max_mwh: 200, efficiency: 0.85}]}
expect:
  - {metric: profit.s, min: 0}
  - {metric: production_cost, min: 727000, max: 727100}
