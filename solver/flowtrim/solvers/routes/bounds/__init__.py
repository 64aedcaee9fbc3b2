"""Bounds and proofs for shops with routes."""
