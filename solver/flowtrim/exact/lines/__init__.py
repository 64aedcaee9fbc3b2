"""Bounds and proofs for three or more machines. docs/method.md explains why they hold."""
