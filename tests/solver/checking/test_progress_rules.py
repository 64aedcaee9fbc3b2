"""The checker holds a schedule to what has happened, and to nothing that the floor has broken."""

from dataclasses import replace

import pytest

import flowtrim
from flowtrim import (
    Changeover,
    Instance,
    Job,
    Machine,
    Need,
    Operation,
    OperationProgress,
    OperationState,
    Resource,
    Stop,
)
from tests import naive_routes as naive
from tests.solver.plants import plan_of

MACHINES = [Machine("Saw"), Machine("P1", "Press"), Machine("P2", "Press")]
NOW = 10


def done(end=None):
    return OperationProgress(OperationState.DONE, end=end)


def running(remaining, machine=""):
    return OperationProgress(OperationState.RUNNING, machine, remaining)


def shop_of(*jobs, machines=MACHINES, resources=()):
    return Instance.from_jobs(jobs, machines, resources=resources, now=NOW)


def assert_breaks(shop, rule, **jobs):
    """Just this rule, or none if it is empty."""
    found = flowtrim.check(shop, plan_of(**jobs)).violations
    assert [each[-len(rule) :] for each in found] == ([rule] if rule else [])


@pytest.mark.parametrize(("start", "rule"), [(13, ""), (12, "before the changeover is done")])
def test_no_changeover_starts_before_now(start, rule):
    saw = Machine("Saw", initial_family="old", changeovers=[Changeover("", "", 3)])
    shop = shop_of(Job("A", [Operation("Saw", 2)]), machines=[saw])
    assert_breaks(shop, rule, A=[("Saw", start, start + 2)])


@pytest.mark.parametrize(("start", "rule"), [(10, ""), (9.5, "before the machine is free")])
def test_no_operation_starts_before_now(start, rule):
    assert_breaks(shop_of(Job("A", [Operation("Saw", 2)])), rule, A=[("Saw", start, start + 2)])


PRESSING = Operation("Press", 9, max_compression=4, unit_cost=1, cost=50, progress=running(3, "P1"))


@pytest.mark.parametrize(
    ("operation", "rule"),
    [
        (("P1", 10, 13), ""),
        (("P1", 10, 13, {"state": naive.RUNNING}), ""),
        (("P1", 10, 13, {"state": naive.DONE}), "has another state than the instance gives it"),
        (("P1", 11, 14), "is running, but does not start at now"),
        (("P1", 9, 12), "is running, but does not start at now"),
        (("P1", 10, 19), "does not last its duration less its compression"),
        (("P1", 10, 12, {"compression": 1}), "is compressed beyond its limit"),
        (("P2", 10, 13), "is running on another machine"),
    ],
)
def test_a_running_operation_goes_on(operation, rule):
    assert_breaks(shop_of(Job("A", [PRESSING])), rule, A=[operation])


def test_work_that_has_not_started_cannot_be_called_done():
    rule = "has another state than the instance gives it"
    plan = [("Saw", 10, 12, {"state": naive.DONE})]
    assert_breaks(shop_of(Job("A", [Operation("Saw", 2)])), rule, A=plan)


@pytest.mark.parametrize(("end", "rule"), [(15, ""), (13, "its duration less its compression")])
def test_a_running_operation_pauses(end, rule):
    machines = [Machine("P1", "Press", stops=[Stop(9, 12)])]
    assert_breaks(shop_of(Job("A", [PRESSING]), machines=machines), rule, A=[("P1", 10, end)])


def test_only_lateness_that_is_still_to_come_costs_anything():
    dates = {"due_time": 1, "tardiness_cost": 2}
    finished = Job("B", [Operation("Saw", 5, cost=9, progress=done(8))], deadline=2, **dates)
    shop = shop_of(Job("A", [PRESSING], **dates), finished)
    verdict = flowtrim.check(shop, plan_of(A=[("P1", 10, 13)], B=[("Saw", 8, 8)]))
    assert (verdict.violations, verdict.cost, verdict.makespan) == ((), 24, 13)


@pytest.mark.parametrize(
    ("family", "start", "rule"),
    [
        ("red", 13, ""),
        ("red", 12, "starts before the machine is free"),
        ("blue", 14, "starts before the changeover is done"),
        ("blue", 15, ""),
    ],
)
def test_a_running_operation_holds_its_machine_and_leaves_it_set_up(family, start, rule):
    press = Machine("P1", "Press", initial_family="blue", changeovers=[Changeover("", "", 2)])
    jobs = Job("A", [PRESSING], family="red"), Job("B", [Operation("P1", 1)], family=family)
    plan = {"B": [("P1", start, start + 1)], "A": [("P1", 10, 13)]}
    assert_breaks(shop_of(*jobs, machines=[press]), rule, **plan)


