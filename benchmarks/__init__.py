"""Benchmarks: quality and time, side by side in one run. `make bench` runs them."""
