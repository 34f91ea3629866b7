"""Lagrangian relaxation: prices stand in for the limits that tie units together."""
