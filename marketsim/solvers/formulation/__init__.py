"""The arrays and families of constraints that the unit commitment solvers share."""
