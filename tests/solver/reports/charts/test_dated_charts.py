"""Charts of shops with a calendar, stops or modes."""

from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import flowtrim
from flowtrim import Changeover, Closure, Instance, Mode, Shift, Stop
from flowtrim.api.files import render
from flowtrim.reports.charts.curve_chart import curve_chart
from flowtrim.reports.charts.gantt import gantt_chart
from tests.solver.reports.readers import bars, marked
from tests.solver.reports.samples import PLANT, WEEKDAYS


def chart(shop, **goal):
    return gantt_chart(flowtrim.compress(shop, shop.job_ids, **goal or {"budget": 0}), "", shop)


def ticks(figure):
    (axes,) = figure.axes
    return {text.get_position()[0]: text.get_text() for text in axes.get_xticklabels()}


def cuts(figure):
    found = figure.findobj(lambda artist: artist.get_gid() == "cut")
    return [segment[0, 0] for lines in found for segment in lines.get_segments()]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_axis_has_the_plants_dates_and_the_weekend_is_cut_out():
    figure = chart(Instance.from_arrays([[13]], calendar=PLANT))
    shown = ticks(figure)
    assert [shown[hour] for hour in (0, 1, 8, 9)] == [
        "14:00\nFri 26 Mar\n2027",
        "15:00",
        "22:00|06:00\nMon 29 Mar",
        "07:00",
    ]
    assert cuts(figure) == [8]
    assert "Europe/Warsaw" in figure.axes[0].get_xlabel()
    assert figure.texts[0].get_text().startswith("Finish Mon 2027-03-29 11:00,")


def test_closures_are_cuts_and_shifts_that_touch_are_not():
    calendar = replace(
        PLANT,
        shifts=(Shift(WEEKDAYS, "06:00", "16:00"), Shift(WEEKDAYS, "16:00", "24:00")),
        closures=(Closure(*(datetime(2027, 3, 26, hour, tzinfo=UTC) for hour in (16, 17))),),
    )
    assert cuts(chart(Instance.from_arrays([[12]], calendar=calendar))) == [3, 9]


def test_an_hour_that_repeats_is_labelled_with_its_offsets():
    calendar = replace(PLANT, start=datetime(2027, 10, 30, 22, tzinfo=UTC), shifts=())
    shown = ticks(chart(Instance.from_arrays([[10]], calendar=calendar)))
    assert [shown[hour] for hour in (1, 2, 3, 4)] == [
        "01:00",
        "02:00+02:00",
        "02:00+01:00",
        "03:00",
    ]


@pytest.mark.parametrize("hours", [1e-4, 0.3, 40, 200, 700, 4000, 1e6])
def test_labels_of_any_horizon_are_true_and_apart(hours):
    figure = chart(Instance.from_arrays([[hours]], calendar=PLANT))
    assert len(ticks(figure)) >= (3 if hours > 0.1 else 1)
    for at, text in ticks(figure).items():
        moment = PLANT.start_at(at).astimezone(ZoneInfo(PLANT.time_zone))
        assert f"{moment:%H:%M}" in text or f"{moment:%a} {moment.day} {moment:%b}" in text
    boxes = [text.get_window_extent() for text in figure.axes[0].get_xticklabels()]
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
    assert boxes[-1].x1 < figure.bbox.x1


def test_work_and_changeovers_pause_for_stops():
    shop = Instance.from_arrays(
        [[2], [6]], changeovers=[[Changeover(duration=3)]], stops=[[Stop(3, 5), Stop(9, 12)]]
    )
    figure = chart(shop)
    assert bars(figure, "stopped") == {(0, 3, 5), (0, 9, 12)}
    assert bars(figure, "changeover") == {(0, 2, 3), (0, 5, 7)}
    assert bars(figure, "nominal") == {(0, 0, 2), (0, 7, 9), (0, 12, 16)}
    assert bars(figure, "paused") == {(0, 9, 12)}
    assert [text.get_position()[0] for text in figure.axes[0].texts] == [1, 14]
    alone = gantt_chart(flowtrim.compress(shop, shop.job_ids, budget=0), "")
    assert "bars include pauses for stops" in legend(alone)


def test_a_year_of_a_machines_own_shifts_keeps_its_names_and_a_small_file():
    shifts = [[Shift(WEEKDAYS, "06:00", "18:00")]]
    shop = Instance.from_arrays(np.full((10, 1), 312), calendar=PLANT, shifts=shifts)
    solution = flowtrim.compress(shop, shop.job_ids, budget=0)
    figure = gantt_chart(solution, "", shop)
    assert len(bars(figure, "stopped")) == 260
    assert (0, 4, 8) in bars(figure, "stopped")
    assert [text.get_text() for text in figure.axes[0].texts] == list(shop.job_ids)
    assert len(render(solution, shop, ".svg")) < 200_000


def test_modes_share_a_colour_and_have_their_names():
    count = 5
    modes = [[[Mode(f"$m{job}$", 2, 1)]] for job in range(count)]
    figure = chart(Instance.from_arrays([[5]] * count, modes=modes), deadline=2 * count)
    assert bars(figure, "mode") == {(0, 2 * job, 2 * job + 2) for job in range(count)}
    assert legend(figure) == ["shortened by a mode", "no slack", "deadline"]
    assert figure.axes[0].texts[0].get_text() == "J1\n$m0$"


def test_dates_of_jobs_and_machines_are_drawn_at_their_working_times():
    at = [datetime(2027, 3, 26, hour, tzinfo=UTC) for hour in (10, 14, 16, 19)]
    book = Instance.from_arrays(
        [[2], [2]],
        calendar=PLANT,
        ready_at=[at[1]],
        due_at=[at[0], at[2]],
        deadline_at=[None, at[3]],
    )
    figure = chart(book)
    assert [marked(figure, kind) for kind in ("overdue", "missed", "deadline")] == [[0], [3], [6]]
    assert [wait.get_width() for wait in figure.axes[0].patches if wait.get_gid()] == [1]


def test_both_curves_have_dates_and_keep_numbers_beyond_all_dates():
    shop = Instance.from_arrays([[12]], [[6]], [[1]], calendar=PLANT)
    for figure in (
        curve_chart(flowtrim.curve(shop, points=3), "", PLANT),
        curve_chart(flowtrim.sequence_curve(shop, ["J1"]), "", PLANT),
    ):
        assert ticks(figure)[8] == "22:00|06:00\nMon 29 Mar"
    (axes,) = curve_chart(flowtrim.curve(shop, [8, 1e12]), "", PLANT).axes
    assert axes.get_xlabel() == "Deadline in working hours from the start"


@pytest.mark.parametrize(("jobs", "last"), [(5, "Cabinet 104"), (7, "+3 more")])
def test_a_list_of_jobs_due_together_is_whole_or_counts_the_rest(jobs, last):
    ids = [f"Cabinet {100 + number}" for number in range(jobs)]
    figure = chart(Instance.from_arrays([[1]] * jobs, job_ids=ids, due_times=[jobs] * jobs))
    (axes,) = figure.axes
    below = [text.get_text().strip() for text in axes.texts if text.get_position()[0] == jobs]
    assert below == [*ids[:4], last]
