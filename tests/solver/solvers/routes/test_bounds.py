"""Each bound on a shop with routes by itself, against enumeration. In `solve`, branching settles
such small shops before the other bounds have a turn.

Set FLOWTRIM_TEST_SEEDS to try more of them.
"""

import math
import os
from dataclasses import replace
from functools import cache, cached_property
from itertools import islice

import numpy as np
import pytest

from flowtrim import Changeover, Instance, Job, Machine, Need, Operation, Resource
from flowtrim.api.replanning.relaxing import with_shortfall_price
from flowtrim.api.replanning.situation import Situation
from flowtrim.model.features import ONE_SEQUENCE
from flowtrim.model.options import Options
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.scaling import Scaling
from flowtrim.search import priced_time
from flowtrim.search.job_routes import route_jobs
from flowtrim.search.state import Search
from flowtrim.solvers.routes import solver
from flowtrim.solvers.routes.bounds import branching, entries, loads, periods, prices
from flowtrim.solvers.routes.bounds.loads import Loads
from tests import naive_routes as naive
from tests.solver.plants import KINDS, random_plant, with_progress
from tests.solver.searches import search_at

SEEDS = range(*map(int, os.environ.get("FLOWTRIM_TEST_SEEDS", "0,96").split(",")))
SHORTFALL_PRICE = 7


class Case:
    """Some have progress, some soft deadlines, and some the fine ticks of a budget."""

    def __init__(self, seed, draw=random_plant):
        rng = np.random.default_rng([seed, 9])
        share = rng.choice([0.15, 0.4, 0.7])
        kinds = {"dues", KINDS[seed % len(KINDS)], *(k for k in KINDS if rng.random() < share)}
        document = draw(seed, kinds=kinds, most_choices=2)
        versions = [with_progress(seed, document), document] if seed % 5 == 0 else [document]
        for document in versions:  # Progress is left out if it has lost a greatest wait.
            self.outcomes = [each for each in naive.outcomes(document) if not each.late_starts]
            if self.outcomes:
                break
        shop = Instance.from_dict(document)
        scaling = Scaling.of(Situation(shop, Options(), Clock()).problem)
        if rng.random() < 0.3:
            scaling = with_shortfall_price(scaling, SHORTFALL_PRICE)
            price = SHORTFALL_PRICE * float(scaling.cost_tick)
            self.outcomes = [
                each._replace(cost=each.cost + price * each.shortfall, shortfall=0)
                for each in self.outcomes
            ]
        finishes = sorted({each.makespan for each in self.outcomes}) or [50]
        deadline = rng.choice([finishes[0], rng.choice(finishes), finishes[-1] + 1])
        if rng.random() < 0.2:
            scaling = scaling.for_budget()
        self.scaling, self.deadline = scaling.at_deadline(deadline)
        self.scaled = self.scaling.scaled
        least = naive.least_cost(self.outcomes, deadline)
        self.least = math.inf if least is None else least
        # With both, a plan can come ever closer to a cost that none reaches.
        self.has_no_optimum = shop.overlaps.any() and any(shop.stops)

    def search(self):
        return Search(self.scaled, self.deadline, Clock(), np.random.default_rng(0))

    def money(self, cost):
        return cost if cost == math.inf else self.scaling.money(cost)

    def holds(self, bound):
        return self.money(bound) <= self.least * (1 + 1e-12)

    def loads(self):
        return Loads(self.scaled, self.scaled.shortest)

    @cached_property
    def plans(self):
        """Those that branching finds, from the dearest to the cheapest."""
        search, found = self.search(), {}
        for _ in branching.branch_and_bound(search):
            if search.best:
                found[search.best.cost] = search.best
        return list(found.values())


enumerated = cache(Case)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_loads_and_each_job_alone(seed):
    case = enumerated(seed)
    finish = case.scaling.moment(case.loads().makespan_bound())
    assert all(finish <= each.makespan for each in case.outcomes)
    assert not (case.loads().deadlines_are_impossible() and naive.allowed(case.outcomes))
    assert case.holds(branching.root_bound(case.search()))
    assert case.holds(solver.quick_bound(case.scaled, case.deadline, 0))


def only_changeovers(seed):
    """Nothing else costs anything, and there are more families than machines."""
    document = random_plant(seed, 5, kinds={"centers", "alternatives", "changeovers", "ready"})
    rng = np.random.default_rng([seed, 10])
    for job in document["jobs"]:
        job["family"] = str(rng.choice(["", "a", "b", "J0"]))
        for operation in job["route"]:
            for terms in (operation, *operation.get("alternatives", ())):
                terms["maxCompression"] = 0
    return document


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_changeovers(seed, monkeypatch):
    document = only_changeovers(seed)
    outcomes = naive.outcomes(document)
    scaling, _ = search_at(Instance.from_dict(document), (), 1000)
    for in_a_walk, pairs in ((11, 1000), (1, 1000), (1, 4)):
        monkeypatch.setattr(entries, "MOST_FAMILIES_IN_A_WALK", in_a_walk)
        monkeypatch.setattr(entries, "_MOST_PAIRS", pairs)
        found = Loads(scaling.scaled, scaling.scaled.shortest)
        assert scaling.money(found.changeover_bound()) <= min(each.cost for each in outcomes)
        assert scaling.moment(found.makespan_bound()) <= min(each.makespan for each in outcomes)


