# Z can ramp by 1 MW a period and Y takes hours to start, yet both offer all their unsold capacity
# as reserve, just below A's price of 5. Only Z's 1 MW counts, so A sells the other 29 MW.
# Z trips for the last hour. Its 1 MW is then not held, and is charged for at the day-ahead price.
start: 2024-01-15
demand: {mw: 100, forecast_error: 0}
iso: {reserve_mw: 30}
events: [{at: 2024-01-15 23:00, trip: Z, for_h: 1}]
gencos:
  a: {units: [{name: A, p_min_mw: 40, p_max_mw: 200, cost_linear: 40, cost_fixed: 1000}]}
  z:
    bidder: {name: _bidders.py:OffersAllAsReserve, price: 4.9}
    units:
      - {name: Z, p_min_mw: 10, p_max_mw: 60, cost_linear: 70, must_run: true, ramp_up_mw_per_h: 2, initial_mw: 10}
  y:
    bidder: {name: _bidders.py:OffersAllAsReserve, price: 4.9}
    units: [{name: Y, p_min_mw: 10, p_max_mw: 60, cost_linear: 200, start_time_h: 4, initial_h: -10}]
expect:
  # 29 MW x 24 h x 5, and 1 MW x 23 h x 5.
  - {metric: reserve_revenue.a, min: 3479.99, max: 3480.01}
  - {metric: reserve_revenue.z, min: 114.99, max: 115.01, to: 2024-01-15 23:00}
  - {metric: reserve_revenue.y, min: 0, max: 0}
  # The day-ahead price lies between A's marginal cost and Z's.
  - {metric: reserve_revenue.z, min: -70, max: -40, from: 2024-01-15 23:00}
