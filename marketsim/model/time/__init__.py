"""Market time: the settlement calendar, and the simulation clock."""
