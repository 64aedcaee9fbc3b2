"""The instance in whole ticks, and the way back to the caller's units."""
