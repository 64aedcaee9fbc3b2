"""Rounding never flips an answer."""

import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

import flowtrim
from tests.solver.shops import between, random_shop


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


def test_a_few_arbitrary_doubles_meet_their_own_makespan():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        shop = flowtrim.Instance.from_arrays(rng.random((2, 1)) * 10.0 ** rng.integers(2, 15))
        deadline = flowtrim.bounds(shop).compressed_makespan
        assert flowtrim.bounds(shop, deadline=deadline).feasibility == "FEASIBLE"


@pytest.mark.parametrize("duration", [np.pi, 2**0.5, 1e15 - 1])
def test_roundings_that_all_lean_one_way_still_fit(duration):
    jobs = 100_000 if duration < 9 else 101
    shop = flowtrim.Instance.from_arrays(np.full((jobs, 1), duration))
    assert flowtrim.solve(shop, deadline=jobs * duration).status == "OPTIMAL"


@pytest.mark.parametrize("unit", [86_400, 3_600_000, 6e12])
def test_a_whole_deadline_between_coarse_times_is_kept_whole(unit):
    shop = flowtrim.Instance.from_arrays([[unit], [unit]], [[unit], [0]], [[3], [0]])
    solution = flowtrim.solve(shop, deadline=2 * unit - 1)
    assert (solution.status, solution.cost, solution.makespan) == ("OPTIMAL", 3, 2 * unit - 1)
    assert flowtrim.solve(shop, deadline=unit - 1).status == "INFEASIBLE"


def test_a_deadline_finer_than_a_huge_shop_can_hold_gets_no_false_proof():
    shop = flowtrim.Instance.from_arrays([[1e15], [11]], [[1e15], [5]], [[0], [1]])
    solution = flowtrim.solve(shop, deadline=10.997)
    assert solution.status == "FEASIBLE"
    assert solution.lower_bound <= 11 - 10.997 <= solution.cost


def test_a_budget_is_kept_among_unit_costs_of_very_different_size():
    times = [[36489395], [0.1]]
    shop = flowtrim.Instance.from_arrays(times, times, [[np.pi / 30], [3516098097653]])
    assert flowtrim.solve(shop, budget=1.7e11).cost <= 1.7e11


def test_a_budget_is_proved_where_the_next_tick_costs_almost_nothing():
    times = [[10, 0], [10, 0]]
    shop = flowtrim.Instance.from_arrays(times, times, [[1, 0], [1, 0]])
    solution = flowtrim.solve(shop, budget=15)
    assert (solution.status, solution.makespan) == ("OPTIMAL", 5)


NUMBERS = st.one_of(
    st.floats(0, 1e15), st.floats(0, 100), st.integers(0, 999).map(lambda n: n / 10)
)
OPERATIONS = st.tuples(NUMBERS, st.floats(0, 1), NUMBERS)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.integers(1, 3).flatmap(
        lambda m: st.lists(st.tuples(*[OPERATIONS] * m), min_size=1, max_size=8 - m)
    )
)
def test_any_doubles_meet_their_own_reported_makespans(jobs):
    durations, shares, costs = np.moveaxis(np.array(jobs), 2, 0)
    shop = flowtrim.Instance.from_arrays(durations, durations * shares, costs)
    scales = (durations.max(), costs.max(where=shop.max_compressions > 0, initial=0))
    assume(not any(0 < scale < 1e-120 for scale in scales))
    found = flowtrim.bounds(shop)
    tight = flowtrim.solve(shop, deadline=found.compressed_makespan)
    assert flowtrim.check(shop, json.loads(json.dumps(tight.to_dict(), allow_nan=False)))
    relaxed = flowtrim.solve(shop, deadline=found.nominal_makespan)
    assert relaxed.cost == 0 or relaxed.status == "FEASIBLE"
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


@pytest.mark.parametrize(
    ("time", "cost", "advice"),
    [(5e-324, 1, "unit of time"), (1, 5e-324, "unit of money"), (1e-200, 1e-200, "unit of money")],
)
def test_a_shop_too_small_for_doubles_is_refused_by_every_verb(time, cost, advice):
    shop = flowtrim.Instance.from_arrays([[time]], [[time]], [[cost]])
    for ask in (
        lambda: flowtrim.solve(shop, budget=5e-324),
        lambda: flowtrim.compress(shop, ["J1"], deadline=0),
        lambda: flowtrim.sequence_curve(shop, ["J1"]),
        lambda: flowtrim.curve(shop),
        lambda: flowtrim.bounds(shop),
    ):
        with pytest.raises(flowtrim.InvalidInput, match=advice):
            ask()


@pytest.mark.parametrize("tiny", [5e-324, 1e-300, 1e-60])
def test_a_tiny_budget_among_tiny_and_usual_costs_gets_a_true_bound(tiny):
    times = [[10, 1], [10, 1]]
    shop = flowtrim.Instance.from_arrays(times, [[4, 0], [4, 0]], [[tiny, 0], [1e6, 0]])
    solution = flowtrim.solve(shop, budget=4 * tiny)
    assert solution.makespan_lower_bound <= 17 <= solution.makespan
    assert solution.cost <= 4 * tiny


def test_a_budget_is_not_spent_on_a_finish_that_only_rounding_makes_earlier():
    for seed in range(60):
        whole, rounded = (
            flowtrim.solve(random_shop(seed, 5, 2 + seed % 2, unit=unit), budget=1e9)
            for unit in (1, np.pi)
        )
        assert (rounded.status, rounded.cost) == ("OPTIMAL", approx(whole.cost * np.pi)), seed
