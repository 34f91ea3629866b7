# North's cheap unit, G1, is connected to the rest of ieee9 by a single branch, from bus 1 to bus 4.
extends: ieee9
days: 2
iso:
  balancing: bnb
