"""A bound from a price on the time of each machine and resource: a Lagrangian relaxation.

Every job plans alone and pays for the time that it holds. Their costs, less the price of all the
time there is, bound the cost of compression and tardiness, whatever the prices. The prices start
from the best plan's, and rise where machines are overbooked.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.features import PLANT, require_support
from flowtrim.plans.costs import ROUNDING
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.routing import Routing
from flowtrim.scaled.rules import END, START, all_times, stops_of
from flowtrim.search.job_routes import Alone, Grid, route_jobs, values_by_start
from flowtrim.search.state import Rounds, Search

supports = PLANT

_SLOTS_PER_OPERATION = 40
"""At least, on average. A slot of several units loses up to one slot of each operation."""
_MOST_SLOTS = 100_000
"""Keeps a step affordable however long the horizon is."""
_MOST_PRICES = 2_000_000
"""Of all machines and resources together: some 16 MB for each table of them."""
_PAST_THE_FINISH = 1.25
"""Time is priced up to this multiple of the best plan's finish."""
_FIRST_SHARES = (0.0, 0.25, 0.5, 1.0)
"""Of the plan's prices, which are too high wherever changeovers fill the machines."""
_FIRST_STEP = 0.2
_HALVING_STEPS = 50
"""The first step, as a share of the prices nearby, and after how many steps it has halved."""
_REACH = 0.2
"""The first steps are smoothed over this share of an operation on either side."""
_MEMORY = 0.1
"""The weight of the newest bookings in the direction. Alone they swing from step to step."""
_LEAST_LEVEL = 0.3
"""As a share of the mean price: lets a price rise where the plan had none."""
_LEVEL_POWER = 0.25
"""The weight of the plan's prices in the size of a step, beside the usual price of lateness."""
_FIRST_FOLLOWED = 10
"""Typical operations for which a job is at first followed beyond its end in the plan."""
_FOLLOWED = 1.2
"""A job is followed until its tardiness alone passes this multiple of its last cost."""
_SLOTS_A_ROUND = 300_000
"""Slots of operations between two reports: some 5 ms."""


class PlanPrices(NamedTuple):
    """What one machine's time is worth in a plan."""

    ends: Ints
    prices: Floats
    """Until each of the rising ends, and after the last."""


def each_alone(scaled: ScaledInstance, routing: Routing, heads: Ints) -> Alone:
    """With each job paying for its own tardiness. `heads` is a scaled table."""
    rules = scaled.order_rules
    return Alone(
        rules=rules,
        routing=routing,
        terms=rules.operations.ravel(),
        durations=scaled.durations.ravel(),
        limits=scaled.limits.ravel(),
        heads=heads.ravel(),
        latest_ends=rules.jobs["deadline"].copy(),
        payers=np.arange(scaled.jobs),
        lags=np.zeros(scaled.jobs, np.int64),
        shares=np.ones(scaled.jobs),
    )


