"""A linear program that HiGHS keeps warm, and a bound on it that holds whatever HiGHS returns.

HiGHS only suggests multipliers for the rows. The bound is worked out from them here, and lowered
by the most that rounding could have added (Neumaier and Shcherbina, Math. Programming 99, 2004).
"""

from collections.abc import Generator
from functools import cached_property

import highspy
import numpy as np
from numpy.typing import ArrayLike

from flowtrim.model.arrays import Floats, Ints

_SLICE = 5_000_000
"""Pivots times terms between two looks at the clock: some 20 ms."""
_START_WORK = 400.0
_PIVOT_WORK = 0.004
"""Microseconds for a solve, and for each pivot and term."""
_STARTING_PIVOTS = 15
"""What it costs to resume, counted in pivots."""
_FEWEST_PIVOTS = 10 * _STARTING_PIVOTS
"""Between two looks at the clock, so that resuming takes at most a tenth of the time."""
_MOST_PIVOTS = 20
"""For each row. A solve that takes more is in trouble."""
_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
}


class LinearProgram:
    """The least cost of columns from 0 up, where each row's terms add up to at least its floor.

    Rows and columns are added in tables of their numbers. All must be there before the first `set`.
    """

    def __init__(self) -> None:
        self._costs, self._limits, self._reaches, self._floors = np.zeros((4, 0))
        self._is_equation = np.zeros(0, np.bool_)
        self._terms: list[list[np.ndarray]] = []

    def add_columns(
        self, shape: tuple[int, ...], cost: ArrayLike, limit: ArrayLike, reach: ArrayLike = np.inf
    ) -> Ints:
        """The numbers of a new table of columns, each with a `cost` for a unit and an upper
        `limit`.

        `reach` is a limit that every solution of interest keeps, but that HiGHS is not told.
        """
        numbers = len(self._costs) + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self._costs = np.append(self._costs, np.broadcast_to(cost, shape))
        self._limits = np.append(self._limits, np.broadcast_to(limit, shape))
        self._reaches = np.append(self._reaches, np.broadcast_to(reach, shape))
        return np.asarray(numbers)

    def add_rows(self, shape: tuple[int, ...], floor: float, is_equation: bool = False) -> Ints:
        """The numbers of a new table of rows, each at least `floor`, or just that if an
        equation.
        """
        numbers = len(self._floors) + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self._floors = np.append(self._floors, np.full(shape, floor))
        self._is_equation = np.append(self._is_equation, np.full(shape, is_equation))
        return np.asarray(numbers)

    def add_terms(self, rows: Ints, columns: Ints, factors: ArrayLike) -> None:
        """Add factor times column to each row. The three are broadcast against each other."""
        self._terms.append([each.ravel() for each in np.broadcast_arrays(rows, columns, factors)])

    def set_rows(self, rows: Ints, floors: Floats) -> None:
        """Give new floors to rows that are no equations."""
        self._floors[rows] = floors
        self._highs.changeRowsBounds(  # type: ignore[attr-defined]
            rows.size, rows.ravel(), floors.ravel(), np.full(rows.size, np.inf)
        )

    def set_columns(self, columns: Ints, costs: Floats, limits: Floats) -> None:
        """Give these columns new costs and upper limits."""
        self._costs[columns] = costs
        self._limits[columns] = limits
        count = columns.size
        numbers = columns.ravel()
        self._highs.changeColsCost(count, numbers, costs.ravel())
        self._highs.changeColsBounds(count, numbers, np.zeros(count), limits.ravel())

    def bound(self, enough: float) -> Generator[float, None, tuple[float, Floats]]:
        """A bound, and the rows' multipliers. It may end at `enough`, and yields its work."""
        highs = self._highs
        terms = len(self._matrix[0])
        at_once = max(_SLICE // terms, _FEWEST_PIVOTS)
        highs.setOptionValue("simplex_iteration_limit", at_once)
        highs.setOptionValue("objective_bound", enough)
        for _ in range(_MOST_PIVOTS * len(self._floors) // at_once + 1):
            _run(highs)
            pivots = max(highs.getInfoValue("simplex_iteration_count")[1], 0) + _STARTING_PIVOTS
            yield _START_WORK + _PIVOT_WORK * pivots * terms
            if highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                break
        duals = np.resize(np.nan_to_num(highs.getSolution().row_dual), len(self._floors))
        duals = np.where(self._is_equation, duals, np.maximum(duals, 0))
        bound = self._bound_from(duals)
        return (bound, duals) if 0 < bound < np.inf else (0.0, np.zeros_like(duals))

    def _bound_from(self, duals: Floats) -> float:
        """The rows' floors at these multipliers, less all that columns could gain at them."""
        rows, columns, factors = self._matrix
        count = len(self._costs)
        credits = duals[rows] * factors
        highest = np.minimum(self._limits, self._reaches)
        reduced = self._costs - np.bincount(columns, credits, count)
        sizes = self._costs + np.bincount(columns, np.abs(credits), count)
        size = np.abs(duals * self._floors).sum() + (sizes * highest).sum()
        error = size * np.finfo(float).eps * (len(duals) + count)
        return float(
            (duals * self._floors).sum() + (np.minimum(reduced, 0) * highest).sum() - error
        )

    @cached_property
    def _matrix(self) -> tuple[Ints, Ints, Floats]:
        """The terms' rows, columns and factors, by row."""
        rows, columns, factors = map(np.concatenate, zip(*self._terms, strict=True))
        by_row = np.argsort(rows, kind="stable")
        return rows[by_row], columns[by_row], factors[by_row].astype(np.float64)

    @cached_property
    def _highs(self) -> highspy.Highs:
        highs = highspy.Highs()
        rows, columns, factors = self._matrix
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        count = len(self._costs)
        floors = self._floors
        highs.addVars(count, np.zeros(count), self._limits)
        highs.changeColsCost(count, np.arange(count), self._costs)
        ceilings = np.where(self._is_equation, floors, np.inf)
        starts = np.searchsorted(rows, np.arange(len(floors)))
        highs.addRows(len(floors), floors, ceilings, len(rows), starts, columns, factors)
        return highs


def _run(highs: highspy.Highs) -> None:
    """HiGHS keeps a pool for each calling thread, and refuses a run that wants another size. The
    caller may use HiGHS too, so no pool is inherited or left behind."""
    highs.resetGlobalScheduler(True)
    highs.run()
    highs.resetGlobalScheduler(True)
