"""Runs of annealing on a plant's list of operations, each from hot to cold.

One slow run finds far better plans than many quick ones, but gives nothing until it ends. So each
run is several times as long as the one before, and the one that the time limit would cut short is
paced to end with it. The deadline is stood in for by a price on the finish, which rises while the
list ends too late and falls while it does not.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.plans.routes.plant import plant_of
from flowtrim.plans.routes.timetable import empty_timing, time_again, time_list
from flowtrim.runtime.compiling import now
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.search.state import Search
from flowtrim.solvers.order_books.searches.least_cost import tick_prices
from flowtrim.solvers.routes.searches.annealing import Chain, Visit, anneal
from flowtrim.solvers.routes.searches.delays import no_delays
from flowtrim.solvers.routes.searches.first_plans import listed
from flowtrim.solvers.routes.searches.record import Stretch

_FIRST_MOVES = 20
_GROWTH = 4
_MOST_MOVES = 40
"""For each operation: the moves of the first run, the factor on them from run to run, and their
limit as a multiple of all operations."""
_HOTTEST, _COLDEST = 0.6, 0.025
"""A run's first and last temperature, as shares of what a typical operation costs."""
_PATIENT_MOVES = 3000
_HASTE_POWER = 0.4
"""A run with fewer moves for each operation starts cooler by their ratio to this power, since it
could not repair what heat undoes."""
_QUENCH = 0.04
"""The last share of a run, which accepts nothing worse."""
_COMPRESSION_HEAT = 0.1
"""Without prices on lateness, compression counts at this share: it only ever follows the plan."""
_TIME_SHARE = 0.25
"""Of the moves, those that change a compression. The network sets them right afterwards."""
_STRETCH, _FOLLOWING = 40, 10
_FEWEST_MACHINES = 10
"""A stretch, and what is timed after it, have so many operations for each machine or for these."""
_MOVES_A_PLACE = 2
"""In a visit to a stretch. The list is then sorted and its delays are priced anew."""
_IDLE_SHARE = 0.05
"""Of the typical price of a tick: what it is worth on any machine after a stretch."""
_PRICE_STEP = 1.02
_MISSED_DEADLINE = 2.0
_MISSED_STEP = 1.1
"""The factor on the finish's price after a visit. Then the first charge for a tick after a job's
deadline, as a multiple of the most that a tick costs, and the factor on that."""
_PRICE_RANGE = 1e6
"""Either price stays within this factor of the most that a tick costs."""
_LEAST_REACH = 3
_MOVES_A_REACH = 60
"""Far moves take long to price, so a move may pass one more operation only for so many moves that
each operation gets in the run."""
_MICROSECONDS_A_MACHINE = 0.2
_SLICE = 20_000
"""What a move takes, as a list holds the work of all machines side by side; and the microseconds
between two looks at the clock."""
_RESERVE = 0.03
"""The share of the time left that a paced run leaves for pricing its result."""


class Listing(NamedTuple):
    ways: Ints
    compressions: Ints


def heat_of(scaled: ScaledInstance) -> float:
    """What a typical operation costs: the unit of the temperatures."""
    rules, price = scaled.order_rules, tick_prices(scaled).typical
    changeovers = rules.changeover_costs[rules.changeover_costs > 0]
    fixed = float(rules.operations["cost"][0].mean() + changeovers.sum() / max(len(changeovers), 1))
    timed = float(np.median(scaled.durations)) * price
    if Features.TARDINESS in scaled.features:
        return timed + fixed or 1.0
    return max(fixed, _COMPRESSION_HEAT * timed) or 1.0


