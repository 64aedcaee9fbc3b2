"""Reports and exports of shops with a calendar, stops or modes."""

import csv
import io
import json
import zipfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import flowtrim
from flowtrim import Comparison, Curve, Instance, Mode, Solution, Status, Stop, StopReason
from flowtrim.api.files import render
from flowtrim.model.instance import in_working_time
from flowtrim_cli.display.progress import SearchProgress
from flowtrim_cli.display.solution import solution_report
from flowtrim_client import Client, CurveGoal, RunRequest
from tests.solver.books import choice_book
from tests.solver.reports.samples import PLANT

SATURDAY_NOON = datetime(2027, 3, 27, 11, tzinfo=UTC)
BOOK = Instance.from_arrays(
    [[7, 4]],
    job_ids=["A"],
    machine_names=["Cut", "Sew"],
    modes=[[[Mode("=fast", 5, 3)], None]],
    stops=[[Stop(2, 3)], None],
    due_at=[SATURDAY_NOON],
    tardiness_costs=[10],
    calendar=PLANT,
)
"""From Friday 14:00, A is cut fast around a stop until 20:00, and sewn until Monday 08:00."""
FALLING_BACK = replace(PLANT, start=datetime(2027, 10, 30, 23, 30, tzinfo=UTC), shifts=())
"""From 01:30, in the night when 03:00 becomes 02:00."""


@pytest.fixture
def save(folder):
    def write(book=BOOK, **changes):
        (folder / "book.json").write_text(json.dumps(replace(book, **changes).to_dict()))

    write()
    return write


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def report(solution, instance=None):
    return lines("\n".join(solution_report(solution, instance)))


def planned(shop):
    return flowtrim.compress(shop, shop.job_ids, budget=0)


def test_the_report_has_dates_units_the_mode_and_the_pause(cli, save):
    assert {
        "Finish Mon 2027-03-29 08:00 = 10 h (deadline Mon 2027-03-29 10:00 = 12 h)",
        "Calendar dates in Europe/Warsaw, lengths in working hours",
        "Late Due Ends By (h) Cost",
        "A Sat 2027-03-27 12:00 Mon 2027-03-29 08:00 2 20",
        "Shorten On Mode From (h) To (h) By (h) Cost",
        "A Cut =fast 7 5 2 3",
        "A Fri 2027-03-26 14:00 - 20:00 ~ * 20:00 - Mon 08:00 *",
        "Machine Busy (h) Idle or stopped (h)",
    } <= set(lines(cli("solve book.json --deadline 12").stdout))


@pytest.mark.parametrize(("command", "goal"), [("solve", ""), ("curve", "--deadlines 10,12")])
def test_a_queued_answer_is_reported_and_saved_as_a_local_one(
    cli, cli_json, save, server, folder, command, goal
):
    def outputs(name):
        return " ".join(f"-o {name}.{suffix}" for suffix in ("csv", "svg", "html"))

    def saved(name):
        return [(folder / f"{name}.{suffix}").read_text() for suffix in ("csv", "svg", "html")]

    local = cli(f"{command} book.json {goal} {outputs('local')}").stdout
    (run,) = cli_json(f"submit book.json {goal} --wait --server {server}")["runs"]
    queued = cli(f"result {run['batchId']} --server {server} {outputs('queued')}").stdout
    assert queued.partition("\n")[2] == local
    assert saved("queued") == saved("local")
    assert "Mon 29 Mar" in saved("queued")[1]
    printed = cli(f"result {run['id']} --server {server} --json -o again.csv").stdout
    assert json.loads(printed) == run
    assert (folder / "again.csv").read_text() == saved("local")[0]


def test_an_answer_alone_has_dates_and_invents_no_duration(warm_kernels):
    solution = flowtrim.solve(BOOK)
    assert {
        "A Fri 2027-03-26 22:00 Mon 2027-03-29 08:00 2",
        "A Cut =fast - - 2 3",
        "Some times on Cut include a pause while the machine is stopped.",
    } <= set(lines("\n".join(solution_report(solution))))
    header = render(solution, None, ".csv").decode().splitlines()[0]
    assert header.endswith(",tardiness,mode,start_at,end_at,time_zone")


def test_a_run_returns_its_instance_only_when_asked(server):
    with Client(server) as client:
        batch = client.submit([RunRequest(BOOK, curve=CurveGoal([10]))])
        (run,) = client.wait(batch.id).runs
        plain, whole = client.get_run(run.id), client.get_run(run.id, include_instance=True)
    assert plain.instance is None
    assert whole.to_dict()["instance"] == BOOK.to_dict()
    assert plain.curve.calendar == PLANT
    assert Curve.from_dict(plain.curve.to_dict()) == plain.curve
    assert plain.curve.to_frame().deadline_at[0] == PLANT.end_at(10)
    assert "Mon 2027-03-29 08:00" in plain.curve._repr_html_()


