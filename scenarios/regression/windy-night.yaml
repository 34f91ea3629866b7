# A subsidised wind farm has 110 MW until 06:00, when demand is 80.
# It offers at its cost of -25, and sets that price. The 30 MW that are not needed are curtailed,
# which is not a spill.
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
