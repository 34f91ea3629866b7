# Every key, kind of unit, event and strategy of format 1.
format: 1
start: 2024-01-15
days: 2
timezone: Europe/Paris
currency: EUR
seed: 7
grid: ieee9
ratings_mva: [[4, 5, 200]]
demand:
  file: series.csv
  column: load
  where: {area: north}
  encoding: utf-8
  time_column: time
  timezone: Europe/Paris
  stamps: end
  day_first: true
  duplicates: first
  fill: previous
  unit: kW
  scale: 1
  peak_mw: 220
  forecast_error: 0.01
  price_response: [[0.05, 500]]
market:
  price_floor: -100
  price_cap: 1000
  value_of_lost_load: 4000
  imbalance_pricing: dual
  par_mwh: 2
  generation_share: 0.45
  reserve_payment: delivered
  reserve_call_probability: 0.1
  opening_price: 40
iso:
  balancing: {method: ga, window: 3}
  redispatch: {method: exact, trigger: 0.05, basis: cost, hold: [gas], cost_band: [0, 90000]}
  reserve_mw: 10
  security: n-1
gencos:
  north:
    units: units.csv
    scheduler: {name: lr-ep, population: 8, generations: 20, stall_generations: 5, rivals: 3,
      mutation_scale: 0.05, gap: 0.01, plain: false, time_limit_s: 60}
    forecaster: {name: smoothing, weight: 0.5, bias: 0.01, noise: 0.02}
    bidder: {name: markup, markup: 0.2, balancing_margin: 0.2, surplus_share: 0.5}
    imbalance_premium: 0.4
  south:
    units:
      - {name: gas, bus: 2, p_min_mw: 20, p_max_mw: 200, min_up_h: 2, min_down_h: 1,
        cost_points: [[20, 1000], [200, 10000]], ramp_up_mw_per_h: 200, ramp_down_mw_per_h: 200,
        startup_limit_mw: 100, shutdown_limit_mw: 100, start_cost: 100, cold_start_cost: 50,
        cooling_h: 2, stop_cost: 10, initial_h: 4, initial_mw: 50, must_run: [true],
        available_mw: [190], failures_per_year: 2, repair_h: 6}
      - {name: oil, bus: 2, p_max_mw: 50, cost_linear: 150, start_cost_steps: [[1, 10], [4, 40]]}
    scheduler: {name: lr, iterations: 50, gap: 0.01, time_limit_s: 60}
    forecaster: {name: file, file: series.csv, column: price, where: {area: north}, stamps: end}
    bidder: {name: learner, markups: [0, 0.1], exploration: 0.2, half_life_days: 30}
  green:
    units:
      - {name: upper, kind: hydro, bus: 3, p_max_mw: 20, level_min_mwh: 10, level_max_mwh: 500,
        initial_mwh: 300, inflow_mw: [8], downstream: lower, delay_h: 1, water_value: 35}
      - {name: lower, kind: hydro, bus: 3, p_max_mw: 10, level_max_mwh: 20}
      - {name: wind, kind: wind, bus: 7, p_max_mw: 30, capacity_factor: 0.3, forecast_error: 0.2}
      - {name: sun, kind: solar, bus: 5, p_max_mw: 30, latitude: 45}
      - {name: battery, kind: storage, bus: 9, p_max_mw: 5, level_max_mwh: 10, charge_max_mw: 4,
        efficiency: 0.9}
    scheduler: {name: exact, gap: 0.001, rounds: 10, nodes: 100, time_limit_s: 60}
    forecaster: {name: yesterday}
    bidder: {name: plan-only}
suppliers:
  town: {share: 2, offers: [[5, 300]]}
  country: {share: 1}
contracts:
  - {seller: north, buyer: town, volume_mw: 30, price: 45}
fuel_prices: {coal: [8, 9]}
carbon_price: 10
benchmark: true
regret: true
events:
  - {at: 2024-01-15 02:00, trip: coal, for_h: 1}
  - {at: 2024-01-15 05:00, derate: gas, to_mw: 150, for_h: 1, announced: true}
  - {at: 2024-01-15 08:00, line_out: [4, 5], for_h: 1}
  - {at: 2024-01-15 11:00, derate_line: [4, 9], to_mva: 100, for_h: 1}
  - {at: 2024-01-15 14:00, scale_demand: 1.1, bus: 5, for_h: 1}
  - {at: 2024-01-15 17:00, fuel: coal, price: 12}
  - {at: 2024-01-16 00:00, genco: north, forecaster: regression, scheduler: ga, bidder: default}
expect:
  - {metric: unserved_mwh, min: 0, max: 1000, from: 2024-01-15 00:00, to: 2024-01-16 00:00}
tolerance: {absolute: 0.1, relative: 0.01}
