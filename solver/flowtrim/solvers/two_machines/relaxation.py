"""A lower bound from weights on the threshold rows, found by column generation.

Under given weights each job takes its times alone, which makes a column. A small linear program
mixes the columns seen, and its duals are the next weights (Dantzig and Wolfe, 1960).

Any weights give a bound, and it is worked out here from whole-number row values with a margin
for rounding. The linear program only proposes weights: its tolerances cannot make a bound false.
"""

import math
from dataclasses import dataclass

import highspy
import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.plans.costs import EXACT_BELOW
from flowtrim.search.state import Search
from flowtrim.solvers.two_machines import weighted_rows
from flowtrim.solvers.two_machines.rounding import round_mix
from flowtrim.solvers.two_machines.rows import NO_ANCHOR, Row, Side, TimeRanges

_ROUNDING = 2.0**-48
"""Relative error allowed for in a job's weighted cost: 32 roundings of a double."""
_SUM_ROUNDING = 2.0**-52
"""The same for each term in a sum of costs that is too large to be exact."""
_TERMS_PER_TIME = 4
"""Allowed for: a weighted time may be rounded in a rate and in a gain, on either side."""
_SMOOTHING = 0.5
"""Trial weights lie halfway between the master's and the best so far (Wentges, 1997)."""
_PRIMAL_SIMPLEX = 4
"""HiGHS's number for it. It suits a program that gains columns."""
_MOST_COLUMNS = 300
"""The bound has long stopped rising by then."""
_SAMPLED_LEVELS = 12
_SAMPLED_TURNS = 8
"""Rows to begin with, of the free and the fixed jobs. Few bind, and the missing are learned."""
_NEAR_ENOUGH_SHARE = 1e-7
_NEAR_ENOUGH_TICKS = 0.01
"""The bound is final once it is this near the master's value."""
_NEGLIGIBLE = 1e-9
"""A share that is only the linear program's noise."""
_BINDING = 1e-4
"""A row binds if it has this share of the largest weight."""
_SMALLEST_ROW_UNIT = 1e-3
_LARGEST_ENTRY = 1e9
"""The master's rows are scaled and cut off, to keep HiGHS within its range."""


@dataclass(frozen=True)
class _Column:
    """The cost and the overruns of the times that the jobs take under one set of weights."""

    weights: Floats
    cost: float
    overruns: Floats
    bound: float
    error: float


