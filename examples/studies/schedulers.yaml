# Two days of ieee57, with each company's regret measured.
extends: ieee57
days: 2
regret: true
