# A branch is derated to 100 MVA, and later the demand at one bus doubles.
# The derating is unannounced, so the operator re-dispatches at once to keep the branch within its
# new rating. The surge adds only bus 5's own 60 MW to total demand.
extends: _nine-buses.yaml
events:
  - {at: 2024-01-15 08:00, derate_line: [1, 4], to_mva: 100, for_h: 2}
  - {at: 2024-01-15 14:00, scale_demand: 2, bus: 5, for_h: 1}
expect:
  - {metric: redispatches, min: 1, from: 2024-01-15 08:00, to: 2024-01-15 08:30}
  - {metric: output_mw.coal, min: 85, max: 104, from: 2024-01-15 08:00, to: 2024-01-15 10:00}
  - {metric: max_loading_percent, max: 100.5}
  - {metric: demand_mw, min: 270, max: 270, from: 2024-01-15 14:00, to: 2024-01-15 15:00}
  - {metric: unserved_mwh, max: 0}
