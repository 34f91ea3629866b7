# An announced cold snap raises peak demand to 240 MW, above the 230 MW of capacity.
# Unmatched demand sets the day-ahead price at the cap. The last 10 MW are shed. Load shedding
# counts as a balancing purchase at the value of lost load, which sets the imbalance price.
extends: _one-bus.yaml
events:
  - {at: 2024-01-15 17:00, scale_demand: 1.6, for_h: 1, announced: true}
expect:
  - {metric: day_ahead_price, min: 3000, max: 3000, from: 2024-01-15 17:00, to: 2024-01-15 18:00}
  - {metric: capped_periods, min: 2, max: 2}
  - {metric: unserved_mwh, min: 9.99, max: 10.01}
  - {metric: system_buy_price, min: 6000, max: 6000, from: 2024-01-15 17:00, to: 2024-01-15 18:00}
