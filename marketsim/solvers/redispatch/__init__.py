"""Economic re-dispatch of the running units in one period, subject to the AC power flow."""
