import pytest

from tests.solver.files.texts import read, refusal, routes, table

DURATIONS = [[5, 9], [8, 3], [15, 11], [7, 1]]
TAILLARD = """\
number of jobs, number of machines, initial seed, upper bound and lower bound :
    4    2   12345   40   36
processing times :
 5  8 15  7
 9  3 11  1
"""
PAIRS = " 4 2\n 0 5 1 9\n 0 8 1 3\n 0 15 1 11\n 0 7 1 1\n"


def in_library(name, block):
    return f" +++++++++\n\n instance {name}\n\n +++++++++\n Toy 4x2 instance\n{block}"


@pytest.mark.parametrize(
    "text",
    [
        TAILLARD,
        TAILLARD.replace("\n", "\r\n"),
        table("4 2 / 5 8 15 7 / 9 3 11 1"),
        table("4\t2 / 1 5 2 9 / 1 8 2 3 / 1 15 2 11 / 1 7 2 1"),
        PAIRS,
        in_library("toy", PAIRS),
    ],
)
def test_one_instance(text):
    assert read(text)[0].durations.tolist() == DURATIONS


@pytest.mark.parametrize(
    "text",
    [
        TAILLARD.replace("15", "99") * 9 + TAILLARD,
        PAIRS.replace("15", "99") * 9 + PAIRS,
        "This file holds 10 instances.\n"
        + in_library("other", PAIRS.replace("15", "99")) * 9
        + in_library("toy", PAIRS)
        + " +++ EOF +++\n",
    ],
)
def test_one_of_ten(text):
    assert "holds 10 instances: choose one with --index" in refusal(text)
    assert "--index" in refusal(text, index=11)
    assert read(text, index=10)[0].durations.tolist() == DURATIONS
    assert read(text, index=1)[0].durations[2, 0] == 99


def test_a_square_block_needs_its_orientation():
    text = table("3 3 / 1 2 3 / 4 5 6 / 7 8 9")
    assert "--orientation" in refusal(text)
    assert read(text, orientation="rows")[0].durations[0].tolist() == [1, 2, 3]
    assert read(text, format="taillard")[0].durations[0].tolist() == [1, 4, 7]


def test_sizes_that_could_be_a_job_need_the_format():
    text = table("4 2 / 5 9 / 8 3 / 15 11 / 7 1")
    assert "--format" in refusal(text)
    assert read(text, format="taillard")[0].durations.tolist() == DURATIONS
    assert read(text, format="csv")[0].durations.tolist() == [[4, 2], *DURATIONS]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TAILLARD.replace(" 11", ""), "line 5: must hold 4 numbers, not 3"),
        (TAILLARD.replace("11", "1l"), "line 5, column 3: must be a number"),
        (TAILLARD.replace(" 9  3 11  1\n", ""), "line 2: must be followed by 2 rows"),
        (PAIRS + " 0 1 1 1\n", "must be followed by 4 rows"),
        (PAIRS.replace("0 8 1 3", "1 3 1 8"), "line 3: must name each machine once"),
        (table("999999999 999999999 / 1 2 3"), "line 1"),
    ],
)
def test_a_broken_block_is_refused(text, said):
    assert said in refusal(text)


def test_sizes_on_two_lines_with_due_times_or_changeovers():
    plain = "# a comment / 3 / 2 / {}5 9 / 8 3 / 15 11"
    assert read(table(plain.format("")))[0].durations.tolist() == DURATIONS[:3]
    shop, _ = read(table(plain.format("20 30 25 / ")))
    assert (shop.due_times.tolist(), shop.tardiness_costs.tolist()) == ([20, 30, 25], [1, 1, 1])
    assert shop.durations.tolist() == DURATIONS[:3]
    shop, _ = read(table(plain.format("") + " / 0 1 2 / 3 0 4 / 5 6 0 / 0 7 8 / 9 0 1 / 2 3 0"))
    assert shop.changeovers[0][:3] == (("J1", "J2", 1, 0), ("J1", "J3", 2, 0), ("J2", "J1", 3, 0))
    assert [rule.duration for rule in shop.changeovers[1]] == [7, 8, 9, 1, 2, 3]


def test_a_job_shop_has_routes():
    shop, _ = read(table("2 3 / 0 5 1 9 2 4 / 2 3 0 8 1 7"))
    assert routes(shop) == {"J1": "M1 5, M2 9, M3 4", "J2": "M3 3, M1 8, M2 7"}


@pytest.mark.parametrize("sizes", ["2 3", "2\t3\t2", "2 3 1.33"])
def test_a_flexible_job_shop_has_alternatives(sizes):
    shop, _ = read(table(f"{sizes} / 2 2 1 5 3 4 1 2 9 / 1 1 3 7"))
    assert routes(shop) == {"J1": "M1 5 or M3 4, M2 9", "J2": "M3 7"}


def test_flexible_machines_may_count_from_zero():
    assert routes(read(table("1 2 / 2 1 0 5 2 0 4 1 9"))[0]) == {"J1": "M1 5, M1 4 or M2 9"}


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("2 2 1 5 3 4 1 2 9 / 2 1 3 7", "line 3: must count its operations"),
        ("2 2 1 5 3 4 1 2 9 / 1 1 4 7", "line 3: must count its operations"),
        ("2 2 1 5 3 4 1 2 9", "must be followed by 2 rows"),
    ],
)
def test_a_broken_flexible_job_shop_is_refused(rows, said):
    assert said in refusal(table(f"2 3 2 / {rows}"))
