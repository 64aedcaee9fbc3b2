"""The checker catches a breach of each rule of a shop with routes."""

from dataclasses import replace

import pytest

import flowtrim
from flowtrim import (
    Alternative,
    Changeover,
    Instance,
    Job,
    Machine,
    Mode,
    Need,
    Operation,
    PriceStep,
    Resource,
    Stop,
)
from tests.solver.plants import plan_of

MACHINES = [Machine("Saw"), Machine("P1", "Press"), Machine("P2", "Press")]


def shop_of(machines=MACHINES, resources=(), **routes):
    jobs = [Job(job_id, route) for job_id, route in routes.items()]
    return Instance.from_jobs(jobs, machines, resources=resources)


def violations(shop, **jobs):
    return list(flowtrim.check(shop, plan_of(**jobs)).violations)


TWO_WAYS = shop_of(
    A=[Operation("Saw", 2), Operation("Press", 3, name="Bend")],
    B=[Operation("Press", 2), Operation("Saw", 1)],
)
A = [("Saw", 0, 2), ("P1", 2, 5)]


@pytest.mark.parametrize(
    "b",
    [[("P1", 0, 2), ("Saw", 2, 3)], [("P2", 2, 4), ("Saw", 4, 5)], [("P1", 5, 7), ("Saw", 9, 10)]],
    ids=["overtaking", "side by side", "later"],
)
def test_each_machine_has_its_own_order(b):
    assert violations(TWO_WAYS, A=A, B=b) == violations(TWO_WAYS, B=b, A=A) == []


@pytest.mark.parametrize(
    ("b", "violation"),
    [
        (
            [("P1", 1, 3), ("Saw", 3, 4)],
            "operation 'Bend' of job 'A' on 'P1' starts before the machine is free",
        ),
        (
            [("P2", 1, 3), ("Saw", 2, 3)],
            "operation '2' of job 'B' on 'Saw' starts before the job has left the previous machine",
        ),
        ([("P2", 0, 1), ("Saw", 2, 3)], "does not last its duration less its compression"),
        ([("P2", -1, 1), ("Saw", 2, 3)], "starts before the"),
        ([("Saw", 2, 4), ("Saw", 4, 5)], "must be one of the operation's machines, got 'Saw'"),
        ([("Press", 0, 2), ("Saw", 2, 3)], "must be one of the operation's machines, got 'Press'"),
        ([("", 0, 2), ("Saw", 2, 3)], "must be one of the operation's machines"),
        ([("P2", 0, 2, {"name": "Bend"}), ("Saw", 2, 3)], "must be that of the route's operation"),
        ([("P2", 0, 2)], "must have one operation for each step of each job's route"),
        ([("P2", 0, 2), ("Saw", 2, 3), ("Saw", 3, 3)], "must have one operation for each step"),
        ([("P2", 0, 2), ("Saw", 2, 3, {"skipped": True})], "must have one operation for each step"),
    ],
)
def test_a_broken_route(b, violation):
    found = violations(TWO_WAYS, A=A, B=b)
    assert found
    assert all(violation in each for each in found), found


def test_a_missing_job():
    (violation,) = violations(TWO_WAYS, A=A)
    assert "'B'" in violation


@pytest.mark.parametrize(
    ("positions", "rule"),
    [
        ((0, 1), None),
        ((None, 1), None),
        ((1, 0), "starts before the machine is free"),
        ((0, 0), "has a position that is not its place on the machine"),
        ((0, 2), "has a position that is not its place on the machine"),
        ((None, 0), "has a position that is not its place on the machine"),
    ],
)
def test_positions(positions, rule):
    shop = shop_of(A=[Operation("Saw", 2)], B=[Operation("Saw", 2)])
    first, second = ({"position": each} for each in positions)
    found = violations(shop, A=[("Saw", 0, 2, first)], B=[("Saw", 2, 4, second)])
    assert [each.endswith(rule) for each in found] == ([True] if rule else [])


