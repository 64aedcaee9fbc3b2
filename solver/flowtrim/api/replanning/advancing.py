"""The instance as it stands later, if a plan was followed."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from flowtrim.api.replanning.running import progress_ends, worked_between
from flowtrim.model import timestamps
from flowtrim.model.answers.matching import Matched
from flowtrim.model.answers.pauses import stops_until
from flowtrim.model.answers.results import Solution
from flowtrim.model.arrays import Flags
from flowtrim.model.enums import OperationState
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.given_plans import check_previous
from flowtrim.model.instance import Instance, in_working_time, require_instance, ways_of
from flowtrim.model.options import check_amount
from flowtrim.model.progress import progress_of
from flowtrim.model.records import OperationProgress

_NOISE = 1e-12
"""The share of a moment by which it may differ from another through rounding."""

Cell = tuple[int, int]


def advance(instance: Instance, plan: Solution, now: float | datetime) -> Instance:
    """The instance as it stands at `now`, if the plan was followed until then.

    Progress that the instance states wins over the plan's, and holds back what the plan has after
    it. Where that progress is of an earlier `now`, the work goes on from there. What had started
    before the plan was made is carried over from the plan.

    Args:
        instance: the shop. Jobs may have come or gone since the plan was made.
        plan: a solution with a schedule.
        now: a working time, or with a calendar an aware datetime.

    Returns:
        A copy with `now`, each operation's progress, and each machine's family. A changeover that
        is under way is finished: its machine is ready when the plan starts the next operation.
        But where a changeover within the new family takes time too, it is begun again.

    Raises:
        InvalidInput: if the plan has no schedule, or `now` is before the instance's own.
    """
    require_instance(instance)
    faults = Faults()
    timed = in_working_time(instance)
    moment: Any = _working_time(instance, now)
    check_amount(faults, "now", moment)
    if not faults.found and moment < timed.now:
        faults.add("now", f"must not be before the instance's own, {show(timed.now)}", now)
    matched = check_previous(faults, "plan", timed, plan)
    faults.raise_any()
    assert matched
    floor = _Floor(timed, plan, matched, float(moment))
    floor.follow_the_plan()
    is_later = floor.ready > timed.ready_times
    return replace(
        instance,
        now=0.0 if isinstance(now, datetime) else now,
        now_at=now if isinstance(now, datetime) else None,
        progress=tuple(map(tuple, floor.progress)),
        initial_families=tuple(floor.families),
        ready_times=np.where(is_later, floor.ready, instance.ready_times),
        ready_at=tuple(
            None if later else at for later, at in zip(is_later, instance.ready_at, strict=True)
        ),
    )


def _working_time(shop: Instance, now: object) -> object:
    if not isinstance(now, datetime):
        return now
    if shop.calendar is None:
        raise InvalidInput(Fault("now", "needs a calendar on the instance to be a date", show(now)))
    if timestamps.in_utc(now) is None:
        raise InvalidInput(Fault("now", timestamps.NEEDS_A_ZONE, show(now)))
    return shop.calendar.working_time(now)


class _Floor:
    def __init__(self, shop: Instance, plan: Solution, matched: Matched, now: float) -> None:
        assert plan.schedule
        self._shop = shop
        self._schedule = plan.schedule
        self._matched = matched
        self._now = now
        self._stops = stops_until(shop, max(now, float(matched.ends.max())))
        self.progress = [list(row) for row in shop.progress]
        self.families = list(shop.initial_families)
        self.ready = shop.ready_times.copy()
        self._closed: set[int] = set()
        """The machines on which nothing more has started."""

    def follow_the_plan(self) -> None:
        shop = self._shop
        matched = self._matched
        stated = progress_of(self._shop)
        was_started = matched.states.astype(np.bool_)
        is_stated = stated.done | stated.running
        is_old = self._now > shop.now and (shop.now > 0 or (was_started & is_stated).any())
        self._take_done_work((matched.states == OperationState.DONE) & ~is_stated)
        if is_old:
            self._go_on_with_stated_work()
        for row, column in np.argwhere(stated.running).tolist():
            self._set_up(int(stated.machines[row, column]), row)
            if self._state((row, column)) == OperationState.RUNNING:
                self._closed.add(int(stated.machines[row, column]))
        is_planned = matched.is_usable & ~(was_started & is_stated) & ~stated.running
        cells = np.argwhere(is_planned)
        keys = [table[is_planned] for table in (matched.ranks, matched.ends, matched.starts)]
        for cell in map(tuple, cells[np.lexsort(keys)].tolist()):
            if not stated.done[cell]:
                self._follow(cell)
            elif not is_old and matched.machines[cell] not in self._closed:
                machine = int(stated.machines[cell])
                self._set_up(int(matched.machines[cell]) if machine < 0 else machine, cell[0])

    def _take_done_work(self, is_done: Flags) -> None:
        """What was done before the plan was made, and the instance says nothing of."""
        matched = self._matched
        cells = np.argwhere(is_done)
        for row, column in cells[np.argsort(matched.ends[is_done], kind="stable")].tolist():
            if self._is_first_open((row, column)):
                end = min(float(matched.ends[row, column]), self._now)
                self.progress[row][column] = OperationProgress(OperationState.DONE, end=end)
                if matched.machines[row, column] >= 0:
                    self._set_up(int(matched.machines[row, column]), row)

    def _go_on_with_stated_work(self) -> None:
        shop = self._shop
        stated = progress_of(self._shop)
        ends = progress_ends(self._shop)
        for row, column in np.argwhere(stated.done | stated.running).tolist():
            own = self.progress[row][column]
            end = float(ends[row, column])
            assert own
            if stated.running[row, column] and end > self._now:
                stops = self._stops[stated.machines[row, column]]
                left = stated.remaining[row, column] - worked_between(stops, shop.now, self._now)
                own = own._replace(remaining=max(float(left), 0.0))
            elif own.end_at is None:
                own = OperationProgress(OperationState.DONE, own.machine, end=end)
            self.progress[row][column] = own

    def _follow(self, cell: Cell) -> None:
        """Take the next operation of its machine."""
        matched = self._matched
        now = self._now
        machine = int(self._matched.machines[cell])
        start = float(matched.starts[cell])
        end = float(matched.ends[cell])
        if machine in self._closed:
            return
        name = self._shop.machine_names[machine] if self._shop.has_routes else ""
        if start >= now and not matched.states[cell]:
            self._finish_changeover(cell, machine)
        elif self._may_have_started(cell):
            self._set_up(machine, cell[0])
            if end <= now and self._is_first_open(cell):
                self.progress[cell[0]][cell[1]] = OperationProgress(
                    OperationState.DONE, name, end=end
                )
                return
            left = max(
                self._length(cell, machine) - worked_between(self._stops[machine], start, now), 0.0
            )
            self.progress[cell[0]][cell[1]] = OperationProgress(OperationState.RUNNING, name, left)
        self._closed.add(machine)

    def _may_have_started(self, cell: Cell) -> bool:
        shop = self._shop
        row, column = cell
        awaited = shop.rows_of(shop.after[row][column]).tolist()
        if not all(self._is_first_open((other, len(shop.skipped[other]))) for other in awaited):
            return False
        before = [(row, each) for each in range(column) if not shop.skipped[row, each]]
        may_overlap = bool(before and shop.overlaps[before[-1]] and self._state(before[-1]))
        return may_overlap or self._is_first_open(cell)

    def _is_first_open(self, cell: Cell) -> bool:
        """Whether all before it in its job is done."""
        row, column = cell
        visited = np.flatnonzero(~self._shop.skipped[row, :column]).tolist()
        return all(self._state((row, each)) == OperationState.DONE for each in visited)

    def _state(self, cell: Cell) -> OperationState | None:
        own = self.progress[cell[0]][cell[1]]
        return own.state if own else None

    def _length(self, cell: Cell, machine: int) -> float:
        if self._matched.states[cell]:  # It was running, so the plan has only the rest of it.
            span = self._matched.starts[cell], self._matched.ends[cell]
            return worked_between(self._stops[machine], *span)
        duration = self._shop.durations[cell]
        if self._shop.has_routes:
            ways = ways_of(self._shop)
            is_taken = (
                (ways.rows == cell[0]) & (ways.columns == cell[1]) & (ways.machines == machine)
            )
            (duration,) = ways.durations[is_taken]
        return float(duration - self._planned(self._schedule.compressions, cell))

    def _finish_changeover(self, cell: Cell, machine: int) -> None:
        """Only one that the plan could not have left until now."""
        start = float(self._matched.starts[cell])
        room = worked_between(self._stops[machine], self._now, start) + _NOISE * start
        if self._planned(self._schedule.changeovers, cell) > room:
            family = self._shop.families[cell[0]] or self._shop.job_ids[cell[0]]
            rules = self._shop.changeovers[machine]
            if not any(rule[:2] == (family, family) and rule.duration for rule in rules):
                self.families[machine] = family
                self.ready[machine] = max(self.ready[machine], start)

    def _set_up(self, machine: int, row: int) -> None:
        if self._shop.changeovers[machine]:
            self.families[machine] = self._shop.families[row] or self._shop.job_ids[row]

    def _planned(self, table: Any, cell: Cell) -> float:
        return float(table[self._matched.cells[0][cell], self._matched.cells[1][cell]])
