# North's cheap unit, G1, reaches the rest of ieee9 through one branch alone: from bus 1 to bus 4.
extends: ieee9
days: 2
iso:
  balancing: bnb
