"""The checker catches each way of cheating."""

import pytest

import flowtrim

SHOP = flowtrim.Instance.from_arrays(
    [[4, 3], [6, 2]], [[2, 0], [5, 0]], [[7, 0], [1, 0]], ready_times=[1, 0]
)


def document(first=((1, 4, 1), (4, 7, 0)), second=((4, 7, 3), (7, 9, 0)), last="J2", **claims):
    def job(job_id, operations):
        keys = ("start", "end", "compression")
        return {
            "jobId": job_id,
            "operations": [dict(zip(keys, o, strict=True)) for o in operations],
        }

    return {"schedule": [job("J1", first), job(last, second)], **claims}


def test_a_valid_schedule_is_priced():
    verdict = flowtrim.check(SHOP, document(deadline=9, budget=10))
    assert (bool(verdict), verdict.cost, verdict.makespan) == (True, 10, 9)


@pytest.mark.parametrize(
    ("changes", "violation"),
    [
        ({"first": ((0, 3, 1), (4, 7, 0))}, "'J1' on 'M1' starts before the machine is free"),
        ({"first": ((1, 4, 1), (5, 8, 0))}, "'J2' on 'M2' starts before the machine is free"),
        ({"first": ((1, 4, 1), (3, 6, 0))}, "before the job has left the previous machine"),
        ({"first": ((1, 2, 3), (4, 7, 0))}, "compressed beyond its limit"),
        ({"first": ((1, 4, 0), (4, 7, 0))}, "does not last its duration"),
        ({"second": ((4, 7, 3), (7, 10, -1))}, "negative compression"),
        ({"last": "J1"}, "must not be repeated"),
        ({"first": ((1, 4, 1),), "second": ((4, 7, 3),)}, "one operation for each"),
        ({"cost": 9}, "the cost is 10, not 9"),
        ({"makespan": 8}, "the makespan is 9, not 8"),
        ({"deadline": 8.999}, "after the deadline"),
        ({"budget": 9.999}, "more than the budget"),
    ],
)
def test_each_broken_rule_is_named(changes, violation):
    verdict = flowtrim.check(SHOP, document(**changes))
    assert not verdict
    assert violation in verdict.violations[0]
