"""Finding strategies and market designs by name, and checking what they return."""
