"""Regression scenarios, checked against expectations and baselines."""
