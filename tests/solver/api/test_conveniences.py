"""What a caller may write for short, and what a natural slip is told."""

from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import flowtrim
from flowtrim import Instance, InvalidInput

DURATIONS = [[4, 2], [3, 5], [6, 3]]


def test_the_package_names_its_version_and_its_verbs():
    assert flowtrim.__version__ == version("flowtrim")
    assert [name for name in dir(flowtrim) if name[0] != "_"] == sorted(flowtrim.__all__)


@pytest.mark.parametrize("kind", [list, np.array])
def test_whole_numbers_stand_for_their_digits(kind):
    shop = Instance.from_arrays(DURATIONS, 1, 2, job_ids=kind([7, 8, 90]))
    ids = kind([90, 7, 8])
    assert shop.job_ids == ("7", "8", "90")
    assert flowtrim.compress(shop, ids, budget=0).sequence == ["90", "7", "8"]
    assert flowtrim.sequence_curve(shop, ids).points[-1].deadline == 18
    assert flowtrim.bounds(shop, fixed_prefix=ids[:1]).nominal_sequence[0] == "90"
    assert flowtrim.curve(shop, points=2, fixed_prefix=ids[:1]).points[0].sequence[0] == "90"
    best = flowtrim.solve(shop, budget=0, compare_with=ids, start_from=ids)
    assert (best.makespan, best.comparison.makespan) == (15, 18)


@pytest.mark.parametrize("ids", [[1, "1", 2], [True, 2, 3], [1.5, 2, 3]])
def test_other_ids_are_still_refused(ids):
    with pytest.raises(InvalidInput, match=r"jobs\[[01]\].id"):
        Instance.from_arrays(DURATIONS, job_ids=ids)


def test_one_number_holds_wherever_it_can():
    shop = Instance.from_arrays(
        [[4, 0], [3, 5]], 1, 2.5, skipped=[[0, 1], [0, 0]], due_times=[None, 9], tardiness_costs=3
    )
    assert shop.max_compressions.tolist() == [[1, 0], [1, 1]]
    assert shop.unit_costs.tolist() == [[2.5, 0], [2.5, 2.5]]
    assert shop.tardiness_costs.tolist() == [0, 3]
    with pytest.raises(InvalidInput, match="tardiness_cost"):
        Instance.from_arrays(DURATIONS, tardiness_costs=3)


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ("jobs.csv", "flowtrim.read"),
        (Path("jobs.csv"), "flowtrim.read"),
        ({"jobs": []}, "from_dict"),
        (DURATIONS, "from_arrays"),
    ],
)
def test_each_verb_says_how_to_make_an_instance(given, advice):
    for verb in (flowtrim.solve, flowtrim.curve, flowtrim.bounds):
        with pytest.raises(InvalidInput, match=advice):
            verb(given)
    for verb in (flowtrim.compress, flowtrim.sequence_curve, flowtrim.check):
        with pytest.raises(InvalidInput, match=advice):
            verb(given, ["A"])
