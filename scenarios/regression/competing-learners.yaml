# Two learning bidders each have a unit at a cost of 40 that can serve all demand.
# This is Bertrand competition: the lower offer takes the whole market, so neither company can hold
# a mark-up of 25% or more, which is a price of 50. Learners that tried high mark-ups on the same
# days would both profit from them, and would settle near 80.
start: 2024-01-15
days: 14
demand: {peak_mw: 150}
iso: {balancing: {window: 1}}
gencos:
  north: {bidder: learner, scheduler: lr, units: [{name: A, p_max_mw: 200, cost_linear: 40}]}
  south: {bidder: learner, scheduler: lr, units: [{name: B, p_max_mw: 200, cost_linear: 40}]}
expect:
  - {metric: mean_day_ahead_price, min: 40, max: 49, from: 2024-01-24 00:00}
