"""Why the service itself refuses a call, or cannot start. Each message is fit to show."""


class Unauthenticated(Exception):
    """The call has no token that the service knows."""


class Busy(Exception):
    """Every thread or connection is taken, and no more calls may wait for one."""


class TooLarge(Exception):
    """The call is over the limit on bytes, or its process ran out of memory."""


class TooSlow(Exception):
    """The request did not arrive in time."""


class Stopping(Exception):
    """The service is shutting down."""


class CallerLeft(Exception):
    """Nobody is there to take the response."""


class CannotListen(Exception):
    """A port cannot be bound."""
