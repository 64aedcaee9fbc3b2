"""The small records that an instance's operations and machines can hold several of."""

from typing import NamedTuple


class PriceStep(NamedTuple):
    """A dearer part of an operation's compression.

    Attributes:
        above: the step begins at this much compression.
        unit_cost: the price of each unit of time taken off beyond that.
    """

    above: float = 0.0
    unit_cost: float = 0.0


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
