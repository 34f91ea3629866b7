# The clocks go forward, so the day has 46 settlement periods.
# Demand in the skipped hour would be 80 MW, which takes 80 MWh from the usual 2,580 MWh. The peak
# stays at the same local time.
extends: _one-bus.yaml
start: 2024-03-31
expect:
  - {metric: periods, min: 46, max: 46}
  - {metric: demand_mwh, min: 2500, max: 2500}
  - {metric: demand_mw, min: 150, max: 150, from: 2024-03-31 17:00, to: 2024-03-31 19:00}
  - {metric: settlement_period, min: 33, max: 33, from: 2024-03-31 17:00, to: 2024-03-31 17:30}
