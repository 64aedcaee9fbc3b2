"""Searches for a plant's plans."""
