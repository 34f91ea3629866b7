# A battery buys at night and sells by day.
# The battery buys 20 MWh at a price of 20. At 80% efficiency, it sells 16 MWh at a price of 50.
extends: _one-bus.yaml
gencos:
  flex:
    units:
      - {name: battery, kind: storage, p_max_mw: 10, level_max_mwh: 16, efficiency: 0.8}
expect:
  - {metric: level_mwh.battery, min: 15.99, max: 16, from: 2024-01-15 06:30, to: 2024-01-15 07:00}
  - {metric: level_mwh.battery, min: 0, max: 0.01, from: 2024-01-15 21:30, to: 2024-01-15 22:00}
  - {metric: profit.flex, min: 399, max: 401, from: 2024-01-15 00:00, to: 2024-01-15 22:00}
