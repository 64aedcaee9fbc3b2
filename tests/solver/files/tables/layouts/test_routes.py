"""Tables whose jobs have routes of their own. They are model-labelled."""

import io

import pytest

from flowtrim import Need
from tests.solver.files.texts import read, refusal, routes, table, warned

LINE = "A,10,Saw,5 / A,20,Mill,3 / B,10,Saw,9 / B,20,Mill,1"
STEEL = table(
    "order,work centre,run time / A,EAF-1,48 / A,EAF-2,50 / A,CC-1,39 / A,CC-2,36"
    " / B,EAF-1,51 / B,EAF-2,47 / B,CC-1,38 / B,CC-2,43"
)


def long(rows, more=""):
    return table(f"Job,Op,Machine,Minutes{more} / {rows}")


@pytest.mark.parametrize(
    ("rows", "route", "reason"),
    [
        ("B,10,Mill,2 / B,20,Saw,1", "Mill 2, Saw 1", "job 'B' passes Mill before Saw"),
        ("B,30,Saw,4 / B,10,Saw,2 / B,20,Mill,1", "Saw 2, Mill 1, Saw 4", "returns to Saw"),
        ("B,10,Saw,2 / B,10,Laser,1 / B,20,Mill,6", "Saw 2 or Laser 1, Mill 6", "for one step"),
    ],
)
def test_what_is_no_line_has_routes_and_a_note(rows, route, reason):
    shop, notes = read(long(f"A,10,Saw,5 / A,20,Mill,3 / {rows}"))
    assert routes(shop) == {"A": "Saw 5, Mill 3", "B": route}
    assert shop.operation_names[0][:2] == ("10", "20")
    assert reason in notes


def test_a_line_stays_one_unless_jobs_may_overtake():
    wide = table("Job,Saw,Mill / A,5,3 / B,9,1")
    for text in (long(LINE), wide):
        assert not read(text)[0].has_routes
        assert routes(read(text, overtaking=True)[0]) == {
            "A": "Saw 5, Mill 3",
            "B": "Saw 9, Mill 1",
        }


def test_a_count_makes_a_work_center():
    shop, _ = read(long(LINE), machine_counts={"mill": 2}, ready_times={"Mill": 4, "Mill 2": 7})
    assert shop.machine_names == ("Saw", "Mill 1", "Mill 2")
    assert shop.work_centers == ("", "Mill", "Mill")
    assert shop.ready_times.tolist() == [0, 4, 7]
    assert "must name a machine (Saw, Mill)" in refusal(long(LINE), machine_counts={"Lathe": 2})
    assert "as the routes do" in refusal(
        long(LINE), machine_counts={"Mill": 2}, unit_cost={"Mill 1": 3}
    )


def test_limits_and_prices_reach_alternatives_but_not_their_setups():
    text = long("A,10,Saw,10,5 / A,10,Laser,6,2 / A,20,Mill,4,0 / B,10,Mill,8,0", ",Setup")
    shop, _ = read(text, max_compression="50%", unit_cost={"Laser": 9, "*": 2})
    assert shop.max_compressions.tolist() == [[5, 2], [4, 0]]
    assert shop.unit_costs.tolist() == [[2, 2], [2, 0]]
    assert shop.alternatives[0][0] == (("Laser", 8, 0, 3, 9),)


def test_a_cost_beside_alternatives_is_that_of_each_machine():
    shop, _ = read(long("A,10,Saw,10,5 / A,10,Laser,6,40 / A,20,Mill,4,0 / B,10,Mill,8,0", ",Cost"))
    assert (shop.machine_costs[0, 0], shop.alternatives[0][0][0].cost) == (5, 40)


def test_numbered_machines_are_warned_of_and_both_ways_can_be_chosen():
    shop, said = warned(STEEL)
    assert len(shop.machine_names) == 4
    assert '--column "work centre=machine or alternative"' in said
    assert not read(STEEL, columns={"work centre": "machine"})[0].has_routes
    shop, _ = read(STEEL, columns={"work centre": "machine or alternative"})
    assert routes(shop)["A"] == "EAF-1 48 or EAF-2 50, CC-1 39 or CC-2 36"


def test_numbered_machines_in_a_wide_table():
    text = table("Job,Saw,Press 1,Press 2 / A,5,3,4 / B,9,-,2")
    assert '--column "Press 2=duration or alternative"' in warned(text)[1]
    shop, _ = read(text, columns={"Press 2": "duration or alternative"})
    assert routes(shop) == {"A": "Saw 5, Press 1 3 or Press 2 4", "B": "Saw 9, Press 2 2"}


def test_a_column_of_alternatives():
    text = long(
        "A,10,Saw,5,Laser / A,20,Mill,3, / B,10,Saw,9, / B,20,Mill,1,", ",Alternate machine"
    )
    assert "Alternate machine=alternatives" in warned(text)[1]
    shop, _ = read(text, columns={5: "alternatives"})
    assert routes(shop) == {"A": "Saw 5 or Laser 5, Mill 3", "B": "Saw 9, Mill 1"}