class Relaxation:
    """Bounds the plans within some `ranges` of times, by a sample of rows and those `wanted`.

    Call `solve` first; the rest reads its result.
    """

    def __init__(self, search: Search, ranges: TimeRanges, wanted: list[Row]) -> None:
        self._search = search
        self.ranges = ranges
        fixed = search.scaled.fixed
        self._levels = _levels(ranges, fixed, search.experience.levels)
        self._bands = np.searchsorted(self._levels, np.stack(ranges, axis=2), side="right") - 1
        giant = fixed + int((ranges.high[fixed:] @ np.ones(2)).argmax())
        self._anchors = np.unique(
            [giant, *(row.anchor for row in wanted if row.anchor != NO_ANCHOR)]
        )
        self._per_side = len(self._levels) - 1 + len(self._anchors)
        turns = np.linspace(0, fixed - 1, min(fixed, _SAMPLED_TURNS)).astype(np.int64).tolist()
        turns += [row.level for row in wanted if row.side == Side.FIXED]
        self._turns = np.unique(np.array(turns, dtype=np.int64))
        self._costs = search.scaled.costs.astype(np.float64)
        self._size = ranges.high.sum(dtype=np.float64)
        self._dearest = float((self._costs * ranges.high).sum())
        self._best = self._column(np.zeros(2 * self._per_side + len(self._turns)))
        self._mix: list[tuple[float, Floats | None]] = [(1.0, self._best.weights)]
        """Each share of the fractional solution, with its weights; None is the best plan."""

    @property
    def bound(self) -> float:
        return self._best.bound - self._best.error

    @property
    def price(self) -> float:
        """How fast the bound falls as the deadline grows."""
        return float(self._best.weights.sum())

    def solve(self) -> None:
        """Raise the bound until it is the best these rows give, or passes the cutoff."""
        search = self._search
        assert search.best
        known = search.best
        if self._best.overruns.max() <= 0:
            return
        master = _Master(self._best.overruns, max(known.cost, 1.0))
        master.add(known.cost, self._overruns(known.times, self._gains(known.times)))
        origins: list[Floats | None] = [None]
        column = self._best
        for _ in range(_MOST_COLUMNS):
            search.clock.check()
            master.add(column.cost, column.overruns)
            origins.append(column.weights)
            if not (solved := master.solve()):
                break
            value, weights, shares = solved
            self._mix = [(s, o) for s, o in zip(shares, origins, strict=True) if s > _NEGLIGIBLE]
            near_enough = _NEAR_ENOUGH_SHARE * value + _NEAR_ENOUGH_TICKS
            if self.bound > search.cutoff or value - self._best.bound <= near_enough:
                break
            # Weights nearer the best so far swing less; if they teach nothing, take the master's.
            for trial in (_SMOOTHING * (weights + self._best.weights), weights):
                column = self._column(trial)
                if column.bound - column.error > self.bound:
                    self._best = column
                if column.cost + weights @ column.overruns < value * (1 - _NEGLIGIBLE):
                    break
            else:
                break

    def mixed_times(self) -> tuple[Floats, Ints]:
        """The fractional solution, and a rounding of it that keeps its total compression."""
        assert self._search.best
        known = self._search.best.times
        options = np.stack(
            [known if w is None else self._times(self._prices(w))[0] for _, w in self._mix]
        )
        shares = np.array([share for share, _ in self._mix])
        shares /= shares.sum()
        return np.tensordot(shares, options, axes=1), round_mix(options, shares, self._search.rng)

    def narrowed(self, cutoff: float) -> tuple[TimeRanges, Floats]:
        """The part of the ranges where a plan can cost at most `cutoff`, and each job's regret."""
        allowance = max(cutoff - self.bound, 0.0) + self._best.error
        fixed = self._search.scaled.fixed
        prices = self._prices(self._best.weights)
        low, high, regrets = weighted_rows.narrow(
            prices, *self.ranges, self._bands, fixed, allowance
        )
        return TimeRanges(low, high), regrets

    def binding_rows(self) -> list[Row]:
        """The rows that have a weight worth keeping."""
        tops = [(int(self._levels[-1]), anchor) for anchor in self._anchors.tolist()]
        places = [(level, NO_ANCHOR) for level in self._levels[:-1].tolist()] + tops
        rows = [Row(side, *place) for side in (Side.HEAD, Side.TAIL) for place in places]
        rows += [Row(Side.FIXED, turn) for turn in self._turns.tolist()]
        weights = self._best.weights
        return [rows[index] for index in np.flatnonzero(weights > _BINDING * weights.max())]

    def _column(self, weights: Floats) -> _Column:
        times, gains = self._times(self._prices(weights))
        cost = float(np.vdot(self._costs, self._search.scaled.durations - times))
        overruns = self._overruns(times, gains)
        error = _ROUNDING * (_TERMS_PER_TIME * weights.sum() * self._size + self._dearest)
        if cost > EXACT_BELOW:
            error += cost * _SUM_ROUNDING * times.size
        error += _ROUNDING * float(weights @ np.abs(overruns))
        return _Column(weights, cost, overruns, cost + float(weights @ overruns), error)

    def _times(self, prices: weighted_rows.Prices) -> tuple[Ints, Ints]:
        return weighted_rows.best_times(
            prices, *self.ranges, self._bands, self._search.scaled.fixed
        )

    def _gains(self, times: Ints) -> Ints:
        """What these times gain on each side at each level."""
        times = np.minimum(times, self._levels[-1] - 1)
        bands = np.searchsorted(self._levels, np.stack([times, times], axis=2), side="right") - 1
        prices = self._prices(np.zeros_like(self._best.weights))
        return weighted_rows.best_times(prices, times, times, bands, self._search.scaled.fixed)[1]

    def _overruns(self, times: Ints, gains: Ints) -> Floats:
        """By how much each row passes the deadline: head rows, tail rows, then the turns.
        A side has one row for each level but the top, and there one for each anchor."""
        fixed = self._search.scaled.fixed
        loads = np.array([[times[fixed:, 1].sum()], [times[fixed:, 0].sum()]])
        sides = np.hstack(
            [self._levels[:-1] - gains[:, :-1], times[self._anchors].T - gains[:, -1:]]
        )
        lengths = (sides + loads + times[:fixed, 0].sum()).ravel()
        if fixed:
            turns = np.cumsum(times[:fixed, 0]) + np.cumsum(times[:fixed, 1][::-1])[::-1]
            lengths = np.concatenate([lengths, turns[self._turns] + loads[0]])
        return np.asarray(lengths - self._search.deadline, dtype=np.float64)

    def _prices(self, weights: Floats) -> weighted_rows.Prices:
        """What weights on the rows, listed as in `_overruns`, mean for each operation."""
        fixed = self._search.scaled.fixed
        count = len(self._levels)
        sides = weights[: 2 * self._per_side].reshape(2, -1)
        turns = weights[2 * self._per_side :]
        totals = sides[:, ::-1].cumsum(axis=1)[:, ::-1][:, :count]
        slopes = np.zeros((2, count))
        values = np.zeros((2, count))
        slopes[:, :-1] = totals[:, 1:]
        values[:, 1:] = (slopes[:, :-1] * (self._levels[1:] - self._levels[:-1])).cumsum(axis=1)
        rates = np.array([totals[1, 0], totals[0, 0] + turns.sum()]) - self._costs
        rates[self._anchors] += sides[:, count - 1 :].T
        if fixed:
            at_place = np.zeros(fixed)
            at_place[self._turns] = turns
            rates[:fixed, 0] = at_place[::-1].cumsum()[::-1] + totals[:, 0].sum()
            rates[:fixed, 1] = at_place.cumsum()
            rates[:fixed] -= self._costs[:fixed]
        return weighted_rows.Prices(self._levels, values, slopes, rates)


