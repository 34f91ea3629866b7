"""Bidders, which turn a schedule into day-ahead orders, reserve offers and bid-offer pairs."""
