"""The searches for a plant's plans, each alone and without branching."""

import math
from itertools import islice, pairwise

import numpy as np
import pytest

import flowtrim
from flowtrim import Instance, Job, Machine, Operation
from flowtrim.plans.routes.plant import plant_of
from flowtrim.plans.routes.pricing import RoutePricer
from flowtrim.plans.routes.timetable import empty_timing, time_list
from flowtrim.runtime.clock import Clock
from flowtrim.scaled.rules import NO_LIMIT
from flowtrim.search.state import Experience
from flowtrim.solvers.routes.as_line import is_a_line, line_plans
from flowtrim.solvers.routes.searches import annealing, deadlines, least_cost, tabu
from flowtrim.solvers.routes.searches.delays import no_delays
from flowtrim.solvers.routes.searches.first_plans import JobOrders, listed
from flowtrim.solvers.routes.searches.graph import empty_graph
from flowtrim.solvers.routes.searches.job_order import Finish
from flowtrim.solvers.routes.searches.record import Record, Stretch
from tests.solver.books import random_book
from tests.solver.plants import KINDS, random_plant
from tests.solver.searches import search_at

IN_A_GRAPH = set(KINDS) - {"stops", "needs", "max_waits", "deadlines"}
MISSED_PRICE = 7.0


def plant_search(seed, kinds=None, deadline=10**6):
    document = random_plant(seed, 40, kinds=kinds, most_choices=40)
    return search_at(Instance.from_dict(document), (), deadline)[1]


def first_timings(scaled, count):
    ways, compressions = JobOrders(scaled, Finish(0, 0.0, 0.0), Clock()).plan
    lengths, plant = (scaled.durations - compressions)[0], plant_of(scaled)
    timings = [empty_timing(plant, MISSED_PRICE) for _ in range(count)]
    for timing in timings:
        time_list(plant, timing, ways, lengths, lengths, 10**5)
    return timings


def fresh_cost(scaled, timing):
    """By the pricer, which shares no bookkeeping with the annealing."""
    ways, compressions = listed(scaled, timing)
    pricer = RoutePricer(scaled, ways)
    missed = pricer.outcome(compressions).completions - scaled.order_rules.jobs["deadline"]
    return sum(pricer.cost_parts(compressions)) + MISSED_PRICE * missed.clip(0).sum()


@pytest.mark.parametrize("seed", range(40))
def test_the_kept_timetable_is_that_of_the_list_after_any_moves(seed):
    scaled = plant_search(seed, set(KINDS) - {"max_waits"}).scaled
    kept, trial = first_timings(scaled, 2)
    stretch, touched = Stretch(0, 40, 40, reach=8), np.array([NO_LIMIT, 0])
    record = Record(kept, trial, no_delays(kept), stretch, 0.0, 0.0, touched, np.zeros(2, int))
    before = kept.order.copy()
    annealing.try_moves(
        plant_of(scaled), record, annealing.Visit(stretch, 30, 0.3, 9.0, 0.0, 0.0), seed
    )
    assert not np.array_equal(before, kept.order)
    assert np.array_equal(kept.timed, trial.timed)
    assert kept.timed["cost"].sum() == pytest.approx(fresh_cost(scaled, kept))


@pytest.mark.parametrize("seed", range(40))
def test_annealing_a_stretch_leaves_a_workable_list_and_states_its_cost(seed):
    scaled = plant_search(seed).scaled
    timings = first_timings(scaled, 3)
    if timings[0].timed["cost"].max() == math.inf:
        assert "MAX_WAITS" in str(scaled.features)
        return
    chain = annealing.Chain(*timings, no_delays(timings[0]))
    visit = annealing.Visit(Stretch(5, 20, 24, reach=5), 300, 0.3, 5.0, 0.5, 0.1)
    cost = annealing.anneal(plant_of(scaled), chain, visit, seed)
    assert cost == pytest.approx(fresh_cost(scaled, chain.kept))
    assert sorted(chain.kept.order) == list(range(40))


