"""Feasibility checks and objective values of schedules, independent of the solvers' code."""