@pytest.mark.parametrize(("start", "rule"), [(13, ""), (10, "more of 'Crew' than is free")])
def test_running_operations_hold_resources_even_beyond_what_there_is(start, rule):
    needs = [Need("Crew")]
    shop = shop_of(
        Job("A", [replace(PRESSING, needs=needs)]),
        Job("B", [Operation("P2", 5, needs=needs, progress=running(2))]),
        Job("C", [Operation("Saw", 1, needs=needs)]),
        resources=[Resource("Crew", 1)],
    )
    assert_breaks(shop, rule, C=[("Saw", start, start + 1)], A=[("P1", 10, 13)], B=[("P2", 10, 12)])


@pytest.mark.parametrize(
    ("end", "start", "marks", "rule"),
    [
        (9, 11, {}, "starts before its least wait is over"),
        (9, 12, {}, ""),
        (9, 14, {}, ""),
        (9, 15, {}, "starts after its greatest wait is over"),
        (9, 15, {"waitBroken": True}, ""),
        (None, 12, {}, "starts before its least wait is over"),
        (None, 15, {}, ""),
        (5, 11, {}, "starts after its greatest wait is over"),
        (4, 30, {}, ""),
    ],
)
def test_a_done_operation_starts_its_waits(end, start, marks, rule):
    sawn = Operation("Saw", 2, min_wait=3, max_wait=5, progress=done(end))
    shop, end = shop_of(Job("A", [sawn, Operation("P1", 1)])), end or NOW
    assert_breaks(shop, rule, A=[("Saw", end, end), ("P1", start, start + 1, marks)])


def test_a_wait_that_has_not_begun_cannot_be_called_broken():
    shop = shop_of(Job("A", [Operation("Saw", 2, max_wait=1), Operation("P1", 1)]))
    plan = [("Saw", 10, 12), ("P1", 20, 21, {"waitBroken": True})]
    assert_breaks(shop, "starts after its greatest wait is over", A=plan)


@pytest.mark.parametrize(
    ("start", "end", "rule"),
    [
        (8, 8, ""),
        (6, 8, "does not last its duration less its compression"),
        (10, 10, ""),
        (11, 11, "is done, but ends after now"),
    ],
)
def test_a_done_operation_has_no_length_and_lies_in_the_past(start, end, rule):
    shop = shop_of(Job("A", [Operation("Saw", 2, progress=done(8)), Operation("P1", 1)]))
    assert_breaks(shop, rule, A=[("Saw", start, end), ("P1", 10, 11)])


def test_a_release_and_a_link_that_the_floor_has_broken_bind_no_more():
    early = Job("A", [replace(PRESSING, after=["B"]), Operation("P1", 1)], release_time=50)
    shop = shop_of(early, Job("B", [Operation("Saw", 20)]))
    assert_breaks(shop, "", A=[("P1", 10, 13), ("P1", 13, 14)], B=[("Saw", 10, 30)])


@pytest.mark.parametrize(("start", "rule"), [(13, ""), (12, "starts before job 'A' is done")])
def test_a_link_waits_for_a_running_operation_that_has_outlasted_the_last(start, rule):
    shop = shop_of(
        Job("A", [PRESSING, Operation("P2", 1, progress=done(9))]),
        Job("B", [Operation("Saw", 1, after=["A"])]),
    )
    assert_breaks(shop, rule, A=[("P1", 10, 13), ("P2", 9, 9)], B=[("Saw", start, start + 1)])


@pytest.mark.parametrize(
    ("start", "rule"), [(12, ""), (11, "ends before the one that it overlaps")]
)
def test_the_next_operation_may_overlap_a_running_one(start, rule):
    shop = shop_of(Job("A", [replace(PRESSING, overlap=5), Operation("Saw", 1)]))
    assert_breaks(shop, rule, A=[("P1", 10, 13), ("Saw", start, start + 1)])


@pytest.mark.parametrize(("start", "rule"), [(13, ""), (12, "starts before the machine is free")])
def test_in_a_line_started_jobs_need_not_come_first(start, rule):
    started = Job("A", operations=[Operation("", 9, progress=running(3)), Operation("", 1)])
    rush = Job("B", operations=[Operation("", 1), Operation("", 1)])
    plan = {"B": [("", start, start + 1), ("", 14, 15)], "A": [("", 10, 13), ("", 15, 16)]}
    assert_breaks(shop_of(started, rush, machines=["M1", "M2"]), rule, **plan)


@pytest.mark.parametrize(
    ("admitted", "rule"),
    [(2, ""), (1, "ends after the job's deadline"), (3, "by less than is stated")],
)
def test_a_deadline_may_be_missed_by_what_is_stated(admitted, rule):
    missed = {"missedDeadlines": [{"jobId": "A", "shortfall": admitted}]}
    shop = shop_of(Job("A", [PRESSING], deadline=11))
    found = flowtrim.check(shop, plan_of(A=[("P1", 10, 13)]) | missed).violations
    assert [each[-len(rule) :] for each in found] == ([rule] if rule else [])
