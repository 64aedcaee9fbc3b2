"""A plant file: how the table is read, and what it lacks."""

import io
import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

import flowtrim
from flowtrim import Changeover, Need
from flowtrim.files.options import ReadOptions
from flowtrim.files.plant.drafting import plant_text
from flowtrim.files.reading import understand
from flowtrim.files.tables.columns import Reading
from tests.solver.files.tables.layouts.test_joining import ORDERS, ROUTINGS
from tests.solver.files.texts import read, refusal, routes, table, warned
from tests.solver.files.workbooks import workbook

TESTS = Path(__file__).parents[2]
EXPORT = table(
    "Tilaus;Tila;Väri;Kpl;Saha;Uuni;Toimitus"
    " / A;auki;Red;10;3;2;05.03.2027 / B;valmis;Red;1;1;1;02.03.2027"
    " / C;auki;Blue;20;1,5;4;08.03.2027"
)
LAYOUT = """
[table]
time_unit = "minutes"
[columns]
Tilaus = "job"
Tila = "state"
"Väri" = "family"
Kpl = "quantity"
Saha = "duration of Saw per piece"
Uuni = "duration of Oven in hours"
Toimitus = "due_time"
[states]
open = ["auki"]
done = ["valmis"]
"""
START = "2027-03-01T06:00"
PLAIN = table("Job,Saw (min),Mill (min) / A,50,30 / B,90,10")


def planned(more="", text=EXPORT, how=read, layout=LAYOUT, **options):
    return how(text, plant=io.StringIO(layout + more), **{"start": START} | options)


def test_nothing_is_guessed():
    shop, _ = planned()
    assert (shop.job_ids, shop.machine_names) == (("A", "C"), ("Saw", "Oven"))
    assert shop.durations.tolist() == [[30, 120], [30, 240]]
    assert shop.families == ("Red", "Blue")


def test_the_route_is_the_plant_files_if_columns_change_places():
    shop, _ = planned(text=EXPORT.replace("Saha;Uuni", "Uuni;Saha"))
    assert shop.machine_names == ("Saw", "Oven")
    assert shop.durations.tolist() == [[20, 180], [80, 90]]


def test_a_missing_column_is_an_error_and_a_new_one_a_warning():
    assert "columns.'Uuni': is missing" in planned(text=EXPORT.replace("Uuni", "Oven"), how=refusal)
    wider = EXPORT.replace("\n", ";7\n").replace(";7", ";Weld", 1)
    shop, said = planned(text=wider, how=warned)
    assert shop.machine_names == ("Saw", "Oven")
    assert "(Weld): is new" in said


def test_an_unlisted_state_is_an_error():
    assert "[states]" in planned(text=EXPORT.replace("valmis", "done"), how=refusal)


def test_the_calendar():
    calendar = """
    [calendar]
    time_zone = "Europe/Warsaw"
    shifts = ["Mon-Fri 06:00-14:00"]
    holidays = [2027-03-02]
    [machines.Saw]
    shifts = ["Mon-Fri 06:00-10:00"]
    ready_time = "1 h"
    [machines.Oven]
    stops = [{ start = 2027-03-03T08:00:00, end = 2027-03-03T09:00:00 }]
    """
    shop, _ = planned(calendar)
    assert shop.calendar.working_time(shop.due_at[0]) == 4 * 480
    assert shop.shifts[0][0].end == "10:00"
    assert shop.ready_times.tolist() == [60, 0]
    assert shop.stops[1][0].start_at == datetime(2027, 3, 3, 7, tzinfo=UTC)
    assert "--start: is missing" in planned(calendar, how=refusal, start=None)


PRICES = """
[defaults]
max_compression = "10%"
unit_cost = 2
tardiness_cost = "120/h"
[machines.Saw]
initial_family = "blue"
changeovers = [{ from = "red", to = "any", duration = 30, cost = 5 }]
[machines.Oven]
max_compression = 60
"""


def test_limits_prices_and_changeovers():
    shop, _ = planned(PRICES)
    assert shop.max_compressions.tolist() == [[3, 60], [3, 60]]
    assert shop.unit_costs.tolist() == [[2, 2], [2, 2]]
    assert shop.tardiness_costs.tolist() == [2, 2]
    assert shop.changeovers == ((Changeover("Red", "", 30, 5),), ())
    assert shop.initial_families == ("Blue", "")


def test_options_win_and_the_plants_numbers_keep_their_unit():
    own = {"Saha": "duration of Saw in minutes per piece"}
    shop, _ = planned(
        PRICES, time_unit="hours", unit_cost={"Saw": 7}, tardiness_cost=1, columns=own
    )
    assert shop.max_compressions.tolist() == [[0.05, 1], [0.05, 1]]
    assert shop.unit_costs.tolist() == [[7, 120], [7, 120]]
    assert shop.tardiness_costs.tolist() == [1, 1]
    assert shop.changeovers[0][0].duration == 0.5


