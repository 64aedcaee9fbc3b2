"""The threshold rows as a mixed-integer model.

On either side, the range of a job's short time is cut at the levels into cells. Within a cell every
row is convex, so a job picks one cell and compresses inside it.
Equal jobs share their variables.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.solvers.two_machines.rows import NO_ANCHOR, Row, Side, TimeRanges

_COST_ROOM = 1 + 1e-9
"""Keeps the rounding of doubles from cutting off a purchase that is just affordable."""

_Span = tuple[int, int]
"""The lowest and the highest of an operation's times."""


class _Cell(NamedTuple):
    side: Side
    spans: tuple[_Span, _Span]

    @property
    def top(self) -> tuple[int, int]:
        return self.spans[0][1], self.spans[1][1]


class Variable(NamedTuple):
    """Its cost and its entry in each threshold row are for one unit, relative to `ranges.high`."""

    cost: int
    entries: list[int]
    most: int
    counts_jobs: bool


class Link(NamedTuple):
    """The variable `compression` is at most the variable `jobs` times `width`."""

    compression: int
    jobs: int
    width: int


class _Pool(NamedTuple):
    """Jobs whose compression on one machine is that of the variables `first` to `last`."""

    machine: int
    jobs: Ints
    """The cheapest first."""
    first: int
    last: int


@dataclass
class _CellVariables:
    """The variables of one cell: how many jobs pick it, and their compression on each machine."""

    cell: _Cell
    count: int | None = None
    compressions: list[tuple[int, int]] = field(default_factory=list)
    """(machine, variable)"""


class CellModel:
    """Minimise the cost, up to `most_cost`, with each row's entries within its `room`."""

    def __init__(
        self,
        scaled: ScaledInstance,
        ranges: TimeRanges,
        rows: list[Row],
        deadline: int,
        most_cost: float,
    ) -> None:
        self._ranges = ranges
        self._rows = rows
        self._fixed = scaled.fixed
        self.room = [deadline - _length(row, ranges.high, scaled.fixed) for row in rows]
        self.variables: list[Variable] = []
        self.picks: list[tuple[list[int], int]] = []
        """Count variables, with the number of jobs that they add up to."""
        self.links: list[Link] = []
        self._groups: list[tuple[list[int], list[_CellVariables]]] = []
        self._levels = [sorted({row.level for row in rows if row.side == side}) for side in Side]
        self._levels[Side.FIXED] = []  # Those rows hold places, which cut no times.
        self._anchors = {row.anchor for row in rows}

        self._pools: list[_Pool] = []
        modelled = needs_variables(ranges, rows, scaled.fixed)
        for machine in (0, 1):
            self._add_pool(machine, np.flatnonzero(~modelled), scaled.costs[:, machine], most_cost)
        open_jobs = np.flatnonzero(modelled)
        table = np.concatenate([*ranges, scaled.costs], axis=1)[open_jobs].tolist()
        alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for job, numbers in zip(open_jobs.tolist(), table, strict=True):
            is_unique = job < scaled.fixed or job in self._anchors
            alike[*numbers, job if is_unique else NO_ANCHOR].append(job)
        for (low_a, low_b, high_a, high_b, cost_a, cost_b, _), jobs in alike.items():
            self._add_group(jobs, ((low_a, high_a), (low_b, high_b)), (cost_a, cost_b))

    def times(self, values: Floats, whole_ticks: bool) -> Floats:
        """The times that a solution stands for. Jobs in one cell share its compression equally,
        or as equally as whole ticks allow."""
        times = self._ranges.high.astype(np.float64)
        for machine, pool, first, last in self._pools:
            widths = self._ranges.high[pool, machine] - self._ranges.low[pool, machine]
            bought = values[first:last].sum() - (np.cumsum(widths) - widths)
            times[pool, machine] -= np.clip(bought, 0, widths)
        for jobs, candidates in self._groups:
            placed = 0
            for candidate in candidates:
                count = len(jobs) if candidate.count is None else round(values[candidate.count])
                if not count:
                    continue
                totals = np.zeros(2)
                for machine, variable in candidate.compressions:
                    totals[machine] += values[variable]
                shares = totals / count
                if whole_ticks:
                    shares = (np.rint(totals) + np.arange(count)[:, None]) // count
                bottom, top = np.transpose(candidate.cell.spans)
                times[jobs[placed : placed + count]] = np.maximum(top - shares, bottom)
                placed += count
        return times

    def _add_pool(self, machine: int, jobs: Ints, costs: Ints, most_cost: float) -> None:
        """Jobs that gain at no level differ only in price, so the cheapest go first."""
        # A's times load the tail rows, and B's all the others.
        entries = [-1 if (row.side == Side.TAIL) == (machine == 0) else 0 for row in self._rows]
        widths = self._ranges.high[:, machine] - self._ranges.low[:, machine]
        jobs = jobs[widths[jobs] > 0]
        if not jobs.size or not any(entries):
            return
        jobs = jobs[np.argsort(costs[jobs], kind="stable")]
        spent = np.cumsum(costs[jobs] * widths[jobs].astype(np.float64))
        jobs = jobs[: np.searchsorted(spent, most_cost * _COST_ROOM, side="right") + 1]
        prices, starts = np.unique(costs[jobs], return_index=True)
        first = len(self.variables)
        for price, most in zip(
            prices.tolist(), np.add.reduceat(widths[jobs], starts).tolist(), strict=True
        ):
            most = min(most, int(most_cost / price * _COST_ROOM) + 1) if price else most
            self._add(Variable(price, entries, most, counts_jobs=False))
        self._pools.append(_Pool(machine, jobs, first, len(self.variables)))

    def _add_group(
        self, jobs: list[int], spans: tuple[_Span, _Span], costs: tuple[int, int]
    ) -> None:
        """Variables for equal `jobs`, which have these spans and unit costs on A and B."""
        job = jobs[0]
        high = (spans[0][1], spans[1][1])
        base = self._shares(job, Side.HEAD if high[0] < high[1] else Side.TAIL, high)
        candidates = [_CellVariables(cell) for cell in self._cells(job, spans)]
        for candidate in candidates:
            side = candidate.cell.side
            top = candidate.cell.top
            at_top = self._shares(job, side, top)
            change = [share - before for share, before in zip(at_top, base, strict=True)]
            if len(candidates) > 1:
                cost = costs[0] * (high[0] - top[0]) + costs[1] * (high[1] - top[1])
                candidate.count = self._add(Variable(cost, change, len(jobs), counts_jobs=True))
            for machine in (0, 1):
                self._add_compressions(jobs, candidate, machine, costs[machine])
        if len(candidates) > 1:
            self.picks.append(([c.count for c in candidates if c.count is not None], len(jobs)))
        self._groups.append((jobs, candidates))

    def _add_compressions(
        self, jobs: list[int], candidate: _CellVariables, machine: int, cost: int
    ) -> None:
        """One variable for each stretch between levels. On the long time the higher stretches
        help more rows, so they are used first without being told to."""
        side, spans = candidate.cell
        for bottom, end in _cut(spans[machine], self._levels[side] if machine != side else []):
            if bottom == end:
                continue
            top = candidate.cell.top
            upper, lower = (
                self._shares(jobs[0], side, (top[0], time) if machine else (time, top[1]))
                for time in (end, end - 1)
            )
            slopes = [less - more for less, more in zip(lower, upper, strict=True)]
            if min(slopes, default=0) < 0:
                most = (end - bottom) * len(jobs)
                variable = self._add(Variable(cost, slopes, most, counts_jobs=False))
                candidate.compressions.append((machine, variable))
                if candidate.count is not None:
                    self.links.append(Link(variable, candidate.count, end - bottom))

    def _add(self, variable: Variable) -> int:
        self.variables.append(variable)
        return len(self.variables) - 1

    def _cells(self, job: int, spans: tuple[_Span, _Span]) -> Iterator[_Cell]:
        """Cells that cover the job's range, each point at least once on its true side."""
        if job < self._fixed:
            yield _Cell(Side.FIXED, spans)
            return
        anchored = [
            {row.level for row in self._rows if row.anchor == job and row.side == machine}
            for machine in (0, 1)
        ]
        for side in (Side.HEAD, Side.TAIL):
            cuts = [self._levels[m] if m == side else sorted(anchored[m]) for m in (0, 1)]
            for pieces in product(_cut(spans[0], cuts[0]), _cut(spans[1], cuts[1])):
                if pieces[side][0] < pieces[1 - side][1]:
                    yield _Cell(side, pieces)

    def _shares(self, job: int, side: Side, times: tuple[int, int]) -> list[int]:
        """What the job adds to each row, if it counts its gain on the given side."""
        if job < self._fixed:
            return [_fixed_share(row, job, times) for row in self._rows]
        shares = []
        for row_side, level, anchor in self._rows:
            if row_side == Side.FIXED:
                shares.append(times[1])
                continue
            short = times[row_side]
            long = times[1 - row_side]
            if anchor == job:
                shares.append(long + min(short, level))
            elif row_side == side:
                shares.append(long - (min(long, level) - min(short, level)))
            else:
                shares.append(long)
        return shares


