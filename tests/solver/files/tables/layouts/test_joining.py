"""Orders joined to routings by product. The tables are model-labelled."""

import io

from tests.solver.files.texts import read, refusal, routes, table, warned
from tests.solver.files.workbooks import workbook

ORDERS = [
    ["Order", "Item", "Qty", "Due", "Status"],
    ["S1", "Shaft", 40, 300, "open"],
    ["S2", "Hub", 10, 400, "open"],
    ["S3", "shaft", 2, 500, "open"],
    ["S4", "Gone", 5, 500, "cancelled"],
]
ROUTINGS = [
    ["Item", "Step", "Work centre", "Setup (min)", "Run (min/pc)"],
    ["Shaft", 10, "Saw", 10, 1.5],
    ["", 20, "Mill", 30, 4],
    ["Hub", 10, "Mill", 20, 6],
    ["hub.", 20, "Saw", 5, 1],
    ["Unsold", 10, "Lathe", 5, 1],
]
ROUTES = {"S1": "Saw 70, Mill 190", "S2": "Mill 80, Saw 15", "S3": "Saw 13, Mill 38"}


def as_text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_the_two_sheets_are_found_in_either_order():
    for sheets in ({"A": ORDERS, "B": ROUTINGS}, {"B": ROUTINGS, "A": ORDERS}):
        shop, notes = read(workbook(sheets))
        assert routes(shop) == ROUTES
        assert shop.due_times.tolist() == [300, 400, 500]
        assert "joined to the routings by Item" in notes


def test_the_routings_may_be_a_file_of_their_own():
    assert routes(read(as_text(ORDERS), routings=io.StringIO(as_text(ROUTINGS)))[0]) == ROUTES


def test_a_fault_is_placed_in_its_own_sheet():
    orders = [*ORDERS, ["S5", "Axle", 1, 9, "open"]]
    said = refusal(workbook({"Orders": orders, "Ways": ROUTINGS}))
    assert "sheet Orders, row 6, column B (Item) (job 'S5'): must have a routing" in said
    routings = [*ROUTINGS[:2], ["", 20, "Mill", 30, -4], *ROUTINGS[3:]]
    said = refusal(workbook({"Orders": ORDERS, "Ways": routings}))
    assert "sheet Ways, row 3, column E (Run (min/pc))" in said


def test_two_lines_of_one_order_are_not_one_job():
    book = workbook({"Orders": [*ORDERS[:3], ["S1", "Hub", 1, 9, "open"]], "Ways": ROUTINGS})
    assert "must not be repeated" in refusal(book)
    assert read(book, job_column="none")[0].job_ids == ("J1", "J2", "J3")


def test_times_that_do_not_say_so_are_for_one_piece_with_a_warning():
    def joined(read, **options):
        routings = io.StringIO(table("Item,Cutting,Sewing / Shaft,1,2 / Hub,3,4"))
        return read(as_text(ORDERS), routings=routings, **options)

    shop, said = joined(warned)
    assert shop.durations.tolist() == [[40, 80], [30, 40], [2, 4]]
    assert '--column "Cutting=duration"' in said
    shop, _ = joined(read, columns={"Cutting": "duration", "Sewing": "duration per piece"})
    assert shop.durations.tolist() == [[1, 80], [3, 40], [1, 4]]


def test_a_routings_own_quantity_is_not_an_orders():
    routings = table("Item,Qty,Machine,Minutes / Shaft,100,Saw,50 / Hub,100,Saw,20")
    said = refusal(as_text(ORDERS), routings=io.StringIO(routings))
    assert '--column "routings Qty=ignore"' in said
    advised = {"routings Qty": "ignore", "Minutes": "duration per 100 pieces"}
    shop, _ = read(as_text(ORDERS), routings=io.StringIO(routings), columns=advised)
    assert shop.durations.tolist() == [[20], [2], [1]]


def test_the_product_may_be_the_changeovers_family():
    changeovers = [["From", "To", "Minutes"], ["Shaft", "Hub", 7]]
    shop, _ = read(workbook({"Orders": ORDERS, "Ways": ROUTINGS, "Changeovers": changeovers}))
    assert shop.families == ("Shaft", "Hub", "Shaft")
    assert shop.changeovers[0] == (("Shaft", "Hub", 7, 0),)
