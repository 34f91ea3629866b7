# The gas unit trips at peak demand.
# The trip comes after gate closure, so the lost 50 MW settle as imbalance, not as an accepted bid.
# A trip triggers re-dispatch. Only oil has headroom, and its offer of 99 sets the imbalance price.
# South keeps its day-ahead sale at 50, and pays 99 on a shortfall of 50 MWh.
extends: _one-bus.yaml
events:
  - {at: 2024-01-15 17:30, trip: gas, for_h: 1}
expect:
  - {metric: unserved_mwh, max: 0}
  - {metric: redispatches, min: 1, max: 1, from: 2024-01-15 17:30, to: 2024-01-15 18:00}
  - {metric: output_mw.oil, min: 50, max: 50, from: 2024-01-15 17:30, to: 2024-01-15 18:30}
  - {metric: imbalance_mwh.south, min: -25, max: -25, from: 2024-01-15 17:30, to: 2024-01-15 18:30}
  - {metric: system_buy_price, min: 99, max: 99, from: 2024-01-15 17:30, to: 2024-01-15 18:30}
  - {metric: profit.south, min: -2451, max: -2449, from: 2024-01-15 17:30, to: 2024-01-15 18:30}
