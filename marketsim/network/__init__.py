"""A grid as arrays: AC flow, sensitivities and losses."""
