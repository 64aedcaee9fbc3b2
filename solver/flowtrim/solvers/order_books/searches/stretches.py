"""Picks a stretch of an order book's sequence, and anneals it.

The network's prices stand in for the jobs after the stretch, so annealing one takes as long in a
book of any size. Each stretch starts hot again, which keeps the search from settling for good.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.features import CHOICES, Features
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import Rules
from flowtrim.search.state import Search
from flowtrim.solvers.order_books.searches.annealing import Moves, anneal
from flowtrim.solvers.order_books.searches.record import (
    Charges,
    Opening,
    Record,
    Times,
    make_record,
)


class Style(NamedTuple):
    """How one kind of book is best annealed."""

    fewest_jobs: int
    most_jobs: int
    """In a stretch."""
    coolest: float
    hottest: float
    """The range of a stretch's first temperature, as a share of what a typical operation costs."""
    cooling: float
    """The last temperature, as a share of the first."""
    moves: int
    """Times the stretch's jobs to the power `_MOVES_POWER`."""
    tolerance: float
    """The temperature, as the same share, at which a round's result is accepted."""
    following: int
    """The jobs after a stretch that are placed too, before prices stand in for the rest."""


_RELEASED = Style(
    fewest_jobs=10,
    most_jobs=150,
    coolest=0.15,
    hottest=3.0,
    cooling=0.08,
    moves=60,
    tolerance=0.2,
    following=20,
)
"""Release times keep each job near its place, so short, hot stretches find most."""
_QUEUED = _RELEASED._replace(fewest_jobs=15, coolest=0.4, hottest=8.0, cooling=0.1, moves=150)
"""With due times alone all jobs stand in one queue, where a move delays many."""
_UNDATED = Style(
    fewest_jobs=25,
    most_jobs=100,
    coolest=0.05,
    hottest=0.4,
    cooling=0.06,
    moves=150,
    tolerance=0.0,
    following=3,
)
"""Without dates a job may belong anywhere, and each place matters less."""
_CAMPAIGNS = _UNDATED._replace(most_jobs=400)
"""With changeovers too, a stretch must hold whole runs of several families."""

TIME_SHARE = 0.3
"""Of the moves, those that change a compression. The network sets them right afterwards."""
SLICE = 2_000_000
"""Operations placed between two looks at the clock: some 20 ms."""
_MOVES_POWER = 1.5
"""A job has more places to try in a longer stretch, but most of them are far and poor."""
_SMALL_BOOK = 30
"""Up to so many jobs, a stretch may always be the whole book."""
EDGE = 3
"""Jobs before a stretch that keep their places, but whose compression may adapt."""
_TEMPERATURES = 20
"""Enough steps for the cooling to seem smooth."""
_PRICE_SPREAD = 0.4
"""The most by which a charge departs from the network's price. Each stretch draws its own."""
_LARGE_BOOK = 3000
"""Above so many operations, several stretches are priced together."""
_QUENCHED = 4
"""There the last few temperatures are 0, to show what a stretch has gained."""


class Stretch(NamedTuple):
    """The places `first` to `last` (exclusive). Jobs change places only among those from
    `first_free` to `last_free`."""

    first: int
    first_free: int
    last_free: int
    last: int


class Worth(NamedTuple):
    """What a tick is worth to the jobs after a stretch, and to the deadlines."""

    ends: Ints
    machines: Floats
    """When the plan has each machine free after the stretch, and the price of its time there."""
    finish: float
    typical: float
    """What it usually costs where the network gives it no price."""
    missed_deadline: float


