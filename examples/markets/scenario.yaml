# The nine-bus market, with sellers paid as bid. They still offer at cost, which is not their best.
extends: ieee9
days: 1
market:
  day_ahead: pay_as_bid.py:PayAsBid
