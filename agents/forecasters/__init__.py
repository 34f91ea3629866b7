"""Forecasters of the day-ahead price."""
