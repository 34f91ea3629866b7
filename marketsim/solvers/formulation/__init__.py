"""The arrays and the families of constraints that the solvers share."""