def test_a_blank_machine_is_any_of_its_work_center():
    text = long("A,10,P1,5,Press / B,10,P2,3,Press / C,10,,4,Press / C,20,,1,Pack", ",Group")
    shop, _ = read(text, columns={"Group": "work_center"})
    assert routes(shop) == {"A": "P1 5", "B": "P2 3", "C": "Press 4, Pack 1"}
    assert dict(zip(shop.machine_names, shop.work_centers, strict=True)) == {
        "P1": "Press",
        "P2": "Press",
        "Pack": "",
    }


def test_links_overlaps_and_needs():
    rows = "A,10,Saw,10,,20%,Crew: 2 / A,20,Mill,3,,, / B,10,Saw,9,A,, / B,20,Mill,1,A,,crew"
    text = long(rows, ",Predecessor,Overlap,Needs")
    shop, said = warned(text)
    assert not shop.has_routes
    assert all(f"={role}" in said for role in ("after", "overlap", "needs"))
    assert "under [resources] in a plant file" in refusal(text, overtaking=True)
    shop, _ = read(text, plant=io.StringIO("[resources]\nCrew = 2"))
    assert shop.after == (((), ()), (("A",), ()))
    assert shop.overlaps.tolist() == [[2, 0], [0, 0]]
    assert shop.needs == (((Need("Crew", 2),), ()), ((), (Need("Crew", 1),)))


def test_a_link_holds_back_a_whole_row_and_must_name_a_job():
    text = table("Job,Saw,Mill,After,Status / A,5,3,,open / B,-,1,A; C,open / C,2,2,,done")
    assert read(text, columns={"After": "after"})[0].after == (((), ()), (("A",), ()))
    assert "must list ids of jobs" in refusal(text.replace("A; C", "Z"), columns={"After": "after"})


@pytest.mark.parametrize(
    "header",
    [
        "Job,Op1 machine,Op1 time,Op2 machine,Op2 time",
        "Job,Machine 1,Time 1,Machine 2,Time 2",
        "Job,1st Op,Hrs,2nd Op,Hrs",
        "Job,Machine,Minutes,Machine,Minutes",
    ],
)
def test_pairs_of_machine_and_time(header):
    shop, _ = read(table(f"{header} / A,Saw,5,Mill,3 / B,Mill,9,,"))
    assert routes(shop) == {"A": "Saw 5, Mill 3", "B": "Mill 9"}
    assert "must name the machine" in refusal(table(f"{header} / A,Saw,5,Mill,3 / B,Mill,9,,4"))
    assert "must be a number" in refusal(table(f"{header} / A,Saw,5,Mill,3 / B,Mill,9,Saw,"))


def test_each_pair_keeps_its_own_setup():
    header = "Job,Op1 machine,Op1 setup,Op1 time,Op2 machine,Op2 setup,Op2 time"
    shop, _ = read(table(f"{header} / A,Saw,1,5,Mill,2,3 / B,Mill,4,9,Saw,0,1"))
    assert routes(shop) == {"A": "Saw 6, Mill 5", "B": "Mill 13, Saw 1"}


def test_operations_in_a_row_stay_apart_if_they_have_terms_of_their_own():
    shop, _ = read(
        long("A,10,Saw,5,1,7 / A,20,Saw,3,1,2 / B,10,Saw,9,0,0", ",Max compression,Unit cost")
    )
    assert routes(shop) == {"A": "Saw 5, Saw 3", "B": "Saw 9"}


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("A,Saw,5 / A,Mill,3 / A,Saw,5 / A,Mill,3", "must not be repeated"),
        ("A,Saw,5 / B,Mill,3 / A,Mill,2 / B,Saw,3", "--overtaking"),
    ],
)
def test_rows_that_show_no_route_are_refused(rows, said):
    assert said in refusal(table(f"Job,Machine,Minutes / {rows}"))


def test_rows_in_the_machines_alphabetical_order_are_warned_of():
    text = table("Machine,Job,Hours / Paint,A,3 / Paint,B,4 / Weld,A,1 / Weld,B,2")
    assert "--machines" in warned(text)[1]
    assert read(text, machines="Weld,Paint")[0].durations.tolist() == [[1, 3], [2, 4]]


def test_pairs_follow_their_numbers_and_need_their_times():
    text = table("Job,Op2 machine,Op2 time,Op1 machine,Op1 time / A,Saw,5,Mill,3 / B,Mill,9,Saw,1")
    assert routes(read(text)[0]) == {"A": "Mill 3, Saw 5", "B": "Saw 1, Mill 9"}
    assert "got 'n/a'" in refusal(text.replace("9", "n/a"))
