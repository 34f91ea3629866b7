"""The system operator."""
