# Three companies and eight units on the IEEE 30-bus grid, with line 1 to 2 congested at peaks.
# The units are fictional, with costs and limits typical of coal, gas and oil plant.
format: 1
start: 2024-01-15
days: 7
timezone: Europe/London
currency: GBP
seed: 1
grid: ieee30
demand:
  peak_mw: 283.4
  forecast_error: 0.02
iso:
  balancing: {method: bnb, window: 7}
  redispatch: {method: ga, trigger: 0.02}
  reserve_mw: 20
gencos:
  north:
    scheduler: ga
    units: ieee30-north.csv
  south:
    scheduler: lr-ep
    units: ieee30-south.csv
  west:
    scheduler: ga
    units: ieee30-west.csv
