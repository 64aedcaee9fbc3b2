"""The solver for shops with routes."""
