"""Bounds and proofs for textbook lines."""