def arriving_families(seed, kinds, most_choices):
    """Every changeover costs something, and jobs are due soon after they arrive."""
    document = random_plant(seed, 5, kinds=kinds, most_choices=most_choices)
    rng = np.random.default_rng([seed, 12])
    for machine in document["machines"]:
        change = {"duration": int(rng.integers(2)), "cost": int(rng.integers(5, 20))}
        machine["changeovers"] = [change, change | {"fromFamily": "a", "toFamily": "b", "cost": 7}]
    for job in document["jobs"]:
        job["family"] = str(rng.choice(["", "a", "b"]))
        job["releaseTime"] = release = int(rng.integers(40))
        for date, slack in (("dueTime", 15), ("deadline", 50)):
            if date in job:
                job[date] = release + 3 + int(rng.integers(slack))
    return document


@pytest.mark.parametrize("seed", SEEDS)
def test_the_periods(seed):
    case = Case(seed, arriving_families)
    assert case.holds(periods.period_bound(case.search(), case.loads()))


@pytest.mark.parametrize(("tardiness_cost", "least"), [(5, 27), (0.01, 9 + 1.04 + 0.04)])
def test_each_period_pays_for_a_changeover_or_for_waiting(tardiness_cost, least):
    """Two families arrive together, three times over. Where waiting is cheap, one family puts
    off its first two jobs to the last period, and they are 104 and 4 late."""
    jobs = [
        Job(
            f"{family}{release}",
            [Operation("Press", 4)],
            family=family,
            release_time=release,
            due_time=release + 100,
            tardiness_cost=tardiness_cost,
        )
        for release in (0, 100, 200)
        for family in "ab"
    ]
    press = Machine("Press", changeovers=[Changeover(cost=9)])
    scaling, search = search_at(Instance.from_jobs(jobs, [press]), (), 1000)
    bound = periods.period_bound(search, Loads(search.scaled, search.scaled.shortest))
    assert scaling.money(bound) == pytest.approx(least)


