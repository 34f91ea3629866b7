"""The transmission network: its data, AC power flow, sensitivity factors and losses."""
