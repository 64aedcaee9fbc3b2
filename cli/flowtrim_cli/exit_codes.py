"""What the command tells the shell."""

from enum import IntEnum


class ExitCode(IntEnum):
    ANSWERED = 0
    FAILURE = 1
    BAD_INPUT = 2
    NO_SCHEDULE = 3
