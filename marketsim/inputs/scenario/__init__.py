"""Scenario files: their keys, and how they become the inputs of a run."""
