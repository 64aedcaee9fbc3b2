"""The instance as it stands later, if a plan was followed. The small cases are worked on paper."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

import flowtrim
from flowtrim import (
    Alternative,
    Calendar,
    Changeover,
    Instance,
    InvalidInput,
    Job,
    Machine,
    Operation,
    OperationProgress,
    OperationState,
    Shift,
    Solution,
    Status,
    Stop,
    advance,
)

DONE, RUNNING = OperationState.DONE, OperationState.RUNNING
ROUNDS = {"max_iterations": 20}


@pytest.fixture(params=["line", "routes"])
def make(request):
    """Builds two jobs and their plan. Unless the machines delay them, it is:

    Saw    A 0-10   B 10-30
    Press           A 10-40   B 40-45
    """

    def build(saw=None, press=None, calendar=None):
        def job(name, family, *durations):
            operations = [Operation(duration=each) for each in durations]
            return Job(name, operations=operations, family=family, due_time=0, tardiness_cost=1)

        shop = Instance.from_jobs(
            [job("A", "red", 10, 30), job("B", "blue", 20, 5)],
            [Machine("Saw", **saw or {}), Machine("Press", **press or {})],
            calendar=calendar,
        )
        shop = shop.with_routes() if request.param == "routes" else shop
        return shop, flowtrim.compress(shop, ["A", "B"])

    return build


def done(end):
    return DONE, end


def running(remaining):
    return RUNNING, remaining


def progress(shop):
    """For each job's operations: when it ended, or the time that it still needs."""
    return [
        [each and (each.state, each.end if each.state == DONE else each.remaining) for each in row]
        for row in shop.progress
    ]


def stating(shop, now, *rows):
    return replace(shop, now=now, progress=rows)


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        (0, [[None, None], [None, None]]),
        (4, [[running(6), None], [None, None]]),
        (10, [[done(10), None], [None, None]]),
        (25, [[done(10), running(15)], [running(5), None]]),
        (35, [[done(10), running(5)], [done(30), None]]),
        (99, [[done(10), done(40)], [done(30), done(45)]]),
    ],
)
def test_work_is_done_or_running_as_planned(make, now, expected):
    later = advance(*make(), now)
    assert (later.now, progress(later)) == (now, expected)


@pytest.mark.parametrize(("now", "remaining"), [(18, 22), (24, 20), (33, 15)])
def test_running_work_stands_still_in_a_stop(make, now, remaining):
    shop, plan = make(press={"stops": [Stop(20, 28)]})
    later = advance(shop, plan, now)
    assert progress(later)[0][1] == running(remaining)
    assert flowtrim.solve(later, **ROUNDS).makespan == 53


def test_running_work_keeps_the_planned_machine_and_compression():
    other = Alternative("Laser", 20, max_compression=8, unit_cost=1)
    job = Job("A", [Operation("Saw", 50, alternatives=[other])], deadline=15)
    shop = Instance.from_jobs([job], ["Saw", "Laser"])
    later = advance(shop, flowtrim.solve(shop, **ROUNDS), 6)
    assert later.progress == ((OperationProgress(RUNNING, "Laser", 9),),)


@pytest.mark.parametrize(("now", "family"), [(0, "red"), (5, "red"), (20, "blue"), (99, "blue")])
def test_a_machine_is_set_up_for_the_last_job_that_it_started(make, now, family):
    shop, plan = make(saw={"changeovers": [Changeover(duration=6)], "initial_family": "red"})
    assert advance(shop, plan, now).initial_families[0] == family


def test_a_changeover_under_way_is_finished(make):
    shop, plan = make(saw={"changeovers": [Changeover(duration=6, cost=100)]})
    later = advance(shop, plan, 12)
    assert (later.initial_families[0], later.ready_times[0]) == ("blue", 16)
    assert progress(later)[1] == [None, None]
    found = flowtrim.solve(later, **ROUNDS)
    assert (found.cost, found.changeover_cost) == (40 + 45, 0)


def test_a_changeover_that_can_still_wait_has_not_begun(make):
    shop, plan = make(saw={"changeovers": [Changeover(duration=6)]})
    later = advance(shop, plan, 10)
    assert (later.initial_families[0], later.ready_times[0]) == ("red", 0)


def test_stated_progress_wins_and_holds_back_its_job_and_its_machine(make):
    shop, plan = make()
    slow = stating(shop, 35, (OperationProgress(RUNNING, remaining=3), None), (None, None))
    assert progress(advance(slow, plan, 35)) == [[running(3), None], [None, None]]


def test_stated_progress_leaves_other_work_as_planned(make):
    shop, plan = make()
    stated = OperationProgress(DONE, end=8), OperationProgress(RUNNING, remaining=7)
    later = advance(stating(shop, 42, stated, (None, None)), plan, 42)
    assert progress(later) == [[done(8), running(7)], [done(30), None]]


def test_a_job_that_the_plan_lacks_has_not_started(make):
    shop, plan = make()
    document = shop.to_dict()
    document["jobs"][1]["id"] = "New"
    later = advance(Instance.from_dict(document), plan, 99)
    assert progress(later) == [[done(10), done(40)], [None, None]]


