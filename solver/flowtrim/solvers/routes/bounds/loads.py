"""Bounds from the work that a machine, a group of machines or a resource has to get through.

An operation cannot start before its head, and needs its tail afterwards. One machine is sequenced
by Jackson's rule (Carlier 1982). Several share their work, each between a head and a tail of its
own (Santos, Hunsucker and Deal 1995).
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np

from flowtrim.model.arrays import Ints
from flowtrim.model.features import PLANT, Features, require_support
from flowtrim.plans.machine_time import run_work
from flowtrim.plans.routes.plant import Plant, plant_of
from flowtrim.runtime.compiling import kernel
from flowtrim.scaled.instance import ScaledInstance
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.solvers.order_books.bounds.families import whole_ticks
from flowtrim.solvers.order_books.bounds.loads import preemptive
from flowtrim.solvers.routes.bounds.entries import Entries

supports = PLANT

_MOST_GROUPS = 300
"""Where operations name more different sets of machines, only the smallest are looked at."""


class Loads:
    """Arrays have an entry for each operation."""

    def __init__(self, scaled: ScaledInstance, shortest: Ints) -> None:
        """`shortest` holds the least time that each way may take, as a scaled table."""
        require_support(supports, scaled.features)
        self._scaled = scaled
        self._plant = plant_of(scaled)
        routing = scaled.routes
        self.times: Ints = np.minimum.reduceat(shortest[0], routing.steps["first_way"])
        self.linked_jobs = _linked_order(scaled)
        """Each after those that it waits for."""
        self.entries = Entries(scaled)
        ready = scaled.order_rules.ready[routing.machine_of] + self.entries.first_times
        self.way_heads, self.heads, self._ends = _heads(
            self._plant, self.linked_jobs, shortest[0], ready
        )

    def tails_with(self, final_tails: Ints) -> Ints:
        """The least time from each end to the finish, where each job needs so long after it."""
        return _tails(self._plant, self.linked_jobs, self.times, final_tails)

    def tails_within_jobs(self) -> Ints:
        """The least time from each end to that of its own job."""
        routing = self._scaled.routes
        alone = routing._replace(first_followers=np.zeros_like(routing.first_followers))
        zeros = np.zeros(self._scaled.jobs, np.int64)
        return _tails(self._plant._replace(routing=alone), self.linked_jobs, self.times, zeros)

    def makespan_bound(self) -> int:
        """No plan finishes sooner."""
        return self._lateness(self.tails_with(np.zeros(self._scaled.jobs, np.int64)))

    def deadlines_are_impossible(self) -> bool:
        """Whether some job is sure to miss its own deadline, or its latest start."""
        jobs = self._scaled.order_rules.jobs
        firsts = self._scaled.routes.first_steps[:-1]
        if (self.heads[firsts] > jobs["latest_start"]).any():
            return True
        if Features.JOB_DEADLINES not in self._scaled.features:
            return False
        return self._lateness(self.tails_with(-jobs["deadline"])) > 0

    def changeover_bound(self) -> float:
        """On what the changeovers cost, however long they take."""
        return sum(
            self.entries.least_cost(machines, numbers) for machines, numbers in self._components
        )

    def changeover_groups(self) -> list[tuple[Ints, Ints]]:
        """Groups that share no machine, each with those of its operations to which any changeover
        costs something. Where groups overlap, the one with more to pay on each machine wins."""
        costs = self.entries.costs
        if not costs.any():
            return []
        candidates = sorted(self._groups(), key=lambda each: -costs[each[1]].sum() / len(each[0]))
        is_taken = np.zeros(self._scaled.machines, np.bool_)
        groups = []
        for machines, numbers in candidates:
            if costs[numbers].any() and not is_taken[machines].any():
                is_taken[machines] = True
                groups.append((machines, numbers[costs[numbers] > 0]))
        return groups

    def _lateness(self, tails: Ints) -> int:
        """No schedule has every end plus its tail below this."""
        latest = int((self._ends + tails).max())
        for machines, numbers in self._groups():
            latest = max(latest, self._shared_work(machines, numbers, tails))
            if len(machines) == 1:
                numbers = numbers[np.argsort(self.heads[numbers])]
                latest = max(
                    latest, preemptive(*(t[numbers] for t in (self.heads, self.times, tails)))
                )
        routing = self._scaled.routes
        holders = np.arange(len(tails)).repeat(
            routing.steps["last_need"] - routing.steps["first_need"]
        )
        for resource, capacity in enumerate(routing.capacities.tolist()):
            is_own = routing.needs[:, 0] == resource
            numbers = holders[is_own]
            amounts = routing.needs[is_own, 1].astype(np.float64)
            if numbers.size:
                work = int(whole_ticks(np.floor(amounts @ self.times[numbers] / capacity)))
                latest = max(latest, int(self.heads[numbers].min() + work + tails[numbers].min()))
        return latest

    def _shared_work(self, machines: Ints, numbers: Ints, tails: Ints) -> int:
        """However many of the machines are used, each begins at a head and ends with a tail."""
        used = min(len(machines), len(numbers))
        heads = np.sort(self.heads[numbers])[:used].tolist()
        last_tails = np.sort(tails[numbers])[:used].tolist()
        work = sum(self.times[numbers].tolist())
        ready = np.sort(self._scaled.order_rules.ready[machines])[:used].tolist()
        changeovers = self.entries.least_times(machines, numbers)
        least = NO_LIMIT
        for count in range(1, used + 1):
            rest = work + sum(last_tails[:count])
            # A first changeover may be done before the head, but not before the machine is ready.
            from_heads = sum(heads[:count]) + sum(changeovers[:-count])
            from_ready = sum(ready[:count]) + sum(changeovers)
            least = min(least, -(-(max(from_heads, from_ready) + rest) // count))
        return least

    @cached_property
    def _by_machines(self) -> dict[frozenset[int], list[int]]:
        """The operations that have each set of machines."""
        routing = self._scaled.routes
        machine_of = routing.machine_of.tolist()
        found = defaultdict(list)
        ways = zip(
            routing.steps["first_way"].tolist(), routing.steps["last_way"].tolist(), strict=True
        )
        for number, (first, last) in enumerate(ways):
            found[frozenset(machine_of[first:last])].append(number)
        return found

    def _groups(self) -> Iterator[tuple[Ints, Ints]]:
        """Sets of machines, each with the operations that no other machine can do."""
        for machines in sorted(self._by_machines, key=len)[:_MOST_GROUPS]:
            yield self._group(machines)
        yield from self._components

    def _group(self, machines: frozenset[int]) -> tuple[Ints, Ints]:
        within = (numbers for own, numbers in self._by_machines.items() if own <= machines)
        return np.array(sorted(machines)), np.concatenate(list(within))

    @cached_property
    def _components(self) -> list[tuple[Ints, Ints]]:
        """The groups that share no machine."""
        joined: dict[int, frozenset[int]] = {}
        for machines in self._by_machines:
            whole = machines.union(*{joined[machine] for machine in machines if machine in joined})
            joined.update(dict.fromkeys(whole, whole))
        return list(map(self._group, dict.fromkeys(joined.values())))


def _linked_order(scaled: ScaledInstance) -> Ints:
    """The jobs, each after those that it waits for."""
    routing = scaled.routes
    jobs = routing.steps["job"]
    graph: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(scaled.jobs), ()))
    waiting = jobs.repeat(routing.steps["last_link"] - routing.steps["first_link"])
    for job, awaited in zip(waiting.tolist(), jobs[routing.links].tolist(), strict=True):
        graph.add(job, awaited)
    return np.array(list(graph.static_order()))


@kernel
def _heads(plant: Plant, jobs: Ints, shortest: Ints, ready: Ints) -> tuple[Ints, Ints, Ints]:
    """The earliest start of each way and of each operation, and each one's earliest end.

    `shortest` and `ready` are for each way: its least time, and when its machine can begin it.
    """
    rules = plant.rules
    routing = plant.routing
    way_heads = np.empty(len(shortest), np.int64)
    heads = np.full(len(routing.steps), NO_LIMIT)
    ends = np.full(len(routing.steps), NO_LIMIT)
    for job in jobs:
        arrival = earliest_end = rules.jobs[job].release
        for number in range(routing.first_steps[job], routing.first_steps[job + 1]):
            step = routing.steps[number]
            for link in routing.links[step.first_link : step.last_link]:
                arrival = max(arrival, ends[link])
            for way in range(step.first_way, step.last_way):
                machine = routing.machine_of[way]
                length = shortest[way]
                way_heads[way], end = run_work(rules, machine, ready[way], 0, arrival, length)
                heads[number] = min(heads[number], way_heads[way])
                ends[number] = min(ends[number], max(end, earliest_end))
            arrival = max(heads[number], ends[number] + plant.terms[step.first_way].min_wait)
            earliest_end = ends[number]
    return way_heads, heads, ends


@kernel
def _tails(plant: Plant, jobs: Ints, times: Ints, final_tails: Ints) -> Ints:
    routing = plant.routing
    tails = np.empty(len(times), np.int64)
    for job in jobs[::-1]:
        first = routing.first_steps[job]
        last = routing.first_steps[job + 1] - 1
        tails[last] = final_tails[job]
        for link in range(routing.first_followers[job], routing.first_followers[job + 1]):
            follower = routing.followers[link]
            tails[last] = max(tails[last], times[follower] + tails[follower])
        for number in range(last - 1, first - 1, -1):
            wait = plant.terms[routing.steps[number].first_way].min_wait
            tails[number] = max(wait + times[number + 1], 0) + tails[number + 1]
    return tails
