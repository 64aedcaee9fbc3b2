"""The soak's runs, and how their answers are judged. All are small enough to be proved."""

import math
from dataclasses import replace
from functools import cache

import flowtrim
from flowtrim import Instance, Quote, Solution, Status
from flowtrim_client import Options, QuoteGoal, Run, RunRequest

_JOBS = 4
_TIME_LIMIT = 5
"""Seconds. Only a run whose proof fails uses them."""


@cache
def request_for(seed: int) -> RunRequest:
    """Of each ten, two are routed solves, two replans and two quotes, and the rest textbook runs.

    Half of the replans and quotes are of lines.
    """
    kind = seed % 10
    if kind >= 6:
        shop = flowtrim.generate("uniform", 30, seed=seed)
        bounds = flowtrim.bounds(shop)
        deadline = (bounds.compressed_makespan + bounds.nominal_makespan) // 2
        return RunRequest(shop, deadline=deadline)
    shop = flowtrim.generate("dates", _JOBS, seed=seed, machines=3)
    if kind < 2 or kind % 2 == 0:
        shop = shop.with_routes({"M2": 2})
    options = Options(time_limit=_TIME_LIMIT, relax_deadlines=True)
    if kind < 2:
        return RunRequest(shop, options=options)
    plan = flowtrim.solve(shop, **vars(options))
    now = (plan.makespan or 0) // 3
    later = flowtrim.advance(shop, plan, now)
    options = replace(options, previous=plan, change_cost=3)
    if kind < 4:
        return RunRequest(_with_a_breakdown(later, now), options=options)
    last = _last_to_end(plan)
    return RunRequest(_without_dates(later, last), options=options, quote=QuoteGoal(last, offers=3))


def _with_a_breakdown(shop: Instance, now: float) -> Instance:
    return replace(shop, stops=(*shop.stops[:-1], (flowtrim.Stop(now, 2 * now),)))


def _last_to_end(plan: Solution) -> str:
    assert plan.schedule
    return plan.sequence[int(plan.schedule.ends.max(axis=1).argmax())]


def _without_dates(shop: Instance, job_id: str) -> Instance:
    """As a quote sees the job, so that the checker can price its offers."""
    due, prices, deadlines = (
        shop.due_times.copy(),
        shop.tardiness_costs.copy(),
        shop.deadlines.copy(),
    )
    row = shop.job_index[job_id]
    due[row] = deadlines[row] = math.inf
    prices[row] = 0
    return replace(shop, due_times=due, tardiness_costs=prices, deadlines=deadlines)


def is_right(seed: int, run: Run) -> bool:
    """Whether each plan passes the checker, and has the figures that the library proves here."""
    shop = request_for(seed).instance
    expected = _own_answer(seed)
    if isinstance(expected, Quote):
        return run.quote is not None and _same_quote(shop, run.quote, expected)
    return run.solution is not None and _same_solution(shop, run.solution, expected)


@cache
def _own_answer(seed: int) -> Quote | Solution:
    request = request_for(seed)
    options = vars(request.options)
    if goal := request.quote:
        return flowtrim.quote(request.instance, goal.job_id, offers=goal.offers, **options)
    return flowtrim.solve(request.instance, deadline=request.deadline, **options)


def _same_solution(shop: Instance, found: Solution, expected: Solution) -> bool:
    is_proved = expected.status == Status.OPTIMAL
    return bool(flowtrim.check(shop, found)) and (found.cost == expected.cost or not is_proved)


def _same_quote(shop: Instance, found: Quote, expected: Quote) -> bool:
    """Between the earliest and the cheapest offer, a retry may try other dates."""
    if not found.offers or not all(flowtrim.check(shop, each.solution) for each in found.offers):
        return False
    earliest = found.offers[0].finish == expected.offers[0].finish
    cheapest = found.offers[-1].extra_cost == expected.offers[-1].extra_cost
    return (earliest and cheapest) or expected.stop_reason != flowtrim.StopReason.FINISHED
