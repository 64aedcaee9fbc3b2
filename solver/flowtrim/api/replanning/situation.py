"""What a verb is asked about, as the solvers see it; and the way back for their answers."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flowtrim.api.dating import with_dates
from flowtrim.api.replanning.mending import EarlierPlan
from flowtrim.api.replanning.relaxing import without_lost_waits
from flowtrim.api.replanning.remaining import NONE, remaining_work
from flowtrim.api.replanning.restoring import given_ids, restored
from flowtrim.api.schedules import require_valid, unchecked
from flowtrim.model.answers.matching import match
from flowtrim.model.answers.results import LaterJob, Solution
from flowtrim.model.arrays import Ints
from flowtrim.model.enums import Status
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.features import Features
from flowtrim.model.instance import Instance, has_next_operation, in_working_time
from flowtrim.model.options import Options
from flowtrim.model.progress import progress_of
from flowtrim.plans.pricers import Start
from flowtrim.plans.pricing import Plan
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.scaling import Problem, Scaling
from flowtrim.solvers import selection

Given = Sequence[str] | Solution
"""A plan as a caller gives one: job ids, or a solution."""

_INSERTION_SHARE = 0.25
"""The most of the time left for adding new jobs to a start."""
_NOISE = 1e-12
"""The share of a moment by which it may differ from another through rounding."""


class Situation:
    """The work that remains of an instance, with what the options settle about its plans.

    Args:
        instance: the shop, with any progress.
        options: validated.
        clock: for finding out which greatest waits can no longer be kept.
        sequence: validated ids of all jobs, in place of the `fixed_prefix`.
        rows: theirs, from a caller that has looked them up already.
    """

    def __init__(
        self,
        instance: Instance,
        options: Options,
        clock: Clock,
        sequence: Sequence[str] | None = None,
        rows: Ints | None = None,
    ) -> None:
        self._options = options
        self._remaining = remaining = remaining_work(instance)
        self._prefix = options.fixed_prefix if sequence is None else sequence
        self._is_whole_plan = False
        self._previous: EarlierPlan | None = None
        self._workable: list[Start] = []
        if remaining.instance is instance:
            self.problem = Problem(instance, self._prefix, rows)
        else:
            ids = [job_id for job_id in self._prefix if job_id in remaining.instance.job_index]
            self.problem = Problem(remaining.instance, ids)
        if options.previous or np.isfinite(remaining.latest_starts).any():
            self._tie_to(options.previous, _freeze_until(instance, options), clock)

    @classmethod
    def of_plan(
        cls, instance: Instance, plan: Given, field: str, clock: Clock, rows: Ints | None = None
    ) -> "Situation":
        """With every machine's work and order as in a validated plan, which an error calls `field`.

        `rows` are those of its ids, from a caller that has looked them up already.
        """
        if not instance.has_routes:
            ids = plan.sequence if isinstance(plan, Solution) else plan
            situation = cls(instance, Options(), clock, ids, rows)
            if isinstance(plan, Solution):
                situation._previous = EarlierPlan.of(situation._remaining, plan)
            return situation
        situation = cls(instance, Options(), clock)
        if not isinstance(plan, Solution):
            plan = situation._dispatched(plan, clock)
        situation._is_whole_plan = True
        if not situation._tie_to(plan, math.inf, clock):
            rule = "must not have operations that wait for each other in a circle"
            raise InvalidInput(Fault(f"{field}.schedule", rule))
        return situation

    def _tie_to(self, plan: Solution | None, until: float | None, clock: Clock) -> bool:
        """Returns whether all that the plan starts before `until` could be frozen."""
        remaining = self._remaining
        earlier = EarlierPlan.of(remaining, plan)
        is_holder = (remaining.rows == NONE)[:, None] & remaining.is_stand_in
        wanted = is_holder if until is None else earlier.starts < until
        is_whole = earlier.freeze(wanted & (remaining.given.has_routes | ~remaining.is_stand_in))
        self._previous = earlier if plan else None
        self._workable = []
        ties = earlier.ties(remaining, self._options.change_cost)
        self.problem = self.problem._replace(ties=ties)
        if np.isfinite(ties.latest_starts[~ties.is_running]).any():
            scaling = Scaling.of(self.problem, coarse=True)
            if not scaling.scaled.features & Features.LATEST_STARTS:
                return is_whole
            kept, start = without_lost_waits(scaling, self.starts(scaling, clock), clock)
            kept[ties.is_running] = ties.latest_starts[ties.is_running]
            self.problem = self.problem._replace(ties=ties._replace(latest_starts=kept))
            self._workable = [start]
        return is_whole

    def _dispatched(self, ids: Sequence[str], clock: Clock) -> Solution:
        """What a floor makes of a priority list. Only its machines and orders are of use."""
        scaling = Scaling.of(self.problem, coarse=True)
        (start,) = self._starts_from(ids, scaling, clock)
        pricer = start.pricer(scaling.scaled)
        nothing = np.zeros_like(scaling.scaled.limits)
        plan = Plan(pricer, scaling.scaled.horizon, nothing, 0.0, None)
        solution = unchecked(scaling, plan, Solution(status=Status.FEASIBLE))[0]
        if self._remaining.instance is self._remaining.given:
            return solution
        return restored(self._remaining, solution, ())

    def starts(self, scaling: Scaling, clock: Clock, *plans: Given | None) -> list[Start]:
        """The previous plan mended, and then these others, each with any new jobs put in."""
        found = self._mended(self._previous, scaling, clock) if self._previous else []
        found += self._workable if scaling.scaled.rules else []
        for plan in plans:
            if isinstance(plan, Solution) or (plan is not None and len(plan)):
                found += self._starts_from(plan, scaling, clock)
        return found

    def only_plan(self, scaling: Scaling, clock: Clock) -> Start:
        """Where all jobs are fixed."""
        if scaling.scaled.routing:
            return self.starts(scaling, clock)[0]
        return Start(np.arange(scaling.scaled.jobs))

    def _starts_from(self, plan: Given, scaling: Scaling, clock: Clock) -> list[Start]:
        if not isinstance(plan, Solution):
            return [Start(_completed(scaling, plan, clock))]
        earlier = EarlierPlan.of(self._remaining, plan)
        if self._previous:
            earlier.is_frozen = self._previous.is_frozen
        return self._mended(earlier, scaling, clock) if plan.schedule else []

    def _mended(self, earlier: EarlierPlan, scaling: Scaling, clock: Clock) -> list[Start]:
        if scaling.scaled.routing:
            return earlier.routed_starts(scaling)
        known = scaling.jobs_named(earlier.sequence)
        sequences = [np.append(known, np.setdiff1d(np.arange(scaling.scaled.jobs), known))]
        if len(known) < scaling.scaled.jobs:
            sequences.append(_completed(scaling, earlier.sequence, clock))
        return [Start(sequence, earlier.shares(scaling)) for sequence in sequences]

    @property
    def fixed_jobs(self) -> int | None:
        """As in `Solution`."""
        jobs = len(self._remaining.given.job_ids)
        return jobs if self._is_whole_plan else len(self._prefix) or None

    def ids(self, ids: tuple[str, ...]) -> tuple[str, ...]:
        """A sequence of the remaining jobs as one of all."""
        if self._remaining.instance is self._remaining.given or not ids:
            return ids
        return given_ids(self._remaining, ids, tuple(self._prefix))

    def answer(self, solution: Solution) -> Solution:
        """A solution of the problem as one for the given instance, with its dates."""
        given = in_working_time(self._remaining.given)
        solution = self._compared(replace(solution, fixed_jobs=self.fixed_jobs))
        if self._remaining.instance is not self._remaining.given:
            solution = restored(self._remaining, solution, tuple(self._prefix))
            if solution.schedule:
                require_valid(given, solution, given.rows_of(solution.schedule.sequence))
        if self._options.previous and solution.schedule:
            solution = replace(
                solution, later_jobs=_later_jobs(given, solution, self._options.previous)
            )
        return with_dates(solution, given)

    def _compared(self, solution: Solution) -> Solution:
        """Changes and frozen work are stated only beside a previous plan."""
        if (schedule := solution.schedule) is None or self.problem.ties is None:
            return solution
        if self._options.previous is None or self._previous is None:
            schedule = replace(schedule, changed=None)
            return replace(solution, schedule=schedule, changes=None, change_cost=None)
        is_frozen = self._previous.is_frozen & ~self._remaining.is_stand_in
        if not is_frozen.any():
            return solution
        is_frozen = is_frozen[self.problem.instance.rows_of(schedule.sequence)]
        frozen = np.where(is_frozen, np.array(True, object), np.array(None))
        return replace(solution, schedule=replace(schedule, frozen=frozen))


def _freeze_until(instance: Instance, options: Options) -> float | None:
    if options.freeze_until_at and instance.calendar:
        return instance.calendar.working_time(options.freeze_until_at)
    return options.freeze_until


def _completed(scaling: Scaling, ids: Sequence[str], clock: Clock) -> Ints:
    """An earlier sequence after the fixed jobs, with each new job at a good place."""
    scaled = scaling.scaled
    known = scaling.jobs_named(ids)
    new = np.setdiff1d(np.arange(scaled.jobs), known)
    return selection.solver_for(scaled).complete(scaled, known, new, clock.share(_INSERTION_SHARE))


def _later_jobs(given: Instance, solution: Solution, previous: Solution) -> tuple[LaterJob, ...]:
    """In the solution's sequence. A job that is done is not later."""
    assert previous.schedule
    assert solution.schedule
    before = match(given, previous)
    rows = given.rows_of(solution.schedule.sequence)
    is_last = ~given.skipped & ~has_next_operation(given)
    is_open = ~progress_of(given).done[is_last] & before.is_held.any(axis=1)
    ends = np.where(before.is_held, before.ends, -math.inf).max(axis=1)
    tardiness = previous.schedule.tardiness[before.cells[0][:, 0]]
    completions = solution.schedule.ends.max(axis=1)
    delays = completions - ends[rows]
    return tuple(
        LaterJob(given.job_ids[rows[place]], float(delays[place]), float(tardiness[rows[place]]))
        for place in np.flatnonzero(is_open[rows] & (delays > _NOISE * completions))
    )
