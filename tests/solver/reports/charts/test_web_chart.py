"""The saved page: its structure, and the data that its script draws."""

from base64 import b64decode, b64encode
from dataclasses import replace
from datetime import UTC, datetime
from hashlib import sha256
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest

import flowtrim
from flowtrim import Instance
from flowtrim.api.files import render
from flowtrim.reports.charts.web.ticks import date_ticks
from tests.solver.reports.readers import Page
from tests.solver.reports.samples import BOOK, NAMES, PLANT, marked_up_shop


def page_of(shop, *, alone=False, **goal):
    solution = flowtrim.compress(shop, shop.job_ids, **goal)
    return Page(render(solution, None if alone else shop, ".html").decode())


def test_the_page_has_the_report_and_every_bar():
    page = page_of(BOOK)
    assert ["Cost", "8"] in page.rows
    assert ["B", "Saw", "fast", "8", "6", "2", "3"] in page.rows
    assert ["B", "Mon 2027-03-29 07:00", "Mon 2027-03-29 08:00", "1", "5"] in page.rows
    assert page.spans() == {
        "machine stopped": [(4, 5)],
        "as usual": [(0, 2)],
        "shortened by a mode": [(3, 4), (5, 10)],
        "changeover": [(2, 3)],
        "paused": [(4, 5)],
        "ends late": [(3, 4), (5, 10)],
        "no slack": [(0, 2), (3, 4), (5, 10)],
    }
    assert set(page.spans()) <= set(page.texts)
    assert "shortened" not in page.texts


def test_details_give_dates_modes_stops_and_changeovers():
    data = page_of(BOOK).data
    details = data["operationDetails"] | data["jobDetails"]
    assert {label: texts[1] for label, texts in details.items()} == {
        "Starts": "Fri 2027-03-26 17:00",
        "Ends": "Mon 2027-03-29 08:00",
        "Takes": "6 h",
        "Usually takes": "8 h",
        "Shortened by": "2 h",
        "Mode": "fast",
        "Cost": "3",
        "Changeover before": "1 h",
        "Paused for stops": "1 h",
        "Slack": "none: it is critical",
        "Due": "Mon 2027-03-29 07:00",
        "Late by": "1 h",
        "Cost of lateness": "5",
    }
    assert [list(layer["details"].values()) for layer in data["layers"] if "details" in layer] == [
        [["Fri 2027-03-26 18:00"], ["Fri 2027-03-26 19:00"], ["1 h"]],
        [["Fri 2027-03-26 16:00"], ["Fri 2027-03-26 17:00"], ["1 h"]],
    ]


def test_a_proof_for_one_sequence_is_not_shown_as_one_for_all():
    shop = Instance.from_arrays([[5, 1], [1, 5]])
    given = flowtrim.compress(shop, shop.job_ids, budget=0)
    assert given.makespan > flowtrim.solve(shop, budget=0).makespan
    for html in (given._repr_html_(), render(given, shop, ".html").decode()):
        assert ["Status", "optimal, in the sequence given"] in Page(html).rows


def test_without_the_instance_the_page_claims_only_what_the_answer_shows():
    page = page_of(BOOK, alone=True)
    assert page.spans()["shortened by a mode"] == [(3, 10)]
    assert "bars include pauses for stops" in page.texts
    assert "Takes" not in page.data["operationDetails"]
    assert [mark["label"] for mark in page.data["marks"]] == ["B +1"]


def test_names_stay_text_and_nothing_is_fetched():
    page = page_of(marked_up_shop())
    tags = [tag for tag, _ in page.elements]
    assert (tags.count("script"), tags.count("img")) == (2, 0)
    assert page.data["jobs"] == page.data["machines"] == NAMES
    assert set(NAMES) <= {row[0] for row in page.rows}
    links = [given[key] for _, given in page.elements for key in ("src", "href") if key in given]
    assert links == ["data:,"]
    (policy,) = [given["content"] for _, given in page.elements if "http-equiv" in given]
    assert policy.startswith("default-src 'none';")
    assert b64encode(sha256(page.scripts[1].encode()).digest()).decode() in policy


def test_a_schedule_of_no_length_has_a_page():
    data = page_of(Instance.from_arrays([[0]]), budget=0).data
    assert (data["layers"], data["origin"], data["end"]) == ([], 0, 1)


def test_a_curves_page_has_its_points_and_its_chart():
    shop = Instance.from_arrays([[12]], [[6]], [[1]], calendar=PLANT)
    for curve in (flowtrim.curve(shop, points=2), flowtrim.sequence_curve(shop, ["J1"])):
        page = Page(render(curve, shop, ".html").decode())
        assert page.rows[1][:3] == ["Fri 2027-03-26 20:00", "6", "6"]
        (source,) = [given["src"] for tag, given in page.elements if tag == "img"]
        assert ElementTree.fromstring(b64decode(source.partition(",")[2])).tag.endswith("svg")


@pytest.mark.parametrize("hours", [1e-4, 40, 700, 1e6])
@pytest.mark.parametrize(
    "calendar", [PLANT, replace(PLANT, start=datetime(2027, 10, 30, 22, tzinfo=UTC), shifts=())]
)
def test_each_tick_has_the_date_of_its_time(calendar, hours):
    ticks = date_ticks(calendar, 0, hours)
    assert 0 < len(ticks) <= 4002
    for tick in ticks[::37]:
        moment = calendar.start_at(tick.time).astimezone(ZoneInfo(calendar.time_zone))
        assert tick.day == f"{moment:%a %Y-%m-%d}"
        assert tick.clock.rpartition("|")[2].startswith(f"{moment:%H:%M}")
        assert tick.time <= hours


def test_the_weekend_is_a_cut_and_an_axis_beyond_all_dates_has_no_ticks():
    assert [(t.time, t.clock) for t in date_ticks(PLANT, 0, 12) if t.cut] == [(8, "22:00|06:00")]
    assert date_ticks(PLANT, 0, 1e12) == []
