import json
from pathlib import Path

import pytest

import flowtrim

WARSAW = "--start 2027-03-26T14:00 --time-zone Europe/Warsaw"
SHIFTS = ("--shifts", "Mon-Fri 06:00-22:00")


@pytest.fixture(autouse=True)
def shop(folder):
    """One job of 660 minutes, which can lose 120 at 2 each."""
    Path("shop.csv").write_text("job,Saw (min),Saw limit,Saw unit cost\nA,660,120,2\n")


def test_a_dated_deadline_counts_working_time_over_the_change_of_the_clocks(cli_json):
    found = cli_json(f"solve shop.csv {WARSAW} --deadline 2027-03-29T08:00", *SHIFTS)
    assert (found["makespan"], found["cost"]) == (600, 120)
    assert found["finishAt"] == "2027-03-29T06:00:00Z"


def test_a_day_means_its_end_and_a_curve_takes_dates(cli_json):
    found = cli_json(f"curve shop.csv {WARSAW} --deadlines 2027-03-26,630,2027-03-26T23:50Z")
    assert [point["deadline"] for point in found["points"]] == [600, 630, 650]


def test_bounds_judges_a_date(cli):
    cli(f"bounds shop.csv {WARSAW} --deadline 2027-03-29T07:00", *SHIFTS)
    cli(f"bounds shop.csv {WARSAW} --deadline 2027-03-29T06:59", *SHIFTS, code=3)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--deadline 2027-04-02T12:00", "needs a calendar: give --start"),
        (f"{WARSAW} --deadline soon", "must be a number, or a date"),
        (f"{WARSAW} --deadline 2027-03-28T02:30", "does not exist in Europe/Warsaw"),
        (f"{WARSAW} --deadline 2027-10-31T02:30", "02:30+02:00 or 2027-10-31T02:30+01:00"),
        (f"{WARSAW} --deadline 2027-03-25", "must not be before the calendar's start"),
    ],
)
def test_a_bad_date_is_refused(cli, flags, said):
    for command in ("solve", "bounds"):
        errors = cli(f"{command} shop.csv {flags}", code=2).stderr
        assert "Error: --deadline" in errors
        assert said in errors


def test_pricing_a_sequence_with_modes_keeps_the_time_limit(cli, monkeypatch):
    book = flowtrim.generate("modes", 2, machines=2)
    Path("book.json").write_text(json.dumps(book.to_dict()))
    limits, compress = [], flowtrim.compress

    def recording(*given, **options):
        limits.append(options.get("time_limit"))
        return compress(*given, **options)

    monkeypatch.setattr(flowtrim, "compress", recording)
    cli(f"solve book.json --sequence {','.join(book.job_ids)} --time-limit 77")
    cli("solve shop.csv --sequence A --deadline 600 --time-limit 77")
    assert limits == [77, None]
