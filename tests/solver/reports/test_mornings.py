"""The views of a replanned shop and of a quote, as a line and with routes."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import flowtrim
from flowtrim import Instance, InvalidInput, Quote, Status
from flowtrim.api.files import SUFFIXES, render
from flowtrim.reports.charts.gantt import gantt_chart
from tests.solver.reports.readers import Page, bars, marked

BRIEFLY = {"max_iterations": 50}
LINE = Instance.from_arrays(
    np.full((5, 1), 2),
    job_ids="ABCDE",
    machine_names=["Saw"],
    due_times=[2, 4, 6, 8, 10],
    tardiness_costs=1,
)


@pytest.fixture(scope="module", params=[LINE, LINE.with_routes()], ids=["line", "routes"])
def first_day(request):
    return request.param, flowtrim.compress(request.param, list("ABCDE"))


@pytest.fixture(scope="module")
def morning(first_day):
    """At 3, A is done, B runs until 4 and C is frozen. E now has a deadline of 7, so it goes before
    D and still misses that by 1."""
    shop, previous = first_day
    shop = replace(flowtrim.advance(shop, previous, 3), deadlines=[None] * 4 + [7])
    options = {"previous": previous, "freeze_until": 5, "change_cost": 3, "relax_deadlines": True}
    return shop, flowtrim.solve(shop, **options, **BRIEFLY)


def test_the_report_says_where_the_floor_stands_and_who_suffers(morning):
    shop, plan = morning
    scope = "with the frozen work kept in place, among plans that miss no job's deadline by more"
    pages = [render(plan, each, ".html").decode() for each in (shop, None)]
    for html in (*pages, plan._repr_html_()):
        rows = Page(html).rows
        assert rows[0][1].endswith(scope)
        for row in (
            ["  changes", "6"],
            ["Now", "3"],
            ["Progress", "1 operation done and 1 running; 1 job finished"],
            ["Frozen", "1 operation"],
            ["Changed", "2 operations"],
            ["Later than before", "1 job: 1 became late"],
            ["Missed deadlines", "1 job, by 1 in all"],
            ["D", "10", "2", "0", "2", "became late"],
        ):
            assert row in rows
    listed = [(row[1], row[-1]) for row in Page(pages[0]).rows[-4:]]
    assert listed == [("B", "running"), ("C", "frozen"), ("E", "changed"), ("D", "changed")]


def test_the_charts_set_running_frozen_and_changed_work_apart(morning):
    shop, plan = morning
    figure = gantt_chart(plan, "", shop)
    assert bars(figure, "running") == {(0, 3, 4)}
    assert bars(figure, "frozen") == {(0, 4, 6)}
    assert sorted(marked(figure, "changed")) == [7, 9]
    assert marked(figure, "now") == [3, 3]
    assert marked(figure, "broken") == [7]
    page = Page(render(plan, shop, ".html").decode())
    assert page.spans()["running"] == [(3, 4)]
    assert (3, 4) not in page.spans()["no slack"]
    assert page.data["now"]["time"] == 3
    assert "A" not in {mark["label"] for mark in page.data["marks"]}


def test_the_table_gives_each_state(morning):
    shop, plan = morning
    frame = plan.to_frame(shop).set_index("job").loc[list("ABCED")]
    assert frame["state"].tolist() == ["done", "running", "", "", ""]
    assert frame["frozen"].tolist() == [False, False, True, False, False]
    assert frame["changed"].tolist() == [False, False, False, True, True]
    assert not frame["critical"][:2].any()


def test_a_shop_with_all_work_done_has_every_view(first_day):
    shop = flowtrim.advance(*first_day, 12)
    plan = flowtrim.solve(shop, **BRIEFLY)
    files = {suffix: render(plan, shop, suffix) for suffix in SUFFIXES if suffix != ".png"}
    assert b"done and not drawn: 5 operations" in files[".svg"]
    assert b"All are done." in files[".html"]
    assert files[".csv"].count(b",done") == 5


def test_a_wait_that_cannot_be_kept_is_listed():
    done = flowtrim.OperationProgress(flowtrim.OperationState.DONE, end=1)
    shop = Instance.from_arrays(
        [[1, 1]], max_waits=[[2, None]], ready_times=[0, 9], now=2, progress=[[done, None]]
    )
    plan = flowtrim.solve(shop, budget=0, **BRIEFLY)
    rows = Page(render(plan, shop, ".html").decode()).rows
    assert ["Broken waits", "1 operation"] in rows
    assert ["J1", "M2", "1", "9"] in rows
    assert plan.to_frame()["wait_broken"].tolist() == [False, True]


def test_a_quote_is_a_table_and_a_page_but_no_chart(tmp_path):
    shop = Instance.from_arrays(
        [[2], [3]], job_ids=["=A", "B"], due_times=[2, 9], tardiness_costs=4
    )
    quote = flowtrim.quote(shop, "B", **BRIEFLY)
    for html in (quote._repr_html_(), render(quote, shop, ".html").decode()):
        assert Page(html).rows[-2:] == [["1", "3", "12", "=A"], ["2", "5", "0", "none"]]
    flowtrim.write(tmp_path / "quote.csv", None, quote)
    _, first, _ = csv.reader((tmp_path / "quote.csv").read_text().splitlines())
    assert first == ["1", "B", "3", "12", "'=A", ""]
    assert quote.to_frame()["extra_cost"].tolist() == [12, 0]
    with pytest.raises(InvalidInput, match=r"must end in one of \.csv, \.xlsx, \.json, \.html"):
        flowtrim.write(tmp_path / "quote.svg", shop, quote)
    empty = Quote(job_id="B", status=Status.UNKNOWN)
    assert "none was ruled out" in empty._repr_html_()
    with pytest.raises(InvalidInput, match="has no offers"):
        empty.to_frame()
