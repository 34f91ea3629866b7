# South withholds economically, marking its offers up by 60% and then by 200%.
# A new strategy takes effect with the next day-ahead orders, which are due at 09:00 for the
# following day. Gas is needed in the daytime, so on the second day it sets a price of 80. On the
# third day its offer is above oil's, and it sells nothing.
extends: _one-bus.yaml
days: 3
events:
  - {at: 2024-01-15 08:00, genco: south, bidder: {name: markup, markup: 0.6}}
  - {at: 2024-01-16 08:00, genco: south, bidder: {name: markup, markup: 2}}
expect:
  - {metric: max_day_ahead_price, min: 50, max: 50, from: 2024-01-15 00:00, to: 2024-01-16 00:00}
  - {metric: day_ahead_price, min: 80, max: 80, from: 2024-01-16 07:00, to: 2024-01-16 22:00}
  - {metric: day_ahead_price, min: 90, max: 90, from: 2024-01-17 07:00, to: 2024-01-17 22:00}
  - {metric: contract_mwh.south, min: 0, max: 0, from: 2024-01-17 00:00}
