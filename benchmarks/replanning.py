"""A morning a third of the way through a plan: mending it, the price of changes, and quotes."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import flowtrim
from benchmarks.measure import (
    checked,
    duration,
    excess,
    limit,
    number,
    percent,
    solved,
    table,
    timed,
    watched,
)
from flowtrim import Instance, Solution

_FAMILIES = {"line": "changeovers", "routes": "plant"}
_PLANNING_SECONDS = {50: 10, 500: 20}
"""For the old plan, by the count of jobs."""
_BREAKDOWN = 480
"""A shift of minutes, which is eight to ten operations."""
_RUSH = "RUSH"
_RUSH_TARDINESS_COST = 20
"""Twice that of any other order, or more."""
_PROHIBITIVE = 1_000_000
"""A price of a change that no saving here can repay."""
_CHANGE_COSTS = (0, 3, 10, 30, 100, 300, 1000, 10_000, _PROHIBITIVE)
_FURTHER_CHANGE_COSTS = 2
"""Tried between those, to come nearer to a fifth of the changes."""
_CURVE_SECONDS = 5


class _Morning(NamedTuple):
    name: str
    shop: Instance
    """As it stands if the plan was followed."""
    plan: Solution


def _mornings(sizes: tuple[int, ...] = (50, 500)) -> Iterator[_Morning]:
    return (_morning(form, jobs) for jobs, form in product(sizes, _FAMILIES))


@cache
def _morning(form: str, jobs: int) -> _Morning:
    shop = flowtrim.generate(_FAMILIES[form], jobs, seed=1)
    plan = solved(shop, _PLANNING_SECONDS[jobs])
    return _Morning(f"{form}, {jobs}", flowtrim.advance(shop, plan, plan.makespan // 3), plan)


def _with_rush_order(shop: Instance) -> Instance:
    """A repeat of the first order, which arrives now and is due as soon as its work allows."""
    document, steps = shop.to_dict(), "route" if shop.has_routes else "operations"
    first = document["jobs"][0]
    operations = [
        {key: value for key, value in operation.items() if key != "progress"}
        for operation in first[steps]
    ]
    rush = {
        "id": _RUSH,
        "family": first["family"],
        "dueTime": shop.now + sum(operation["duration"] for operation in operations),
        "tardinessCost": _RUSH_TARDINESS_COST,
        steps: operations,
    }
    return Instance.from_dict(document | {"jobs": [*document["jobs"], rush]})


def _upset(shop: Instance, plan: Solution) -> Instance:
    """With a rush order, and the plan's busiest machine down from now."""
    document = _with_rush_order(shop).to_dict()
    busiest = max(plan.machines, key=lambda machine: machine.busy).name
    machine = document["machines"][shop.machine_names.index(busiest)]
    machine["stops"] = [{"start": shop.now, "end": shop.now + _BREAKDOWN}]
    return Instance.from_dict(document)


def mending() -> None:
    def calm() -> Iterator[tuple[object, ...]]:
        for name, shop, plan in _mornings():
            remainder = checked(shop, flowtrim.compress(shop, plan, time_limit=limit(3)))
            for price in (10, _PROHIBITIVE):
                found = solved(shop, 3, previous=plan, change_cost=price)
                yield name, *map(number, (price, remainder.cost, found.cost, found.changes))

    header = ("Shop", "change_cost", "The old plan's remainder, repriced", "Cost", "Changes")
    table("Nothing new, 3 s", header, calm())

    def upset() -> Iterator[tuple[object, ...]]:
        for name, shop, plan in _mornings():
            today = _upset(shop, plan)
            seconds, first, last = watched(today, 5, previous=plan)
            fresh = solved(today, 30)
            costs = map(number, (first.cost, last.cost, fresh.cost))
            yield name, duration(seconds), *costs, percent(excess(last.cost, fresh.cost))

    header = ("Shop", "First mended plan", "Its cost", "At 5 s", "Fresh, 30 s", "Excess")
    table("After a breakdown and a rush order, with no price on changes", header, upset())


def changes() -> None:
    shares = []

    def rows() -> Iterator[tuple[object, ...]]:
        for name, shop, plan in _mornings():
            curve = _curve(_upset(shop, plan), plan)
            calmest, cheapest = curve[_PROHIBITIVE], min(curve.values(), key=_own_cost)
            saving = _own_cost(calmest) - _own_cost(cheapest)

            def share(found: Solution, base: Solution = calmest, whole: float = saving) -> str:
                return percent((_own_cost(base) - _own_cost(found)) / whole) if whole else ""

            for price, found in sorted(curve.items()):
                yield name, *map(number, (price, found.changes, _own_cost(found))), share(found)
            few = [found for found in curve.values() if found.changes <= cheapest.changes / 5]
            best = min(few, key=_own_cost, default=calmest)
            shares.append((name, cheapest.changes, number(saving), best.changes, share(best)))

    header = ("Shop", "change_cost", "Changes", "Cost without their price", "Share of the saving")
    table(f"Changes after a breakdown and a rush order, {_CURVE_SECONDS} s each", header, rows())
    header = ("Shop", "All changes", "Their saving", "At most a fifth", "Share of the saving")
    table("What a fifth of the changes bring", header, shares)


def _curve(shop: Instance, plan: Solution) -> dict[float, Solution]:
    def at(price: float) -> Solution:
        return solved(shop, _CURVE_SECONDS, previous=plan, change_cost=price)

    curve = {price: at(price) for price in _CHANGE_COSTS}
    for _ in range(_FURTHER_CHANGE_COSTS):
        fifth = min(curve.values(), key=_own_cost).changes / 5
        high = min((price for price, found in curve.items() if found.changes <= fifth), default=0)
        low = max((price for price in curve if price < high), default=0)
        if (between := round(math.sqrt(max(low, 1) * high))) not in curve:
            curve[between] = at(between)
    return curve


def _own_cost(solution: Solution) -> float:
    return solution.cost - solution.change_cost


def quotes() -> None:
    times = []

    def rows() -> Iterator[tuple[object, ...]]:
        for name, shop, plan in _mornings(sizes=(50,)):
            today = _with_rush_order(shop)
            found, seconds = timed(
                flowtrim.quote, today, _RUSH, previous=plan, offers=5, time_limit=limit(10)
            )
            # A quote leaves out the job's own due time, and so do its plans' costs.
            document = today.to_dict()
            del document["jobs"][-1]["dueTime"], document["jobs"][-1]["tardinessCost"]
            for offer in found.offers:
                assert checked(Instance.from_dict(document), offer.solution).schedule
                figures = (offer.finish - shop.now, offer.extra_cost, len(offer.delayed_jobs))
                yield name, *map(number, figures)
            times.append((name, len(found.offers), duration(seconds)))

    table("Offers for one order", ("Shop", "Done after", "Extra cost", "Orders delayed"), rows())
    table("Five offers asked for in 10 s", ("Shop", "Checked offers", "Time"), times)
