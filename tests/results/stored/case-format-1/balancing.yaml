format: 1
problem: balancing
period_h: 0.5
demand_mw: [60, 40]
reserve_mw: 5
window: 2
groups: [{units: [A], max_mw: 90}]
units:
  - {name: A, p_max_mw: 100, initial_h: 1, initial_mw: 50, notified_mw: 50, offers: [[50, 30]],
    bids: [[50, 10]]}
