# A subsidised wind farm has 110 MW available until 06:00, while demand is 80 MW.
# The wind farm offers at its marginal cost of -25, and sets the day-ahead price. The surplus 30 MW
# count as curtailed energy, not as spilled energy.
extends: _one-bus.yaml
gencos:
  coast:
    units:
      - {name: wind, kind: wind, p_max_mw: 120, cost_linear: -25, forecast_error: 0,
         available_mw: [110, 110, 110, 110, 110, 110, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
expect:
  - {metric: day_ahead_price, min: -25, max: -25, from: 2024-01-15 00:00, to: 2024-01-15 06:00}
  - {metric: output_mw.coal, max: 0, from: 2024-01-15 00:00, to: 2024-01-15 06:00}
  - {metric: curtailed_mwh, min: 179.99, max: 180.01}
  - {metric: spilled_mwh, max: 0}
  - {metric: day_ahead_price, min: 20, max: 20, from: 2024-01-15 06:00, to: 2024-01-15 07:00}