def test_bounds_curves_and_verdicts_have_dates(cli, save, folder):
    assert {
        "Compressed makespan Mon 2027-03-29 08:00 = 10 h, the best finish at any cost",
        "Deadline Fri 2027-03-26 22:00 = 8 h cannot be met",
    } <= set(lines(cli("bounds book.json --deadline 8", code=3).stdout))
    cli("solve book.json -o plan.json")
    assert "Finish Mon 2027-03-29 08:00 = 10 h" in lines(cli("check book.json plan.json").stdout)
    assert lines(cli("curve book.json --deadlines 10,1e12 -o curve.csv").stdout)[1:3] == [
        "Mon 2027-03-29 08:00 10 23 23 optimal A",
        "1000000000000 h after the start 1000000000000 23 23 optimal A",
    ]
    assert (folder / "curve.csv").read_text().splitlines() == [
        "deadline,cost,lower_bound,status,deadline_at,time_zone",
        "10,23,23,optimal,2027-03-29T08:00:00+02:00,Europe/Warsaw",
        "1000000000000,23,23,optimal,,Europe/Warsaw",
    ]


def test_a_calendar_alone_leaves_a_textbook_shop(cli, save, folder):
    save(Instance.from_arrays([[9]], [[2]], [[5]], calendar=PLANT))
    printed = cli("solve book.json --deadline 8 -o plan.csv").stdout
    assert "one more hour saves 5" in printed
    assert "lateness" not in printed
    assert (folder / "plan.csv").read_text().splitlines()[1] == (
        "1,J1,M1,0,8,1,5,0,yes,2027-03-26T14:00:00+01:00,2027-03-26T22:00:00+01:00,Europe/Warsaw"
    )
    exact = cli("curve book.json --sequence J1 -o curve.csv").stdout
    assert "Fri 2027-03-26 21:00 7 10" in lines(exact)
    assert "7,10,2027-03-26T21:00:00+01:00," in (folder / "curve.csv").read_text()


def test_missed_deadlines_keep_the_date_given(cli, save):
    save(deadline_at=[SATURDAY_NOON])
    assert {
        "Job Deadline Shortfall (h)",
        "A Sat 2027-03-27 12:00 2",
        "Earliest finish Mon 2027-03-29 08:00 = 10 h, at any cost",
        "Shortfall 1 h",
    } <= set(lines(cli("solve book.json --deadline 9", code=3).stdout))


def test_a_job_due_before_the_start(warm_kernels):
    book = replace(BOOK, due_at=[PLANT.start - timedelta(hours=3)])
    solution = flowtrim.solve(book)
    assert "A Fri 2027-03-26 11:00 Mon 2027-03-29 08:00 13 130" in report(solution, book)
    assert "A 3 h before the start Mon 2027-03-29 08:00 13" in report(solution)


@pytest.mark.parametrize(
    ("durations", "calendar", "row"),
    [
        ([1, 1], FALLING_BACK, "Sun 2027-10-31 01:30 - 02:30+02:00 * 02:30+02:00 - 02:30+01:00 *"),
        ([8, 80], PLANT, "Fri 2027-03-26 14:00 - 22:00 * Mon 06:00 - Fri 2027-04-02 22:00 *"),
        ([1 / 3, 0.01], PLANT, "Fri 2027-03-26 14:00 - 14:20 * 14:20 - 14:20:36 *"),
        ([2] * 7, PLANT, "Fri 2027-03-26 14:00 Mon 2027-03-29 12:00"),
    ],
)
def test_a_time_in_the_timetable_has_one_meaning(warm_kernels, durations, calendar, row):
    assert f"J1 {row}" in report(planned(Instance.from_arrays([durations], calendar=calendar)))


@pytest.mark.parametrize(
    ("cost", "verdict"),
    [
        (70, "so this one saves between 10 and 30"),
        (90, "so this one saves at most 10, and may cost more"),
        (105, "which is at least 5 less than this one"),
    ],
)
def test_an_unproved_present_plan_gives_a_range(warm_kernels, cost, verdict):
    present = Comparison(
        feasible=True, cost=100, makespan=9, earliest_finish=9, saving=100 - cost, lower_bound=80
    )
    solution = replace(flowtrim.solve(BOOK), cost=cost, comparison=present)
    assert f"Present plan costs between 80 and 100, {verdict}" in report(solution, BOOK)


