import pytest

from tests.solver.files.texts import read, refusal, table, warned


@pytest.mark.parametrize(
    "text",
    [
        "job,machine,duration / A,Sew,5 / A,Cut,3 / B,Sew,9 / B,Cut,1",
        "Work center,Order,Hours,Priority / Sew,A,5,7 / Sew,B,9,7 / CUT,A,3,7 / Cut,B,1,7",
        "Job,Operation,Run time,Setup time / A,Sew,4,1 / ,Cut,2,1 / B,Sew,8,1 / ,Cut,0,1",
        "Job,Op no,Resource,Time / A,20,Cut,3 / B,10,Sew,9 / A,10,Sew,5 / B,20,Cut,1",
        "Auftrag;Maschine;Dauer / A;Sew;5 / A;Cut;3 / Summe;;8 / B;Sew;9 / B;Cut;1",
        "job,machine,p / A,Sew,5 / A,Cut,3 / B,Sew,9 / B,Cut,1",
    ],
)
def test_spellings(text):
    shop, _ = read(table(text))
    assert shop.job_ids == ("A", "B")
    assert [name.lower() for name in shop.machine_names] == ["sew", "cut"]
    assert shop.durations.tolist() == [[5, 3], [9, 1]]


def test_numbered_jobs_and_machines():
    shop, _ = read(table("job,machine,time,min time,cost / 1,0,5,4,2 / 1,1,3,3,0"))
    assert (shop.durations.tolist(), shop.max_compressions.tolist()) == ([[5, 3]], [[1, 0]])
    assert shop.unit_costs.tolist() == [[2, 0]]


def test_the_machines_make_a_line_of_jobs_that_disagree_on_the_route():
    text = table("job,machine,duration / A,Sew,5 / A,Cut,3 / B,Cut,1 / B,Sew,9 / B,Box,2")
    assert read(text)[0].has_routes
    shop, notes = read(text, machines=["cut", "Sew"])
    assert shop.durations.tolist() == [[3, 5], [1, 9]]
    assert "ignored: Box" in notes


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("job,machine,time / A,Sew,5 / A,Sew,3", "row 3, column 2 (machine) (job 'A'): must not"),
        ("job,machine,time / A,Sew,5 / B,Sew,3 / B,Cut,1", "add a row for Cut"),
        ("job,machine,time / A,Sew,5 / A,,3", "must name the machine"),
        ("job,machine,time,hours / A,Sew,5,1 / A,Cut,3,1 / B,Sew,1,1", "several columns of times"),
    ],
)
def test_refusals(text, said):
    assert said in refusal(table(text))


@pytest.mark.parametrize("heading", ["Cell", "Work area"])
def test_machines_are_known_by_their_names_under_any_heading(heading):
    shop, _ = read(table(f"Part,{heading},Hours / A,Cut,5 / A,Sew,3 / B,Cut,9 / B,Sew,1"))
    assert (shop.machine_names, shop.durations.tolist()) == (("Cut", "Sew"), [[5, 3], [9, 1]])


def beside_the_times(headings, first, second):
    rows = f"A,Cut,5,{first} / A,Sew,3,{first} / B,Cut,9,{second} / B,Sew,2,{second}"
    return table(f"Job,Machine,Time,{headings} / {rows}")


@pytest.mark.parametrize(
    "column",
    [
        ("Reels", 3, 7),
        ("Docket", 4411, 4502),
        ("Steel", 0, 7),
        ("Limit,Uplift", "1,150", "1,90"),
        ("Due,Forfeit", "9,150", "20,90"),
    ],
)
def test_numbers_that_do_not_say_what_they_are_are_left_out_with_a_warning(column):
    shop, said = warned(beside_the_times(*column))
    assert shop.durations.tolist() == [[5, 3], [9, 2]]
    assert f"({column[0].split(',')[-1]}): holds numbers, but does not say of what" in said
