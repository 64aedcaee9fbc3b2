import json
from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from flowtrim import Calendar, Instance, Mode, Shift, Stop, TimeUnit
from tests.solver.files.texts import read, refusal

SHOP = "job,Cut (min),Sew (min)\nA,10,4\n"
WARSAW = {"start": "2027-03-26T14:00", "time_zone": "Europe/Warsaw"}
START = datetime(2027, 3, 26, 13, tzinfo=UTC)
WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI")
CALENDAR = Calendar(
    start=START,
    unit=TimeUnit.MINUTES,
    time_zone="Europe/Warsaw",
    shifts=(Shift(WEEKDAYS, "06:00", "22:00"),),
)
BOOK = Instance.from_arrays(
    [[9, 5], [8, 6]],
    modes=[[[Mode("fast", 7, 3)], None], [None, None]],
    stops=[None, [Stop(1, 2)]],
    shifts=[None, [Shift(("MON",), "06:00", "14:00")]],
    ready_at=[None, START],
    due_at=[START, None],
    calendar=CALENDAR,
)
BOOK_TEXT = json.dumps(BOOK.to_dict())


def test_the_options_make_a_calendar_in_the_tables_unit():
    shop, notes = read(SHOP, shifts="Mon-Fri 06:00-22:00", **WARSAW)
    assert shop.calendar == CALENDAR
    assert "times are working minutes from 2027-03-26T14:00+01:00" in notes
    local = START.astimezone(ZoneInfo("Europe/Warsaw"))
    assert read(SHOP, start=local, shifts=CALENDAR.shifts)[0].calendar == CALENDAR


@pytest.mark.parametrize(
    ("text", "shifts"),
    [
        ("Sat - Mon 22:00-6:00", [(("SAT", "SUN", "MON"), "22:00", "06:00")]),
        ("monday,Wed-Thu 0-24", [(("MON", "WED", "THU"), "00:00", "24:00")]),
        ("Tue 6-12, 12:30-17", [(("TUE",), "06:00", "12:00"), (("TUE",), "12:30", "17:00")]),
    ],
)
def test_shifts(text, shifts):
    assert list(read(SHOP, shifts=[text], **WARSAW)[0].calendar.shifts) == shifts


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"time_zone": "UTC"}, "--start: is missing"),
        ({"start": "26.03.2027"}, "--start: must be a date such as"),
        (WARSAW | {"start": "2027-03-28T02:30"}, "--start: does not exist"),
        (WARSAW | {"time_zone": "Europe/Warsow"}, "--time-zone: must be an IANA time zone"),
        ({"start": "2027-03-26T14:00+01:00", "shifts": "Mon 6-14"}, "--time-zone: is missing"),
        (WARSAW | {"shifts": "06:00-22:00"}, "--shifts: must be days and then hours"),
        (WARSAW | {"shifts": "Mon 6-14 Tue 8-16"}, "--shifts: must be days and then hours"),
        (WARSAW | {"shifts": "Mon 25-26"}, "--shifts: must be a time"),
        (WARSAW | {"time_unit": "weeks"}, "--time-unit: must say what the times count"),
        ({"ready_times": {"Cut": "2027-03-26"}}, "--ready-times: is a date, so it needs"),
    ],
)
def test_refusals(options, said):
    assert refusal(SHOP, **options).startswith(said)


def test_the_unit_is_never_guessed():
    assert refusal("job,Cut\nA,1\n", **WARSAW).startswith("--time-unit")
    assert read("job,Cut\nA,1\n", time_unit="h", **WARSAW)[0].calendar.unit == TimeUnit.HOURS


def test_options_may_repeat_a_files_calendar():
    shifts = ["Mon-Fri 6-14", "Mon-Fri 14-22"]
    assert read(BOOK_TEXT, shifts=shifts, time_unit="min", **WARSAW)[0].to_dict() == BOOK.to_dict()


@pytest.mark.parametrize(
    ("option", "value"),
    [("start", "2027-03-27"), ("time_zone", "UTC"), ("shifts", "daily 6-22"), ("time_unit", "h")],
)
def test_options_may_not_contradict_it(option, value):
    said = refusal(BOOK_TEXT, **{option: value})
    assert said.startswith(f"--{option.replace('_', '-')}: must agree with the file's calendar")


@pytest.mark.parametrize("limit", [4, "50%"])
def test_a_limit_leaves_out_operations_with_modes(limit):
    shop, notes = read(BOOK_TEXT, max_compression={"M1": limit})
    assert shop.to_dict() == replace(BOOK, max_compressions=[[0, 0], [4, 0]]).to_dict()
    assert "leaves out 1 operation on M1" in notes


def test_a_ready_time_replaces_a_date_and_the_reverse():
    shop, _ = read(BOOK_TEXT, ready_times={"M1": "2027-03-26T14:00", "M2": 5})
    assert (shop.ready_at, shop.ready_times.tolist()) == ((START, None), [0, 5])


def test_machines_take_their_modes_stops_shifts_and_dates_with_them():
    wanted = BOOK.to_dict()
    for turned in (wanted["machines"], *(job["operations"] for job in wanted["jobs"])):
        turned.reverse()
    assert read(BOOK_TEXT, machines="M2,M1")[0].to_dict() == wanted
