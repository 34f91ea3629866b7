# The price of gas goes from 25 to 35 at 10:00, and a derate follows.
# The unit burns 2 for each MWh, so it costs 70 from then on, and loses 20 on what it had sold at
# 50. Orders for the second day were due at 09:00, so the price moves on the third. Derated to 5 MW,
# it leaves 15 MW to oil.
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
