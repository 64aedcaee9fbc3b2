"""Dates and working time, against a count of minutes."""

from bisect import bisect_left
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from flowtrim import Calendar, Closure, InvalidInput, Shift, Stop
from flowtrim.model.calendar import zones
from flowtrim.model.calendar.calendar import end_dates, start_dates, working_times
from flowtrim.model.calendar.stops import machine_stops
from tests.naive_calendar import DAYS, MINUTE, on_shift, open_minutes

CHANGES_OF_THE_CLOCKS = [
    ("Europe/Warsaw", "2027-03-28"),
    ("Europe/Warsaw", "2027-10-31"),
    ("America/New_York", "2027-03-14"),
    ("America/St_Johns", "2027-11-07"),  # Three and a half hours behind UTC.
    ("Australia/Lord_Howe", "2027-04-04"),  # The clocks move by half an hour.
    ("Australia/Lord_Howe", "2027-10-03"),
    ("America/Santiago", "2027-09-05"),  # At midnight.
    ("Pacific/Apia", "2011-12-30"),  # That day was left out.
    ("Europe/London", "2827-03-28"),
    ("Asia/Kathmandu", "2028-01-01"),  # No change, but a new year, at 45 minutes past the hour.
]
TIMES = ["00:00", "01:00", "02:00", "02:15", "02:30", "03:00", "06:00", "14:00", "22:00", "23:59"]
WEEKDAYS = Shift(tuple(DAYS[:5]), "06:00", "22:00")
PLANT = Calendar(
    start=datetime(2027, 3, 26, 13, tzinfo=UTC),
    unit="minutes",
    time_zone="Europe/Warsaw",
    shifts=[WEEKDAYS],
)


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def some_shifts(rng):
    def shift():
        start, end = rng.choice(TIMES, 2, replace=False).tolist()
        days = rng.choice(DAYS, rng.integers(3, 8), replace=False).tolist()
        return Shift(tuple(days), start, "24:00" if rng.random() < 0.1 else end)

    return tuple(shift() for _ in range(rng.integers(1, 4)))


def some_calendar(zone, day, rng):
    start = at(day) - int(rng.integers(1440, 5000)) * MINUTE
    edges = np.sort(rng.integers(-900, 7000, (rng.integers(3), 2))).tolist()
    return Calendar(
        start=start,
        unit="minutes",
        time_zone=zone,
        shifts=some_shifts(rng) if rng.random() < 0.9 else (),
        closures=[Closure(start + a * MINUTE, start + min(b, a + 2000) * MINUTE) for a, b in edges],
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("zone", "day"), CHANGES_OF_THE_CLOCKS)
def test_dates_and_working_times_agree_with_a_count_of_minutes(zone, day, seed):
    rng = np.random.default_rng([seed, *zone.encode(), *day.encode()])
    calendar = some_calendar(zone, day, rng)
    minutes = open_minutes(calendar, days=9)
    times = np.arange(len(minutes), dtype=float)
    assert start_dates(calendar, times).tolist() == minutes
    assert end_dates(calendar, times + 1).tolist() == [each + MINUTE for each in minutes]
    assert end_dates(calendar, times + 0.5).tolist() == [each + MINUTE / 2 for each in minutes]
    moments = [calendar.start + count * MINUTE for count in range(0, 9 * 1440, 7)]
    assert working_times(calendar, moments).tolist() == [bisect_left(minutes, m) for m in moments]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("zone", "day"), CHANGES_OF_THE_CLOCKS)
def test_a_machine_is_stopped_outside_its_own_shifts(zone, day, seed):
    rng = np.random.default_rng([seed, *day.encode()])
    calendar, own = some_calendar(zone, day, rng), some_shifts(rng)
    repair = Stop(start_at=at(day), end_at=at(day) + 300 * MINUTE)
    minutes = open_minutes(calendar, days=9)
    stopped = np.zeros(len(minutes), bool)
    for start, end in machine_stops(calendar, [(repair,)], [own], len(minutes))[0].astype(int):
        stopped[max(start, 0) : max(end, 0)] = True
    assert stopped.tolist() == [
        not on_shift(own, zone, each) or repair.start_at <= each < repair.end_at for each in minutes
    ]