def test_operations_of_no_length_cannot_wait_for_each_other():
    shop = shop_of(A=[Operation("Saw", 0), Operation("Saw", 0)])

    def at(*positions):
        return violations(shop, A=[("Saw", 0, 0, {"position": each}) for each in positions])

    assert at(0, 1) == []
    assert [each.endswith("for itself") for each in at(1, 0)] == [True, True]


OUTSOURCED = shop_of(
    A=[
        Operation(
            "Saw",
            6,
            cost=1,
            max_compression=3,
            unit_cost=2,
            price_steps=[PriceStep(1, 5)],
            alternatives=[Alternative("Press", 8, cost=10, max_compression=2, unit_cost=3)],
        )
    ]
)


@pytest.mark.parametrize(
    ("machine", "end", "compression", "cost"),
    [("Saw", 6, 0, 1), ("Saw", 4, 2, 1 + 2 + 5), ("P2", 8, 0, 10), ("P1", 6, 2, 10 + 3 + 3)],
)
def test_an_alternative_has_its_own_terms(machine, end, compression, cost):
    plan = plan_of(A=[(machine, 0, end, {"compression": compression})])
    verdict = flowtrim.check(OUTSOURCED, plan)
    assert (verdict.violations, verdict.cost, verdict.makespan) == ((), cost, end)


@pytest.mark.parametrize(
    ("end", "compression", "rule"),
    [(6, 0, "its duration less its compression"), (5, 3, "is compressed beyond its limit")],
)
def test_an_alternative_inherits_no_terms(end, compression, rule):
    (violation,) = violations(OUTSOURCED, A=[("P1", 0, end, {"compression": compression})])
    assert violation.endswith(rule)


def test_a_mode_holds_only_for_the_operations_own_machine():
    others = [Alternative("P1", 6)]
    shop = shop_of(A=[Operation("Saw", 6, modes=[Mode("fast", 4, 7)], alternatives=others)])
    fast = {"mode": "fast", "compression": 2}
    verdict = flowtrim.check(shop, plan_of(A=[("Saw", 0, 4, fast)]))
    assert (verdict.violations, verdict.cost) == ((), 7)
    assert violations(shop, A=[("P1", 0, 4, fast)])


def test_a_wrong_machine_cost():
    plan = plan_of(A=[("P1", 0, 8)]) | {"machineCost": 1}
    assert flowtrim.check(OUTSOURCED, plan).violations == ("the machine cost is 10, not 1",)


@pytest.mark.parametrize(
    ("overlap", "length", "start", "rule"),
    [
        (3, 4, 3, None),
        (3, 4, 2.5, "starts before the job has left the previous machine"),
        (3, 1, 5, None),
        (3, 1, 4.5, "ends before the one that it overlaps"),
        (9, 7, 2, None),
        (9, 7, 1.5, "starts before the one that it overlaps"),
    ],
)
def test_an_overlap(overlap, length, start, rule):
    shop = shop_of(A=[Operation("Saw", 4, overlap=overlap), Operation("P1", length)])
    found = violations(shop, A=[("Saw", 2, 6), ("P1", start, start + length)])
    assert [each.endswith(rule) for each in found] == ([True] if rule else [])


def test_an_overlap_does_not_share_a_machine():
    shop = shop_of(A=[Operation("Press", 4, overlap=3), Operation("Press", 4)])
    assert violations(shop, A=[("P1", 0, 4), ("P2", 1, 5)]) == []
    (violation,) = violations(shop, A=[("P1", 0, 4), ("P1", 1, 5)])
    assert violation.endswith("starts before the machine is free")


@pytest.mark.parametrize(("start", "rule"), [(2.5, "least"), (3, ""), (4, ""), (4.5, "greatest")])
def test_waits(start, rule):
    shop = shop_of(A=[Operation("Saw", 2, min_wait=1, max_wait=2), Operation("P1", 1)])
    found = violations(shop, A=[("Saw", 0, 2), ("P1", start, start + 1)])
    assert [f"its {rule} wait" in each for each in found] == ([True] if rule else [])


