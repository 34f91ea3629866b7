# Three days on ieee30: GENCOs scheduling by GA and LR-EP compete, a unit trips, and demand surges.
format: 1
extends: ieee30
days: 3
events:
  - {at: 2024-01-16 04:00, trip: G2, for_h: 5}
  - {at: 2024-01-17 17:00, scale_demand: 1.06, for_h: 2}
