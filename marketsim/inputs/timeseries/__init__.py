"""Time series from files: their stamps, their time axis, and their values on any grid of times."""