def test_an_assembly_waits_for_a_part_that_is_late():
    jobs = [
        Job("Part", [Operation("Saw", 10)]),
        Job("Whole", [Operation("Press", 10, after=["Part"])], deadline=99),
    ]
    shop = Instance.from_jobs(jobs, ["Saw", "Press"])
    plan = flowtrim.solve(shop, **ROUNDS)
    assert progress(advance(shop, plan, 15)) == [[done(10)], [running(5)]]
    late = stating(shop, 15, (OperationProgress(RUNNING, remaining=2),), (None,))
    assert progress(advance(late, plan, 15)) == [[running(2)], [None]]


@pytest.mark.parametrize("replans", [False, True])
@pytest.mark.parametrize(("first", "second"), [(4, 8), (4, 25), (12, 14), (12, 38), (25, 99)])
def test_advancing_twice_is_advancing_once(make, first, second, replans):
    shop, plan = make({"changeovers": [Changeover(duration=6)]}, {"stops": [Stop(20, 28)]})
    once, midway = advance(shop, plan, second), advance(shop, plan, first)
    if replans:
        plan = flowtrim.solve(midway, previous=plan, change_cost=1000, **ROUNDS)
    twice = advance(midway, plan, second)
    assert progress(twice) == progress(once)
    assert twice.initial_families == once.initial_families
    assert twice.ready_times.clip(second).tolist() == once.ready_times.clip(second).tolist()


def test_a_date_counts_only_working_time(make):
    friday, monday = datetime(2027, 3, 5, 6, tzinfo=UTC), datetime(2027, 3, 8, 11, tzinfo=UTC)
    shifts = [Shift(("MON", "FRI"), "06:00", "14:00")]
    shop, plan = make(calendar=Calendar(start=friday, unit="hours", shifts=shifts))
    later = advance(shop, plan, monday)
    assert later.now_at == monday
    assert progress(later) == [[done(10), running(27)], [running(17), None]]
    with pytest.raises(InvalidInput, match="zone"):
        advance(shop, plan, monday.replace(tzinfo=None))


def test_refusals(make):
    shop, plan = make()
    with pytest.raises(InvalidInput, match="needs a calendar"):
        advance(shop, plan, datetime(2027, 3, 5, tzinfo=UTC))
    with pytest.raises(InvalidInput, match="must not be before"):
        advance(advance(shop, plan, 20), plan, 19)
    with pytest.raises(InvalidInput, match="schedule"):
        advance(shop, Solution(status=Status.UNKNOWN), 5)


def changeover_cost(machine, families):
    """Of running these families in turn, from the one that the machine is set up for."""
    rules = {(r["fromFamily"], r["toFamily"]): r["cost"] for r in machine.get("changeovers", [])}
    total, old = 0, machine.get("initialFamily")
    for new in families:
        if old and old != new:
            pairs = (old, new), ("", new), (old, ""), ("", "")
            total += next((rules[pair] for pair in pairs if pair in rules), 0)
        old = new
    return total


def remainder(later, plan):
    """What the plan still has to pay, by its own times and compressions."""
    document = later.to_dict()
    planned = {job["jobId"]: job for job in plan.to_dict()["schedule"]}
    work = {machine["name"]: [] for machine in document["machines"]}
    total = 0
    for job in document["jobs"]:
        stated, is_open = job.get("route") or job["operations"], False
        for step, (own, timed) in enumerate(
            zip(stated, planned[job["id"]]["operations"], strict=True)
        ):
            if own.get("skipped"):
                continue
            is_open = own.get("progress", {}).get("state") != "OPERATION_STATE_DONE"
            if "progress" not in own:
                name = timed.get("machine") or later.machine_names[step]
                center = later.work_centers[later.machine_names.index(name)] or name
                ways = {way["machine"]: way["cost"] for way in own.get("alternatives", [])}
                total += timed["cost"] + ways.get(center, own.get("cost", 0))
                work[name].append((timed["start"], job.get("family")))
        if is_open:
            total += job.get("tardinessCost", 0) * planned[job["id"]].get("tardiness", 0)
    for machine in document["machines"]:
        total += changeover_cost(machine, [family for _, family in sorted(work[machine["name"]])])
    return total


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "family", ["dates", "changeovers", "waits", "routes", "modes", "stops", "everything", "plant"]
)
def test_with_nothing_new_nothing_changes_and_nothing_costs_more(family, seed):
    shop = flowtrim.generate(family, 12, seed, machines=6 if family == "plant" else 4)
    plan = flowtrim.solve(shop, seed=seed, **ROUNDS)
    assert remainder(shop, plan) == pytest.approx(plan.cost)
    for share in (0.1, 1 / 3, 0.7):
        later = advance(shop, plan, int(share * plan.makespan))
        found = flowtrim.solve(later, previous=plan, change_cost=10**6, **ROUNDS)
        assert flowtrim.check(later, found).violations == ()
        assert found.changes == 0
        assert found.cost <= remainder(later, plan) + 1e-6
