"""Checks a schedule against every constraint. No solver shares this code."""
