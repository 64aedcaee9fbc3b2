"""The search on any number of machines."""
