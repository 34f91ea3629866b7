# Written by marketsim: the scenario of this run, with every default filled in.
format: 1
start: '2024-01-15'
days: 1
timezone: Europe/London
currency: GBP
seed: 1
grid: ieee9
ratings_mva: []
demand:
  mw: [210.0]
  forecast_error: 0.0
  price_response: []
market: {price_floor: -500.0, price_cap: 3000.0, value_of_lost_load: 6000.0, imbalance_pricing: 
    single, par_mwh: 1.0, generation_share: 0.0, reserve_payment: allocated, 
    reserve_call_probability: 0.05}
iso:
  balancing: {method: bnb, gap: 1e-05, time_limit_s: null, window: 7}
  redispatch:
    method: ga
    population: 20
    elites: 5
    generations: 100
    stall_generations: null
    crossover_probability: 0.8
    plain: false
    time_limit_s: null
    trigger: 0.02
    basis: offers
    hold: []
    cost_band: null
  reserve_mw: 10
  security: none
gencos:
  north:
    units:
    - {name: coal, bus: 1, p_max_mw: 240.0, cost_linear: 20.0, initial_h: 24.0, initial_mw: 192.576}
    scheduler: {name: ga, population: 50, generations: 500, stall_generations: null, elites: 2, 
        crossover_points: 4, crossover_probability: 0.7, mutation_probability: null, 
        swap_window_probability: 0.3, window_mutation_probability: 0.3, runners_up: 3, plain: false, 
        time_limit_s: null}
    forecaster: {name: regression, days: 14, bias: 0.0, noise: 0.0}
    bidder: {name: default, balancing_margin: 0.1, surplus_share: 0.7}
    imbalance_premium: 0.5
  south:
    units:
    - {name: gas, bus: 2, p_max_mw: 200.0, cost_linear: 50.0, initial_h: -24.0, initial_mw: 0.0}
    scheduler: {name: ga, population: 50, generations: 500, stall_generations: null, elites: 2, 
        crossover_points: 4, crossover_probability: 0.7, mutation_probability: null, 
        swap_window_probability: 0.3, window_mutation_probability: 0.3, runners_up: 3, plain: false, 
        time_limit_s: null}
    forecaster: {name: regression, days: 14, bias: 0.0, noise: 0.0}
    bidder: {name: default, balancing_margin: 0.1, surplus_share: 0.7}
    imbalance_premium: 0.5
  green:
    units:
    - name: upper
      kind: hydro
      bus: 3
      p_max_mw: 20.0
      level_max_mwh: 500.0
      initial_mwh: 300.0
      downstream: lower
      delay_h: 1.0
      inflow_mw: [8.0]
    - {name: lower, kind: hydro, bus: 3, p_max_mw: 10.0, level_max_mwh: 20.0}
    - {name: wind, kind: wind, bus: 7, p_max_mw: 30.0}
    - {name: sun, kind: solar, bus: 5, p_max_mw: 30.0}
    - {name: battery, kind: storage, bus: 9, p_max_mw: 5.0, level_max_mwh: 10.0}
    scheduler: {name: ga, population: 50, generations: 500, stall_generations: null, elites: 2, 
        crossover_points: 4, crossover_probability: 0.7, mutation_probability: null, 
        swap_window_probability: 0.3, window_mutation_probability: 0.3, runners_up: 3, plain: false, 
        time_limit_s: null}
    forecaster: {name: regression, days: 14, bias: 0.0, noise: 0.0}
    bidder: {name: default, balancing_margin: 0.1, surplus_share: 0.7}
    imbalance_premium: 0.5
suppliers:
  supplier:
    share: 1.0
    offers: []
contracts: []
fuel_prices: {}
carbon_price: 0.0
benchmark: false
regret: true
events:
- {at: '2024-01-15T17:30:00', for_h: 1.0, announced: false, trip: coal}
expect:
- {metric: unserved_mwh, max: 0.0}
tolerance: {absolute: 0.05, relative: 0.001}
input_sha256: {}
