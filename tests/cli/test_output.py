import csv
import json
import os
import re
import resource
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress

import pytest
from python_calamine import CalamineWorkbook

from flowtrim_cli.main import app

SOLVE = "solve print_shop.csv --deadline 52"


def csv_rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_every_format_holds_the_same_schedule(cli_json, folder):
    solution = cli_json(f"{SOLVE} -o plan.csv -o plan.XLSX -o plan.json")
    assert json.loads((folder / "plan.json").read_text()) == solution
    header, *cells = CalamineWorkbook.from_path("plan.XLSX").get_sheet_by_index(0).to_python()
    expected = [
        (job["jobId"], machine, step["start"], step["end"], "yes" if step["critical"] else "no")
        for job in solution["schedule"]
        for machine, step in zip(["Printing", "Binding"], job["operations"], strict=True)
    ]
    sheet = [dict(zip(header, row, strict=True)) for row in cells]
    for rows in (csv_rows(folder / "plan.csv"), sheet):
        found = [
            (row["job"], row["machine"], float(row["start"]), float(row["end"]), row["critical"])
            for row in rows
        ]
        assert found == expected
        assert sum(float(row["cost"]) for row in rows) == 250


def test_a_curve_as_a_table_and_a_chart(cli, folder):
    cli("curve print_shop.csv --deadlines 40,52 -o curve.csv -o curve.png")
    rows = [list(row.values()) for row in csv_rows(folder / "curve.csv")]
    assert rows == [["40", "", "", "infeasible"], ["52", "250", "250", "optimal"]]
    assert (folder / "curve.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("path", "rule"),
    [
        ("plan.pdf", "must end in one of"),
        ("nowhere/plan.csv", "cannot be written"),
        ("taken.csv", "must be a file"),
        ("./endless.json", "must not be the file that the jobs are read from"),
    ],
)
def test_a_bad_path_is_refused_before_the_search(cli, folder, endless, path, rule):
    (folder / "taken.csv").mkdir()
    before = set(folder.iterdir())
    assert rule in cli(f"solve {endless} -o fine.csv -o {path}", code=2).stderr
    assert set(folder.iterdir()) == before


def test_without_a_schedule_an_earlier_plan_is_kept(cli, folder):
    (folder / "plan.json").write_text("earlier")
    result = cli("solve print_shop.csv --deadline 40 -o plan.json", code=3)
    assert "plan.json was not written" in result.stderr
    assert (folder / "plan.json").read_text() == "earlier"


def test_a_failed_write_loses_neither_the_old_file_nor_the_answer(warm_kernels, folder):
    (folder / "plan.xlsx").write_text("earlier")
    ended = subprocess.run(
        [sys.executable, "-m", "flowtrim_cli", *f"{SOLVE} -o plan.xlsx -o plan.csv".split()],
        capture_output=True,
        text=True,
        env=os.environ | {"TMPDIR": str(folder), "PYTHONDONTWRITEBYTECODE": "1"},
        # Room for the CSV and the JSON, but not for the workbook.
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
    )
    assert ended.returncode == 1
    assert "plan.xlsx: cannot be written" in ended.stderr
    assert (folder / "plan.xlsx").read_text() == "earlier"
    assert len(csv_rows(folder / "plan.csv")) == 14
    kept = folder / re.search(r"is kept in (.+)", ended.stderr)[1]
    assert json.loads(kept.read_text())["cost"] == 250


def test_files_are_saved_when_the_reader_of_stdout_has_gone(warm_kernels, folder):
    reading, writing = os.pipe()
    os.close(reading)
    with (
        suppress(BrokenPipeError),
        open(writing, "w") as pipe,
        redirect_stdout(pipe),
        redirect_stderr(sys.stderr),  # typer swaps both streams when a pipe breaks.
        pytest.raises(SystemExit),
    ):
        app(f"{SOLVE} -o plan.csv".split())
    assert len(csv_rows(folder / "plan.csv")) == 14
