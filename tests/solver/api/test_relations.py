"""Questions that are the same in other words get the same answers, from every verb."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import flowtrim
from flowtrim import Instance
from tests.solver.shops import random_shop

SEEDS = range(40)


@dataclass(frozen=True)
class Question:
    shop: Instance
    sequence: tuple[str, ...]
    deadline: float
    budget: float
    origin: float = 0.0
    time: float = 1.0
    money: float = 1.0
    """The last three say how the numbers were restated."""

    def moment(self, plain):
        return self.origin + plain * self.time


def question(seed, *, ready=True):
    rng = np.random.default_rng(seed)
    machines = [1, 2, 2, 3, 4][seed % 5]
    shop = random_shop(
        seed,
        rng.integers(1, 10 if machines == 2 else 6),
        machines,
        first_only=seed % 5 == 1,
        unit=rng.choice([1, 1, 0.1, 0.25, 100 / 3]),
        ready=ready and rng.random() < 0.5,
    )
    found = flowtrim.bounds(shop)
    spread = found.nominal_makespan - found.compressed_makespan
    deadline = found.compressed_makespan + spread * rng.choice([-0.5, 0, 0.25, 0.5, 1, 9])
    budget = rng.choice([0, 0.05, 0.2, 2]) * (shop.max_compressions * shop.unit_costs).sum()
    return Question(shop, tuple(rng.permutation(shop.job_ids).tolist()), max(deadline, 0), budget)


def answers(asked):
    """What every verb says, turned back into the plain question's units."""
    shop, deadline, budget = asked.shop, asked.moment(asked.deadline), asked.budget * asked.money
    said = {}

    def note(verb, answer, moments="", costs="", others=""):
        for names, origin, unit in ((moments, asked.origin, asked.time), (costs, 0, asked.money)):
            for name in names.split():
                value = getattr(answer, name)
                said[f"{verb}: {name}"] = None if value is None else (value - origin) / unit
        said.update({f"{verb}: {name}": getattr(answer, name) for name in others.split()})

    found = flowtrim.bounds(shop, deadline=deadline)
    note("bounds", found, "compressed_makespan nominal_makespan", others="feasibility")
    for verb, jobs in ((flowtrim.solve, ()), (flowtrim.compress, (asked.sequence,))):
        by_deadline, by_budget = (
            verb(shop, *jobs, deadline=deadline),
            verb(shop, *jobs, budget=budget),
        )
        name = verb.__name__
        note(f"{name} by deadline", by_deadline, "earliest_finish", "cost lower_bound", "status")
        note(f"{name} by budget", by_budget, "makespan makespan_lower_bound", "cost", "status")
        if asked.time == 1 and jobs:
            note("margins", by_deadline, costs="saving_if_later cost_if_earlier")
        assert flowtrim.check(shop, by_budget)
        assert bool(flowtrim.check(shop, by_deadline)) == (by_deadline.status == "OPTIMAL")
    for place, point in enumerate(flowtrim.curve(shop, points=3).points):
        note(f"curve {place}", point, "deadline", "cost", "status")
    corners = flowtrim.sequence_curve(shop, asked.sequence).points
    note("first corner", corners[0], "deadline", "cost")
    note("last corner", corners[-1], "deadline", "cost")
    deadlines, costs = zip(*((corner.deadline, corner.cost) for corner in corners), strict=True)
    said["between corners"] = np.interp(deadline, deadlines, costs) / asked.money
    return said


def assert_same(plain, restated):
    expected, got = answers(plain), answers(restated)
    if restated.time != 1:  # A margin is for one unit of time, whichever that is.
        expected = {key: value for key, value in expected.items() if "margins" not in key}
    assert got == {
        key: approx(value, rel=2e-6, abs=1e-5) if isinstance(value, float) else value
        for key, value in expected.items()
    }


def with_tables(shop, change, **others):
    tables = ("durations", "max_compressions", "unit_costs")
    return replace(shop, **{name: change(getattr(shop, name)) for name in tables}, **others)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("origin", [0.1, 100_000, 1_790_000_000, 1_790_000_000.123456])
def test_shifting_time(seed, origin):
    plain = question(seed)
    shop = replace(plain.shop, ready_times=plain.shop.ready_times + origin)
    assert_same(plain, replace(plain, shop=shop, origin=origin))


@pytest.mark.parametrize("seed", SEEDS)
def test_scaling_time(seed):
    plain, factor = question(seed), [60, 1 / 60, 0.001, 3600, 2.0**-300][seed // 5 % 5]
    times = ("durations", "max_compressions", "ready_times")
    shop = replace(plain.shop, **{name: getattr(plain.shop, name) * factor for name in times})
    assert_same(plain, replace(plain, shop=shop, time=factor, money=factor))


@pytest.mark.parametrize("seed", SEEDS)
def test_scaling_cost(seed):
    plain, factor = question(seed), [100, 0.01, 1 / 3, 1e9, 2.0**-300][seed // 5 % 5]
    shop = replace(plain.shop, unit_costs=plain.shop.unit_costs * factor)
    assert_same(plain, replace(plain, shop=shop, money=factor))


@pytest.mark.parametrize("seed", SEEDS)
def test_renaming_and_reordering_jobs(seed):
    plain = question(seed)
    rows = np.random.default_rng(seed + 1).permutation(len(plain.sequence))
    names = {plain.shop.job_ids[row]: f"order {-place}" for place, row in enumerate(rows)}
    shop = with_tables(plain.shop, lambda table: table[rows], job_ids=tuple(names.values()))
    assert_same(plain, replace(plain, shop=shop, sequence=tuple(map(names.get, plain.sequence))))


@pytest.mark.parametrize("seed", SEEDS)
def test_reversing_the_line(seed):
    plain = question(seed, ready=False)
    shop = with_tables(plain.shop, lambda table: table[:, ::-1])
    assert_same(plain, replace(plain, shop=shop, sequence=plain.sequence[::-1]))


@pytest.mark.parametrize("seed", SEEDS)
def test_adding_an_idle_machine(seed):
    plain = question(seed)
    names = list(plain.shop.machine_names)
    place = seed // 5 % (len(names) + 1)
    names.insert(place, "Idle")
    shop = with_tables(
        plain.shop,
        lambda table: np.insert(table, place, 0, axis=1),
        machine_names=names,
        ready_times=np.insert(plain.shop.ready_times, place, 0),
    )
    assert_same(plain, replace(plain, shop=shop))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("given_sequence", [False, True])
def test_budget_against_deadline(seed, given_sequence):
    asked = question(seed)

    def best(**goal):
        if given_sequence:
            return flowtrim.compress(asked.shop, asked.sequence, **goal)
        return flowtrim.solve(asked.shop, **goal)

    bought = best(budget=asked.budget)
    assert best(deadline=bought.makespan).cost == approx(bought.cost, rel=2e-6, abs=1e-9)
    if bought.makespan:
        sooner = best(deadline=bought.makespan * (1 - 1e-5))
        assert sooner.status == "INFEASIBLE" or sooner.cost > asked.budget
    if (met := best(deadline=asked.deadline)).schedule:
        assert best(budget=met.cost).makespan <= asked.deadline * (1 + 2e-6)
