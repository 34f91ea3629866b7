# Sen's six units on ieee30: load rises by 2% to 10%, and then a trip leaves some load uncovered.
# The unit data are from Sen et al., cited in docs/concepts/methods.md.
format: 1
start: 2024-01-15
days: 1
timezone: Europe/London
currency: USD
seed: 1
grid: ieee30
demand: {mw: 283.4, forecast_error: 0}
iso:
  # Each demand step is under 2%, so the default re-dispatch trigger would miss it.
  redispatch: {method: ga, trigger: 0.01, basis: cost, cost_band: [2000, 2500]}
suppliers:
  supplier:
    offers: [[5, 60], [5, 150]]
gencos:
  north:
    units:
      - {name: G1, bus: 1, p_min_mw: 120.5, p_max_mw: 145.5, initial_mw: 120.5, must_run: true,
         cost_quadratic: 0.074, cost_linear: 1.083, cost_fixed: 25}
      - {name: G4, bus: 8, p_min_mw: 30, p_max_mw: 50, initial_mw: 44.54, must_run: true,
         cost_quadratic: 0.074, cost_linear: 1.083, cost_fixed: 21}
  south:
    units:
      - {name: G2, bus: 2, p_min_mw: 50.6, p_max_mw: 70.6, initial_mw: 50.6, must_run: true,
         cost_quadratic: 0.089, cost_linear: 1.033, cost_fixed: 24}
      - {name: G5, bus: 11, p_min_mw: 10.8, p_max_mw: 25.9, initial_mw: 21.6, must_run: true,
         cost_quadratic: 0.089, cost_linear: 1.033, cost_fixed: 23}
  west:
    units:
      - {name: G3, bus: 5, p_min_mw: 20.4, p_max_mw: 35.6, initial_mw: 31.4, must_run: true,
         cost_quadratic: 0.089, cost_linear: 1.033, cost_fixed: 22}
      - {name: G6, bus: 13, p_min_mw: 10.8, p_max_mw: 25.9, initial_mw: 21.69, must_run: true,
         cost_quadratic: 0.053, cost_linear: 1.17, cost_fixed: 29}
events:
  - {at: 2024-01-15 08:00, scale_demand: 1.02, for_h: 2}
  - {at: 2024-01-15 10:00, scale_demand: 1.04, for_h: 2}
  - {at: 2024-01-15 12:00, scale_demand: 1.06, for_h: 2}
  - {at: 2024-01-15 14:00, scale_demand: 1.08, for_h: 2}
  - {at: 2024-01-15 16:00, scale_demand: 1.10, for_h: 4}
  - {at: 2024-01-15 18:00, trip: G2, for_h: 1}
