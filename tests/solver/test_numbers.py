"""Rounding never flips an answer."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

import flowtrim
from tests.solver.shops import between


@pytest.mark.parametrize(
    ("durations", "deadline"),
    [([0.1, 0.2], 0.3), ([0.6666666666666666] * 3, 2), ([0.6666666666666667] * 3, 2), ([0], 0)],
)
def test_sums_that_people_expect_to_fit(durations, deadline):
    shop = flowtrim.Instance.from_arrays(np.c_[durations])
    solution = flowtrim.solve(shop, deadline=deadline)
    assert (solution.status, solution.makespan) == ("OPTIMAL", deadline)


def test_one_unit_in_a_hundred_trillion_still_counts():
    shop = flowtrim.Instance.from_arrays([[1e14, 3], [5, 1]], [[2, 0], [0, 0]], [[7, 0], [0, 0]])
    costs = [flowtrim.solve(shop, deadline=1e14 + extra).cost for extra in (6, 5, 4, 3)]
    assert costs == [0, 7, 14, None]


NUMBERS = st.one_of(
    st.floats(0, 1e15), st.floats(0, 100), st.integers(0, 999).map(lambda n: n / 10)
)
OPERATIONS = st.tuples(NUMBERS, st.floats(0, 1), NUMBERS)


@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(
    st.integers(1, 3).flatmap(
        lambda m: st.lists(st.tuples(*[OPERATIONS] * m), min_size=1, max_size=8 - m)
    )
)
def test_any_doubles_meet_their_own_reported_makespans(jobs):
    durations, shares, costs = np.moveaxis(np.array(jobs), 2, 0)
    shop = flowtrim.Instance.from_arrays(durations, durations * shares, costs)
    found = flowtrim.bounds(shop)
    tight = flowtrim.solve(shop, deadline=found.compressed_makespan)
    assert flowtrim.check(shop, json.loads(json.dumps(tight.to_dict(), allow_nan=False)))
    assert flowtrim.solve(shop, deadline=found.nominal_makespan).cost == 0
    assert flowtrim.check(shop, flowtrim.solve(shop, budget=tight.cost / 2))


@pytest.mark.parametrize("factor", [60, 1 / 60, 0.001, 3600])
@pytest.mark.parametrize("family", ["lots", "both-correlated", "taillard"])
def test_another_unit_of_time_changes_only_the_units(family, factor):
    shop = flowtrim.generate(family, 6 if family == "taillard" else 20, seed=2)
    scaled = flowtrim.Instance.from_arrays(
        shop.durations * factor, shop.max_compressions * factor, shop.unit_costs
    )
    deadline = between(shop, 0.3)
    plain, other = (
        flowtrim.solve(shop, deadline=deadline),
        flowtrim.solve(scaled, deadline=deadline * factor),
    )
    assert (other.status, other.sequence) == ("OPTIMAL", plain.sequence)
    assert other.cost == approx(plain.cost * factor, rel=1e-12)
