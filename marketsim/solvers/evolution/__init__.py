"""The evolutionary core, and the genetic algorithms built on it."""
