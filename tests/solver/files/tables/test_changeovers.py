import io
from pathlib import Path

import pytest

import flowtrim
from flowtrim import Changeover
from tests.solver.files.texts import read, refusal, table
from tests.solver.files.workbooks import workbook

JOBS = table("Order,Colour,Mix (min),Fill (min) / A,White,10,20 / B,Red,30,15")
RULES = {Changeover("White", "Red", 30), Changeover("Red", "White", 60)}


def source(text):
    return io.StringIO(table(text))


@pytest.mark.parametrize(
    ("text", "on_mix"),
    [
        ("From/To,white,Red / White,-,30 / Red,60,0", True),
        ("Changeover hours on Fill / To \\ From,White,Red / White,,1 / Red,0.5,", False),
        ("Previous colour,Next colour,Minutes / White,Red,30 / Red,White,60", True),
        ("Machine,From,To,Time / Fill,White,Red,30 / ,Red,White,60", False),
        ("From,To,Fill / White,Red,30 / Red,White,60", False),
        ("Machine,From,White,Red / Fill,White,,30 / Fill,Red,60,", False),
    ],
)
def test_lists_and_matrices(text, on_mix):
    shop, _ = read(JOBS, changeovers=source(text))
    assert shop.families == ("White", "Red")
    assert list(map(set, shop.changeovers)) == [RULES if on_mix else set(), RULES]


def test_times_and_costs_in_blocks_and_rules_for_any_family():
    text = "Mix / ,White,Red / Red,10, /  / Mix cost / ,White,Red / Red,200,"
    assert read(JOBS, changeovers=source(text))[0].changeovers[0] == (("Red", "White", 10, 200),)
    shop, _ = read(JOBS, changeovers=source("From,To,Time,Cost / any,Red,3,4 / *,*,1,"))
    assert shop.changeovers[0] == (("", "Red", 3, 4), ("", "", 1, 0))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Booth washout / ,White,Red / White,,5", "does not say which machine"),
        ("From,To,Time / Oak,Pine,5", "names no job's family"),
        ("From,To,Time / Red,Whit,5", "must spell the family 'White'"),
        ("From,To,Time / Red,White,5 / Red,White,6", "gives a second duration"),
        ("Machine,From,To,Time / Cap,Red,White,5", "must name a machine"),
        (",White,Red,Blue / White,,1,2 / Red,,,3 / Blue,,,0", "half a matrix"),
        (",White,Red / White,,1 / Crimson,2,", "must have red down its side"),
        (",White,Red / White,,never", "must be a number"),
        ("White,Red", "must hold a matrix, or a list"),
    ],
)
def test_refusals(text, said):
    assert said in refusal(JOBS, changeovers=source(text))


def test_a_sheet_whose_name_is_no_machines_needs_the_option():
    jobs = [["Job", "Mix", "Fill"], ["White", 1, 2], ["Red", 3, 4]]
    content = workbook(
        {"Plan": jobs, "Booth": [["", "White", "Red"], ["White", 0, 30], ["Red", 60]]}
    )
    assert '--changeovers "MACHINE=Booth"' in refusal(content)
    assert list(map(set, read(content, changeovers={"Fill": "Booth"})[0].changeovers)) == [
        set(),
        RULES,
    ]
    assert not any(read(content, changeovers="none")[0].changeovers)


def test_naming_one_sheets_machine_keeps_the_other_sheets():
    jobs, rules = [["Job", "Mix", "Fill"], ["A", 1, 2], ["B", 3, 4]], [["From", "To", "Time"]]
    sheets = {"Plan": jobs, "Mix": [*rules, ["A", "B", 5]], "Booth": [*rules, ["A", "B", 7]]}
    shop, _ = read(workbook(sheets), changeovers={"Fill": "Booth"}, sheet="Plan")
    assert shop.changeovers == ((("A", "B", 5, 0),), (("A", "B", 7, 0),))


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_workbooks_keep_their_formats_and_second_sheet(suffix):
    shop = flowtrim.read(
        Path(__file__).parents[1] / f"files/order-book.{suffix}", start="2027-04-01"
    )
    assert (shop.durations.tolist(), shop.calendar.unit) == ([[30, 10], [20, 15]], "minutes")
    assert shop.max_compressions.tolist() == [[6, 0], [2, 0]]
    assert [str(moment.date()) for moment in shop.due_at] == ["2027-04-03", "2027-04-06"]
    assert list(map(set, shop.changeovers)) == [
        set(),
        {("red", "blue", 7, 0), ("blue", "red", 9, 0)},
    ]
