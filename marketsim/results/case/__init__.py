"""The answer to a single optimisation case."""
