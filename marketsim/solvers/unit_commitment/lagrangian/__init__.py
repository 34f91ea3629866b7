"""Lagrangian relaxation: multipliers replace the constraints that couple the units."""
