"""Generating units of each kind, and fleets of them over a horizon."""
