"""Bidders: from a plan to orders, reserve offers and ladders."""
