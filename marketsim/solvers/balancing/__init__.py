"""The system operator's rolling window."""
