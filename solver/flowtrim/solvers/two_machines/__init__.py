"""Textbook lines of one or two machines. docs/thresholds.md proves the method."""
