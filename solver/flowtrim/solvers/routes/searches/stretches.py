"""Sweeps a plant's list of operations from start to end, and anneals one stretch at a time.

The network's prices stand in for the work after a stretch, so annealing one takes as long in a
plant of any size. The first sweeps are quick and cool. Later ones take longer and start hotter.
"""

import os
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.routes.network import by_start
from flowtrim.plans.routes.plant import plant_of
from flowtrim.plans.routes.timetable import Timing, empty_timing, time_list
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.search.state import Search
from flowtrim.search.turns import Work
from flowtrim.solvers.order_books.searches.least_cost import tick_prices
from flowtrim.solvers.order_books.searches.record import Charges
from flowtrim.solvers.order_books.searches.stretches import Stretch
from flowtrim.solvers.routes.searches.annealing import Moves, anneal
from flowtrim.solvers.routes.searches.record import Record


def P(name: str, value: float) -> float:
    return float(os.environ.get(name, value))


_FEWEST_JOBS, _MOST_JOBS = P("FEW", 8), P("MOST", 60)
"""A stretch has as many operations as so many jobs."""
_FOLLOWING_JOBS = P("FOLL", 12)
"""Likewise for those after it that are timed too, before prices stand in for the rest."""
_COOLEST, _HOTTEST = P("COOL", 0.1), P("HOT", 1.0)
"""The range of a stretch's first temperature, as a share of what a typical operation costs."""
_COOLING = P("COOLING", 0.08)
"""The last temperature, as a share of the first."""
_TEMPERATURES = 20
_QUENCHED = 2
"""The last few temperatures are 0, to show what a stretch has gained."""
_MOVES = P("MOVES", 400)
"""For each operation of a stretch, at full effort."""
_LEAST_EFFORT, _MOST_EFFORT = 0.04, P("EFF", 2.0)
_FULL_EFFORT_AFTER = P("FULL", 2000)
"""Effort grows with the moves tried so far, and is 1 after so many for each operation."""
_TIME_SHARE = P("TIME", 0.25)
"""Of the moves, those that change a compression. The network sets them right afterwards."""
_PRICE_SPREAD = 0.4
"""The most by which a charge departs from the network's price. Each stretch draws its own."""
_MISSED_DEADLINE = 2.0
"""The charge for a tick after a job's deadline, as a multiple of the most that a tick costs."""
_EFFORT = 3000
"""How often an operation may be timed again for greatest waits, on average."""
_MICROSECONDS_A_PLACE = 0.012
_SLICE = 15_000
"""What a move takes for each place of its stretch; and the time between two looks at the clock."""


class Worth(NamedTuple):
    """What a tick is worth in a plan."""

    operations: Floats
    finish: float


