"""Every view of a shop with routes, on a plant that is small enough to work out on paper."""

import csv
from dataclasses import replace

import pytest

import flowtrim
from flowtrim import Instance, InvalidInput, Solution
from flowtrim.api.files import render
from flowtrim.files.plans import read_plan
from flowtrim.reports.charts.gantt import gantt_chart
from tests.solver.reports.readers import Page, bars
from tests.solver.reports.samples import NAMES, small_plant

SHOP = small_plant()


@pytest.fixture(scope="module")
def plan():
    return flowtrim.solve(SHOP, max_iterations=50)


def rows_of(solution, shop):
    rows = csv.DictReader(render(solution, shop, ".csv").decode().splitlines())
    return {(row["job"], row["operation"]): row for row in rows}


def test_the_table_has_a_row_for_each_step_on_the_machine_chosen(plan):
    shown = ("machine", "position", "start", "end", "paused", "machine_cost", "work_center")
    rows = rows_of(plan, SHOP)
    assert {key: [row[name] for name in shown] for key, row in rows.items()} == {
        ("Frame", "1"): ["Saw", "1", "0", "2", "0", "0", ""],
        ("Frame", "Form"): ["Press 1", "1", "2", "7", "1", "0", "Press"],
        ("Door", "1"): ["Press 2", "1", "0", "3", "0", "7", "Press"],
        ("Cabinet", "1"): ["Saw", "2", "7", "9", "0", "0", ""],
    }
    assert rows["Cabinet", "1"]["after"] == "Frame, Door"
    assert rows["Door", "1"]["needs"] == "Crew=1"
    for key, row in rows_of(plan, None).items():
        assert row.items() < rows[key].items()
    frame = plan.to_frame(SHOP)
    assert frame[["cost", "cost_of_tardiness", "machine_cost"]].sum().sum() == plan.cost == 12


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_saved_table_is_the_same_plan(plan, suffix, tmp_path):
    flowtrim.write(path := tmp_path / f"plan{suffix}", SHOP, plan)
    assert flowtrim.check(SHOP, read_plan(path, SHOP)).cost == plan.cost


def test_the_picture_groups_work_centers_and_draws_links_and_resources(plan):
    figure = gantt_chart(plan, "", SHOP)
    labels = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert labels == ["Press 1", "Press 2", "Saw", "Crew (2)", "Due"]
    assert bars(figure, "nominal") == {(0, 2, 3), (0, 4, 7), (1, 0, 3), (2, 0, 2), (2, 7, 9)}
    assert bars(figure, "stopped") == {(0, 3, 4)}
    (links,) = figure.findobj(lambda artist: artist.get_gid() == "link")
    assert sorted(ends[:, 0].tolist() for ends in links.get_segments()) == [[3, 7], [7, 7]]
    alone = gantt_chart(plan, "")
    assert bars(alone, "nominal") == {(0, 2, 7), (1, 0, 2), (1, 7, 9), (2, 0, 3)}
    assert "bars include pauses for stops" in [text.get_text() for text in alone.legends[0].texts]


def test_the_page_has_work_lists_links_resources_and_machine_costs(plan):
    page = Page(render(plan, SHOP, ".html").decode())
    for row in (
        ["  machines", "7"],
        ["Frame", "0", "7", "Saw, Press 1"],
        ["Press 2", "Press", "3", "6", "7"],
        ["Cabinet", "1", "Saw", "7", "Door", "3"],
        ["Crew", "2", "2", "2", "44.4%", "1"],
        ["1", "Frame", "Form", "2", "7", "pauses for a stop; needs 1 of Crew"],
        ["2", "Cabinet", "1", "7", "9", "after Frame, Door"],
    ):
        assert row in page.rows
    (use,) = [layer for layer in page.data["layers"] if layer["shape"] == "level"]
    assert (use["starts"], use["ends"], use["shares"]) == ([0, 2, 3], [2, 3, 7], [0.5, 1, 0.5])
    assert page.data["groups"][0] == {"name": "Press", "first": 0, "size": 2}


def test_a_proof_for_one_plan_says_so(plan):
    given = flowtrim.compress(SHOP, plan)
    for html in (given._repr_html_(), render(given, SHOP, ".html").decode()):
        assert ["Status", "optimal, with the machines and orders given"] in Page(html).rows


def test_a_notebook_shows_an_instances_routes():
    rows = Page(SHOP._repr_html_()).rows
    assert ["Size", "3 jobs on 3 machines"] in rows
    assert ["Frame", "Saw, Press 1", "-"] in rows


def test_names_stay_text():
    shop = small_plant(["=1+1", *NAMES[:2]])
    solution = flowtrim.solve(shop, max_iterations=50)
    page = Page(render(solution, shop, ".html").decode())
    tags = [tag for tag, _ in page.elements]
    assert (tags.count("script"), tags.count("img")) == (2, 0)
    assert rows_of(solution, shop)[NAMES[1], "1"]["after"] == f"'=1+1, {NAMES[0]}"


def test_another_shops_routes_and_an_unlisted_machine_are_refused(plan):
    document = SHOP.to_dict()
    del document["jobs"][0]["route"][0]
    with pytest.raises(InvalidInput, match="its routes are not the solution's"):
        plan.to_frame(Instance.from_dict(document))
    with pytest.raises(InvalidInput, match="must list each machine"):
        replace(plan, machines=plan.machines[1:]).to_frame()
    assert Solution.from_dict(plan.to_dict()).to_frame(SHOP).equals(plan.to_frame(SHOP))
