"""Linear, mixed-integer and quadratic programming, and compilation by numba."""
