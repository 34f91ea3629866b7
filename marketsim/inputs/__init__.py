"""Scenarios, cases, tables and time series, read and checked before anything is solved."""
