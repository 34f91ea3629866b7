# A steady 210 MW on the IEEE 9-bus grid: 60 MW at bus 5, 66.7 at bus 7 and 83.3 at bus 9.
# The coal unit has the capacity to serve all the load, through a single branch from bus 1 to bus 4.
start: 2024-01-15
grid: ieee9
demand: {mw: 210, forecast_error: 0}
gencos:
  north: {units: [{name: coal, bus: 1, p_max_mw: 240, cost_linear: 20}]}
  south: {units: [{name: gas, bus: 2, p_max_mw: 200, cost_linear: 50}]}