def test_a_weekend_with_a_change_to_summer_time():
    assert PLANT.end_at(600) == at("2027-03-29T06:00")
    assert PLANT.working_time(datetime(2027, 3, 29, 8, tzinfo=ZoneInfo("Europe/Warsaw"))) == 600


def test_at_a_shifts_edge_a_start_is_the_next_opening_and_an_end_the_last_closing():
    assert PLANT.end_at(480) == at("2027-03-26T21:00")
    assert PLANT.start_at(480) == at("2027-03-29T04:00")


@pytest.mark.parametrize(("saturday", "hours"), [("2027-03-27", 7), ("2027-10-30", 9)])
def test_a_night_shift_is_shorter_or_longer_when_the_clocks_change(saturday, hours):
    nights = replace(
        PLANT, start=at(saturday), unit="hours", shifts=[Shift(("SAT",), "22:00", "06:00")]
    )
    assert nights.working_time(at(saturday) + timedelta(days=3)) == hours


def test_working_time_before_the_start_is_negative():
    assert PLANT.working_time(at("2027-03-25T20:00")) == -(60 + 480)


def test_far_dates_are_counted_or_refused():
    far = at("9999-12-01T12:00")
    assert PLANT.end_at(PLANT.working_time(far)) == far
    assert PLANT.working_time(at("0001-01-02")) < 0
    with pytest.raises(InvalidInput, match="up to the year 9999"):
        PLANT.end_at(1e15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time_zone": "Europe/Warsow"}, "time_zone: .*such as Europe/Warsaw"),
        ({"time_zone": "../etc/passwd"}, "time_zone: must be an IANA time zone"),
        ({"time_zone": "localtime"}, "time_zone: must be an IANA time zone"),
        ({"start": datetime(2027, 3, 26)}, "start: must be a date and time with its time zone"),
        ({"unit": "weeks"}, "unit: must be one of"),
        ({"unit": "days"}, "unit: cannot be days where there are shifts"),
        ({"shifts": [Shift((), "06:00", "14:00")]}, r"shifts\[0\].days: .*never open"),
        ({"shifts": [Shift(("Mondays",), "06:00", "14:00")]}, "days: must be among MON"),
        ({"shifts": [Shift(("MON",), "06:00:30", "14:00")]}, "start: .*in whole minutes"),
        ({"shifts": [Shift(("MON",), "6am", "14:00")]}, "start: must be a time such as 06:00"),
        ({"shifts": [Shift(("MON",), "06:00", "06:00")]}, "end: must differ from the start"),
        ({"closures": [Closure(at("2027-01-01"), at("9999-12-31T23:59"))]}, "is never open"),
        ({"closures": [Closure(at("2027-05-02"), at("2027-05-01"))]}, "not be before start_at"),
        ({"closures": [Closure(at("2027-05-02"))]}, "must have a start_at and an end_at"),
        ({"closures": [Closure(datetime(2027, 5, 1), at("2027-05-02"))]}, "a time zone"),
    ],
)
def test_a_bad_calendar_is_refused(change, message):
    with pytest.raises(InvalidInput, match=message):
        replace(PLANT, **change)


@pytest.mark.parametrize(
    "shift",
    [
        Shift(("Monday", "TUESDAY", "wednesday", "Thu", "Friday"), "06:00:00", "22:00:00.0000000"),
        WEEKDAYS._replace(days=WEEKDAYS.days * 200_000),
    ],
    ids=["as .NET and Java write it", "with its days repeated"],
)
def test_a_shift_written_otherwise_is_the_same_shift(shift):
    moment = at("2027-04-20T10:00")
    assert replace(PLANT, shifts=[shift]).working_time(moment) == PLANT.working_time(moment)


@pytest.mark.parametrize("name", ["Europe/Warsaw", "America/Santiago", "Africa/Casablanca", "UTC"])
def test_offsets_over_all_years_are_those_of_the_zone(name):
    changed, offsets = zones.offsets(name, 1, 9999).T
    rng = np.random.default_rng(0)
    anywhere = rng.integers(zones.new_year(2), zones.new_year(9999), 2000)
    moments = np.concatenate([anywhere, changed[1:], changed[1:] - 1])
    zone = zones.zone_named(name)
    expected = [datetime.fromtimestamp(each, zone).utcoffset() for each in moments.tolist()]
    found = offsets[np.searchsorted(changed, moments, "right") - 1]
    assert found.tolist() == [each.total_seconds() for each in expected]