class _Master:
    """The cheapest mix of the columns seen that breaks no row. Its duals are the next weights."""

    def __init__(self, overruns: Floats, cost_unit: float) -> None:
        self._units = np.maximum(np.abs(overruns), max(overruns.max() * _SMALLEST_ROW_UNIT, 1.0))
        self._cost_unit = cost_unit
        self._rows = np.arange(len(overruns) + 1, dtype=np.int32)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        lower = np.append(np.full(len(overruns), -math.inf), 1.0)
        upper = np.append(np.zeros(len(overruns)), 1.0)
        empty = np.zeros(0, dtype=np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, empty, empty, np.zeros(0))

    def add(self, cost: float, overruns: Floats) -> None:
        entries = np.append(np.clip(overruns / self._units, -_LARGEST_ENTRY, _LARGEST_ENTRY), 1.0)
        self._highs.addCol(cost / self._cost_unit, 0, math.inf, len(entries), self._rows, entries)

    def solve(self) -> tuple[float, Floats, list[float]] | None:
        """The mix's cost, the weights and each column's share."""
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        duals = np.array(solution.row_dual[:-1])
        weights = np.maximum(-duals, 0.0) * self._cost_unit / self._units
        return self._highs.getObjectiveValue() * self._cost_unit, weights, solution.col_value


def _levels(ranges: TimeRanges, fixed: int, known: set[int]) -> Ints:
    """The levels known to matter, and a sample that is densest among the shortest times."""
    sure = ranges.sure_level(fixed)
    shorts = np.sort(np.minimum(ranges.high[fixed:, 0], ranges.high[fixed:, 1]))
    ranks = (len(shorts) ** np.linspace(0, 1, _SAMPLED_LEVELS)).astype(np.int64) - 1
    levels = np.array([0, sure, *shorts[ranks].tolist(), *known], dtype=np.int64)
    return np.append(np.unique(levels[levels <= sure]), ranges.high.max() + 1)
