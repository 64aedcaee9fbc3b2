from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest

import flowtrim
from flowtrim import Changeover, Curve, CurvePoint, Instance, Status
from flowtrim.api.files import render
from flowtrim.reports.charts.curve_chart import curve_chart
from flowtrim.reports.charts.gantt import gantt_chart
from tests.solver.reports.readers import bars, marked


def labelled(figure):
    return {artist.get_label(): artist for artist in figure.axes[0].get_children()}


def point(deadline, cost, bound):
    status = Status.OPTIMAL if cost == bound else Status.FEASIBLE
    return CurvePoint(deadline=deadline, status=status, cost=cost, lower_bound=bound)


def test_gantt_shows_compression_critical_path_deadline_and_ready_time():
    shop = Instance.from_arrays(
        [[2, 1], [6, 3]], [[0, 0], [2, 0]], [[0, 0], [1, 0]], ready_times=[0, 3]
    )
    figure = gantt_chart(flowtrim.compress(shop, ["J1", "J2"], deadline=10), "")
    assert bars(figure, "shortened") == {(0, 2, 7)}
    assert bars(figure, "nominal") == {(0, 0, 2), (1, 3, 4), (1, 7, 10)}
    assert bars(figure, "critical") == {(0, 0, 2), (0, 2, 7), (1, 7, 10)}
    (axes,) = figure.axes
    assert [line.get_xdata()[0] for line in axes.lines] == [10]
    assert [(wait.get_center()[1], wait.get_width()) for wait in axes.patches] == [(1, 3)]
    assert "J2\n\u22121" in [text.get_text() for text in axes.texts]


def test_two_hundred_jobs_are_named_without_overlap():
    shop = flowtrim.generate("correlated", 200)
    figure = gantt_chart(flowtrim.compress(shop, shop.job_ids, budget=0), "")
    assert len(bars(figure, "nominal")) == 400
    named = {text.get_text() for axes in figure.axes for text in axes.texts}
    assert len(named & set(shop.job_ids)) >= 180
    first_row = [text for text in figure.axes[0].texts if text.get_position()[1] == 0]
    boxes = [text.get_window_extent() for text in first_row]
    assert all(left.x1 <= right.x0 + 1 for left, right in pairwise(boxes))


def test_a_far_deadline_does_not_squeeze_the_schedule():
    figure = gantt_chart(flowtrim.solve(Instance.from_arrays([[4, 6]]), deadline=1e6), "")
    assert figure.axes[0].get_xlim()[1] < 11
    assert "deadline 1000000" in figure.texts[0].get_text()


@pytest.mark.parametrize("durations", [[[0]], np.ones((5001, 2))])
def test_the_smallest_and_a_large_schedule_give_a_small_svg(durations):
    shop = Instance.from_arrays(durations)
    svg = render(flowtrim.compress(shop, shop.job_ids, budget=0), shop, ".svg")
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert len(svg) < 200_000


def test_a_curve_is_never_interpolated_and_shows_its_open_bounds():
    points = (CurvePoint(deadline=5, status=Status.INFEASIBLE), point(10, 90, 70), point(20, 5, 5))
    figure = curve_chart(Curve(points=points), "")
    drawn = labelled(figure)
    assert all(line.get_linestyle() == "None" for line in figure.axes[0].lines)
    assert drawn["cheapest schedule found"].get_segments()[0].tolist() == [[10, 90], [20, 90]]
    assert drawn["lower bound"].get_xydata().tolist() == [[10, 70]]
    assert drawn["proved optimal"].get_xydata().tolist() == [[20, 5]]
    assert figure.axes[0].get_xlim()[0] < 5


def test_a_linear_curve_bends_where_it_reaches_zero():
    points = (point(10, 12, 12), point(12, 8, 8), point(30, 0, 0))
    line = labelled(curve_chart(Curve(points=points, linear=True), ""))["exact between points"]
    assert line.get_xydata().tolist() == [[10, 12], [16, 0], [30, 0]]


def test_one_sequence_is_drawn_through_its_breakpoints():
    shop = Instance.from_arrays([[4], [4]], [[1], [2]], [[5], [1]])
    (line,) = curve_chart(flowtrim.sequence_curve(shop, shop.job_ids), "").axes[0].lines
    assert line.get_xydata().tolist() == [[5, 7], [6, 2], [8, 0]]


