"""The timeline, and the world that the agents act in."""