def needs_variables(ranges: TimeRanges, rows: list[Row], fixed: int) -> Flags:
    """The jobs that need variables of their own: open ones that are fixed, anchors or may gain."""
    special = np.zeros(len(ranges.low), dtype=np.bool_)
    special[:fixed] = special[[row.anchor for row in rows if row.anchor != NO_ANCHOR]] = True
    for side in (Side.HEAD, Side.TAIL):
        top = max((row.level for row in rows if row.side == side), default=0)
        special |= ranges.low[:, side] < np.minimum(ranges.high[:, 1 - side], top)
    return special & ranges.open_jobs()


def _fixed_share(row: Row, job: int, times: tuple[int, int]) -> int:
    """What a fixed job with these times on A and B adds to a row."""
    on_a, on_b = times
    if row.side != Side.FIXED or job < row.level:
        return on_a
    return on_a + on_b if job == row.level else on_b


def _cut(span: _Span, levels: list[int]) -> list[_Span]:
    """The pieces of a span between the levels, which must rise."""
    return list(pairwise([span[0], *(cut for cut in levels if span[0] < cut < span[1]), span[1]]))


def _length(row: Row, times: Ints, fixed: int) -> int:
    """The left side of a row, the fixed jobs included."""
    if row.side == Side.FIXED:
        return int(times[: row.level + 1, 0].sum() + times[row.level :, 1].sum())
    short = times[fixed:, row.side]
    long = times[fixed:, 1 - row.side]
    gains = np.maximum(np.minimum(long, row.level) - short, 0)
    lone = row.level
    if row.anchor != NO_ANCHOR:
        lone = min(row.level, int(times[row.anchor, row.side]))
        gains[row.anchor - fixed] = 0
    return int(times[:fixed, 0].sum() + long.sum() - gains.sum()) + lone
