"""By when one job can be done, and what sooner would cost: the curve of cost against its finish."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import Unpack

import numpy as np

from flowtrim.api.precision import in_finest_ticks
from flowtrim.api.replanning.relaxing import price_above_all, with_shortfall_price
from flowtrim.api.replanning.situation import Situation
from flowtrim.api.schedules import missed_deadlines
from flowtrim.api.solving import Goal, answer, solution_of
from flowtrim.model.answers.results import Offer, Quote, Solution
from flowtrim.model.columns import id_texts
from flowtrim.model.enums import Method, Status, StopReason
from flowtrim.model.instance import Instance, in_working_time, require_instance, without_job
from flowtrim.model.options import (
    DEFAULT_OFFERS,
    OptionKeywords,
    Options,
    goal_deadline,
    options_from,
    takes_options,
    validate_quote,
)
from flowtrim.plans.pricers import Start
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.scaling import Scaling

_BASE_SHARE = 0.2
_LAST_SHARE = 0.08
"""Of the time, for the plan without the job: at first, and at last from the cheapest offer."""
_SPARE_DATES = 1
_MOST_DATES = 30
"""Beyond the offers, so many more dates get a share of the time; and where proofs come quickly, so
many more are tried in all."""
_NOISE = 1e-9
"""The share by which two costs or moments may differ and still be the same."""


@takes_options
def quote(
    instance: Instance,
    job_id: str | int,
    *,
    offers: int = DEFAULT_OFFERS,
    deadline: float | None = None,
    deadline_at: datetime | None = None,
    resume_from: Quote | None = None,
    on_progress: Callable[[Quote], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    **keywords: Unpack[OptionKeywords],
) -> Quote:
    """Dates that can be promised for one job, each with its price.

    Args:
        instance: the shop, with the job in it. The job's own due time and deadline are left out.
        job_id: the job.
        offers: the most dates to give.
        deadline: a moment by which every job must be done, this one too.
        deadline_at: with a calendar, an aware datetime in place of `deadline`.
        resume_from: an earlier quote, which lends its plans.
        on_progress: called with the answer so far, whenever its offers change.
        should_stop: polled often; when it returns true, the best answer so far is returned.
        keywords: the options of `solve`. The time limit is for the whole quote; the limits on
            iterations and gap are for each plan. With `relax_deadlines`, no offer misses another
            job's deadline by more than the plan without the job does.

    Returns:
        The offers, from the earliest finish found to the cheapest. The status and the bound of
        each one's solution speak of the plans that finish the job as soon. If there is no plan
        without the job, `base_cost` is 0.

    Raises:
        InvalidInput: if the job, the deadline or an option is not valid.
    """
    require_instance(instance)
    options = options_from(keywords)
    (job_id,) = id_texts([job_id])
    clock = Clock(options.time_limit, should_stop)
    deadline = goal_deadline(instance, deadline, deadline_at)
    validate_quote(instance, job_id, offers, deadline, options)
    quoting = _Quoting(instance, job_id, offers, Goal(deadline), options)
    earlier = [offer.solution for offer in resume_from.offers] if resume_from else []
    for _ in quoting.steps(clock, earlier):
        if on_progress:
            on_progress(quoting.quote(clock, None))
    return quoting.quote(clock, clock.stop_reason() or quoting.stop_reason)


class _Quoting:
    def __init__(
        self, instance: Instance, job_id: str, offers: int, goal: Goal, options: Options
    ) -> None:
        self._job_id = job_id
        self._offers = offers
        self._goal = goal
        self._options = options
        self._row = instance.job_index[job_id]
        self._shop = self._with_dates(instance)
        self._relaxed = self._shop
        """With the other jobs' deadlines as they can be kept."""
        self._base: Solution | None = None
        self._found: list[Solution] = []
        self._tried: set[float] = set()
        self._status = Status.UNKNOWN
        self.stop_reason = StopReason.FINISHED

    def steps(self, clock: Clock, earlier: list[Solution]) -> Iterator[None]:
        """Yields whenever there is a new plan."""
        has_others = len(self._shop.job_ids) > 1
        if has_others:
            self._plan_the_others(clock.share(_BASE_SHARE), earlier)
            if self._status == Status.INFEASIBLE:
                self._plan_all(clock.share(_BASE_SHARE), earlier)
            if self._base is None and not self._found:
                return
        planned = self._offers + _SPARE_DATES
        promised = [self._finish(each) for each in earlier[1:-1] if self._job_id in each.sequence]
        for done in range(self._offers + _MOST_DATES):
            date = promised.pop() if done > 1 and promised else self._next_date(done)
            if date is None or (done and clock.stop_reason()):
                break
            share = (1 - _LAST_SHARE) / (planned - done) if done < planned else 0.5
            self._plan_for(date, clock.share(share), earlier)
            yield
            if done + 1 >= planned and self.stop_reason != StopReason.FINISHED:
                break
        if self._found and self._base and self._base.status != Status.OPTIMAL:
            self._plan_the_others(clock, [self._base, self._front()[-1]])

    def quote(self, clock: Clock, reason: StopReason | None) -> Quote:
        front = self._front()
        chosen = np.unique(np.linspace(0, len(front) - 1, min(self._offers, len(front))).round())
        return Quote(
            job_id=self._job_id,
            status=Status.FEASIBLE if front else self._status,
            offers=tuple(self._offer(front[int(place)]) for place in chosen),
            base_cost=self._base.cost if self._base else 0.0 if front else None,
            method=Method(self._options.method),
            stop_reason=reason,
            solve_seconds=clock.elapsed,
        )

    def _plan_the_others(self, clock: Clock, starts: list[Solution]) -> None:
        prefix = [job_id for job_id in self._options.fixed_prefix if job_id != self._job_id]
        options = replace(self._options, fixed_prefix=prefix)
        found = solution_of(without_job(self._shop, self._row), self._goal, options, clock, starts)
        self._note(found)
        if found.schedule is None:
            self._status = found.status
        elif self._base is None:
            self._base = found
            self._relax_to(found)
        elif _total_missed(found) <= _total_missed(self._base) and _cost(found) < _cost(self._base):
            self._base = found

    def _plan_all(self, clock: Clock, starts: list[Solution]) -> None:
        """The others may have a plan only with the job, if it spares them a long changeover."""
        found = solution_of(self._shop, self._goal, self._options, clock, starts)
        self._note(found)
        self._status = found.status
        if found.schedule:
            self._found.append(found)
            self._relax_to(found)

    def _relax_to(self, found: Solution) -> None:
        shop = self._shop
        late = [missed.job_id for missed in found.missed_deadlines]
        deadlines = shop.deadlines.copy()
        rows = shop.rows_of(late)
        deadlines[rows] = [_finish_of(found, job_id) for job_id in late]
        dated = _without(shop.deadline_at, rows.tolist())
        self._relaxed = replace(shop, deadlines=deadlines, deadline_at=dated)

    def _next_date(self, done: int) -> float | None:
        """No date, then the earliest. Then the middle of the widest gap between the dates tried,
        and every third time of the last, since the cheapest plan may end sooner at no cost."""
        if done < 2:
            return (math.inf, 0.0)[done] if done == 0 or self._found else None
        finishes = list(map(self._finish, self._front()))
        within = (date for date in self._tried if finishes[0] < date < finishes[-1])
        gaps = list(pairwise(sorted({*finishes, *within})))
        is_whole = all(finish.is_integer() for finish in finishes)
        least = 1.0 if is_whole else 1e-3 * (finishes[-1] - finishes[0])
        gaps = [(early, late) for early, late in gaps if late - early > least]
        if not gaps:
            return None
        early, late = gaps[-1] if done % 3 == 0 else max(gaps, key=lambda gap: gap[1] - gap[0])
        return (early + late) // 2 if is_whole else (early + late) / 2

    def _plan_for(self, date: float, clock: Clock, earlier: list[Solution]) -> None:
        """Each tick by which the job ends after the date costs more than all else."""
        self._tried.add(date)
        shop = self._with_dates(self._relaxed, date)
        situation = Situation(shop, self._options, clock)
        front = self._front()
        sooner = [each for each in front if self._finish(each) <= date]
        plans = [*sooner[-1:], *front[len(sooner) :][:1], *earlier, self._base]

        def ask(scaling: Scaling, found: list[Start]) -> Solution:
            starts = situation.starts(scaling, clock, self._options.start_from, *plans) + found
            if scaling.scaled.rules and date < math.inf:
                cost = scaling.cost_in_ticks(max(map(_cost, front)))
                price = price_above_all(scaling, cost, max(scaling.scaled.durations.mean(), 1))
                is_own = scaling.rows == scaling.instance.job_index[self._job_id]
                scaling = with_shortfall_price(scaling, np.where(is_own, price, 0))
            return answer(situation, scaling, self._goal, self._options, clock, starts)

        found = in_finest_ticks(ask, situation.problem)
        self._note(found)
        if found.schedule:
            missed = missed_deadlines(in_working_time(self._shop), found.schedule)
            self._found.append(replace(found, missed_deadlines=missed))
        elif date == math.inf:
            self._status = found.status

    def _note(self, found: Solution) -> None:
        if found.stop_reason not in (None, StopReason.FINISHED):
            self.stop_reason = found.stop_reason or self.stop_reason

    def _with_dates(self, shop: Instance, deadline: float = math.inf) -> Instance:
        """With no due time for the job, and this deadline."""
        is_own = np.arange(len(shop.job_ids)) == self._row
        return replace(
            shop,
            due_at=_without(shop.due_at, [self._row]),
            deadline_at=_without(shop.deadline_at, [self._row]),
            due_times=np.where(is_own, math.inf, shop.due_times),
            tardiness_costs=np.where(is_own, 0, shop.tardiness_costs),
            deadlines=np.where(is_own, deadline, shop.deadlines),
        )

    def _front(self) -> list[Solution]:
        """Those found that no other beats, each later and cheaper than the one before."""
        front: list[Solution] = []
        for each in sorted(self._found, key=lambda each: (self._finish(each), _cost(each))):
            if not front or _cost(each) < _cost(front[-1]) * (1 - _NOISE):
                front.append(each)
        return front

    def _finish(self, solution: Solution) -> float:
        return _finish_of(solution, self._job_id)

    def _offer(self, solution: Solution) -> Offer:
        schedule = solution.schedule
        base = self._base and self._base.schedule
        assert schedule
        before = dict(zip(base.sequence, base.tardiness.tolist(), strict=True)) if base else {}
        noise = _NOISE * (solution.makespan or 0)
        late = zip(schedule.sequence, schedule.tardiness.tolist(), strict=True)
        place = schedule.sequence.index(self._job_id)
        return Offer(
            finish=self._finish(solution),
            finish_at=None if schedule.end_at is None else schedule.end_at[place].max(),
            extra_cost=_cost(solution) - (_cost(self._base) if self._base else 0.0),
            delayed_jobs=tuple(job for job, now in late if now > before.get(job, 0) + noise),
            solution=solution,
        )


def _without(dates: tuple[datetime | None, ...], rows: list[int]) -> tuple[datetime | None, ...]:
    return tuple(None if row in rows else date for row, date in enumerate(dates))


def _finish_of(solution: Solution, job_id: str) -> float:
    assert solution.schedule
    return float(solution.schedule.ends[solution.schedule.sequence.index(job_id)].max())


def _cost(solution: Solution) -> float:
    return solution.cost or 0.0


def _total_missed(solution: Solution) -> float:
    return sum(missed.shortfall for missed in solution.missed_deadlines)
