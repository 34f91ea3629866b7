# The events of single-pricing.yaml, settled with dual imbalance prices.
# Short parties pay the mean accepted offer price, 99. No bid was accepted, so long parties receive
# the day-ahead price.
extends: single-pricing.yaml
market: {imbalance_pricing: dual}
expect:
  - {metric: system_buy_price, min: 99, max: 99, from: 2024-01-15 12:00, to: 2024-01-15 12:30}
  - {metric: system_sell_price, min: 50, max: 50, from: 2024-01-15 12:00, to: 2024-01-15 12:30}
