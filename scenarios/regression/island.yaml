# Both branches to bus 5 go out for two hours.
# Bus 5 has no generation, so its 60 MW of load is unserved. The rest of the grid stays supplied,
# and supply to bus 5 resumes when the branches return.
extends: _nine-buses.yaml
events:
  - {at: 2024-01-15 10:00, line_out: [4, 5], for_h: 2}
  - {at: 2024-01-15 10:00, line_out: [5, 6], for_h: 2}
expect:
  - {metric: unserved_mw, min: 60, max: 60, from: 2024-01-15 10:00, to: 2024-01-15 12:00}
  - {metric: unserved_mwh, min: 120, max: 120}
  - {metric: unconverged_periods, max: 0}
  - {metric: spilled_mwh, max: 0}
