"""Names stay text, wherever they are shown."""

import csv
import json
import zipfile
from xml.etree import ElementTree

import pytest
from python_calamine import CalamineWorkbook
from rich.cells import cell_len

from flowtrim_cli.display.text import table

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(1)", " =1+1", "a;=1+1"]
MARKUP = ["$\\frac{$", "$x^2$", "<b>&amp;", "[red]x[/blue]", "<r>&</r>", "{=1+1}", "007"]
CONTROLS = {
    "\x1b[31mred": "\\x1b[31mred",
    "two\nlines": "two\\nlines",
    "\r=1+1": "\\r=1+1",
    "\x9b2J\x00": "\\x9b2J\\x00",
    "\u202eright": "\\u202eright",
}
MACHINES = ["=$a$", "\x1b]0;<i>\x07"]
NAMES = [*FORMULAS, *MARKUP, *CONTROLS]
SHOWN = {*FORMULAS, *MARKUP, *CONTROLS.values()}
SOLVE = "solve odd.json --deadline 185"


@pytest.fixture(autouse=True)
def odd_names(folder):
    operations = [{"duration": 10, "maxCompression": 1, "unitCost": 1}] * 2
    document = {
        "name": "$\\frac{$ \x1b",
        "machines": [{"name": name} for name in MACHINES],
        "jobs": [{"id": name, "operations": operations} for name in NAMES],
    }
    (folder / "odd.json").write_text(json.dumps(document))


def is_inert(text):
    return all(line.isprintable() for line in text.split("\n"))


def test_the_report_shows_names_as_typed(cli):
    printed = cli(SOLVE).stdout
    assert all(f"\n{name}  " in printed for name in SHOWN)


@pytest.mark.parametrize(
    ("line", "more", "code"),
    [
        (SOLVE, [], 0),
        (f"{SOLVE} --json", [], 0),
        ("solve odd.json --deadline 1", [], 3),
        ("bounds odd.json", [], 0),
        ("curve odd.json --points 2", [], 0),
        (f"{SOLVE} --sequence 007", [], 2),
        (f"{SOLVE} --ready-time", ["\x1b[2J=1"], 2),
        (f"{SOLVE} -o", ["\x1b[2J.pdf"], 2),
        (f"{SOLVE} -o", ["\x1b[2J.csv"], 0),
        (f"{SOLVE} --start-from", ["\x1b[2J.json"], 2),
        (SOLVE, ["--\x07\x9b"], 2),
        ("bounds", ["\x1b[2J.csv"], 2),
    ],
)
def test_no_control_code_reaches_the_terminal(cli, line, more, code):
    result = cli(line, *more, code=code)
    assert result.output
    assert is_inert(result.output_bytes.decode())


def test_json_keeps_names_exactly(cli_json):
    assert {job["jobId"] for job in cli_json(SOLVE)["schedule"]} == set(NAMES)


@pytest.mark.parametrize("separator", ",;")
def test_no_csv_cell_starts_a_formula(cli, folder, separator):
    cli(f"{SOLVE} -o plan.csv")
    text = (folder / "plan.csv").read_text()
    cells = [cell for row in csv.reader(text.splitlines(), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
    assert ",'=1+1,'=$a$," in text
    assert is_inert(text)


def test_a_workbook_holds_names_as_strings(cli):
    cli(f"{SOLVE} -o plan.xlsx")
    rows = CalamineWorkbook.from_path("plan.xlsx").get_sheet_by_index(0).to_python()
    assert {row[1] for row in rows[1:]} == SHOWN
    with zipfile.ZipFile("plan.xlsx") as workbook:
        assert b"<f" not in workbook.read("xl/worksheets/sheet1.xml")


def test_a_chart_holds_names_as_text(cli):
    cli(f"{SOLVE} -o plan.svg")
    texts = {node.text for node in ElementTree.parse("plan.svg").findall(".//{*}text")}
    assert {"$\\frac{$", "$x^2$", "<b>&amp;", "=$a$", "\\x1b]0;<i>\\x07"} <= texts


def test_letters_that_the_font_lacks_get_a_note_for_png_only(cli):
    jobs = "Job,Cut,Sew\n\u5370\u5237,1,2\nB,2,1\n"
    assert "font lacks" in cli("solve - --budget 0 -o plan.png", stdin=jobs).stderr
    assert "font" not in cli("solve - --budget 0 -o plan.svg", stdin=jobs).stderr


def test_wide_letters_keep_columns_aligned():
    lines = table([("\u5370\u5237", 1.0), ("abc", 22.0)])
    assert [cell_len(line) for line in lines] == [8, 8]
