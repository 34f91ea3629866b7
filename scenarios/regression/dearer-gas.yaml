# The gas price rises from 25 to 35 at 10:00, and the gas unit is later derated.
# The unit burns 2 units of fuel per MWh, so its cost rises to 70, and it loses 20 on each MWh
# already sold at 50. Day-ahead orders for the second day were due at 09:00, so the day-ahead price
# first moves on the third day. While the unit is derated to 5 MW, oil supplies the other 15 MW.
extends: _one-bus.yaml
days: 3
fuel_prices: {gas: 25}
gencos:
  south: {units: [{name: gas, p_max_mw: 60, fuel: gas, fuel_per_mwh: 2}]}
events:
  - {at: 2024-01-15 10:00, fuel: gas, price: 35}
  - {at: 2024-01-15 14:00, derate: gas, to_mw: 5, for_h: 1}
expect:
  - {metric: profit.south, min: -0.1, max: 0.1, from: 2024-01-15 00:00, to: 2024-01-15 10:00}
  - {metric: profit.south, min: -400.1, max: -399.9, from: 2024-01-15 10:00, to: 2024-01-15 11:00}
  - {metric: output_mw.oil, min: 15, max: 15, from: 2024-01-15 14:00, to: 2024-01-15 15:00}
  - {metric: max_day_ahead_price, min: 50, max: 50, from: 2024-01-15 00:00, to: 2024-01-17 00:00}
  - {metric: max_day_ahead_price, min: 70, max: 70, from: 2024-01-17 00:00}