def test_a_late_start_does_not_squeeze_the_schedule():
    shop = Instance.from_arrays([[4, 6]], ready_times=[1_790_000_000, 0])
    left, right = gantt_chart(flowtrim.solve(shop, budget=0), "").axes[0].get_xlim()
    assert (left, round(right - left)) == (1_790_000_000, 10)


def test_gantt_shows_changeovers_dates_and_late_jobs_but_nothing_skipped():
    book = Instance.from_arrays(
        [[3, 3], [2, 0]],
        job_ids=["A", "$B^$"],
        due_times=[6, 4],
        deadlines=[8, None],
        skipped=[[False, False], [False, True]],
        changeovers=[[Changeover(duration=2)], None],
    )
    solution = flowtrim.compress(book, book.job_ids)
    figure = gantt_chart(solution, "", book)
    assert bars(figure, "nominal") == {(0, 0, 3), (1, 3, 6), (0, 5, 7)}
    assert bars(figure, "changeover") == {(0, 3, 5)}
    assert bars(figure, "late") == {(0, 5, 7)}
    assert [marked(figure, kind) for kind in ("missed", "met", "deadline")] == [[4], [6], [8]]
    alone = gantt_chart(solution, "")
    assert [marked(alone, kind) for kind in ("missed", "met", "deadline")] == [[4], [], []]
    assert b"$B^$ +3" in render(solution, book, ".svg")


def test_an_unvisited_machine_gets_no_invented_ready_time():
    book = Instance.from_arrays([[4, 0]], skipped=[[False, True]], ready_times=[0, 50])
    solution = flowtrim.solve(book, budget=0)
    assert not gantt_chart(solution, "").axes[0].patches
    assert [wait.get_width() for wait in gantt_chart(solution, "", book).axes[0].patches] == [50]


def test_a_bar_too_short_for_its_name_shows_the_order_number():
    names = [f"Tool cabinet {number}" for number in range(101, 131)]
    shop = Instance.from_arrays(np.ones((30, 1)), job_ids=names)
    (axes,) = gantt_chart(flowtrim.compress(shop, names, budget=0), "").axes
    assert [text.get_text() for text in axes.texts] == [name[-3:] for name in names]


def test_each_fill_has_one_colour_which_is_the_legends():
    shop = Instance.from_arrays([[4, 1]] * 6, [[1, 0]] * 6, [[1, 0]] * 6)
    solution = flowtrim.compress(shop, shop.job_ids, deadline=22)
    figure = gantt_chart(solution, "")
    shortened = np.count_nonzero(solution.schedule.compressions)
    counts = {"shortened": shortened, "nominal": shop.durations.size - shortened}
    keys = {key.get_label(): key for key in figure.legends[0].legend_handles}
    for kind, words in (("nominal", "as usual"), ("shortened", "shortened")):
        (drawn,) = figure.findobj(lambda artist, kind=kind: artist.get_gid() == kind)
        assert len(drawn.get_paths()) == counts[kind]
        assert set(map(tuple, drawn.get_facecolor())) == {keys[words].get_facecolor()}
    assert figure.axes[0].get_xlabel().startswith("Time")


def test_where_nearly_all_are_critical_the_others_are_marked():
    shop = Instance.from_arrays([[2, 2]] * 59 + [[1, 2]])
    figure = gantt_chart(flowtrim.compress(shop, shop.job_ids, budget=0), "")
    assert not bars(figure, "critical")
    assert marked(figure, "slack") == [118.5]
    assert "can slip" in figure.legends[0].get_texts()[-1].get_text()


def test_sixty_uneven_jobs_keep_their_names():
    names = [f"Works order WO-{number}" for number in range(2701, 2761)]
    durations = np.random.default_rng(0).integers(10, 100, (60, 2))
    shop = Instance.from_arrays(durations, job_ids=names)
    figure = gantt_chart(flowtrim.compress(shop, names, budget=0), "")
    texts = [text for axes in figure.axes for text in axes.texts]
    assert len({(text.get_text()[-4:], text.get_position()[1]) for text in texts}) == 120
