"""An order book's rules in whole ticks, laid out for kernels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import Features

NO_LIMIT = 2**60
"""A due time, deadline or greatest wait that no schedule reaches."""

JOB = np.dtype(
    [
        ("release", np.int64),
        ("due", np.int64),
        ("tardiness_cost", np.int64),
        ("deadline", np.int64),
        # A deadline that may be missed, and the price of each tick by which it is.
        ("soft_deadline", np.int64),
        ("shortfall_cost", np.int64),
        # Of its first operation, where the job is under way or in a greatest wait.
        ("latest_start", np.int64),
        ("is_waiting", np.bool_),
        ("has_max_wait", np.bool_),
    ],
    align=True,
)
_DATES = ("release", "due", "deadline", "soft_deadline", "latest_start")
OPERATION = np.dtype(
    [
        # Until the job's next operation. An overlap is a negative wait.
        ("min_wait", np.int64),
        ("max_wait", np.int64),
        # Paid for doing it on this machine.
        ("cost", np.float64),
        # Its rows of `Rules.steps`, the last one exclusive.
        ("first_step", np.int32),
        ("last_step", np.int32),
        # Its rows of `Rules.modes`, likewise. Without modes both are 0.
        ("first_mode", np.int32),
        ("last_mode", np.int32),
        # The changeover between two jobs is `within_family` if their families are equal, and else
        # the earlier one's `changeover_row` plus the later one's `changeover_column`.
        ("family", np.int32),
        ("within_family", np.int32),
        ("changeover_row", np.int32),
        ("changeover_column", np.int32),
        # Its place on this machine in an earlier plan, or `NEW` or `MOVED`; and likewise its place
        # if it must keep that, or `NOT_FROZEN`.
        ("old_place", np.int32),
        ("frozen_place", np.int32),
        ("next_is_frozen", np.bool_),
        ("skipped", np.bool_),
    ],
    align=True,
)
MODE = np.dtype(
    [
        ("compression", np.int64),
        ("cost", np.float64),
        ("number", np.int64),  # Among the caller's modes of the operation, or `AS_IT_IS`.
    ],
    align=True,
)
AS_IT_IS = -1
OPENING = -1
"""The place of the record that stands for a machine before its first operation."""
NEW, MOVED, NOT_FROZEN = -3, -5, -7
"""In place of a place. None of them is one more or one less than another place."""
START, END, STOPPED, GRACE = range(4)
"""The columns of `Rules.stops`. `STOPPED` is the length of the machine's earlier stops. Off a grid,
`START` lies `GRACE` ticks late, so that work which ends there but for rounding need not wait."""


class Rules(NamedTuple):
    jobs: NDArray[Any]
    """A `JOB` record for each."""
    operations: NDArray[Any]
    """`OPERATION` records, laid out as `terms.py` says. A last row has each column's machine as it
    is before its first operation."""
    ready: Ints
    """When each machine is first free. A first changeover may run before tick 0."""
    steps: Ints
    """Rows of (compression, price): each tick beyond that compression adds this price."""
    changeover_times: Ints
    changeover_costs: Floats
    """Whole numbers, which can pass 64 bits. Changeover 0 takes nothing and costs nothing."""
    longest_changeovers: Ints
    """On each machine."""
    modes: NDArray[Any]
    """`MODE` records. Each operation's rise in compression, from the operation as it is."""
    stops: Ints
    """Each machine's rise, and end with one at `NO_LIMIT`. Empty if no machine has any."""
    first_stops: Ints
    """Where each machine's rows begin, and the last one's end."""
    change_cost: float = 0.0
    """For each operation that is not where an earlier plan has it."""


