"""Slow, obvious answers for tiny shops with routes or progress, whose numbers are whole.

It reads the JSON form, and tries every order of starts with every machine, mode and whole
compression. Starts are put off until no rule is broken. Nothing here is shared with the solver.
"""

import math
from itertools import permutations, product
from types import SimpleNamespace
from typing import NamedTuple

DONE, RUNNING = "OPERATION_STATE_DONE", "OPERATION_STATE_RUNNING"
_TOO_LATE = 400


class Outcome(NamedTuple):
    lists: frozenset
    """(machine, its operations that had not started), each as (job id, step)."""
    cost: float
    makespan: float
    shortfall: float
    bought: bool
    completions: dict
    late_starts: int
    """How many greatest waits it breaks that had begun by now."""


def outcomes(document):
    shop = _Shop(document)
    found = []
    for chosen in product(*map(shop.ways, shop.open)):
        ways = dict(zip(shop.open, chosen, strict=True))
        seen = set()
        for order in shop.orders:
            lists = frozenset(
                (machine, tuple(each for each in order if ways[each].machine == machine))
                for machine in {way.machine for way in chosen}
            )
            if shop.capacities or lists not in seen:
                seen.add(lists)
                found += shop.outcome(order, ways, lists)
    return found


def allowed(found, deadline=math.inf):
    return [o for o in found if o.makespan <= deadline and not o.shortfall and not o.late_starts]


def least_cost(found, deadline=math.inf):
    return min((each.cost for each in allowed(found, deadline)), default=None)


def earliest_finish(found, budget):
    return min((each.makespan for each in allowed(found) if each.cost <= budget), default=None)


def lists_of(solution):
    """As in an `Outcome`, from a solution's JSON form."""
    lists = {}
    for place, job in enumerate(solution["schedule"]):
        for step, each in enumerate(job["operations"]):
            if not each.get("skipped") and not each.get("state"):
                machine = each.get("machine") or solution["machines"][step]["name"]
                entry = each.get("position", place), (job["jobId"], step)
                lists.setdefault(machine, []).append(entry)
    return frozenset((name, tuple(each for _, each in sorted(own))) for name, own in lists.items())


def changes(lists, previous):
    def places(own, other):
        common = {each for _, listed in other for each in listed}
        kept = [(name, [each for each in listed if each in common]) for name, listed in own]
        return {
            each: (name, listed[place - 1] if place else None)
            for name, listed in kept
            for place, each in enumerate(listed)
        }

    before = places(previous, lists)
    return sum(before[each] != place for each, place in places(lists, previous).items())


