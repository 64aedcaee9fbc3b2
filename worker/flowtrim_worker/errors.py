"""Why the run store refuses. Each message is fit to show to a caller."""


class StoreError(Exception):
    """Any refusal by the store."""


class NotFound(StoreError):
    """The id is unknown, has expired, or is another tenant's."""


class Conflict(StoreError):
    """The request id was used before, for other runs."""


class NotEnded(StoreError):
    """The batch still has runs that are queued or running."""


class Full(StoreError):
    """Too many runs are waiting, or Redis has no room."""


class Unavailable(StoreError):
    """Redis cannot be reached or cannot serve."""


class Misconfigured(Unavailable):
    """Redis refuses the login, the database or a command, so waiting will not help."""
