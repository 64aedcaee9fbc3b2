"""Tables that were once misread or refused. The expectations are model-labelled."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

from flowtrim import Instance
from tests.solver.files.texts import read, refusal, routes, warned

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text("utf-8"))
DOUBTFUL = {"foreign-attribute-as-machine.csv", "minutes-per-metre.csv"}
START = "2027-03-01T06:00"


def case(name):
    return (CASES / name).read_bytes()


def comparable(shop):
    document = shop.to_dict()
    for machine in document["machines"]:
        machine.get("changeovers", []).sort(key=str)
    return document


@pytest.mark.parametrize("name", EXPECTED)
def test_each_gives_its_instance(name):
    shop, _ = (warned if name in DOUBTFUL else read)(case(name), **EXPECTED[name]["options"])
    assert comparable(shop) == comparable(Instance.from_dict(EXPECTED[name]["instance"]))


@pytest.mark.parametrize(
    ("name", "durations"),
    [
        ("time-per-hundred.csv", [[80, 300], [250, 1100]]),
        ("total-shows-per-piece.csv", [[100, 200], [180, 360], [62.5, 150]]),
        ("status-cancelled.csv", [[45, 35], [25, 15]]),
    ],
)
def test_the_durations(name, durations):
    assert read(case(name))[0].durations.tolist() == durations


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("due-calendar-week.csv", [(3, 15), (3, 29), (3, 22)]),
        ("due-day-dot-month.csv", [(3, 15), (3, 16), (4, 3)]),
    ],
)
def test_a_job_is_due_as_its_week_or_day_ends(name, days):
    shop, _ = read(case(name), start=START)
    assert list(shop.due_at) == [datetime(2027, *day, tzinfo=UTC) for day in days]


def test_words_among_dates_are_named():
    assert "'ASAP'" in refusal(case("due-half-text-dropped.csv"), start=START)


def test_each_order_goes_to_its_assigned_machine():
    found = routes(read(case("assigned-machine-ignored.csv"))[0])
    assert list(found.values()) == ["Press 1 6", "Press 2 4", "Press 1 8", "Press 2 3"]


def test_numbered_pairs_are_routes():
    found = routes(read(case("routes-in-wide-table.csv"))[0])
    assert found == {"A": "Saw 20, Mill 30", "B": "Mill 15, Saw 45", "C": "Saw 25, Mill 10"}


def test_an_export_that_is_sorted_by_machine_takes_its_route_from_its_dates():
    text = case("sorted-by-work-centre.csv")
    assert '--column "Planned start=step"' in refusal(text)
    shop, _ = read(text, columns={"Planned start": "step"})
    assert shop.machine_names == ("Cutting", "Painting", "Assembly")


def test_a_long_table_of_numbers_needs_its_jobs_named():
    text = case("long-with-numeric-ids.csv")
    assert "--job-column" in refusal(text)
    shop, _ = read(text, job_column="alloy id", machines="0,1,2")
    assert shop.durations.tolist() == [[40, 25, 45], [20, 0, 15], [0, 35, 30]]
