import io
import zipfile

import pytest

from flowtrim.files import limits
from tests.solver.files.texts import read, refusal
from tests.solver.files.workbooks import workbook

ROWS = [["job", "Cut", "Sew"], ["A", 1.25, 2], ["B", 3, 4]]


def test_the_one_sheet_with_numbers_is_read():
    sheets = {"Cover": [["Week twelve"]], "Plan": ROWS, "Old": ROWS}
    shop, notes = read(workbook(sheets, lambda book, sheet: sheet.hide()))
    assert shop.durations.tolist() == [[1.25, 2], [3, 4]]
    assert "read the sheet Plan" in notes


def test_two_tables_need_the_sheet():
    content = workbook({"May": ROWS, "June": [*ROWS, ["C", 5, 6]]})
    assert "--sheet (May, June)" in refusal(content)
    assert "--sheet" in refusal(content, sheet="July")
    for sheet in ("june", 2, "2"):
        assert read(content, sheet=sheet)[0].job_ids == ("A", "B", "C")


def test_number_formats_keep_their_meaning():
    rows = [
        ["job", "Cut", "Cut max compression", "Cut unit cost"],
        [(7, "000"), 10, (0.2, "0%"), (1.125, "$0.00")],
        [1001, 1.234, (0.5, "0.0%"), (3, '0"%"')],
    ]
    shop, _ = read(workbook({"Plan": rows}))
    assert shop.job_ids == ("007", "1001")
    assert shop.max_compressions.tolist() == [[2], [0.617]]
    assert shop.unit_costs.tolist() == [[1.125], [3]]


def test_time_cells_are_read_in_the_stated_unit():
    rows = [
        ["job", "Cut", "Sew"],
        ["A", (1.5 / 24, "h:mm"), (25.5 / 24, "[h]:mm")],
        ["B", (90 / 86_400, "mm:ss"), (25.5 / 24, "h:mm")],
        ["C", (0, "h:mm"), (1, "h:mm")],
    ]
    content = workbook({"Plan": rows})
    assert "--time-unit" in refusal(content)
    minutes = read(content, time_unit="minutes")[0].durations
    assert minutes.tolist() == [[90, 1530], [1.5, 1530], [0, 1440]]


def test_merged_headers():
    def merge(book, sheet):
        style = book.add_format()
        sheet.merge_range("B3:B4", "Job", style)
        sheet.merge_range("C3:E3", "Cut", style)
        sheet.merge_range("F3:F4", "Sew", style)
        sheet.merge_range("E5:E6", 9, style)
        sheet.write("E5", 9)

    rows = [["Week 12"], [], [], ["", "", "Time", "Max compression", "Unit cost"]]
    rows += [["", "A", 5, 1, "", 2], ["", "B", 6, 2, "", 4]]
    shop, _ = read(workbook({"Plan": rows}, merge))
    assert shop.machine_names == ("Cut", "Sew")
    assert shop.durations.tolist() == [[5, 2], [6, 4]]
    assert shop.unit_costs.tolist() == [[9, 0], [9, 0]]


@pytest.mark.parametrize(("result", "said"), [("#DIV/0!", "#DIV/0!"), ("", "never calculated")])
def test_a_failed_formula_is_not_a_blank(result, said):
    rows = [["job", "Cut", "Cut max compression"], ["A", 5, 1], ["B", 6]]
    content = workbook({"Plan": rows}, lambda _, s: s.write_formula("C3", "=1/0", None, result))
    assert "sheet Plan, row 3, column C" in refusal(content)
    assert said in refusal(content)


def test_a_date_is_not_a_duration():
    rows = [*ROWS, ["C", (46_000, "d.m."), 1]]
    assert "must be a number, got '2025-12-09'" in refusal(workbook({"Plan": rows}))


def test_hidden_rows_are_read_and_told():
    content = workbook({"Plan": ROWS}, lambda _, sheet: sheet.set_row(1, options={"hidden": True}))
    shop, notes = read(content)
    assert shop.job_ids == ("A", "B")
    assert "hidden rows" in notes


def test_a_far_cell_is_refused_before_the_sheet_is_allocated():
    content = workbook({"Plan": ROWS}, lambda _, sheet: sheet.write("Z100000", 1))
    assert "at most 2,000,000" in refusal(content)


def test_an_archive_that_unpacks_too_far_is_refused():
    content = io.BytesIO(workbook({"Plan": ROWS}))
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("xl/padding.xml", "")
        archive.getinfo("xl/padding.xml").file_size = limits.MAX_UNPACKED_BYTES
    assert "must unpack to at most 256 MiB" in refusal(content.getvalue())


def test_a_claim_of_too_many_texts_is_refused():
    content = io.BytesIO()
    honest = zipfile.ZipFile(io.BytesIO(workbook({"Plan": ROWS})))
    with honest, zipfile.ZipFile(content, "w") as archive:
        for path in honest.namelist():
            part = honest.read(path).replace(b'uniqueCount="5"', b'uniqueCount="3000000"')
            archive.writestr(path, part)
    assert "at most 2,000,000" in refusal(content.getvalue())
