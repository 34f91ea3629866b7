"""Generating and storage units of each kind, and fleets of units over a horizon."""
