import pytest

from tests.solver.files.texts import read, refusal, warned

CUT, SEW = [5, 9, 2, 7, 4, 8], [3, 1, 8, 6, 6, 2]
ANY = [12, 7, 30, 7, 18, 25]
OTHER_HEADINGS = [
    *("Lead time", "Week", "Total time", "Weight (kg)", "Scrap %", "Priority", "Order no.", "PO #"),
    *("Price", "Material cost", "Footage"),
]
QUANTITIES = ["Qty", "Qty due", "Batch size", "Stückzahl", "Ilość [szt]", "Quantité", "数量"]


def beside_two_machines(heading, values, machines="Cut,Sew"):
    rows = zip("ABCDEF", CUT, SEW, values, strict=True)
    return f"job,{machines},{heading}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        *((heading, ANY) for heading in OTHER_HEADINGS),
        ("Yhteensä", [cut + sew for cut, sew in zip(CUT, SEW, strict=True)]),
        ("Worth", [f"${value}" for value in ANY]),
        ("Shipped", ["2026-03-01"] * 6),
        ("Colour", ["red"] * 6),
    ],
)
def test_what_is_plainly_no_machine_is_ignored_and_told(heading, values):
    shop, notes = read(beside_two_machines(heading, values))
    assert shop.durations.T.tolist() == [CUT, SEW]
    assert notes.startswith(f"6 jobs on Cut, Sew; ignored: {heading}\n")


@pytest.mark.parametrize(
    ("heading", "values", "machines"),
    [
        ("Setup", ANY, "Cut,Sew"),
        ("Cut overtime", ANY, "Cut,Sew"),
        ("Weight net", ANY, "Cut,Sew"),
        ("Duration", ANY, "Cut,Sew"),
        ("", ANY, "Cut,Sew"),
        ("d", ANY, "Cut,Sew"),
        ("Reels", ANY, "M1,M2"),
        ("Reels", ANY, "Cut (h),Sew (h)"),
        ("Tilaus", [40312, 40377, 40120, 40988, 40401, 40555], "Cut,Sew"),
        ("Rivi", [10, 20, 30, 40, 50, 60], "Cut,Sew"),
        ("Sija", [3, 1, 6, 2, 5, 4], "Cut,Sew"),
        ("Glue", [4, "later", "soon", "ask", "ask", 5], "Cut,Sew"),
    ],
)
def test_a_doubt_is_refused_until_the_machines_are_named(heading, values, machines):
    text = beside_two_machines(heading, values, machines)
    assert "column 4" in refusal(text)
    assert "--machines" in refusal(text)
    assert read(text, machines=machines.split(","))[0].durations.T.tolist() == [CUT, SEW]


@pytest.mark.parametrize(
    "heading",
    ["Glue", "Cut 2", "Oven H", "Second coat", "Unit 3", "Line 2"],
)
def test_other_numbers_are_machines(heading):
    assert read(beside_two_machines(heading, ANY))[0].machine_names == ("Cut", "Sew", heading)


def test_numbered_machines_out_of_order_are_refused():
    text = beside_two_machines("M2", ANY, "M1,M10")
    assert "--machines" in refusal(text)
    assert read(text, machines="M1,M2,M10")[0].durations.T.tolist() == [CUT, ANY, SEW]


@pytest.mark.parametrize(
    "heading", ["Drawing", "Wire drawing", "Pressure test", "Stock prep", "Area 1", "Robots"]
)
def test_a_machine_may_sound_like_something_else(heading):
    assert read(beside_two_machines(heading, ANY))[0].machine_names == ("Cut", "Sew", heading)


@pytest.mark.parametrize("heading", ["Kiln", "Steriliser", "Tumbler"])
def test_a_known_machine_may_dwarf_the_others(heading):
    times = [10 * time for time in ANY]
    assert read(beside_two_machines(heading, times))[0].durations[:, 2].tolist() == times


@pytest.mark.parametrize("heading", ["Sammy", "Food processing", "焊接", "Kappaleet"])
def test_a_machine_with_an_unknown_name_is_warned_of(heading):
    text = beside_two_machines(heading, ANY)
    shop, said = warned(text)
    assert shop.machine_names == ("Cut", "Sew", heading)
    assert f'--column "{heading}=ignore"' in said
    assert read(text, columns={heading: "duration"})[0].machine_names == shop.machine_names


@pytest.mark.parametrize("heading", QUANTITIES)
def test_a_quantity_multiplies_the_times_only_if_it_is_told_to(heading):
    text = beside_two_machines(heading, ANY)
    shop, said = warned(text)
    assert shop.durations.T.tolist() == [CUT, SEW]
    assert f'--column "{heading}=quantity"' in said
    assert read(text, columns={heading: "ignore"})[0].durations.T.tolist() == [CUT, SEW]
    advised = {heading: "quantity", "Cut": "duration"}
    assert read(text, columns=advised)[0].durations[0].tolist() == [60, 36]


def test_a_hyphen_keeps_a_name_whole():
    assert read("Job,Burn-in (min),Test (min)\nA,5,3\n")[0].machine_names == ("Burn-in", "Test")


def test_counts_beside_cells_that_are_times_are_ignored():
    text = "Loaf,Trays,Mix,Bake\nRye,12,0:25,0:45\nBun,20,0:15,0:25\nCob,8,0:30,0:35\n"
    shop, said = warned(text, time_unit="minutes")
    assert "Trays=duration" in said
    assert shop.durations.tolist() == [[25, 45], [15, 25], [30, 35]]
