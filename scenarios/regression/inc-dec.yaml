# N sells 150 MW from behind a 50 MVA line, and bids -100,000 to be turned down.
# The line is held all the same, and the bid is clipped to the floor of -6,000. N is bid off by a
# little over 100 MW, since the line also carries reactive power and is planned to 99% of its
# rating. For 100 to 115 MW over 24 hours, N is paid 14.4 to 16.56 million.
start: 2024-01-15
grid: ieee9
ratings_mva: [[1, 4, 50]]
demand: {mw: 200, forecast_error: 0}
gencos:
  n:
    bidder: {name: _bidders.py:SellsEverything, bid: -100000}
    units: [{name: N1, bus: 1, p_max_mw: 150, cost_linear: 45}]
  s: {units: [{name: S, bus: 2, p_max_mw: 200, cost_linear: 40}]}
  w: {units: [{name: X, bus: 3, p_max_mw: 200, cost_linear: 60}]}
expect:
  - {metric: max_loading_percent, max: 100}
  - {metric: balancing_revenue.n, min: 14400000, max: 16560000}
  - {metric: unserved_mwh, max: 0}
