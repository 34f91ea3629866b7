"""Auctions, prices and settlement: pure functions of orders and meter readings."""
