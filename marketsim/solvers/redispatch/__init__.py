"""Dispatch of the running units in one period, against the AC flow."""
