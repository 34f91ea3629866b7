# The base market of the one-bus scenarios: perfect forecasts, no ramp limits, and linear costs.
# Demand is 80 MW at night, 120 MW by day and 150 MW from 17:00 to 19:00. Coal therefore sets a
# price of 20 at night, and gas sets a price of 50 otherwise. Balancing offers are 10% above cost,
# and bids are 10% below.
start: 2024-01-15
demand:
  mw: [80, 80, 80, 80, 80, 80, 80, 120, 120, 120, 120, 120,
       120, 120, 120, 120, 120, 150, 150, 120, 120, 120, 80, 80]
  forecast_error: 0
gencos:
  north: {units: [{name: coal, p_max_mw: 100, cost_linear: 20}]}
  south: {units: [{name: gas, p_max_mw: 60, cost_linear: 50}]}
  west: {units: [{name: oil, p_max_mw: 70, cost_linear: 90}]}
