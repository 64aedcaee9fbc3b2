"""One sequence of a textbook line, which has no rule but the deadline."""