def rule_features(rules: Rules) -> Features:
    jobs = rules.jobs
    operations = rules.operations[:-1]
    steps = operations["last_step"] - operations["first_step"]
    present = {
        Features.RULES: True,
        Features.RELEASE_TIMES: jobs["release"].any(),
        Features.TARDINESS: jobs["tardiness_cost"].any() or jobs["shortfall_cost"].any(),
        Features.JOB_DEADLINES: (jobs["deadline"] < NO_LIMIT).any(),
        Features.PRICE_STEPS: (steps > 1).any() or rules.steps[:, 0].any(),
        Features.MIN_WAITS: operations["min_wait"].any(),
        Features.MAX_WAITS: (operations["max_wait"] < NO_LIMIT).any(),
        Features.SKIPPED_MACHINES: operations["skipped"].any(),
        Features.CHANGEOVERS: rules.changeover_times.any() or rules.changeover_costs.any(),
        Features.MODES: operations["last_mode"].any(),
        Features.STOPS: len(rules.stops) > 0,
        Features.LATEST_STARTS: (jobs["latest_start"] < NO_LIMIT).any(),
        Features.CHANGE_COSTS: rules.change_cost > 0,
        Features.FROZEN_WORK: rules.operations["next_is_frozen"][-1].any(),
    }
    return Features(sum(feature.value for feature, used in present.items() if used))


def of_jobs(rules: Rules, jobs: Ints) -> Rules:
    """A line's rules for these jobs alone, which are numbered anew from first to last."""
    operations = rules.operations[np.append(jobs, -1)]
    return rules._replace(jobs=rules.jobs[jobs], operations=operations)


def refined(rules: Rules, parts: int) -> Rules:
    """With each tick cut into so many."""
    jobs = rules.jobs.copy()
    operations = rules.operations.copy()
    modes = rules.modes.copy()
    stops = rules.stops.copy()
    for times in (*_time_columns(jobs, operations), modes["compression"], stops):
        times[times < NO_LIMIT] *= parts
    modes["cost"] *= parts
    operations["cost"] *= parts
    return Rules(
        jobs,
        operations,
        rules.ready * parts,
        rules.steps * np.array([parts, 1]),
        rules.changeover_times * parts,
        rules.changeover_costs * parts,
        rules.longest_changeovers * parts,
        modes,
        stops,
        rules.first_stops,
        rules.change_cost * parts,
    )


def earlier_by(rules: Rules, ticks: int) -> Rules:
    """With every moment so many ticks earlier."""
    jobs = rules.jobs.copy()
    stops = rules.stops.copy()
    for moments in (*(jobs[name] for name in _DATES), stops[:, START], stops[:, END]):
        moments[moments < NO_LIMIT] -= ticks
    return rules._replace(jobs=jobs, ready=rules.ready - ticks, stops=stops)


def all_times(rules: Rules) -> Ints:
    """Every time that the rules name."""
    columns = (*_time_columns(rules.jobs, rules.operations), rules.ready, rules.steps[:, 0])
    more = (rules.changeover_times, rules.modes["compression"], rules.stops)
    times = np.concatenate([column.ravel() for column in (*columns, *more)])
    return np.asarray(times[times < NO_LIMIT])


def without_prices(rules: Rules) -> Rules:
    jobs = rules.jobs.copy()
    operations = rules.operations.copy()
    modes = rules.modes.copy()
    jobs["due"] = jobs["soft_deadline"] = NO_LIMIT
    jobs["tardiness_cost"] = jobs["shortfall_cost"] = operations["cost"] = modes["cost"] = 0
    operations["first_step"] = operations["last_step"] = 0
    return rules._replace(
        jobs=jobs,
        operations=operations,
        steps=rules.steps[:0],
        changeover_costs=np.zeros_like(rules.changeover_costs),
        modes=modes,
        change_cost=0.0,
    )


def without_ties(rules: Rules) -> Rules:
    """With no earlier plan to keep to."""
    operations = rules.operations.copy()
    operations["frozen_place"][:-1] = NOT_FROZEN
    operations["next_is_frozen"] = False
    return rules._replace(operations=operations, change_cost=0.0)


