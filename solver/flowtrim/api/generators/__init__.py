"""Seeded random instances, for trials, tests and benchmarks."""
