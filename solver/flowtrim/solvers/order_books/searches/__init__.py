"""Searches for an order book's plans."""
