"""Why the system cannot start."""


class CannotStart(Exception):
    """Its message says what is in the way, and what to do about it."""
