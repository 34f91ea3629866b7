# The only company prices its offers at a million, and its bids at minus a million.
# Both are clipped to the value of lost load, 6,000. Demand is 1 MW above its forecast for one half
# hour, and 1 MW below for another, so the operator pays 6,000 for 0.5 MWh twice.
start: 2024-01-15
demand: {mw: 100, forecast_error: 0}
events:
  - {at: 2024-01-15 09:00, scale_demand: 1.01, for_h: 0.5}
  - {at: 2024-01-15 15:00, scale_demand: 0.99, for_h: 0.5}
gencos:
  a:
    bidder: {name: _bidders.py:FixedPrices, offer: 1000000, bid: -1000000}
    units: [{name: A, p_max_mw: 200, cost_linear: 40}]
expect:
  - {metric: system_buy_price, min: -6000, max: 6000}
  - {metric: balancing_revenue.a, min: 6000, max: 6000}
  - {metric: unserved_mwh, max: 0}
