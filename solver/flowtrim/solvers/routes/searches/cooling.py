"""Runs of annealing on a plant's list of operations, each from hot to cold.

One slow run finds far better plans than many quick ones, but gives nothing until it ends. So each
run is several times as long as the one before, and the one that the time limit would cut short is
paced to end with it. The deadline is stood in for by a price on the finish, which follows the
network's.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import Features
from flowtrim.plans.routes.plant import plant_of
from flowtrim.plans.routes.pricing import RoutePricer
from flowtrim.plans.routes.timetable import empty_timing, time_again, time_list
from flowtrim.runtime.compiling import now
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.search.state import Search
from flowtrim.solvers.order_books.searches.rounds import tick_prices
from flowtrim.solvers.routes.searches.annealing import Chain, Visit, anneal
from flowtrim.solvers.routes.searches.delays import no_delays
from flowtrim.solvers.routes.searches.first_plans import listed
from flowtrim.solvers.routes.searches.record import Stretch

_FIRST_MOVES = 20
_GROWTH = 4
_MOST_MOVES = 40
"""For each operation: the moves of the first run, the factor on them from run to run, and their
limit as a multiple of all operations."""
_HOTTEST, _COLDEST = 0.9, 0.03
"""A run's first and last temperature, as shares of what a typical operation costs."""
_PATIENT_MOVES = 3000
_HASTE_POWER = 0.4
"""A run with fewer moves for each operation starts cooler by their ratio to this power, since it
could not repair what heat undoes."""
_VARIED_HEAT = 0.4, 1.4
"""The range of the factor on the heat of runs that are no longer than the last."""
_QUENCH = 0.04
"""The last share of a run, which accepts nothing worse."""
_COMPRESSION_HEAT = 0.1
"""Without prices on lateness, compression counts at this share: it only ever follows the plan."""
_TIME_SHARE = 0.25
"""Of the moves, those that change a compression. The network sets them right afterwards."""
_STRETCH = 40
_FEWEST_MACHINES = 10
"""A stretch has so many operations for each machine, or for each of these."""
_LONGEST_STRETCH, _SHORTEST_FOCUS, _FOLLOWING = 1.5, 0.4, 0.25
"""As multiples of that: the most in a sweep, the least on its own, and what is timed after it."""
_CAUSE_SHARE = 0.7
"""The share of a lone stretch that lies before the dear operation: lateness has its cause there."""
_FIRST_FOCUS_MOVES, _FOCUS_GROWTH = 40, 1.15
"""For each operation of such a stretch, and the factor on that from run to run."""
_MOVES_A_PLACE = 2
"""In a visit to a stretch. The list is then sorted and its delays are priced anew."""
_FEWEST_MOVES = 0.5
"""In a visit, for each operation of the whole list. With fewer, sorting and pricing a long list
would take longer than the moves."""
_IDLE_SHARE = 0.05
"""Of the typical price of a tick: what it is worth on any machine after a stretch."""
_PRICING_MOVES = 40
_FOLLOWING_SHARE = 0.2
_RISE = 2.0
"""With a deadline, the list is priced after so many moves for each operation. The finish's price
then goes this share of the way to the network's; or to this multiple of itself, if it is missed."""
_MISSED_DEADLINE = 2.0
_MISSED_STEP, _MET_STEP = 1.1, 0.98
"""The first charge for a tick after a job's deadline, as a multiple of the most that a tick costs.
Then the factor on it after a visit that misses one, and after one that does not."""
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
_RETIMING = 6
"""The factor on a move's time with greatest waits, for which operations are timed repeatedly."""
_RESERVE = 0.03
"""The share of the time left that a paced run leaves for pricing its result."""


class Listing(NamedTuple):
    ways: Ints
    compressions: Ints


