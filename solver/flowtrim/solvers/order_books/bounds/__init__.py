"""Bounds and proofs for order books. docs/orders.md explains why they hold."""
