# Demand is 1% above its forecast at 09:00, and 10% above at noon.
# Only the noon surge exceeds the 2% re-dispatch trigger. Gas has the headroom for both surges, at
# its offer price of 55. The supplier is short by 12 MW in each half hour of the noon surge. The
# surges are unannounced, so the day-ahead price stays at 50.
extends: _one-bus.yaml
events:
  - {at: 2024-01-15 09:00, scale_demand: 1.01, for_h: 1}
  - {at: 2024-01-15 12:00, scale_demand: 1.10, for_h: 2}
expect:
  - {metric: redispatches, min: 0, max: 0, from: 2024-01-15 00:00, to: 2024-01-15 12:00}
  - {metric: redispatches, min: 1, max: 1, from: 2024-01-15 12:00, to: 2024-01-15 14:00}
  - {metric: output_mw.gas, min: 32, max: 32, from: 2024-01-15 12:00, to: 2024-01-15 14:00}
  - {metric: imbalance_mwh.supplier, min: -6, max: -6, from: 2024-01-15 12:00, to: 2024-01-15 14:00}
  - {metric: system_buy_price, min: 55, max: 55, from: 2024-01-15 12:00, to: 2024-01-15 14:00}
  - {metric: day_ahead_price, min: 50, max: 50, from: 2024-01-15 12:00, to: 2024-01-15 14:00}
