# Three companies and six units on the IEEE 9-bus grid. The operator balances by GA.
# The units are fictional, with costs and limits typical of coal, gas and oil plant.
format: 1
start: 2024-01-15
days: 7
timezone: Europe/London
currency: GBP
seed: 1
grid: ieee9
demand:
  peak_mw: 315
  forecast_error: 0.02
iso:
  balancing: {method: ga, window: 7}
  redispatch: {method: ga, trigger: 0.02}
  reserve_mw: 20
gencos:
  north:
    scheduler: ga
    units: ieee9-north.csv
  south:
    scheduler: lr-ep
    units: ieee9-south.csv
  west:
    scheduler: ga
    units: ieee9-west.csv
