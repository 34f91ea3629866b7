# Gas trips while demand is 10% below forecast, so south is short and the supplier is long.
# The system is 8 MW short, and oil offers that at 99. With a single imbalance price, both parties
# settle at 99.
extends: _one-bus.yaml
events:
  - {at: 2024-01-15 12:00, trip: gas, for_h: 0.5}
  - {at: 2024-01-15 12:00, scale_demand: 0.9, for_h: 0.5}
expect:
  - {metric: imbalance_mwh.south, min: -10, max: -10, from: 2024-01-15 12:00, to: 2024-01-15 12:30}
  - {metric: imbalance_mwh.supplier, min: 6, max: 6, from: 2024-01-15 12:00, to: 2024-01-15 12:30}
  - {metric: system_buy_price, min: 99, max: 99, from: 2024-01-15 12:00, to: 2024-01-15 12:30}
  - {metric: system_sell_price, min: 99, max: 99, from: 2024-01-15 12:00, to: 2024-01-15 12:30}
