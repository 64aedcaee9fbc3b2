"""Tables that release 1.0 misread or wrongly refused. Their answers need no solver here."""

import csv
import re
from itertools import permutations, product
from math import gcd
from pathlib import Path

import numpy as np
import pytest

import flowtrim
from tests.solver.files.texts import read, warned

FILES = Path(__file__).parent / "misread"
CASES = list(csv.DictReader((FILES / "answers.csv").read_text().splitlines()))
CAUSES = {
    "formula-placeholder.xlsx": "never calculated",
    "unit-in-heading.csv": "minutes and hours.*--time-unit",
    "unit-in-cell-format.xlsx": "minutes and hours.*--time-unit",
    "unit-column.csv": "minutes and hours.*--time-unit",
    "rate-as-time.csv": "is a speed",
    "html-as-xls.xls": "HTML",
    "stacked-benchmark.txt": "unknown layout",
}
DOUBTS = {
    "footer-rows.csv": ("row 6.*it is skipped.*--row 6=ignore", {"rows": {6: "ignore"}}),
    "sizes-line-csv.csv": ("numbers of jobs and machines.*--row 1=ignore", {"rows": {1: "ignore"}}),
    "jobs-in-columns.csv": ("which side.*--orientation columns", {"orientation": "columns"}),
    "job-dropped.csv": ("row 3.*job without times.*--row 3=ignore", {"rows": {3: "ignore"}}),
    "second-table.csv": ("second table.*--row 6-8=ignore", {"rows": {"6-8": "ignore"}}),
    "comma-spill.csv": ("row 3.*quotation marks.*Notes=ignore", {"columns": {"Notes": "ignore"}}),
}
"""These look like tables that 1.0 read rightly. Each has its warning, and an option from it."""
SETTLED = {
    "job-dropped.csv": [[5, 7], [4, 9], [3, 3]],
    "second-table.csv": [[5, 7], [8, 3], [4, 9]],
    "comma-spill.csv": [[5, 7], [8, 5], [4, 9]],
}
"""The durations with that option, where answers.csv has no figures."""
PRICES = {
    "crash-amount.csv": [[80, 0], [60, 70]],
    "unit-in-title.csv": [[1, 0], [2, 0], [1.5, 0]],
    "extra-crash-cost.csv": [[80, 0], [50, 90]],
    "total-crash-cost.csv": [[30, 0], [25, 20]],
    "shortened-time-ignored.csv": [[80, 0], [60, 70]],
    "two-row-crash-header.csv": [[30, 10], [25, 20]],
    "crash-flag-column.csv": [[30], [0], [20]],
}
"""Worked out from the files. The others have no prices."""


def least_makespan(durations):
    def makespan(rows):
        ends = [0] * len(rows[0])
        for row in rows:
            for machine, time in enumerate(row):
                ends[machine] = max(ends[: machine + 1]) + time
        return ends[-1]

    return min(map(makespan, permutations(durations.tolist())))


def least_cost(shop, deadline):
    """By trying every compression in whole steps, which is exact for whole numbers."""
    limits = shop.max_compressions
    step = gcd(*map(int, [deadline, *limits.flat, *shop.durations.flat]))
    choices = product(*(range(0, int(limit) + 1, step) for limit in limits.flat))
    cuts = (np.reshape(choice, limits.shape) for choice in choices)
    in_time = (cut for cut in cuts if least_makespan(shop.durations - cut) <= deadline)
    return min((cut * shop.unit_costs).sum() for cut in in_time)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_is_read_rightly_or_its_cause_is_named(case):
    name, options = case["file"], {}
    if cause := CAUSES.get(name):
        assert case["expect"] != "read"
        with pytest.raises(flowtrim.InvalidInput, match=cause):
            flowtrim.read(FILES / name)
        return
    content = (FILES / name).read_bytes()
    if name in DOUBTS:
        (cause, options), (unsettled, said) = DOUBTS[name], warned(content)
        assert re.search(cause, said)
        if case["expect"] == "read":
            assert unsettled.to_dict() == read(content, **options)[0].to_dict()
    shop, _ = read(content, **options)
    if case["expect"] == "refuse":
        assert shop.durations.tolist() == SETTLED[name]
        return
    found = [*shop.durations.shape, least_makespan(shop.durations)]
    found.append(least_makespan(shop.durations - shop.max_compressions))
    names = ("jobs", "machines", "nominal_makespan", "compressed_makespan")
    assert found == pytest.approx([float(case[name]) for name in names])
    assert case["first_machine"] in ("", shop.machine_names[0])
    assert np.allclose(shop.unit_costs, PRICES.get(name, 0))
    if cost := case["cost_at_compressed"]:
        assert least_cost(shop, float(case["compressed_makespan"])) == pytest.approx(float(cost))
