"""Books with a calendar: timestamps in and out, and the same answers as in working time."""

import json
import pickle
from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import flowtrim
from flowtrim import Calendar, Instance, InvalidInput, Mode, Shift, Solution, Stop
from flowtrim_api import convert
from tests import naive_choices as naive
from tests.naive_calendar import DAYS, MINUTE, on_shift, open_minutes
from tests.solver.proofs import ROUNDS, assert_proves

WARSAW = ZoneInfo("Europe/Warsaw")


def local(day, hour, minute=0):
    return datetime(2027, 3, day, hour, minute, tzinfo=WARSAW)


PLANT = Calendar(
    start=local(26, 14),
    unit="minutes",
    time_zone="Europe/Warsaw",
    shifts=[Shift(tuple(DAYS[:5]), "06:00", "22:00")],
)
BOOK = Instance.from_arrays(
    [[300, 180], [120, 200]],
    modes=[[[Mode("fast", 240, 50)], []], [[], []]],
    calendar=PLANT,
    release_at=[None, local(26, 15)],
    due_at=[local(26, 21), None],
    tardiness_costs=[1, 0],
    deadline_at=[None, local(30, 12)],
    ready_at=[None, local(26, 16)],
    stops=[[Stop(start_at=local(29, 7), end_at=local(29, 8))], []],
    shifts=[[], [Shift(tuple(DAYS), "08:00", "22:00")]],
)


def test_a_book_worked_out_on_paper_gets_its_dates():
    solution = flowtrim.solve(BOOK)
    assert (solution.status, solution.cost) == ("OPTIMAL", 50)
    schedule = solution.schedule
    assert schedule.start_at.tolist() == [
        [local(26, 14), local(26, 18)],
        [local(26, 18), local(26, 21)],
    ]
    assert schedule.end_at.tolist() == [
        [local(26, 18), local(26, 21)],
        [local(26, 20), local(29, 10, 20)],
    ]
    assert solution.finish_at == local(29, 10, 20)
    assert solution.finish_at.tzinfo is UTC


def test_an_operation_that_fills_a_shift_ends_at_its_close_and_the_next_starts_at_the_opening():
    shop = Instance.from_arrays([[480], [60]], calendar=PLANT)
    schedule = flowtrim.compress(shop, ["J1", "J2"], deadline_at=local(29, 7)).schedule
    assert (schedule.end_at[0, 0], schedule.start_at[1, 0]) == (local(26, 22), local(29, 6))


@pytest.mark.parametrize("family", ["uniform", "taillard", "everything"])
def test_a_plants_calendar_changes_no_answer(family):
    plain = flowtrim.generate(family, 7, seed=3)
    dated = replace(plain, calendar=PLANT)
    deadline = flowtrim.bounds(plain).nominal_makespan - 5
    expected = flowtrim.solve(plain, deadline=deadline, **ROUNDS)
    found = flowtrim.solve(dated, deadline_at=PLANT.end_at(deadline), **ROUNDS)
    assert (found.status, found.cost, found.deadline) == ("OPTIMAL", expected.cost, deadline)
    assert (found.schedule.starts == expected.schedule.starts).all()
    assert flowtrim.bounds(dated, deadline_at=PLANT.end_at(deadline)) == flowtrim.bounds(
        plain, deadline=deadline
    )


@pytest.mark.parametrize("seed", range(12))
def test_timestamps_and_machines_shifts_give_the_least_cost_of_enumeration(seed):
    """In hours, over the weekend on which the clocks go forward."""
    rng = np.random.default_rng(seed)
    plant = replace(PLANT, unit="hours", shifts=[Shift(tuple(DAYS), "20:00", "12:00")])
    hours = open_minutes(plant, days=9)[::60]
    own = [(Shift(tuple(DAYS[k:]), f"0{rng.integers(6)}:00", "23:00"),) for k in range(2)]
    durations, (releases, dues) = (
        rng.integers(1, 9, (3, 2)),
        np.sort(rng.integers(0, 25, (2, 3)), 0),
    )
    shared = {
        "durations": durations,
        "max_compressions": rng.integers(0, 2, (3, 2)),
        "unit_costs": rng.integers(1, 4, (3, 2)),
        "tardiness_costs": rng.integers(1, 5, 3),
    }
    stops = [
        [
            Stop(t, t + 1)
            for t, hour in enumerate(hours)
            if not on_shift(each, "Europe/Warsaw", hour)
        ]
        for each in own
    ]
    counted = Instance.from_arrays(**shared, release_times=releases, due_times=dues, stops=stops)
    dated = Instance.from_arrays(
        **shared,
        calendar=plant,
        shifts=own,
        release_at=[hours[time] for time in releases],
        due_at=[hours[time] for time in dues],
    )
    solution = flowtrim.solve(dated, **ROUNDS)
    assert_proves(solution, naive.least_cost(naive.outcomes(counted), np.inf))
    assert solution.finish_at == hours[int(solution.makespan) - 1] + 60 * MINUTE