def heat_of(scaled: ScaledInstance) -> float:
    """What a typical operation costs: the unit of the temperatures."""
    rules = scaled.order_rules
    price = tick_prices(scaled).typical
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
        if Features.MAX_WAITS in scaled.features:
            self._work_a_move *= _RETIMING
        self._stretch_size = _STRETCH * max(scaled.machines, _FEWEST_MACHINES)
        self._focus_moves = float(_FIRST_FOCUS_MOVES)
        self._seconds_a_move = 0.0
        self._next_place = 0
        self.full_runs = 0
        """Those begun at the greatest length."""

    @property
    def is_long(self) -> bool:
        """Whether the list is more than one stretch."""
        return self._count > _LONGEST_STRETCH * self._stretch_size

    def run(self, start: Listing, reserve: float = 0.0) -> Generator[float, None, Listing]:
        """Anneal a workable list, and yield the work on the way. It ends early if nothing costs.

        `reserve` are the seconds that the caller will need for the result.
        """
        return self._cool(self._chain(start), range(self._count), *self._next_length(reserve))

    def run_where_dear(self, start: Listing) -> Generator[float, None, Listing]:
        """The same for one stretch, drawn where the cost is. Such runs grow slowly."""
        chain = self._chain(start)
        search = self._search
        costs = chain.kept.timed["cost"][chain.kept.order] ** search.rng.uniform(1, 2)
        dear = int(np.searchsorted(costs.cumsum(), search.rng.random() * costs.sum()))
        size = int(self._stretch_size * search.draw_between(_SHORTEST_FOCUS, 1))
        first = min(max(dear - int(_CAUSE_SHARE * size), 0), self._count - size)
        self._focus_moves = min(_FOCUS_GROWTH * self._focus_moves, _PATIENT_MOVES)
        return self._cool(chain, range(first, first + size), self._focus_moves * size, 0.0)

    def _cool(
        self, chain: Chain, places: range, moves: float, seconds: float
    ) -> Generator[float, None, Listing]:
        """For so many moves; or, if that is not 0, for so many seconds."""
        search = self._search
        each = moves / len(places)
        share = min(each / _PATIENT_MOVES, 1) ** _HASTE_POWER
        if self.full_runs > 1:
            share *= search.draw_between(*_VARIED_HEAT)
        hottest = _HOTTEST * share * self.heat
        coldest = _COLDEST * share**0.5 * self.heat
        reach = _LEAST_REACH + int(each / _MOVES_A_REACH)
        began = now()
        done = 0
        next_pricing = _PRICING_MOVES * self._count
        progress = 0.0
        while progress < 1:
            temperature = hottest * (coldest / hottest) ** progress if progress < 1 - _QUENCH else 0
            visit = self._visit(self._next_stretch(chain, places, reach), temperature)
            cost = anneal(self._plant, chain, visit, search.draw_seed())
            chain = self._with_missed_price(chain)
            done += visit.moves
            yield visit.moves * self._work_a_move
            if cost == 0 and chain.kept.timed["end"].max() <= search.deadline:
                break
            if self.follows_the_deadline and done >= next_pricing:
                next_pricing = done + _PRICING_MOVES * self._count
                self._follow_the_deadline(chain)
            progress = (now() - began) / seconds if seconds else done / moves
        self._seconds_a_move = (now() - began) / done
        return Listing(*listed(self._scaled, chain.kept))

    def _next_length(self, reserve: float) -> tuple[float, float]:
        """The moves of the next run; and its seconds if it is paced by the clock, or else 0."""
        moves = self._moves
        if moves == _MOST_MOVES * self._count**2:
            self.full_runs += 1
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

    def _next_stretch(self, chain: Chain, places: range, reach: int) -> Stretch:
        """Within these places. It begins within the one before."""
        size = int(self._stretch_size * self._search.draw_between(1, _LONGEST_STRETCH))
        size = min(size, len(places))
        first = min(max(self._next_place, places.start), places.stop - size)
        self._next_place = 0 if first + size == places.stop else first + size * 2 // 3
        spacing = 1 << chain.kept.shift
        last = first + size + int(_FOLLOWING * self._stretch_size)
        return Stretch(
            first=first,
            last_free=first + size,
            last=min(-(-last // spacing) * spacing, self._count),
            reach=min(reach, _LEAST_REACH + size // self._scaled.machines),
        )

    def _visit(self, stretch: Stretch, temperature: float) -> Visit:
        size = stretch.last_free - stretch.first
        moves = max(_MOVES_A_PLACE * size, _FEWEST_MOVES * self._count)
        return Visit(
            stretch=stretch,
            moves=int(min(moves, _SLICE / self._work_a_move)),
            time_share=_TIME_SHARE if self._scaled.limits.any() else 0.0,
            temperature=float(temperature),
            finish_price=self.finish_price,
            idle_price=_IDLE_SHARE * self._ticks.typical,
        )

    def _follow_the_deadline(self, chain: Chain) -> None:
        """Move the finish's price towards the network's, or up if no compression will do.

        A move shortens one path at a time, and gains nothing while another is as long. So the
        list's own finish would call for a far higher price than the network needs.
        """
        search, scaled = self._search, self._scaled
        pricer = RoutePricer(scaled, *listed(scaled, chain.kept))
        wanted = _RISE * max(self.finish_price, self._ticks.typical)
        if plan := search.offer_pricer(pricer):
            assert isinstance(plan.pricer, RoutePricer)
            wanted = plan.pricer.prices(plan, search.clock)[1]
        elif pricer.compressed_makespan <= search.deadline:  # It misses only a job's own.
            return
        self.finish_price += _FOLLOWING_SHARE * (wanted - self.finish_price)
        self.finish_price = min(self.finish_price, _PRICE_RANGE * self._ticks.dearest)

    def _with_missed_price(self, chain: Chain) -> Chain:
        """That rises while some job misses its own deadline, and falls while none does."""
        scaled = self._scaled
        timed = chain.kept.timed
        dearest = self._ticks.dearest
        if not scaled.features & (Features.JOB_DEADLINES | Features.LATEST_STARTS):
            return chain
        jobs = scaled.order_rules.jobs
        firsts = scaled.routes.first_steps
        misses = (timed["end"][firsts[1:] - 1] > jobs["deadline"]).any()
        misses |= (timed["start"][firsts[:-1]] > jobs["latest_start"]).any()
        price = self._missed_price * (_MISSED_STEP if misses else _MET_STEP)
        self._missed_price = min(max(price, dearest), _PRICE_RANGE * dearest)
        kept, trial, spare = (each._replace(missed_price=self._missed_price) for each in chain[:3])
        for timing in (kept, trial):
            time_again(self._plant, timing, NO_LIMIT)
        return Chain(kept, trial, spare, chain.delays)
