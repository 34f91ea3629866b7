"""Benchmarks of solution quality and speed, compared within one run. `make bench` runs them."""