def test_a_present_plan_without_a_schedule_is_not_called_impossible_where_that_takes_a_search():
    present = Comparison(feasible=False, earliest_finish=9, lower_bound=0)
    solution = Solution(status=Status.UNKNOWN, budget=5, comparison=present)
    assert "no schedule was found for it" in report(solution, BOOK)[-1]


def test_a_sequence_whose_pricing_ran_out_of_time(warm_kernels):
    stopped = {"status": Status.FEASIBLE, "stop_reason": StopReason.TIME_LIMIT}
    solution = replace(flowtrim.compress(BOOK, ["A"]), lower_bound=11.5, gap=0.5, **stopped)
    status, wide_gap, stop, *rest = solution_report(solution, BOOK)
    assert status.endswith("gap 50%: no schedule costs less than 11.5, in the sequence given")
    assert wide_gap.endswith("up to 50% better, in the sequence given")
    assert "at the time limit" in stop
    assert not any("Trade-off" in line for line in rest)


def test_progress_shows_a_finish_as_a_date():
    progress = SearchProgress(log_lines=False)
    progress.on_progress(Solution(status=Status.UNKNOWN, earliest_finish=10, calendar=PLANT))
    assert "earliest finish Mon 2027-03-29 08:00" in progress.line()


def test_the_exports_have_modes_pauses_and_dates(cli, save, folder):
    cli("solve book.json -o plan.csv -o plan.xlsx")
    header, cut, sew = (folder / "plan.csv").read_text().splitlines()
    added = ",due_time,deadline,mode,paused,start_at,end_at,release_at,due_at,deadline_at,time_zone"
    of_the_job = ",,2027-03-27T12:00:00+01:00,,Europe/Warsaw"
    assert header.endswith(added)
    assert cut.endswith(
        f",8,,'=fast,1,2027-03-26T14:00:00+01:00,2027-03-26T20:00:00+01:00{of_the_job}"
    )
    assert sew.endswith(f",8,,,0,2027-03-26T20:00:00+01:00,2027-03-29T08:00:00+02:00{of_the_job}")
    names, _, cells = (
        CalamineWorkbook.from_path(folder / "plan.xlsx").get_sheet_by_index(0).to_python()
    )
    row = dict(zip(names, cells, strict=True))
    assert (row["end_at"], row["time_zone"]) == (datetime(2027, 3, 29, 8), "Europe/Warsaw")


def test_a_workbook_shows_the_offset_in_a_repeated_hour_and_text_before_its_first_date(
    warm_kernels,
):
    long_ago = datetime(1, 1, 1, 12, tzinfo=UTC)
    shop = Instance.from_arrays(
        [[1, 1]], calendar=FALLING_BACK, release_at=[long_ago], due_times=[9]
    )
    workbook = zipfile.ZipFile(io.BytesIO(render(planned(shop), shop, ".xlsx")))
    for offset in (b"+02:00", b"+01:00"):
        assert b"hh:mm&quot;%s&quot;" % offset in workbook.read("xl/styles.xml")
    assert b"0001-01-01T13:24:00+01:24" in workbook.read("xl/sharedStrings.xml")


@pytest.mark.parametrize("seed", range(12))
def test_any_mixture_is_reported_and_exported_truly(warm_kernels, seed):
    book = replace(choice_book(seed), calendar=(PLANT, FALLING_BACK, None)[seed % 3])
    solution = flowtrim.compress(book, book.job_ids, budget=1e6)
    for instance in (book, None):
        assert not any("nan" in line or "None" in line for line in report(solution, instance))
    if solution.schedule:
        rows = list(csv.DictReader(io.StringIO(render(solution, book, ".csv").decode())))
        for row, duration in zip(rows, book.durations.flat, strict=True):
            start, end, cut = (float(row[name]) for name in ("start", "end", "compression"))
            assert end - start - float(row.get("paused", 0)) == pytest.approx(duration - cut)
            if book.calendar:
                moment = datetime.fromisoformat(row["end_at"])
                assert book.calendar.working_time(moment) == pytest.approx(end)


def test_the_dated_example_is_the_plain_one_on_a_calendar(folder):
    plain, dated = (flowtrim.read(f"metal_works{kind}.json") for kind in ("", "_dated"))
    for table in ("durations", "release_times", "due_times", "deadlines"):
        assert np.array_equal(getattr(in_working_time(dated), table), getattr(plain, table))


def test_the_example_goes_from_its_file_to_a_dated_chart(cli, folder):
    cli("solve metal_works_dated.json --max-iterations 20 -o plan.svg -o plan.json")
    chart = (folder / "plan.svg").read_text()
    assert all(words in chart for words in ("Fri 12 Mar", "Mon 15 Mar", "machine stopped"))
    cli("check metal_works_dated.json plan.json")