@pytest.mark.parametrize("seed", range(40))
def test_the_tabu_searchs_longest_path_is_its_plans_makespan(seed):
    scaled = plant_search(seed, IN_A_GRAPH).scaled
    plant, ways = plant_of(scaled), listed(scaled, first_timings(scaled, 1)[0])[0]
    memory, graph = tabu.memory_from(plant, ways), empty_graph(plant, scaled.shortest[0], 0)
    found = tabu.search_tabu(plant, graph, memory, 200, seed)
    first, best = (RoutePricer(scaled, each).outcome(scaled.limits) for each in (ways, memory.best))
    assert found == best.completions.max() <= first.completions.max()


def planted(seed, *, dated):
    """Three centers of two machines, cut into operations so that none need ever be idle or late."""
    rng, jobs, finish = np.random.default_rng(seed), [], 60
    pieces = []
    for machine in range(6):
        cuts = [0, *np.sort(rng.choice(np.arange(1, finish), 4, replace=False)), finish]
        pieces += [(start, end, f"C{machine // 2}") for start, end in pairwise(cuts)]
    for start, end, center in sorted(pieces):
        free = [job for job in jobs if job["end"] <= start - 3 and len(job["route"]) < 3]
        if not free:
            jobs.append({"route": []})
        job = free[rng.integers(len(free))] if free else jobs[-1]
        job["route"].append(Operation(center, end - start))
        job["end"] = end
    dates = [{"due_time": job["end"] + 2, "tardiness_cost": 1} if dated else {} for job in jobs]
    parts = [
        Job(k, job["route"], **own) for k, (job, own) in enumerate(zip(jobs, dates, strict=True))
    ]
    return Instance.from_jobs(parts, [Machine(f"M{k}", f"C{k // 2}") for k in range(6)]), finish


@pytest.mark.parametrize("seed", range(5))
def test_it_reaches_a_planted_makespan(seed):
    shop, finish = planted(seed, dated=False)
    _, search = search_at(shop, (), finish)
    for _ in islice(deadlines.meet_deadlines(search, Experience()), 200):
        pass
    assert search.best.pricer.compressed_makespan == finish


@pytest.mark.parametrize("seed", range(5))
def test_it_reaches_a_planted_plan_without_tardiness(seed):
    _, search = search_at(planted(seed, dated=True)[0], (), 10**6)
    search.offer(np.asarray(search.scaled.routes.steps["first_way"], int))
    assert search.best.cost > 0
    for _ in islice(least_cost.lower_cost(search), 8000):
        if search.best.cost == 0:
            break
    assert search.best.cost == 0


def test_a_large_plants_first_plan_beats_every_simple_order_of_jobs():
    shop = flowtrim.generate("plant", 200, seed=1, machines=10)
    (_, search), (_, simple) = (search_at(shop, (), 10**6) for _ in range(2))
    least_cost.offer_first_plans(search)
    least_cost.price(simple, *JobOrders(simple.scaled, Finish(0, 0.0, 0.0), simple.clock).plan)
    assert search.best.cost < simple.best.cost


@pytest.mark.parametrize("seed", range(12))
def test_a_lines_plans_cost_no_more_with_routes(seed):
    book = random_book(seed, 6, kinds=["dues", "skips", "changeovers", "max_waits"], units=[1])
    scaling, search = search_at(book.with_routes(), (), 10**6)
    assert is_a_line(search.scaled)
    assert (
        not is_a_line(search_at(book.with_routes({"M1": 2}), (), 10**6)[1].scaled)
        or book.skipped[:, 0].all()
    )
    list(line_plans(search))
    assert scaling.money(search.best.cost) == flowtrim.solve(book, deadline=10**6).cost


def test_a_free_machine_takes_the_waiting_operation_of_the_job_that_comes_first():
    """A is first in the list, but the press does not wait for it."""
    shop = Instance.from_jobs(
        [
            Job("A", [Operation("Saw", 5), Operation("Press", 2)]),
            Job("B", [Operation("Press", 3)]),
            Job("C", [Operation("Press", 4)]),
            Job("D", [Operation("Press", 1)]),
        ],
        ["Saw", "Press"],
    )
    schedule = flowtrim.compress(shop, ["A", "C", "B", "D"], deadline=100).schedule
    assert dict(zip(schedule.sequence, schedule.ends[:, -1], strict=True)) == {
        "C": 4,
        "B": 7,
        "A": 9,
        "D": 10,
    }
