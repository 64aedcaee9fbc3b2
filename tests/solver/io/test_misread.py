"""Tables that release 1.0 misread or wrongly refused. Their answers need no solver here."""

import csv
import re
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import flowtrim

FILES = Path(__file__).parent / "misread"
CASES = list(csv.DictReader((FILES / "answers.csv").read_text().splitlines()))
CAUSES = {
    "formula-placeholder.xlsx": "never calculated",
    "unit-in-heading.csv": "minutes and hours.*--time-unit",
    "unit-in-cell-format.xlsx": "minutes and hours.*--time-unit",
    "unit-column.csv": "minutes and hours.*--time-unit",
    "sizes-line-csv.csv": "numbers of jobs and machines.*--row 1=ignore",
    "rate-as-time.csv": "is a speed",
    "job-dropped.csv": "row 3.*--row 3=ignore",
    "second-table.csv": "second table.*--row 6-8=ignore",
    "comma-spill.csv": "row 3.*quotation marks",
    "html-as-xls.xls": "HTML",
    "stacked-benchmark.txt": "unknown layout",
}
PRICES = {
    "unit-in-title.csv": [[1, 0], [2, 0], [1.5, 0]],
    "extra-crash-cost.csv": [[80, 0], [50, 90]],
    "total-crash-cost.csv": [[30, 0], [25, 20]],
}


def least_makespan(durations):
    def makespan(rows):
        ends = [0] * len(rows[0])
        for row in rows:
            for machine, time in enumerate(row):
                ends[machine] = max(ends[: machine + 1]) + time
        return ends[-1]

    return min(map(makespan, permutations(durations.tolist())))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_is_read_rightly_or_refused_for_its_cause(case):
    if cause := CAUSES.get(case["file"]):
        assert case["expect"] != "read"
        with pytest.raises(flowtrim.InvalidInput) as caught:
            flowtrim.read(FILES / case["file"])
        assert re.search(cause, str(caught.value))
        return
    shop = flowtrim.read(FILES / case["file"])
    found = [*shop.durations.shape, least_makespan(shop.durations)]
    found.append(least_makespan(shop.durations - shop.max_compressions))
    names = ("jobs", "machines", "nominal_makespan", "compressed_makespan")
    assert found == pytest.approx([float(case[name]) for name in names])
    assert case["first_machine"] in ("", shop.machine_names[0])
    assert np.allclose(shop.unit_costs, PRICES.get(case["file"], shop.unit_costs))
