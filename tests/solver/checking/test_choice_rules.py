"""The checker catches a breach of each rule on modes, stops and dates."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import flowtrim
from flowtrim import Calendar, Changeover, Instance, Mode, Schedule, Shift, Solution, Status, Stop


def monday(hour):
    return datetime(2027, 1, 4, tzinfo=UTC) + timedelta(hours=hour)


BOOK = Instance.from_arrays(
    [[5], [3]],
    modes=[[[Mode("fast", 4, 7)]], [[]]],
    changeovers=[[Changeover(duration=1)]],
    stops=[[Stop(2, 4), Stop(6.5, 7.5), Stop(20, 22)]],
    calendar=Calendar(
        start=monday(0), unit="hours", shifts=[Shift(("MON", "TUE"), "00:00", "08:00")]
    ),
)
TIMES = {"starts": [0, 8], "ends": [6, 11], "compressions": [1, 0], "modes": ["fast", ""]}
DATES = {"start_at": [monday(0), monday(24)], "end_at": [monday(6), monday(27)]}


def violations(columns, **stated):
    tables = {
        name: np.array(column, object if name in ("modes", *DATES) else float)[:, None]
        for name, column in (TIMES | columns).items()
    }
    schedule = Schedule(("J1", "J2"), slacks=np.zeros((2, 1)), **tables)
    solution = replace(Solution(status=Status.FEASIBLE, schedule=schedule), **stated)
    return flowtrim.check(BOOK, solution).violations


def test_a_schedule_worked_out_on_paper_passes():
    assert violations(DATES, cost=7, makespan=11, finish_at=monday(27)) == ()


@pytest.mark.parametrize(
    ("columns", "rule"),
    [
        ({"ends": [4, 11]}, "does not last"),
        ({"starts": [0, 7.5], "ends": [6, 10.5]}, "starts before the changeover is done"),
        ({"starts": [0, 21], "ends": [6, 25]}, "stop"),
        ({"modes": ["faster", ""]}, "names a mode that it does not have"),
        ({"modes": ["", ""]}, "compressed"),
        (
            {"compressions": [0.5, 0], "ends": [6.5, 11]},
            "not compressed by what its mode takes off",
        ),
        (DATES | {"start_at": [monday(0), monday(8)]}, "has a start_at that is not its start"),
        (DATES | {"end_at": [monday(6.01), monday(27)]}, "has an end_at that is not its end"),
    ],
)
def test_a_breach_is_caught(columns, rule):
    assert any(rule in violation for violation in violations(columns))


@pytest.mark.parametrize("stated", [{"cost": 0}, {"finish_at": monday(11)}])
def test_a_wrong_total_is_caught(stated):
    assert len(violations(DATES, **stated)) == 1
