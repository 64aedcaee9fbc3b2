"""Bad input gets one clear error."""

import copy
import math
import pickle

import numpy as np
import pytest

import flowtrim
from flowtrim import Instance, InvalidInput

SHOP = Instance.from_arrays([[3, 2], [4, 1]], [[1, 0], [2, 0]], [[5, 0], [1, 0]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"durations": [[1, -2]]}, "jobs[0].operations[1].duration (job 'J1'): must not be neg"),
        ({"durations": [[1], [math.nan]]}, "duration (job 'J2'): must be a finite number"),
        ({"durations": [[1]], "unit_costs": [[math.inf]]}, "unit_cost (job 'J1'): must be a fin"),
        ({"durations": [[1]], "max_compressions": [[2]]}, "must not exceed the duration, got 2"),
        ({"durations": [[1], [2]], "job_ids": ["A", "A"]}, "jobs[1].id: must not be repeated"),
        ({"durations": [[1, 2], [3]]}, "one operation for each machine"),
        ({"durations": [[1, 2]], "unit_costs": [[1]]}, "unit_costs: must be 1 jobs x 2 machines"),
        ({"durations": []}, "jobs: must hold at least one job"),
        ({"durations": [[1e16]]}, "must be at most 1e15"),
        ({"durations": [[1]], "ready_times": [-1]}, "machines[0].ready_time: must not be neg"),
    ],
)
def test_a_bad_instance(arguments, message):
    with pytest.raises(InvalidInput) as raised:
        Instance.from_arrays(**arguments)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({}, "deadline"),
        ({"deadline": math.nan}, "deadline"),
        ({"deadline": "9"}, "deadline"),
        ({"budget": -1}, "budget"),
        ({"deadline": 9, "budget": 1}, "budget"),
        ({"deadline": 9, "fixed_prefix": ["J9"]}, "fixed_prefix[0]"),
        ({"deadline": 9, "fixed_prefix": "J1"}, "fixed_prefix"),
        ({"deadline": 9, "start_from": ["J1", "J1"]}, "start_from[1]"),
        ({"deadline": 9, "compare_with": ["J1"]}, "compare_with"),
        ({"deadline": 9, "method": "best"}, "method"),
        ({"deadline": 9, "time_limit": 0}, "time_limit"),
        ({"deadline": 9, "seed": -1}, "seed"),
    ],
)
def test_a_bad_question(arguments, field):
    with pytest.raises(InvalidInput) as raised:
        flowtrim.solve(SHOP, **arguments)
    assert [fault.field for fault in raised.value.faults] == [field]


def test_a_sequence_that_is_no_permutation_names_the_jobs():
    with pytest.raises(InvalidInput) as raised:
        flowtrim.compress(SHOP, ["J1", "J1"], deadline=9)
    assert str(raised.value).splitlines() == [
        "sequence[1]: must not be repeated, got 'J1'",
        "sequence (job 'J2'): must name every job, and leaves this one out",
    ]


def test_twenty_faults_are_listed_and_the_rest_counted():
    with pytest.raises(InvalidInput) as raised:
        Instance.from_arrays(np.full((50, 1), -1))
    error = pickle.loads(pickle.dumps(raised.value))
    assert (len(error.faults), error.omitted) == (20, 30)
    assert str(error).endswith("and 30 more")


def test_an_instance_keeps_its_own_copy():
    durations = np.ones((2, 2))
    shop = Instance.from_arrays(durations)
    durations[0, 0] = 9
    assert shop.durations[0, 0] == 1
    assert not shop.durations.flags.writeable


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda shop: pickle.loads(pickle.dumps(shop))]
)
def test_nothing_of_a_copy_can_change(duplicate):
    assert SHOP.job_index == {"J1": 0, "J2": 1}
    shop = duplicate(SHOP)
    assert shop.to_dict() == SHOP.to_dict()
    for table in (shop.durations, shop.max_compressions, shop.unit_costs, shop.ready_times):
        with pytest.raises(ValueError, match="read-only"):
            table[0] = 1
        with pytest.raises(ValueError, match="WRITEABLE"):
            table.flags.writeable = True
    with pytest.raises(TypeError):
        shop.job_index["J1"] = 1


def test_the_constructor_shares_nothing_with_its_caller():
    tables, ids = np.ones((3, 1, 1)), ["A"]
    shop = Instance("", ids, ["Saw"], *tables, np.zeros(1))
    tables[:], ids[0] = 5, "B"
    assert (shop.job_ids, shop.durations[0, 0], shop.unit_costs[0, 0]) == (("A",), 1, 1)
