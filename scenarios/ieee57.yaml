# Four companies and fifteen units on the IEEE 57-bus grid, scheduling by GA and LR-EP.
# The units are fictional, with costs and limits typical of coal, gas and oil plant.
format: 1
start: 2024-01-15
days: 7
timezone: Europe/London
currency: GBP
seed: 1
grid: ieee57
demand:
  peak_mw: 1250
  forecast_error: 0.02
iso:
  balancing: {method: bnb, window: 7}
  redispatch: {method: ga, trigger: 0.02}
  reserve_mw: 90
gencos:
  north:
    scheduler: ga
    units: ieee57-north.csv
  south:
    scheduler: lr-ep
    units: ieee57-south.csv
  east:
    scheduler: ga
    units: ieee57-east.csv
  west:
    scheduler: lr-ep
    units: ieee57-west.csv
