# The main unit trips for four hours, and only 10 MW of the 100 MW of demand can be served.
# Consumers' payments fall, because the owner's imbalance charges are refunded to them. The total
# cost shows the harm. Without the trip it would be 100 MW x 24 h x 20 = 48,000.
start: 2024-01-15
demand: {mw: 100, forecast_error: 0}
gencos:
  north: {units: [{name: coal, p_max_mw: 100, cost_linear: 20}]}
  south: {units: [{name: oil, p_max_mw: 10, cost_linear: 80}]}
events:
  - {at: 2024-01-15 12:00, trip: coal, for_h: 4}
expect:
  # 90 MW x 4 h, at 6,000 per MWh.
  - {metric: unserved_mwh, min: 359.999, max: 360.001}
  - {metric: lost_load_cost, min: 2159990, max: 2160010}
  # Production adds 100 MW x 20 h x 20 for coal, and 10 MW x 4 h x 80 for oil.
  - {metric: total_cost, min: 2203190, max: 2203210}
  # Until the trip, consumers bear only their payments, at a price between the two units' costs.
  - {metric: consumer_surplus, min: -96000, max: -24000, to: 2024-01-15 12:00}
  # In the first hour, north cannot trade its way out, and is short by 100 MWh at 6,000.
  - {metric: producer_surplus.north, max: -590000, from: 2024-01-15 12:00, to: 2024-01-15 13:00}