def whole_units(search: Search) -> tuple[int, int]:
    """The ticks that divide every time of the instance, and the deadline rounded up to those.

    A later deadline only lowers the bound, and whole data has a whole optimum.
    """
    scaled = search.scaled
    times = [scaled.durations.ravel(), scaled.limits.ravel(), all_times(scaled.order_rules)]
    unit = int(np.gcd.reduce(np.concatenate(times))) or 1
    return unit, -(-search.deadline // unit) * unit


class PricedTime:
    """The prices of one search.

    Args:
        search: whose bound it raises.
        alone: its jobs.
        plan: for each machine. Without one all prices stay 0, and each job's cost is what it would
            pay alone.
        twins: sets of machines that can do the same, and so keep the same prices. Otherwise all
            jobs would rush from one of them to the next.
    """

    def __init__(
        self, search: Search, alone: Alone, plan: Sequence[PlanPrices], twins: Sequence[Ints] = ()
    ) -> None:
        require_support(supports, search.scaled.features)
        self._search = search
        self._alone = alone
        self._twins = twins
        scaled = search.scaled
        unit, deadline = whole_units(search)
        end = deadline
        if plan:
            finish = max(int(ends.max(initial=0)) for ends, _ in plan)
            end = min(deadline, int(_PAST_THE_FINISH * finish))
        mean = float(scaled.durations.mean())
        rows = scaled.machines + len(alone.routing.capacities)
        most_slots = min(_MOST_SLOTS, _MOST_PRICES // rows)
        slot = unit * max(int(mean / unit / _SLOTS_PER_OPERATION), end // unit // most_slots + 1)
        slots = np.arange(end // slot + 1)
        self._operation_slots = int(mean / slot)
        self._open = _open_slots(scaled, slot, (rows, len(slots)))
        self.grid = Grid(slot, unit, deadline, *_numbered(self._open))
        self._plan_prices = np.zeros(self._open.shape)
        for row, (ends, prices) in zip(self._plan_prices, plan, strict=False):
            row[:] = prices[np.searchsorted(ends // slot, slots, "right")] * float(slot)
        self._even_out(self._plan_prices)
        self._last_slots = np.full(scaled.jobs, len(slots))
        self._best_prices = np.zeros_like(self._plan_prices)
        self._bound = 0.0
        self._overbooked = self._best_prices

    def follow_beyond(self, completions: Ints) -> None:
        """At first, follow each job only a little beyond its end in a plan. That can only loosen
        the bound."""
        moments = completions + _FIRST_FOLLOWED * int(np.median(self._alone.durations))
        self._last_slots = np.clip(moments // self.grid.slot, 0, self._last_slots)

    @property
    def paid(self) -> Floats:
        """The price of each machine's first t slots, at the best prices found."""
        return _summed(self._best_prices)

    def values_by_start(self, jobs: Ints) -> Floats:
        """What each of these jobs then costs at least, if it starts no earlier than each slot."""
        return values_by_start(self._alone, self.grid, self.paid, jobs)

    def ascend(self, steps: int, changeover_bound: float) -> Rounds:
        """Raise the search's bound by smoothed subgradient steps."""
        start = _smoothed(self._plan_prices, self._operation_slots)
        for share in _FIRST_SHARES:
            yield from self._evaluate(share * start, changeover_bound)
        prices = self._best_prices
        direction = np.zeros_like(start)
        level = self._price_level()
        for step in range(steps):
            yield from self._evaluate(prices, changeover_bound)
            direction += _MEMORY * (self._overbooked - direction)
            left = 1 / (1 + step / _HALVING_STEPS)
            reach = int(_REACH * left * self._operation_slots)
            change = _FIRST_STEP * left * level * _smoothed(_smoothed(direction, reach), reach)
            prices = np.maximum(prices + change, 0)

    def _price_level(self) -> Floats:
        """How large a step each price can take. Behind a long queue a plan's prices are high, but
        they are wrong only by about what a few late jobs pay."""
        level = _smoothed(self._plan_prices, 3 * self._operation_slots)
        level += _LEAST_LEVEL * max(level.mean(), self.grid.slot)
        tardiness = self._alone.rules.jobs["tardiness_cost"]
        if not tardiness.any():
            return level
        usual = float(tardiness[tardiness > 0].mean()) * self.grid.slot
        return np.asarray(usual * (level / usual) ** _LEVEL_POWER)

    def _evaluate(self, prices: Floats, changeover_bound: float) -> Rounds:
        prices = prices * self._open
        alone = self._alone
        paid = _summed(prices)
        dates = alone.rules.jobs
        values = np.zeros(len(dates))
        booked = np.zeros_like(paid)
        work = np.cumsum(np.maximum(self._last_slots - dates["release"] // self.grid.slot, 0))
        rounds = work * (len(alone.durations) // len(dates)) // _SLOTS_A_ROUND
        for jobs in np.split(np.arange(len(dates)), np.flatnonzero(np.diff(rounds)) + 1):
            values[jobs] = route_jobs(alone, self.grid, paid, jobs, self._last_slots, booked)
            yield
        capacity = float(paid[:, -1].sum())
        bound = float(values.sum()) * (1 - ROUNDING) - capacity * (1 + ROUNDING * len(dates))
        if bound > self._bound:
            self._bound = bound
            self._best_prices = prices
            self._search.raise_bound(bound + changeover_bound * (1 - ROUNDING))
        self._overbooked = (booked.cumsum(axis=1)[:, :-1] - 1) * self._open
        self._even_out(self._overbooked)
        payers = dates[alone.payers]
        tick_cost = alone.shares * np.maximum(payers["tardiness_cost"], 1)
        followed = payers["due"] - alone.lags + _FOLLOWED * values / tick_cost
        last_slots = followed / self.grid.slot + self._operation_slots
        self._last_slots = np.clip(last_slots, 0, prices.shape[1]).astype(np.int64)

    def _even_out(self, table: Floats) -> None:
        """Overwrites the rows of twins with their mean, over those that are not stopped."""
        for machines in self._twins:
            is_open = self._open[machines]
            table[machines] = (table[machines] * is_open).sum(axis=0) / is_open.sum(axis=0).clip(1)


def _open_slots(scaled: ScaledInstance, slot: int, shape: tuple[int, int]) -> Flags:
    """For each machine and resource, the slots that do not lie wholly within a stop."""
    rows, count = shape
    changes = np.zeros((rows, count + 1), np.int64)
    for machine, row in enumerate(changes[: scaled.machines]):
        stops = stops_of(scaled.order_rules, machine)
        firsts, lasts = np.clip([-(-stops[:, START] // slot), stops[:, END] // slot], 0, count)
        np.add.at(row, firsts[firsts < lasts], 1)
        np.add.at(row, lasts[firsts < lasts], -1)
    return np.asarray(changes.cumsum(axis=1)[:, :-1] == 0)


def _numbered(is_open: Flags) -> tuple[Ints, Ints]:
    """`Grid.open_before` and `Grid.open_slots`."""
    count = is_open.shape[1]
    before = np.pad(is_open.cumsum(axis=1), ((0, 0), (1, 0)))
    slots = np.sort(np.where(is_open, np.arange(count), count + 1), axis=1)
    return before, np.pad(slots, ((0, 0), (0, 1)), constant_values=count + 1)


def _summed(prices: Floats) -> Floats:
    sums = np.zeros((len(prices), prices.shape[1] + 1))
    np.cumsum(prices, axis=1, out=sums[:, 1:])
    return sums


def _smoothed(table: Floats, reach: int) -> Floats:
    """Each entry as the mean of those within `reach` in its row."""
    sums = np.pad(table, ((0, 0), (reach + 1, reach)), mode="edge").cumsum(axis=1)
    return np.asarray((sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1))