class _Shop:
    def __init__(self, document):
        self.now = document.get("now", 0)
        self.machines = {machine["name"]: machine for machine in document["machines"]}
        self.jobs = {job["id"]: job for job in document["jobs"]}
        self.capacities = {each["name"]: each["capacity"] for each in document.get("resources", ())}
        self.is_line = "route" not in document["jobs"][0]
        self.steps = {}
        for job in document["jobs"]:
            for step, each in enumerate(job.get("route") or job["operations"]):
                if self.is_line:
                    each = each | {"machine": document["machines"][step]["name"]}
                if not each.get("skipped"):
                    self.steps[job["id"], step] = each
        self.open = [key for key, each in self.steps.items() if "progress" not in each]
        self.running = {
            key: each["progress"].get("machine") or each["machine"]
            for key, each in self.steps.items()
            if each.get("progress", {}).get("state") == RUNNING
        }
        self.ends = {
            key: self.work(self.running[key], self.now, each["progress"]["remaining"])
            if key in self.running
            else each["progress"].get("end", self.now)
            for key, each in self.steps.items()
            if "progress" in each
        }
        self.before = {key: [k for k in self.of(key[0]) if k < key][-1:] for key in self.steps}
        self.awaited = {
            key: [self.of(job)[-1] for job in each.get("after", ())]
            for key, each in self.steps.items()
        }
        self.orders = list(self._orders())

    def of(self, job):
        return [key for key in self.steps if key[0] == job]

    def _orders(self):
        if self.is_line:
            for jobs in permutations({job: None for job, _ in self.open}):
                yield [key for job in jobs for key in self.open if key[0] == job]
            return
        for order in permutations(self.open):
            if not any(
                other in order[place:]
                for place, key in enumerate(order)
                for other in self.before[key] + self.awaited[key]
            ):
                yield order

    def ways(self, key):
        found = []
        for offer in (self.steps[key], *self.steps[key].get("alternatives", ())):
            times = [(offer["duration"], 0)]
            for cut in range(1, offer.get("maxCompression", 0) + 1):
                prices = [s["unitCost"] for s in offer.get("priceSteps", ()) if s["above"] < cut]
                times.append(
                    (offer["duration"] - cut, times[-1][1] + max([offer["unitCost"], *prices]))
                )
            times += [(mode["duration"], mode["cost"]) for mode in offer.get("modes", ())]
            found += [
                SimpleNamespace(
                    machine=name,
                    length=length,
                    cost=cost + offer.get("cost", 0),
                    bought=length != offer["duration"],
                )
                for name, machine in self.machines.items()
                if offer["machine"] in (name, machine.get("workCenter"))
                for length, cost in times
            ]
        return found

    def is_stopped(self, machine, moment):
        """In the unit of time from this moment on."""
        return any(s["start"] <= moment < s["end"] for s in self.machines[machine].get("stops", ()))

    def work(self, machine, moment, length):
        if "stops" not in self.machines[machine]:
            return moment + length
        while length:
            length -= not self.is_stopped(machine, moment)
            moment += 1
        return moment

    def changeover(self, machine, earlier, key):
        def family(operation):
            return self.jobs[operation[0]].get("family") or operation[0]

        old = family(earlier) if earlier else self.machines[machine].get("initialFamily", "")
        new = family(key)
        for pair in [(old, new)] if old == new else [(old, new), ("", new), (old, ""), ("", "")]:
            for rule in self.machines[machine].get("changeovers", ()) if old else ():
                if (rule.get("fromFamily", ""), rule.get("toFamily", "")) == pair:
                    return rule["duration"], rule["cost"]
        return 0, 0

    def left(self, key, ends):
        """When the job is through with this operation, and with any running one before it."""
        outlasting = (ends[k] for k in self.running if k[0] == key[0])
        return max([ends[key], *outlasting])

    def outcome(self, order, ways, lists):
        """A list of one, or of none if no timetable fits."""
        last = {machine: key for key, machine in self.running.items()}
        follows, cost = {}, sum(way.cost for way in ways.values())
        for key in order:
            machine = ways[key].machine
            time, price = self.changeover(machine, last.get(machine), key)
            follows[key], last[machine] = (last.get(machine), time), key
            cost += price
        starts, ends, settled = dict.fromkeys(order, self.now), dict(self.ends), None
        while starts != settled:
            settled = dict(starts)
            for place, key in enumerate(order):
                self._place(order[:place], key, ways[key], follows[key], starts, ends)
            for key in order:
                for before in set(self.before[key]) - set(self.ends):
                    soonest = starts[key] - self.steps[before].get("maxWait", math.inf)
                    starts[before] = max(starts[before], soonest - ways[before].length)
            if max(starts.values(), default=0) > _TOO_LATE:
                return []
        late_starts = sum(
            self.now
            <= self.left(before, ends) + self.steps[before].get("maxWait", math.inf)
            < starts[key]
            for key in order
            for before in set(self.before[key]) & set(self.ends)
        )
        done = {job: self.left(self.of(job)[-1], ends) for job in self.jobs}
        counted = [self.jobs[job] for job in {key[0] for key in (*order, *self.running)}]
        cost += sum(
            j.get("tardinessCost", 0) * max(done[j["id"]] - j.get("dueTime", 0), 0) for j in counted
        )
        shortfall = sum(max(done[j["id"]] - j.get("deadline", math.inf), 0) for j in counted)
        bought = any(way.bought for way in ways.values())
        return [Outcome(lists, cost, max(ends.values()), shortfall, bought, done, late_starts)]

    def _place(self, earlier, key, way, follows, starts, ends):
        machine, (previous, changeover) = way.machine, follows
        free = max(self.machines[machine].get("readyTime", 0), self.now, ends.get(previous, 0))
        limits = [starts[key], self.work(machine, free, changeover)]
        limits += [self.left(other, ends) for other in self.awaited[key]]
        if self.capacities:
            limits += [starts[other] for other in earlier]
        soonest_end = 0
        for before in self.before[key]:
            terms, left = self.steps[before], self.left(before, ends)
            limits += [
                left + terms.get("minWait", 0) - terms.get("overlap", 0),
                starts.get(before, 0),
            ]
            soonest_end = left
        if not self.before[key]:
            limits.append(self.jobs[key[0]].get("releaseTime", 0))
        start = max(limits)
        while (
            (
                self.is_stopped(machine, start)
                and (way.length or self.is_stopped(machine, start - 1))
            )
            or self.work(machine, start, way.length) < soonest_end
            or (way.length and self._lacks_resources(earlier, key, start, starts, ends))
        ):
            start += 1
        starts[key], ends[key] = start, self.work(machine, start, way.length)

    def _lacks_resources(self, earlier, key, start, starts, ends):
        holding = [key, *(other for other in (*earlier, *self.running) if ends[other] > start)]
        return any(
            sum(
                need["amount"]
                for other in holding
                for need in self.steps[other].get("needs", ())
                if need["resource"] == wanted["resource"]
            )
            > self.capacities[wanted["resource"]]
            for wanted in self.steps[key].get("needs", ())
        )
