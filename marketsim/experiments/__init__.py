"""Experiments built on runs: sweeps, comparisons and regression checks."""
