"""Textbook lines of three or more machines."""