@pytest.fixture
def slots(seed, monkeypatch):
    """As fine as usual, or coarser than an operation."""
    monkeypatch.setattr(priced_time, "_SLOTS_PER_OPERATION", [40, 40, 2, 1, 0.5][seed // 5 % 5])
    monkeypatch.setattr(priced_time, "_MOST_SLOTS", 500)


@pytest.mark.usefixtures("slots")
@pytest.mark.parametrize("seed", SEEDS)
def test_priced_time(seed, monkeypatch):
    monkeypatch.setattr(prices, "_STEPS", 25)
    monkeypatch.setattr(priced_time, "_FIRST_FOLLOWED", [0, 0, 10][seed % 3])
    case = enumerated(seed)
    search = case.search()
    if case.plans:
        search.take(case.plans[0])
        list(prices.priced_time(search, case.loads()))
        assert case.holds(search.bound)
    else:
        assert case.least == math.inf


def price_of_time(case, plan, paid, slot):
    """What the plan's operations would pay for the slots that they hold."""
    routing, total = case.scaled.routes, 0.0
    for step, timed in zip(routing.steps, plan.pricer.timing(plan.compressions).timed, strict=True):
        first, last = (min(timed[event] // slot, paid.shape[1] - 1) for event in ("start", "end"))
        held = paid[:, last] - paid[:, first]
        total += held[routing.machine_of[timed["way"]]]
        for resource, amount in routing.needs[step["first_need"] : step["last_need"]]:
            total += held[case.scaled.machines + resource] * amount / routing.capacities[resource]
    return total


@pytest.mark.usefixtures("slots")
@pytest.mark.parametrize("seed", SEEDS)
def test_at_any_prices_the_jobs_alone_pay_no_more_than_in_a_plan(seed):
    case, rng = enumerated(seed), np.random.default_rng([seed, 11])
    search, scaled = case.search(), case.scaled
    alone = prices.jobs_alone(search, case.loads())
    priced = priced_time.PricedTime(search, alone, [])
    rows, count = priced._open.shape
    for plan in case.plans:
        timed = plan.pricer.timing(plan.compressions).timed
        completions = plan.pricer.outcome(plan.compressions).completions // priced.grid.slot
        changeovers = plan.pricer.cost_parts(plan.compressions).changeover
        for level in (0, 0.3, 3, 30):
            each = level * priced.grid.slot * rng.random((rows, count)) * priced._open
            if rng.random() < 0.7:  # Then the plan is near each job's own best.
                for machine, (start, end) in zip(
                    scaled.routes.machine_of[timed["way"]],
                    np.transpose([timed["start"], timed["end"]]) // priced.grid.slot,
                    strict=True,
                ):
                    each[machine, start:end] = each[scaled.machines :, start:end] = 0
            paid = priced_time._summed(each)
            lasts = (completions + rng.choice([-1, 0, 0, 1, count], scaled.jobs)).clip(0, count)
            jobs, booked = np.arange(scaled.jobs), np.zeros_like(paid)
            least = route_jobs(alone, priced.grid, paid, jobs, lasts, booked).sum()
            in_the_plan = (
                plan.cost - changeovers + price_of_time(case, plan, paid, priced.grid.slot)
            )
            assert least <= in_the_plan + 1e-9 * (1 + in_the_plan + paid.max())


@pytest.mark.parametrize("seed", SEEDS)
def test_branching_alone_finds_and_proves_the_best(seed, monkeypatch):
    monkeypatch.setattr(branching, "_MOST_NODES", [3, 1000][seed % 2])
    case = enumerated(seed)
    search = case.search()
    for _ in branching.branch_and_bound(search):
        assert case.holds(search.bound)
    if not case.has_no_optimum:
        assert search.settled
        found = case.money(search.best.cost) if search.best else math.inf
        assert found == pytest.approx(case.least, rel=1e-6)


PRESSES = [Machine("P1", "Press"), Machine("P2", "Press")]


def three_jobs(operation, machines=PRESSES, resources=(), **dates):
    jobs = [Job(name, [operation], **dates) for name in "ABC"]
    return search_at(Instance.from_jobs(jobs, machines, resources=resources), (), 100)


@pytest.mark.parametrize(("crews", "finish"), [(2, 8), (1, 15)])
def test_work_is_shared_by_machines_and_crews(crews, finish):
    operation = Operation("Press", 5, needs=[Need("Crew")], max_compression=1)
    scaling, search = three_jobs(operation, resources=[Resource("Crew", crews)])
    bound = Loads(search.scaled, search.scaled.durations).makespan_bound()
    assert scaling.moment(bound) == finish


@pytest.mark.parametrize(("deadline", "is_impossible"), [(5, True), (6, False)])
def test_deadlines_that_the_machines_cannot_share(deadline, is_impossible):
    _, search = three_jobs(Operation("Press", 4), deadline=deadline)
    assert Loads(search.scaled, search.scaled.shortest).deadlines_are_impossible() == is_impossible


def test_three_families_on_two_machines_take_one_changeover():
    machines = [replace(each, changeovers=[Changeover("", "", 1, 9)]) for each in PRESSES]
    scaling, search = three_jobs(Operation("Press", 4), machines)
    assert scaling.money(Loads(search.scaled, search.scaled.shortest).changeover_bound()) == 9


def test_priced_time_sees_that_one_job_must_wait():
    """Alone each is on time. Together one is 4 late."""
    scaling, search = three_jobs(Operation("Press", 4), due_time=4, tardiness_cost=1)
    assert branching.root_bound(search) == 0
    solver.begin(search)
    list(islice(prices.priced_time(search, Loads(search.scaled, search.scaled.shortest)), 300))
    assert scaling.money(search.bound) == 4


@pytest.mark.parametrize("overlap", [4, 30, 1e9])
def test_priced_time_lets_an_operation_start_at_any_time_within_an_overlap(overlap):
    """The second machine is ready at 9, so the job ends at 10, which is 1 late."""
    route = [Operation("P1", 10, overlap=overlap), Operation("P2", 1)]
    machines = ["P1", Machine("P2", ready_time=9)]
    shop = Instance.from_jobs([Job("A", route, due_time=9, tardiness_cost=1)], machines)
    scaling, search = search_at(shop, (), 100)
    solver.begin(search)
    list(islice(prices.priced_time(search, Loads(search.scaled, search.scaled.shortest)), 20))
    assert scaling.money(search.bound) == 1


@pytest.mark.parametrize(
    ("module", "bound"),
    [
        (loads, lambda search: Loads(search.scaled, search.scaled.shortest)),
        (branching, branching.root_bound),
        (branching, lambda search: next(branching.branch_and_bound(search))),
        (periods, lambda search: periods.period_bound(search, None)),
        (priced_time, lambda search: priced_time.PricedTime(search, None, [])),
    ],
    ids=["loads", "root", "branching", "periods", "priced time"],
)
def test_a_bound_refuses_a_feature_that_it_does_not_support(module, bound, monkeypatch):
    _, search = three_jobs(Operation("Press", 4))
    monkeypatch.setattr(module, "supports", ONE_SEQUENCE)
    with pytest.raises(NotImplementedError, match="ROUTES"):
        bound(search)
