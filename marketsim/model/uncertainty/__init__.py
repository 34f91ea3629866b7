"""Seeded randomness, synthetic weather and forecast errors."""
