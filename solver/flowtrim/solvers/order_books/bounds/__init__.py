"""Bounds and proofs for order books. docs/searches.md explains why they hold."""