def test_an_order_that_was_due_before_the_start_is_late_by_that_time_too():
    shop = Instance.from_arrays([[30]], calendar=PLANT, due_at=[local(25, 21)], tardiness_costs=[2])
    solution = flowtrim.solve(shop)
    assert (solution.status, solution.cost) == ("OPTIMAL", 2 * (60 + 480 + 30))
    missed = flowtrim.solve(replace(shop, deadline_at=[local(26, 13)]))
    assert (missed.status, missed.missed_deadlines[0].shortfall) == ("INFEASIBLE", 90)


def test_far_dates_change_nothing_near():
    far = datetime(9000, 1, 1, tzinfo=UTC)
    book = replace(BOOK, deadline_at=[far, far], due_at=[local(26, 21), far])
    assert flowtrim.solve(book, deadline_at=far).cost == 50
    with pytest.raises(InvalidInput, match="shifts that end at most 1,000,000 times"):
        replace(BOOK, release_at=[None, far], deadline_at=None)


def test_instances_and_solutions_survive_json_protobuf_and_pickle():
    solution = flowtrim.solve(BOOK)
    for instance in (
        Instance.from_dict(json.loads(json.dumps(BOOK.to_dict()))),
        convert.instance_from_proto(convert.instance_to_proto(BOOK)),
        pickle.loads(pickle.dumps(BOOK)),
    ):
        assert instance.to_dict() == BOOK.to_dict()
        assert (instance.calendar, instance.stops, instance.due_at) == (
            PLANT,
            BOOK.stops,
            BOOK.due_at,
        )
    for copy in (
        Solution.from_dict(json.loads(json.dumps(solution.to_dict()))),
        convert.solution_from_proto(convert.solution_to_proto(solution)),
    ):
        assert copy.to_dict() == solution.to_dict()
        assert (copy.finish_at, copy.calendar) == (solution.finish_at, PLANT)
        assert flowtrim.check(BOOK, copy)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"calendar": None}, "release_at.*needs a calendar"),
        ({"due_times": [5, None]}, "due_at.*cannot be given with due_time"),
        ({"ready_times": [0, 5]}, "ready_at.*cannot be given with ready_time"),
        ({"due_at": [datetime(2027, 3, 26), None]}, "due_at.*with its time zone"),
        ({"stops": [[Stop(9, 5)], []]}, r"stops\[0\].end: must not be before the start"),
        ({"stops": [[Stop(start_at=local(29, 7))], []]}, r"stops\[0\].end: is missing"),
        ({"stops": [[Stop(-1, 5)], []]}, r"stops\[0\].start: must not be negative"),
        ({"stops": [[Stop(1, 5, local(29, 7))], []]}, "start_at: cannot be given with start"),
        ({"shifts": [[Shift(("SUN",), "08:00", "16:00")], []]}, "the machine is never open"),
        ({"max_waits": [[0, None], [None, None]]}, "max_wait.*where a machine has stops"),
        ({"max_compressions": [[1, 0], [0, 0]]}, "modes.*cannot be given with max_compression"),
        (
            {"modes": [[[Mode("slow", 301, 0)], []], [[], []]]},
            "not exceed the operation's duration",
        ),
        ({"modes": [[[Mode("a", 1, 0)] * 2, []], [[], []]]}, "name.*must not be repeated"),
        ({"modes": [[[Mode("", 1, 0)], []], [[], []]]}, "name.*must not be empty"),
        ({"modes": [[[Mode("a", 1, -1)], []], [[], []]]}, "cost.*must not be negative"),
        ({"durations": [[1e15, 1], [1, 1]], "shifts": None}, "up to the year 9999"),
    ],
)
def test_a_bad_book_is_refused(change, message):
    with pytest.raises(InvalidInput, match=message):
        replace(BOOK, **change)


@pytest.mark.parametrize(
    ("shop", "goal", "message"),
    [
        (BOOK, {"deadline_at": local(30, 8), "deadline": 5}, "deadline_at: .*deadline"),
        (BOOK, {"deadline_at": datetime(2027, 3, 30)}, "deadline_at: .*its time zone"),
        (BOOK, {"deadline_at": local(25, 8)}, "deadline_at: .*before"),
        (BOOK, {"deadline": local(30, 8)}, "give a date as deadline_at"),
        (Instance.from_arrays([[1]]), {"deadline_at": local(30, 8)}, "needs a calendar"),
    ],
)
def test_a_bad_date_for_the_goal_is_refused(shop, goal, message):
    for verb in (flowtrim.solve, flowtrim.bounds):
        with pytest.raises(InvalidInput, match=message):
            verb(shop, **goal)
