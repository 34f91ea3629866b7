# The clocks go back, so the day has 50 settlement periods.
# Demand in the repeated hour is 80 MW, which adds 80 MWh to the usual 2,580 MWh. The peak stays at
# the same local time.
extends: _one-bus.yaml
start: 2024-10-27
expect:
  - {metric: periods, min: 50, max: 50}
  - {metric: demand_mwh, min: 2660, max: 2660}
  - {metric: demand_mw, min: 150, max: 150, from: 2024-10-27 17:00, to: 2024-10-27 19:00}
  - {metric: settlement_period, min: 37, max: 37, from: 2024-10-27 17:00, to: 2024-10-27 17:30}
