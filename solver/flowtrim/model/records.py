"""The small records that an instance's operations, machines and calendar hold several of."""

from datetime import datetime
from typing import NamedTuple

from flowtrim.model.enums import OperationState


class PriceStep(NamedTuple):
    """A dearer part of an operation's compression.

    Attributes:
        above: the step begins at this much compression.
        unit_cost: the price of each unit of time taken off beyond that.
    """

    above: float = 0.0
    unit_cost: float = 0.0


class Mode(NamedTuple):
    """Another way to run an operation, all or nothing.

    Attributes:
        name: what a schedule calls it.
        duration: the operation's time in this mode: at most its own duration.
        cost: the whole price of choosing it.
    """

    name: str = ""
    duration: float = 0.0
    cost: float = 0.0


class Alternative(NamedTuple):
    """Another machine or work center for an operation in a route. It inherits no terms.

    Attributes:
        machine: its name.
        duration, max_compression, unit_cost: as for the operation itself.
        cost: paid for doing it there, whatever is compressed.
    """

    machine: str = ""
    duration: float = 0.0
    cost: float = 0.0
    max_compression: float = 0.0
    unit_cost: float = 0.0


class Resource(NamedTuple):
    """A crew, tool or mould that several machines share.

    Attributes:
        name: what operations call it.
        capacity: how much of it can be held at once.
    """

    name: str = ""
    capacity: float = 0.0


class Need(NamedTuple):
    """What an operation holds of a resource from its start to its end, pauses included.

    Attributes:
        resource: its name.
        amount: how much.
    """

    resource: str = ""
    amount: float = 1.0


class OperationProgress(NamedTuple):
    """What has happened to an operation by the instance's `now`.

    Attributes:
        state: DONE or RUNNING.
        machine: where it runs. Needed only if it is running and had a choice.
        remaining: the working time that a running one still needs.
        end: when a done one ended, which starts its waits. By default `now`.
        end_at: with a calendar, an aware datetime in place of that.
    """

    state: OperationState | None = None
    machine: str = ""
    remaining: float | None = None
    end: float | None = None
    end_at: datetime | None = None


class Changeover(NamedTuple):
    """The time and money between two jobs that follow each other on a machine.

    The rule that applies is the first of (from, to), (any, to), (from, any) and (any, any).
    Within one family, only a rule that names it on both sides applies.

    Attributes:
        from_family: the earlier job's family; empty for any other.
        to_family: the later job's family; empty for any other.
        duration: how long the machine is held. The later job need not have arrived.
        cost: paid each time.
    """

    from_family: str = ""
    to_family: str = ""
    duration: float = 0.0
    cost: float = 0.0


class Stop(NamedTuple):
    """A time in which a machine does not work. An operation or a changeover pauses and resumes.

    Attributes:
        start, end: in the instance's time.
        start_at, end_at: with a calendar, aware datetimes in place of those.
    """

    start: float = 0.0
    end: float = 0.0
    start_at: datetime | None = None
    end_at: datetime | None = None


class Shift(NamedTuple):
    """Working hours that repeat each week, on the clock of the calendar's time zone.

    Attributes:
        days: those on which it begins, from MON, TUE, WED, THU, FRI, SAT and SUN.
        start, end: such as "06:00". An end before the start is on the next day.
    """

    days: tuple[str, ...] = ()
    start: str = ""
    end: str = ""


class Closure(NamedTuple):
    """A time in which the whole plant is closed, between two aware datetimes."""

    start_at: datetime | None = None
    end_at: datetime | None = None
