"""Searches for a textbook line's plans."""
