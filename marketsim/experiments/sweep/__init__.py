"""Sweeps: every variant of a scenario on every seed, run on a Dask cluster."""
