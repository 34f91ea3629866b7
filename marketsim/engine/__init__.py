"""The simulation: one clock, the physical system, the exchange, and a gateway for each agent."""
