"""The system operator (ISO), which runs the balancing mechanism and delivers each period."""
