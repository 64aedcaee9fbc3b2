"""The one error that bad input raises, wherever it enters."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

MAX_FAULTS = 20
"""Enough to show the pattern in a bad file, and few enough for a gRPC status."""
_MAX_SHOWN = 60
"""Characters of a quoted value, so that a fault stays one line."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input."""

    field: str
    """A path such as `jobs[2].operations[0].duration`, or a place in a file."""
    rule: str
    """What must hold, worded to follow the field: `must not be negative`."""
    value: str | None = None
    """What was given, as text."""
    job_id: str | None = None
    """The job that the field belongs to, if any."""

    def __str__(self) -> str:
        job = "" if self.job_id is None else f" (job {show(self.job_id)})"
        value = "" if self.value is None else f", got {self.value}"
        return f"{self.field}{job}: {self.rule}{value}"


class InvalidInput(ValueError):
    """Bad input.

    Attributes:
        faults: the first twenty things that are wrong.
        omitted: how many more there are.
    """

    def __init__(self, faults: Fault | Iterable[Fault], omitted: int = 0) -> None:
        found = (faults,) if isinstance(faults, Fault) else tuple(faults)
        self.faults = found[:MAX_FAULTS]
        self.omitted = omitted + len(found) - len(self.faults)
        super().__init__(self.faults, self.omitted)

    def __str__(self) -> str:
        rest = [f"and {self.omitted} more"] if self.omitted else []
        return "\n".join([*map(str, self.faults), *rest])


class InputWarning(UserWarning):
    """Input that was accepted, but may mean something else.

    Attributes:
        fault: the place, the doubt, and the options that settle it.
    """

    def __init__(self, fault: Fault) -> None:
        super().__init__(fault)
        self.fault = fault


class Faults:
    """Collects faults, so that the caller hears of them all at once."""

    def __init__(self) -> None:
        self.found: list[Fault] = []
        self.omitted = 0

    def add(self, field: str, rule: str, value: object = None, job_id: str | None = None) -> None:
        if len(self.found) < MAX_FAULTS:
            self.found.append(Fault(field, rule, None if value is None else show(value), job_id))
        else:
            self.omitted += 1

    def extend(self, error: InvalidInput) -> None:
        room = MAX_FAULTS - len(self.found)
        self.found += error.faults[:room]
        self.omitted += error.omitted + len(error.faults[room:])

    @property
    def count(self) -> int:
        return len(self.found) + self.omitted

    def raise_any(self) -> None:
        if self.found:
            raise InvalidInput(self.found, self.omitted)


def show(value: object) -> str:
    """A value as a message quotes it: short, with control codes escaped."""
    value = value.isoformat() if isinstance(value, date) else value
    text = repr(float(value)).removesuffix(".0") if isinstance(value, float) else repr(value)
    return text if len(text) <= _MAX_SHOWN else text[: _MAX_SHOWN - 3] + "..."
