"""Regression checks and experiments: whatever takes more than one run, or judges one."""
