# ieee57 with a cascade of two reservoirs, a wind farm and a battery.
# The units are fictional. Inflow is a third of the upper plant's capacity.
extends: ieee57
gencos:
  highland:
    scheduler: ga
    units:
      - {name: upper, kind: hydro, bus: 6, p_max_mw: 90, level_max_mwh: 12000, initial_mwh: 7000,
         inflow_mw: 30, downstream: lower, delay_h: 3}
      - {name: lower, kind: hydro, bus: 9, p_min_mw: 5, p_max_mw: 70, level_max_mwh: 600,
         initial_mwh: 300, inflow_mw: 5}
  coast:
    scheduler: lr-ep
    units:
      - {name: wind, kind: wind, bus: 12, p_max_mw: 120, capacity_factor: 0.35}
      - {name: battery, kind: storage, bus: 3, p_max_mw: 40, level_max_mwh: 120, efficiency: 0.88}