def test_defaults_replace_nothing_that_the_table_states():
    text = table("Job,Saw,Saw limit,Mill,Due,Tardiness cost / A,50,0,30,90,0 / B,90,0,10,200,")
    defaults = "[defaults]\nmax_compression = 5\nunit_cost = 1\ntardiness_cost = 3"
    shop, _ = planned(defaults, text, layout="", start=None)
    assert shop.max_compressions.tolist() == [[0, 5], [0, 5]]
    assert shop.tardiness_costs.tolist() == [0, 3]


def test_work_centers_counts_and_resources():
    plant = """
    [work_centers]
    Saw = ["Old saw", "New saw"]
    Unused = ["Lathe"]
    [resources]
    Crew = 2
    [machines.Saw]
    needs = { Crew = 1 }
    [machines."Old saw"]
    ready_time = 15
    [machines.Mill]
    count = 3
    """
    shop, _ = planned(plant, PLAIN, layout="", machine_counts={"mill": 2})
    assert routes(shop) == {"A": "Saw 50, Mill 30", "B": "Saw 90, Mill 10"}
    ready = dict(zip(shop.machine_names, shop.ready_times, strict=True))
    assert ready == {"Old saw": 15, "New saw": 0, "Mill 1": 0, "Mill 2": 0}
    assert shop.needs[0] == ((Need("Crew", 1),), ())


def test_rows_for_machines_of_one_work_center_are_alternatives():
    text = table("Job,Machine,Minutes / A,Big,5 / A,Small,8 / A,Pack,1 / B,Big,4 / B,Pack,2")
    shop, _ = planned('[work_centers]\nOven = ["Big", "Small"]', text, layout="")
    assert routes(shop) == {"A": "Big 5 or Small 8, Pack 1", "B": "Big 4, Pack 2"}


def test_a_misspelled_machine_is_warned_of():
    assert "does not list Saw" in planned("[machines.Sow]\n[machines.Mill]", PLAIN, warned, "")[1]


def test_its_files_lie_beside_it(tmp_path):
    (tmp_path / "wash.csv").write_text(table("machine,from,to,minutes / Saw,A,B,5 / Idle,A,B,9"))
    machines = "[machines.Saw]\n[machines.Mill]\n[machines.Idle]"
    (tmp_path / "plant.toml").write_text(f'[table]\nchangeovers = "wash.csv"\n{machines}', "utf-16")
    shop, _ = read(PLAIN, plant=tmp_path / "plant.toml")
    assert shop.changeovers == ((Changeover("A", "B", 5),), ())


@pytest.mark.parametrize(
    ("plant", "said"),
    [
        ("[table", "is not valid TOML"),
        ("[machines.Saw]\nshift = []", "machines.Saw.shift: is unknown: use shifts"),
        ("[machines.Saw]\ncount = 1.5", "machines.Saw.count: must be a whole number"),
        ("[machines.Saw]\nshifts = ['always']", "machines.Saw.shifts: must be days"),
        ("[machines.Saw]\nstops = [{ start = 5 }]", "stops[0].end: is missing"),
        ("[machines.Saw]\nstops = [{ start = 5, end = 2 }]", "the start before the end"),
        ("[machines.Saw]\nneeds = { Crew = 1 }", "[resources]"),
        ("[defaults]\nunit_cost = -1", "defaults.unit_cost: must be a number"),
        ("[defaults]\nmax_compression = '120%'", "must be from 0 to 100%"),
        ("[table]\ndate_order = 'ymd'", "table.date_order: must be one of"),
        ("[columns]\nJob = 'name'", "columns.'Job': must give one of"),
        ("[states]\nopen = ['a']\ndone = ['A']", "must not repeat"),
        ("[work_centers]\nA = ['Saw']\nB = ['Saw']", "no other work center"),
    ],
)
def test_a_fault_names_its_key(plant, said):
    assert said in planned(plant, PLAIN, refusal, "")


def tables():
    lines = (TESTS / "release" / "tables" / "samples.jsonl").read_text("utf-8").splitlines()
    for sample in map(json.loads, lines):
        yield sample["text"].encode(), sample["options"]
    for path in sorted((Path(__file__).parent / "tables" / "cases").glob("*-*")):
        yield path.read_bytes(), {"start": START} if "due" in path.name else {}
    yield workbook({"Orders": ORDERS, "Ways": ROUTINGS}), {"machine_counts": {"Saw": 2}}
    yield (
        b"Job,Dip in acid,Mill\nA,5,3\nB,9,1\n",
        {"max_compression": "10%", "unit_cost": {"Mill": 2}},
    )


def test_a_saved_plant_file_reads_its_table_as_before():
    compared = 0
    for content, given in tables():
        options = ReadOptions.of(**dict.fromkeys(("start", "time_zone", "shifts")) | given)
        reading = Reading()
        try:
            shop = understand(io.BytesIO(content), options, reading)
        except flowtrim.InvalidInput:
            continue
        if any(column.meant for column in reading.columns):
            continue  # The plant file insists on dates that were left out for lack of a start.
        plant = io.StringIO(plant_text(shop, reading, options, Path()))
        options = ReadOptions.of(start=given.get("start"), time_zone=None, shifts=None, plant=plant)
        assert understand(io.BytesIO(content), options, Reading()).to_dict() == shop.to_dict()
        compared += 1
    assert compared > 500
