import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flowtrim
from flowtrim.files import limits
from flowtrim.files.writing.template import TEMPLATE_ROWS, template_text
from tests.solver.files.texts import read, refusal, table

FILES = Path(__file__).parent / "files"
ANSWERS = list(csv.DictReader((FILES / "answers.csv").read_text().splitlines()))
SHOP = table("job,Cut,Sew / A,10,4 / B,6,8 / C,3,5")


@pytest.mark.parametrize("case", ANSWERS, ids=lambda case: case["file"])
def test_one_shop_as_people_save_it(case):
    if case["error_names"]:
        with pytest.raises(flowtrim.InvalidInput, match=rf"{case['file']}, row \d+, column") as bad:
            flowtrim.read(FILES / case["file"])
        assert case["error_names"] in str(bad.value)
        return
    shop = flowtrim.read(FILES / case["file"])
    assert shop.durations.T.tolist() == [
        [15.5, 19, 18, 12, 19, 19.5, 19.5],
        [5, 10, 12.5, 7.5, 9, 12.5, 15],
    ]
    if case["cost"]:
        assert shop.max_compressions.T.tolist() == [[5, 6, 7.5, 5.5, 5.5, 9.5, 9], [0] * 7]
        assert shop.unit_costs.T.tolist() == [[18, 6, 20, 26, 8, 17, 11], [0] * 7]


def test_what_was_understood_goes_to_standard_error_except_for_json(capsys):
    shop = flowtrim.read(FILES / "due-date-column.csv")
    said = capsys.readouterr()
    assert said.err.startswith("7 jobs on machine1, machine2\nread due_date as due_time\n")
    assert said.out == ""
    again = flowtrim.read(io.StringIO(json.dumps(shop.to_dict())))
    assert again.to_dict() == shop.to_dict()
    assert again.name == "due-date-column"
    assert capsys.readouterr().err == ""


def test_standard_input_is_read_without_the_heavy_libraries():
    script = (
        "import sys, flowtrim; print(flowtrim.read('-').job_ids, "
        "{'numba', 'grpc', 'google.protobuf', 'python_calamine'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=SHOP.encode("utf-16"), capture_output=True, check=True
    )
    assert done.stdout.strip() == b"('A', 'B', 'C') set()"


def test_the_template_is_read_as_it_stands():
    shop, notes = read(template_text())
    assert notes == "3 jobs on Cutting, Sewing"
    assert shop.durations[0].tolist() == list(TEMPLATE_ROWS[1][1::3])
    assert shop.unit_costs[0].tolist() == list(TEMPLATE_ROWS[1][3::3])


def test_options_supply_limits_costs_and_ready_times():
    shop, _ = read(
        SHOP, max_compression="20%", unit_cost={"sew": "$7", "*": 15}, ready_times={"2": 3}
    )
    assert shop.max_compressions.tolist() == [[2, 0.8], [1.2, 1.6], [0.6, 1]]
    assert shop.unit_costs.tolist() == [[15, 7]] * 3
    assert shop.ready_times.tolist() == [0, 3]


def test_a_limit_for_one_machine_stops_at_the_duration():
    shop, notes = read(SHOP, max_compression={"Cut": 5})
    assert shop.max_compressions.tolist() == [[5, 0], [5, 0], [3, 0]]
    assert "exceeds 1 duration on Cut" in notes
    assert "shortening is free on Cut" in notes


def test_machines_are_chosen_from_json_too():
    shop, notes = read(json.dumps(read(SHOP)[0].to_dict()), machines=["Sew"])
    assert shop.durations.tolist() == [[4], [8], [5]]
    assert "ignored: Cut" in notes


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("max_compression", "120%"),
        ("max_compression", -1),
        ("max_compression", {"Glue": 1}),
        ("unit_cost", "20%"),
        ("unit_cost", "1,500"),
        ("unit_cost", float("nan")),
        ("ready_times", {"Cut": "soon"}),
        ("format", "yaml"),
        ("orientation", "sideways"),
        ("time_unit", "shifts"),
        ("decimal", ";"),
        ("encoding", "klingon"),
        ("encoding", "hex"),
        ("machines", ["Glue"]),
        ("machines", ["Cut", "cut"]),
        ("job_column", "9"),
    ],
)
def test_a_bad_option_is_named(option, value):
    assert refusal(SHOP, **{option: value}).startswith(f"--{option.replace('_', '-')}: must")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "is empty"),
        (b",,\n,,\n", "at least one job"),
        (b"job,Cut,Sew\n", "at least one job"),
        (b"%PDF-1.7", "is a PDF file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "XLS workbook"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b'job,Cut,Sew\nA,1,2\n"B,3,4\nC,5,6\n', "row 3: has a quotation mark"),
    ],
)
def test_what_is_no_table_is_refused(content, said):
    assert said in refusal(content)


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(flowtrim.InvalidInput, match=r"gone\.csv: cannot be read"):
        flowtrim.read(tmp_path / "gone.csv")


def test_an_endless_stream_is_refused_at_the_limit():
    class Endless:
        def read(self, size):
            return b"1" * min(size, 2**20)

    with pytest.raises(flowtrim.InvalidInput, match="at most 64 MiB"):
        flowtrim.read(Endless())


def test_too_many_cells_are_refused():
    assert "at most 2,000,000" in refusal("job,Cut\n" + "A,1\n" * (limits.MAX_CELLS // 2))
    assert "at most 2,000,000" in refusal("1," * 5_000 + "\n" + "1\n" * 5_000)


def test_control_codes_stay_in_names_and_out_of_messages():
    shop, notes = read(
        table("job,\x1b[31mCut,Sew,\x1b[2Jnote / =1+1,1,2,hi / B,3,4,ho"), machines="2,3"
    )
    assert (shop.machine_names[0], shop.job_ids[0]) == ("\x1b[31mCut", "=1+1")
    assert "\x1b" not in notes + refusal(table("job,\x1b[31mCut,Sew / \x1bA,-1,2 / B,3,4"))


CELLS = st.sampled_from(
    [
        *("job", "machine", "step", "duration", "M1", "M2", "Cut (h)", "Cut min", "Total"),
        *("max compression", "unit cost", "crash time", "crash cost", "normal cost", "a", "b", "u"),
        *("", "0", "1", "2", "3", "1.5", "1,250", "-1", "1e999", "20%", "$3", "1:30", "0:00"),
        *("5 min", "h", "tbd", "é", '"', "(", "0 1"),
    ]
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.lists(CELLS, max_size=6), max_size=6),
    st.sampled_from(",;\t "),
    st.sampled_from([{}, {"orientation": "rows"}, {"orientation": "columns"}, {"machines": "2"}]),
)
def test_any_table_gives_an_instance_or_a_refusal(rows, separator, options):
    try:
        shop, said = read("\n".join(map(separator.join, rows)), **options)
    except flowtrim.InvalidInput as error:
        said, opening = str(error), ("input", "--machines")
    else:
        opening = f"{len(shop.job_ids)} job"
    assert said.startswith(opening)