def without_modes(rules: Rules) -> Rules:
    operations = rules.operations.copy()
    operations["first_mode"] = operations["last_mode"] = 0
    return rules._replace(operations=operations, modes=rules.modes[:0])


def without_stops(rules: Rules) -> Rules:
    return rules._replace(stops=rules.stops[:0])


def stop_table(stops: list[Ints]) -> tuple[Ints, Ints]:
    """`Rules.stops` and `Rules.first_stops`, from each machine's rows (start, end, grace)."""
    if not any(map(len, stops)):
        return np.zeros((0, 4), np.int64), np.zeros(len(stops) + 1, np.int64)
    ended = [np.vstack([own, [NO_LIMIT, NO_LIMIT, 0]]) for own in stops]
    stopped = [np.append(0, np.cumsum(own[:, END] - own[:, START])) for own in stops]
    table = np.insert(np.vstack(ended), STOPPED, np.concatenate(stopped), axis=1)
    return table, np.cumsum([0, *map(len, ended)])


def stops_of(rules: Rules, machine: int) -> Ints:
    """Its rows of `Rules.stops`, without the one that ends them."""
    return rules.stops[rules.first_stops[machine] : rules.first_stops[machine + 1]][:-1]


def with_deadlines(rules: Rules, deadlines: Ints | int) -> Rules:
    jobs = rules.jobs.copy()
    jobs["deadline"] = deadlines
    return rules._replace(jobs=jobs)


def without_dates(rules: Rules) -> Rules:
    """Without prices and deadlines, and without the greatest waits that have begun."""
    rules = with_deadlines(without_prices(rules), NO_LIMIT)
    rules.jobs["latest_start"][rules.jobs["is_waiting"]] = NO_LIMIT
    return rules


def deadlines_as_due_times(rules: Rules) -> Rules:
    """Nothing has a price but each tick by which a job misses its deadline."""
    rules = without_prices(rules)
    jobs = rules.jobs
    jobs["due"] = jobs["deadline"]
    jobs["tardiness_cost"] = np.where(jobs["deadline"] < NO_LIMIT, 1, 0)
    jobs["deadline"] = NO_LIMIT
    return rules


def with_soft_deadlines(rules: Rules, prices: Ints | int) -> Rules:
    """Each job with a price above 0 may miss its deadline, at so much for each tick."""
    jobs = rules.jobs.copy()
    jobs["shortfall_cost"] = np.where(jobs["deadline"] < NO_LIMIT, prices, 0)
    is_soft = jobs["shortfall_cost"] > 0
    jobs["soft_deadline"][is_soft] = jobs["deadline"][is_soft]
    jobs["deadline"][is_soft] = NO_LIMIT
    return rules._replace(jobs=jobs)


def all_prices(rules: Rules) -> int:
    """The sum of what a tick costs in each step of compression and in each job's lateness."""
    lateness = rules.jobs["tardiness_cost"].sum() + rules.jobs["shortfall_cost"].sum()
    return int(rules.steps[:, 1].sum() + lateness)


def with_prices_multiplied(rules: Rules, factor: int) -> Rules:
    """Those of compression and tardiness."""
    jobs = rules.jobs.copy()
    jobs["tardiness_cost"] *= factor
    jobs["shortfall_cost"] *= factor
    return rules._replace(jobs=jobs, steps=rules.steps * np.array([1, factor]))


def free_compressions(rules: Rules, limits: Ints) -> Ints:
    """How much of each operation's compression has no price, modes aside."""
    operations = rules.operations[:-1]
    priced = operations["last_step"] > operations["first_step"]
    free = np.where(operations["last_mode"] == 0, limits, 0)
    free[priced] = np.minimum(rules.steps[operations["first_step"][priced], 0], limits[priced])
    return np.asarray(free)


def _time_columns(jobs: NDArray[Any], operations: NDArray[Any]) -> list[Ints]:
    return [*(jobs[name] for name in _DATES), operations["min_wait"], operations["max_wait"]]