def test_a_link_holds_back_its_own_operation_until_the_whole_job_is_done():
    shop = shop_of(
        Part=[Operation("Saw", 2), Operation("Saw", 2)],
        Whole=[Operation("P1", 1), Operation("P1", 1, after=["Part"])],
    )
    part = [("Saw", 0, 2), ("Saw", 2, 4)]
    assert violations(shop, Part=part, Whole=[("P1", 0, 1), ("P1", 4, 5)]) == []
    assert violations(shop, Whole=[("P1", 0, 1), ("P1", 3, 4)], Part=part) == [
        "operation '2' of job 'Whole' on 'P1' starts before job 'Part' is done"
    ]


@pytest.mark.parametrize(
    ("amounts", "capacity", "start", "fits"),
    [
        ((1, 1, 1), 3, 1, True),
        ((1, 1, 1), 2, 1, False),
        ((1, 1, 1), 2, 4, True),
        ((1, 1, 1), 2, 3.999, False),
        ((1, 1, 0), 2, 1, True),
        ((0.1, 0.1, 0.1), 0.3, 1, True),
        ((0.1, 0.1, 0.100001), 0.3, 1, False),
    ],
)
def test_a_resource(amounts, capacity, start, fits):
    routes = {
        job_id: [Operation(machine.name, 4, needs=[Need("Crew", amount)])]
        for job_id, machine, amount in zip("ABC", MACHINES, amounts, strict=True)
    }
    shop = shop_of(resources=[Resource("Crew", capacity)], **routes)
    found = violations(shop, C=[("P2", start, start + 4)], A=[("Saw", 0, 4)], B=[("P1", 0, 4)])
    short = "operation '1' of job 'C' on 'P2' needs more of 'Crew' than is free"
    assert found == ([] if fits else [short])


@pytest.mark.parametrize(
    ("length", "start", "fits"),
    [(2, 0, True), (2, 3, False), (0, 3, True), (2, 7, True)],
    ids=["in a changeover", "in a pause", "of no length", "afterwards"],
)
def test_when_a_resource_is_held(length, start, fits):
    saw = Machine(
        "Saw", stops=[Stop(3, 6)], initial_family="old", changeovers=[Changeover("", "", 2)]
    )
    shop = shop_of(
        [saw, "P1"],
        [Resource("Crew", 1)],
        A=[Operation("Saw", 2, needs=[Need("Crew")])],
        B=[Operation("P1", length, needs=[Need("Crew")])],
    )
    found = violations(shop, A=[("Saw", 2, 7)], B=[("P1", start, start + length)])
    assert [each.endswith("than is free") for each in found] == ([] if fits else [True])


@pytest.mark.parametrize(
    ("own", "rule", "mended"),
    [
        ({"ready_time": 1}, "starts before the machine is free", (1, 3)),
        ({"stops": [Stop(1, 2)]}, "does not last its duration less its compression", (0, 3)),
        (
            {"initial_family": "old", "changeovers": [Changeover("", "", 3)]},
            "starts before the changeover is done",
            (3, 5),
        ),
    ],
)
def test_each_machine_of_a_work_center_keeps_its_own_rules(own, rule, mended):
    shop = shop_of([replace(MACHINES[1], **own), MACHINES[2]], A=[Operation("Press", 2)])
    assert violations(shop, A=[("P2", 0, 2)]) == violations(shop, A=[("P1", *mended)]) == []
    assert violations(shop, A=[("P1", 0, 2)]) == [f"operation '1' of job 'A' on 'P1' {rule}"]


def test_the_dates_of_a_job_whose_route_is_not_the_longest():
    short = Job("B", [Operation("P1", 2)], release_time=1, due_time=3, tardiness_cost=5, deadline=6)
    shop = Instance.from_jobs([Job("A", [Operation("Saw", 4)] * 2), short], MACHINES)

    def verdict(start):
        plan = plan_of(A=[("Saw", 0, 4), ("Saw", 4, 8)], B=[("P1", start, start + 2)])
        return flowtrim.check(shop, plan)

    assert [(verdict(at).valid, verdict(at).cost) for at in (1, 4)] == [(True, 0), (True, 15)]
    assert verdict(0).violations[0].endswith("starts before the job is released")
    assert verdict(5).violations[0].endswith("ends after the job's deadline")
