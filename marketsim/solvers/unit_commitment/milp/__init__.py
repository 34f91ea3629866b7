"""Commitment by mixed-integer programming."""
