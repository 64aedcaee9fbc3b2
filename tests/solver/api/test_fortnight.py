"""A simulated fortnight: each morning the floor is a little off plan, and the plan is mended.

Set FLOWTRIM_TEST_SEEDS to try more of them.
"""

import os
from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import flowtrim
from flowtrim import Instance

SEEDS = range(*map(int, os.environ.get("FLOWTRIM_TEST_SEEDS", "0,2").split(",")))
ROUNDS = 30
DAY = 480
"""Working minutes."""
MORNINGS = 14
DONE, RUNNING = "OPERATION_STATE_DONE", "OPERATION_STATE_RUNNING"
FIRST_MORNING = datetime(2027, 3, 1, 6, tzinfo=UTC)
CALENDAR = {
    "start": "2027-03-01T06:00:00Z",
    "unit": "TIME_UNIT_MINUTES",
    "shifts": [{"days": ["MON", "TUE", "WED", "THU", "FRI"], "start": "06:00", "end": "14:00"}],
}
CHANGEOVERS = [{"duration": 15, "cost": 20}]
CENTERS = {"Saw": 1, "Press": 2, "Weld": 2, "Paint": 1}


class Floor:
    """The plant's own records, kept in the JSON form as an ERP would."""

    def __init__(self, has_routes, has_greatest_waits, seed):
        self.has_routes, self.has_greatest_waits = has_routes, has_greatest_waits
        self.steps = "route" if has_routes else "operations"
        self.rng = np.random.default_rng(seed)
        self.events = Counter()
        self.now = 0
        machines = [{"name": name} for name in CENTERS]
        self.records = {"jobs": [], "machines": machines}
        if has_routes:
            machines = [
                {"name": f"{name} {number + 1}", "workCenter": name}
                for name, count in CENTERS.items()
                for number in range(count)
            ]
            crew = {"name": "Crew", "capacity": 2}
            self.records |= {"machines": machines, "resources": [crew], "calendar": CALENDAR}
        for machine in (machines[0], machines[-1]):
            machine["changeovers"] = CHANGEOVERS
        self.take_orders(12)

    @property
    def shop(self):
        return Instance.from_dict(self.records)

    def draw(self, least, most):
        return int(self.rng.integers(least, most + 1))

    def happens(self, event, chance):
        has_happened = self.rng.random() < chance
        self.events[event] += int(has_happened)
        return has_happened

    def take_orders(self, count):
        jobs = self.records["jobs"]
        for _ in range(count):
            self.events["order"] += 1
            names = list(CENTERS)
            if self.has_routes:
                names = self.rng.permutation(names)[: self.draw(2, 4)].tolist()
            operations = [self.operation(name) for name in names]
            if self.has_routes and jobs and self.happens("link", 0.25):
                operations[0]["after"] = [jobs[-1]["id"]]
            for operation in operations[:-1]:
                if self.has_greatest_waits and self.happens("greatest wait", 0.4):
                    operation["maxWait"] = self.draw(0, 40)
            job = {
                "id": f"J{self.events['order']}",
                "family": f"F{self.draw(1, 3)}",
                "releaseTime": self.now + self.draw(0, DAY),
                "dueTime": self.now + self.draw(DAY, 2 * DAY),
                "tardinessCost": self.draw(1, 5),
                self.steps: operations,
            }
            if self.happens("deadline", 0.1):
                job["deadline"] = job["dueTime"] + DAY // 4
            jobs.append(job)

    def operation(self, center):
        duration = self.draw(30, 90) * (CENTERS[center] if self.has_routes else 1)
        terms = {"duration": duration, "maxCompression": duration // 5, "unitCost": self.draw(1, 5)}
        if not self.has_routes:
            return terms
        needs = [{"resource": "Crew"}] if self.happens("crew", 0.3) else []
        return terms | {"machine": center, "needs": needs}

    def work_a_day(self, plan):
        self.now += DAY
        now = self.now
        if self.has_routes:
            weeks, days = divmod(self.now // DAY, 5)
            now = FIRST_MORNING + timedelta(weeks=weeks, days=days)
        self.records = flowtrim.advance(self.shop, plan, now).to_dict()
        self.stray_from_the_plan()
        self.drop_orders()
        self.take_orders(self.draw(5, 8))
        if self.happens("breakdown", 0.4):
            machine = self.records["machines"][self.draw(0, len(self.records["machines"]) - 1)]
            repaired = self.now + self.draw(60, DAY)
            if self.has_greatest_waits:  # These cannot be given together with a machine's stops.
                machine["readyTime"] = max(machine["readyTime"], repaired)
            else:
                machine["stops"] = [{"start": self.now, "end": repaired}]

    def progress(self):
        """By job and step: the machine, and what has happened there."""
        found = {}
        for job in self.records["jobs"]:
            for step, operation in enumerate(job[self.steps]):
                if progress := operation.get("progress"):
                    machine = progress.get("machine") or list(CENTERS)[step]
                    found[job["id"], step] = machine, progress
        return found

    def awaited(self):
        jobs = self.records["jobs"]
        return {
            other for job in jobs for each in job[self.steps] for other in each.get("after", [])
        }

    def stray_from_the_plan(self):
        stated = self.progress()
        for job in self.records["jobs"]:
            started = [step for job_id, step in stated if job_id == job["id"]]
            if not started:
                continue
            operation = job[self.steps][started[-1]]
            machine, progress = stated[job["id"], started[-1]]
            where = {"machine": machine} if self.has_routes else {}
            if progress["state"] == RUNNING:
                if self.happens("done early", 0.2):
                    operation["progress"] = where | {"state": DONE}
                elif self.happens("not started", 0.2):
                    del operation["progress"]
                elif self.happens("slower", 0.6):
                    progress["remaining"] += self.draw(1, 40)
            elif self.may_still_run(job, operation, machine) and self.happens("overrun", 0.5):
                operation["progress"] = where | {"state": RUNNING, "remaining": self.draw(1, 30)}

    def may_still_run(self, job, operation, machine):
        busy = {name for name, progress in self.progress().values() if progress["state"] == RUNNING}
        is_recent = operation["progress"]["end"] > self.now - DAY // 4
        return is_recent and machine not in busy and job["id"] not in self.awaited()

    def drop_orders(self):
        """Most that are done are delivered, and a few that have not started are cancelled."""
        kept = []
        for job in self.records["jobs"]:
            states = {each.get("progress", {}).get("state") for each in job[self.steps]}
            if states == {DONE} and self.happens("delivered", 0.7):
                continue
            if states == {None} and self.happens("cancelled", 0.15):
                continue
            kept.append(job)
        self.records["jobs"], ids = kept, {job["id"] for job in kept}
        for job in kept:
            for operation in job[self.steps]:
                if "after" in operation:
                    operation["after"] = [other for other in operation["after"] if other in ids]


def operations_of(plan):
    """By job and step, each with its machine."""
    return {
        (job["jobId"], step): {"machine": list(CENTERS)[step]} | operation
        for job in plan.to_dict()["schedule"]
        for step, operation in enumerate(job["operations"])
    }


def work_lists(operations, wanted):
    lists = defaultdict(list)
    for key in sorted(wanted, key=lambda key: operations[key]["start"]):
        lists[operations[key]["machine"]].append(key)
    return lists


def end_of_running_work(floor, machine, remaining):
    """A machine here has at most one stop, which began by now."""
    (stops,) = (
        each.get("stops", []) for each in floor.records["machines"] if each["name"] == machine
    )
    return max([floor.now, *(stop["end"] for stop in stops)]) + remaining


def assert_started_work_stays(floor, plan):
    stated = floor.progress()
    for key, operation in operations_of(plan).items():
        if key not in stated:
            assert "state" not in operation, key
            assert operation["start"] >= floor.now, key
            continue
        machine, progress = stated[key]
        assert operation["state"] == progress["state"], key
        if progress["state"] == RUNNING:
            floor.events["running"] += 1
            end = end_of_running_work(floor, machine, progress["remaining"])
            assert (operation["machine"], operation["start"]) == (machine, floor.now), key
            assert operation["end"] == pytest.approx(end), key


def assert_frozen_work_stays(floor, previous, plan, until):
    before, after = operations_of(previous), operations_of(plan)
    waiting = after.keys() - floor.progress().keys()
    frozen = [key for key in waiting & before.keys() if before[key]["start"] < until]
    today = work_lists(after, waiting)
    for machine, keys in work_lists(before, frozen).items():
        floor.events["frozen"] += len(keys)
        assert today[machine][: len(keys)] == keys, machine


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("has_greatest_waits", [False, True], ids=["free", "greatest waits"])
@pytest.mark.parametrize("has_routes", [False, True], ids=["line", "routes"])
def test_every_morning_ends_with_a_plan_that_keeps_started_and_frozen_work(
    has_routes, has_greatest_waits, seed
):
    floor = Floor(has_routes, has_greatest_waits, seed)
    ask = {"max_iterations": ROUNDS, "seed": seed, "relax_deadlines": True}
    plan = flowtrim.solve(floor.shop, **ask)
    assert flowtrim.check(floor.shop, plan).violations == ()
    for morning in range(1, MORNINGS + 1):
        floor.work_a_day(plan)
        shop, previous, until = floor.shop, plan, floor.now + DAY // 4
        plan = flowtrim.solve(shop, previous=previous, change_cost=10, freeze_until=until, **ask)
        assert plan.schedule, (morning, plan.status)
        assert flowtrim.check(shop, plan).violations == (), morning
        assert_started_work_stays(floor, plan)
        assert_frozen_work_stays(floor, previous, plan, until)
    for event in ("running", "frozen", "slower", "breakdown", "delivered"):
        assert floor.events[event], event
