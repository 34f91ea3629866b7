# A 150 MVA rating congests the branch that connects the cheapest unit.
# The day-ahead auction ignores the grid, so coal sells all the energy at 20. The balancing
# mechanism holds the branch at 99% of its rating, and buys the remaining 63 MW or so from gas, with
# no re-dispatch. Each MWh moved costs the gas offer of 55 less the coal bid of 18, or about 56,000
# over the day.
extends: _nine-buses.yaml
ratings_mva: [[1, 4, 150]]
expect:
  - {metric: day_ahead_price, min: 20, max: 20}
  - {metric: loading_percent.1 to 4, min: 98, max: 100, from: 2024-01-15 01:00}
  - {metric: max_loading_percent, max: 100}
  - {metric: output_mw.gas, min: 58, max: 70}
  - {metric: redispatches, max: 0}
  - {metric: balancing_cost, min: 50000, max: 62000}
  - {metric: unserved_mwh, max: 0}