@dataclass
class Annealer:
    """Anneals stretches of one sequence, which it overwrites along with the shortest times."""

    search: Search
    rules: Rules
    """The book's, perhaps with other prices."""
    sequence: Ints
    times: Times
    heat: float
    """What a typical operation costs: the unit of the temperatures."""
    time_share: float

    def __post_init__(self) -> None:
        self._opening = Opening.of(self.rules)

    def anneal(self, stretch: Stretch, worth: Worth) -> int:
        """From a heat that is drawn anew. Returns how many moves were tried."""
        search = self.search
        style = style_for(self.search.scaled)
        size = stretch.last_free - stretch.first_free
        time_share = self.time_share
        if size < 2:  # No job can move.
            size = min(stretch.last - stretch.first, style.fewest_jobs)
            time_share = 1.0
        moves = Moves(
            first_free=stretch.first_free - stretch.first,
            last_free=stretch.last_free - stretch.first,
            per_temperature=int(style.moves * size**_MOVES_POWER / _TEMPERATURES) + 1,
            time_share=time_share,
        )
        hottest = self.heat * search.draw_between(style.coolest, style.hottest)
        temperatures = hottest * style.cooling ** np.linspace(0, 1, _TEMPERATURES)
        record = self._record(stretch, worth)
        at_once = max(1, SLICE // (moves.per_temperature * size * search.scaled.machines))
        if search.scaled.durations.size > _LARGE_BOOK:
            self._cool_unless_worse(record, moves, temperatures, at_once)
        else:
            self._cool(record, moves, temperatures, at_once)
        return moves.per_temperature * _TEMPERATURES

    def visit(self, stretch: Stretch, worth: Worth, temperature: float, moves: int) -> None:
        """Try so many moves at one temperature, which is a share of the heat."""
        first_free = stretch.first_free - stretch.first
        tried = Moves(first_free, stretch.last_free - stretch.first, moves, self.time_share)
        self._cool(self._record(stretch, worth), tried, np.array([temperature * self.heat]), 1)

    def _record(self, stretch: Stretch, worth: Worth) -> Record:
        """It goes on from the start of the last one, unless it begins before that."""
        if stretch.first < self._opening.placed:
            self._opening = Opening.of(self.rules)
        places = stretch.first, stretch.last
        charges = _charges(self.search, stretch, worth)
        record = make_record(self.rules, self.sequence, places, self._opening, self.times, charges)
        self._opening = Opening(stretch.first, record.free[0], record.last[0])
        return record

    def _cool(self, record: Record, moves: Moves, temperatures: Floats, at_once: int) -> float:
        """Go through the temperatures, so many between two looks at the clock. Returns the cost."""
        for start in range(0, len(temperatures), at_once):
            self.search.clock.check()
            batch = temperatures[start : start + at_once]
            cost = anneal(self.rules, record, moves, batch, self.search.draw_seed())
        return cost

    def _cool_unless_worse(
        self, record: Record, moves: Moves, temperatures: Floats, at_once: int
    ) -> None:
        """A stretch that got worse is put back, or it would spoil those that are priced with it."""
        old_cost = anneal(self.rules, record, moves, temperatures[:0], 0)
        old_jobs = record.jobs.copy()
        old_times = self.times.shortest[old_jobs]
        temperatures[-_QUENCHED:] = 0
        if self._cool(record, moves, temperatures, at_once) > old_cost:
            record.jobs[:] = old_jobs
            self.times.shortest[old_jobs] = old_times


def style_for(scaled: ScaledInstance) -> Style:
    if Features.RELEASE_TIMES in scaled.features:
        # A stretch of nearly the whole book would start afresh in every round.
        most = min(max(3 * scaled.jobs // 4, _SMALL_BOOK), _RELEASED.most_jobs)
        return _RELEASED._replace(most_jobs=most)
    if Features.TARDINESS in scaled.features:
        return _QUEUED
    return _CAMPAIGNS if Features.CHANGEOVERS in scaled.features else _UNDATED


def draw_stretch(search: Search, around: int | None) -> Stretch:
    """Of a random size, and holding the place `around` if one is given.

    Fixed jobs still have their modes and windows to choose, so a stretch may then begin among them.
    """
    scaled = search.scaled
    rng = search.rng
    style = style_for(scaled)
    low = scaled.fixed
    if scaled.features & CHOICES and (scaled.free_jobs < 2 or rng.integers(scaled.jobs) < low):
        low = 0
    size = min(int(search.draw_between(style.fewest_jobs, style.most_jobs)), scaled.jobs - low)
    place = int(rng.integers(low, scaled.jobs)) if around is None else around
    first = min(max(place - int(rng.integers(size)), low), scaled.jobs - size)
    last = first + size
    return Stretch(
        first=max(first - EDGE, 0),
        first_free=min(max(first, scaled.fixed), last),
        last_free=last,
        last=min(last + style.following, scaled.jobs),
    )


def _charges(search: Search, stretch: Stretch, worth: Worth) -> Charges:
    """The true cost is convex, so a tick later is charged above its price, one earlier below."""
    targets = np.append(worth.ends, search.deadline)
    prices = np.zeros(len(targets))
    typical = np.zeros(len(targets))
    if stretch.last == search.scaled.jobs:
        prices[-1] = worth.finish
        typical[-1] = worth.typical
    else:
        prices[:-1] = worth.machines
        typical[:-1] = worth.typical
    spread = _PRICE_SPREAD * search.rng.random()
    return Charges(
        targets=targets,
        if_later=prices * (1 + spread) + spread * typical,
        if_earlier=prices * (1 - spread),
        missed_deadline=float(worth.missed_deadline),
    )
