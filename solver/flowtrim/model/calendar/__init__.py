"""Dates: the plant's calendar, its shifts and time zones, and the machines' stops."""
