"""The agents, and the strategies that a GENCO can choose."""