class Cooling:
    """Runs for one search. `scaled` is that search's shop, perhaps with other prices."""

    def __init__(self, search: Search, scaled: ScaledInstance) -> None:
        self._search = search
        self._scaled = scaled
        self._plant = plant_of(scaled)
        self._count = len(scaled.routes.steps)
        self._ticks = tick_prices(scaled)
        self.heat = heat_of(scaled)
        self.finish_price = 0.0
        """To begin the next run with."""
        self.follows_the_deadline = search.deadline < scaled.horizon
        self._missed_price = _MISSED_DEADLINE * self._ticks.dearest
        self._moves = _FIRST_MOVES * self._count
        self._work_a_move = _MICROSECONDS_A_MACHINE * max(scaled.machines, _FEWEST_MACHINES)
        self._seconds_a_move = 0.0
        self._next_place = 0

    @property
    def is_at_full_length(self) -> bool:
        return self._moves >= _MOST_MOVES * self._count**2

    def run(self, start: Listing, reserve: float = 0.0) -> Generator[float, None, Listing]:
        """Anneal a workable list, and yield the work on the way. It ends early if nothing costs.

        `reserve` are the seconds that the caller will need for the result.
        """
        search, chain = self._search, self._chain(start)
        moves, seconds = self._next_length(reserve)
        share = min(moves / (_PATIENT_MOVES * self._count), 1) ** _HASTE_POWER
        if self.is_at_full_length:
            share *= search.draw_between(1 / 2, 2)
        hottest, coldest = _HOTTEST * share * self.heat, _COLDEST * share**0.5 * self.heat
        began, done, progress = now(), 0, 0.0
        while progress < 1:
            temperature = hottest * (coldest / hottest) ** progress if progress < 1 - _QUENCH else 0
            visit = self._visit(
                chain, temperature, _LEAST_REACH + int(moves / self._count / _MOVES_A_REACH)
            )
            cost = anneal(self._plant, chain, visit, search.draw_seed())
            chain, is_in_time = self._with_new_prices(chain)
            done += visit.moves
            yield visit.moves * self._work_a_move
            if cost == 0 and is_in_time:
                break
            progress = (now() - began) / seconds if seconds else done / moves
        self._seconds_a_move = (now() - began) / done
        return Listing(*listed(self._scaled, chain.kept))

    def _next_length(self, reserve: float) -> tuple[float, float]:
        """The moves of the next run; and its seconds if it is paced by the clock, or else 0."""
        moves = self._moves
        self._moves = min(_GROWTH * moves, _MOST_MOVES * self._count**2)
        left = self._search.clock.remaining * (1 - _RESERVE) - reserve
        # Another run pays only if it can be about as much longer as was planned.
        if 0 < left < (moves + self._moves / 2) * self._seconds_a_move:
            return left / self._seconds_a_move, left
        return moves, 0.0

    def _chain(self, start: Listing) -> Chain:
        lengths = (self._scaled.durations - start.compressions)[0]
        kept, trial, spare = (empty_timing(self._plant, self._missed_price) for _ in range(3))
        for timing in (kept, trial, spare):
            time_list(self._plant, timing, start.ways, lengths, lengths, NO_LIMIT)
        return Chain(kept, trial, spare, no_delays(kept))

    def _visit(self, chain: Chain, temperature: float, reach: int) -> Visit:
        """To a stretch that begins within the one before."""
        count, machines = self._count, max(self._scaled.machines, _FEWEST_MACHINES)
        size = min(int(_STRETCH * machines * self._search.draw_between(1, 1.5)), count)
        first = min(self._next_place, count - size)
        self._next_place = 0 if first + size == count else first + size * 2 // 3
        spacing = 1 << chain.kept.shift
        last = -(-(first + size + _FOLLOWING * machines) // spacing) * spacing
        return Visit(
            stretch=Stretch(
                first,
                first + size,
                min(last, count),
                min(reach, _LEAST_REACH + size // self._scaled.machines),
            ),
            moves=min(_MOVES_A_PLACE * size, int(_SLICE / self._work_a_move)),
            time_share=_TIME_SHARE if self._scaled.limits.any() else 0.0,
            temperature=float(temperature),
            finish_price=self.finish_price,
            idle_price=_IDLE_SHARE * self._ticks.typical,
        )

    def _with_new_prices(self, chain: Chain) -> tuple[Chain, bool]:
        """Also returns whether the list meets the deadline."""
        scaled, timed, dearest = self._scaled, chain.kept.timed, self._ticks.dearest
        is_in_time = bool(timed["end"].max() <= self._search.deadline)
        if self.follows_the_deadline:
            price = max(self.finish_price, _IDLE_SHARE * self._ticks.typical)
            price = price / _PRICE_STEP if is_in_time else price * _PRICE_STEP
            self.finish_price = min(price, _PRICE_RANGE * dearest)
        if not scaled.features & (Features.JOB_DEADLINES | Features.LATEST_STARTS):
            return chain, is_in_time
        jobs, firsts = scaled.order_rules.jobs, scaled.routes.first_steps
        misses = (timed["end"][firsts[1:] - 1] > jobs["deadline"]).any()
        misses |= (timed["start"][firsts[:-1]] > jobs["latest_start"]).any()
        price = self._missed_price * (_MISSED_STEP if misses else 1 / _PRICE_STEP)
        self._missed_price = min(max(price, dearest), _PRICE_RANGE * dearest)
        kept, trial, spare = (each._replace(missed_price=self._missed_price) for each in chain[:3])
        for timing in (kept, trial):
            time_again(self._plant, timing, NO_LIMIT)
        return Chain(kept, trial, spare, chain.delays), is_in_time