class Sweeper:
    """Anneals stretches of a list, each beginning within the one before."""

    def __init__(self, search: Search, scaled: ScaledInstance) -> None:
        self._search = search
        self._scaled = scaled
        self._plant = plant_of(scaled)
        self._count = len(scaled.routes.steps)
        self._ticks = tick_prices(scaled)
        rules = scaled.order_rules
        fixed = rules.changeover_costs.mean() + rules.operations["cost"][0].mean()
        self.heat = float(np.median(scaled.durations) * self._ticks.typical + fixed) or 1.0
        """What a typical operation costs: the unit of the temperatures."""
        self._next_place = 0
        self.moves = 0

    def take(self, ways: Ints, compressions: Ints, worth: Worth) -> None:
        """Go on from this plan, which must be workable."""
        self._worth = worth
        dearest = max(self._ticks.dearest, worth.operations.max())
        self._timing = empty_timing(self._plant, _MISSED_DEADLINE * dearest)
        self._time(ways, (self._scaled.durations - compressions)[0])
        self._time_by_start(self._timing)

    @property
    def plan(self) -> tuple[Ints, Ints]:
        """The list of ways, and their compressions."""
        ways, lengths = self._listed(self._timing)
        return ways, self._scaled.durations - lengths

    @property
    def is_whole(self) -> bool:
        """Whether the shop is so small that pricing it after each stretch costs little."""
        return self._scaled.jobs <= 2 * _MOST_JOBS

    def anneal_next(self) -> Work:
        """A stretch that got worse is put back, unless exact pricing is about to judge it."""
        search, stretch = self._search, self._draw_stretch()
        size = stretch.last_free - stretch.first_free
        effort = self.moves / (_FULL_EFFORT_AFTER * self._count)
        effort = min(max(effort, _LEAST_EFFORT), _MOST_EFFORT)
        time_share = _TIME_SHARE if self._scaled.limits.any() else 0.0
        moves = Moves(int(_MOVES * effort * size / _TEMPERATURES) + 1, time_share)
        hottest = self.heat * search.draw_between(_COOLEST, _HOTTEST) * min(effort, 1) ** 0.5
        temperatures = hottest * _COOLING ** np.linspace(0, 1, _TEMPERATURES)
        temperatures[-_QUENCHED:] = 0
        self.moves += moves.per_temperature * _TEMPERATURES

        record = self._record(stretch)
        work = moves.per_temperature * (stretch.last - stretch.first) * _MICROSECONDS_A_PLACE
        parts = int(work // _SLICE) + 1
        moves = moves._replace(per_temperature=moves.per_temperature // parts + 1)
        at_once = max(int(_SLICE // work), 1)
        temperatures = temperatures.repeat(parts)
        change = 0.0
        for start in range(0, len(temperatures), at_once):
            batch = temperatures[start : start + at_once]
            change += anneal(self._plant, record, moves, batch, search.draw_seed())
            yield work * len(batch) / parts
        if change <= 0 or self.is_whole:
            before = self._timing
            self._timing = record.trial
            self._time(*self._listed(record.kept))
            if self._timing.timed["cost"].max() == np.inf:
                self._timing = before

    def _draw_stretch(self) -> Stretch:
        search, count = self._search, self._count
        steps = count / self._scaled.jobs
        size = min(int(steps * search.draw_between(_FEWEST_JOBS, _MOST_JOBS)), count)
        first = max(min(self._next_place, count - size), 0)
        last = first + size
        self._next_place = last - size // 2
        if last == count:
            self._next_place = 0
        return Stretch(first, first, last, min(last + int(steps * _FOLLOWING_JOBS), count))

    def _record(self, stretch: Stretch) -> Record:
        charges = self._charges(stretch)
        late = self._timing.timed["end"].max() - charges.targets[-1]
        charged = late * (charges.if_later[-1] if late > 0 else charges.if_earlier[-1])
        return Record(
            kept=_copied(self._timing),
            trial=_copied(self._timing),
            stretch=stretch,
            charges=charges,
            touched=np.array([NO_LIMIT, 0]),
            charged=np.full(2, charged),
        )

    def _charges(self, stretch: Stretch) -> Charges:
        """The true cost is convex, so a tick later is charged above its price, one earlier below."""
        search, timing, scaled = self._search, self._timing, self._scaled
        numbers = timing.order[: stretch.last]
        machines = scaled.routes.machine_of[timing.timed["way"][numbers]]
        targets = np.append(scaled.order_rules.ready, search.deadline)
        targets[machines] = timing.timed["end"][numbers]
        prices, typical = np.zeros(len(targets)), np.zeros(len(targets))
        if stretch.last == self._count:
            prices[-1] = self._worth.finish
            typical[-1] = self._ticks.typical
        else:
            prices[machines] = self._worth.operations[numbers]
            typical[:-1] = self._ticks.typical
        spread = _PRICE_SPREAD * search.rng.random()
        return Charges(
            targets=targets,
            if_later=prices * (1 + spread) + spread * typical,
            if_earlier=prices * (1 - spread),
            missed_deadline=timing.missed_price,
        )

    def _listed(self, timing: Timing) -> tuple[Ints, Ints]:
        """Its ways in their order, and a length for every way of the shop."""
        lengths = self._plant.durations.copy()
        lengths[timing.timed["way"]] = timing.timed["length"]
        return timing.timed["way"][timing.order].astype(np.int64), lengths

    def _time_by_start(self, timing: Timing) -> None:
        ways, lengths = self._listed(timing)
        self._time(timing.timed["way"][by_start(timing)].astype(np.int64), lengths)
        if timing.timed["cost"].max() == np.inf:
            self._time(ways, lengths)

    def _time(self, ways: Ints, lengths: Ints) -> None:
        time_list(self._plant, self._timing, ways, lengths, lengths, _EFFORT * self._count)


def _copied(timing: Timing) -> Timing:
    arrays = ("order", "timed", "holds", "saved", "effort")
    return timing._replace(**{name: getattr(timing, name).copy() for name in arrays})
