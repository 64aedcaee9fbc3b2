"""The threshold method for two machines. docs/thresholds.md proves it."""
