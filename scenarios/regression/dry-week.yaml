# A reservoir with one day's storage at full output has no inflow for a week.
# The water value rises as the level falls, so the reservoir is not emptied on the first day. The
# water value is never below the cost of gas, so no water is used at night. With no inflow, the
# level can only fall.
extends: _one-bus.yaml
days: 7
gencos:
  highland:
    units:
      - {name: lake, kind: hydro, p_max_mw: 40, level_max_mwh: 1200, initial_mwh: 960}
expect:
  - {metric: level_mwh.lake, min: 600, max: 960, from: 2024-01-15 00:00, to: 2024-01-16 00:00}
  - {metric: level_mwh.lake, min: 0}
  - {metric: level_mwh.lake, max: 900, from: 2024-01-21 00:00}
  - {metric: output_mw.lake, max: 0.01, from: 2024-01-21 00:00, to: 2024-01-21 07:00}
  - {metric: water_spilled_mwh, max: 0}
  - {metric: unserved_mwh, max: 0}
