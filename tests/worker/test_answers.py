from dataclasses import replace

import pytest

import flowtrim
from flowtrim import Comparison, Curve, CurvePoint, InvalidInput, Solution, Status, StopReason
from flowtrim.model.answers.results import MissedDeadline
from flowtrim_api import convert
from flowtrim_api.v1.run_service_pb2 import CurveGoal, QuoteGoal, RunRequest, SolveOptions
from flowtrim_worker import answers
from tests.sample_runs import FIELD_99, SMALL, SMALL_COST, slow


def feasible(**figures):
    plan = flowtrim.compress(SMALL, ["J1", "J2"], deadline=14)
    return Solution(status=Status.FEASIBLE, schedule=plan.schedule, **figures)


def relaxed(shortfall, cost):
    return feasible(cost=cost, missed_deadlines=(MissedDeadline("J1", shortfall),))


def unknown(*shortfalls, **figures):
    missed = tuple(MissedDeadline("J1", shortfall) for shortfall in shortfalls)
    return Solution(status=Status.UNKNOWN, missed_deadlines=missed, **figures)


def solve(request, earlier=None):
    return answers.solve(request, earlier, lambda _: None, lambda: False)


def test_the_better_solution_is_kept_whichever_came_first():
    pairs = [
        (feasible(cost=5, lower_bound=0), feasible(cost=6, lower_bound=4)),
        (feasible(cost=5, lower_bound=4), feasible(cost=5, lower_bound=3)),
        (feasible(budget=9, cost=9, makespan=13), feasible(budget=9, cost=6, makespan=14)),
        (feasible(cost=99), Solution(status=Status.UNKNOWN, earliest_finish=15)),
        (replace(feasible(cost=5 + 1e-12), status=Status.OPTIMAL), feasible(cost=5)),
        (feasible(budget=9, cost=6, makespan=13), feasible(budget=9, cost=9, makespan=13)),
        (unknown(1, 1, earliest_finish=20), unknown(3, earliest_finish=15)),
        (unknown(2), unknown(2, earliest_finish=15)),
        (unknown(budget=1, lower_bound=0), unknown(2, budget=1)),
        (unknown(budget=1, lower_bound=0.5), unknown(budget=1, lower_bound=0)),
        (unknown(2, budget=1), unknown(budget=1)),
        (replace(unknown(3), status=Status.INFEASIBLE), unknown(2)),
        (relaxed(1, cost=9), relaxed(2, cost=5)),
        (relaxed(0.1 + 0.2, cost=5), relaxed(0.3, cost=9)),
    ]
    for good, poor in pairs:
        assert answers.better(good, poor) == answers.better(poor, good) == good


def test_a_kept_solution_takes_the_new_stop_reason():
    late = feasible(cost=6, stop_reason=StopReason.TIME_LIMIT)

    kept = answers.better(feasible(cost=5), late)

    assert (kept.cost, kept.stop_reason) == (5, StopReason.TIME_LIMIT)


def test_a_kept_solution_takes_the_comparison_with_its_own_saving():
    present = Comparison(feasible=True, cost=10, earliest_finish=12, saving=4)

    kept = answers.better(feasible(cost=5), feasible(cost=6, comparison=present))

    assert kept.comparison == replace(present, saving=5)


@pytest.mark.parametrize(
    ("old", "new", "seconds"),
    [
        (feasible(cost=5, improved_seconds=2), feasible(cost=4), 7),
        (feasible(cost=5, improved_seconds=2), feasible(cost=6), 2),
        (feasible(cost=5, improved_seconds=2), feasible(cost=5, lower_bound=3), 2),
        (feasible(cost=0.1 + 0.2, improved_seconds=2), feasible(cost=0.3), 2),
        (feasible(cost=5, improved_seconds=12), feasible(cost=5), 9),
        (feasible(cost=5), feasible(cost=5), None),
        (feasible(cost=5), feasible(cost=4), 7),
        (unknown(), feasible(cost=0), 7),
        (replace(relaxed(2, cost=5), improved_seconds=2), relaxed(1, cost=5), 7),
        (feasible(budget=9, cost=5, makespan=14), feasible(budget=9, cost=5, makespan=13), 7),
    ],
)
def test_a_plan_that_a_retry_finds_again_keeps_its_time(old, new, seconds):
    retried = answers.delayed(replace(new, improved_seconds=1, solve_seconds=3), 6)

    kept = answers.better(old, retried)

    assert (kept.improved_seconds, kept.solve_seconds) == (seconds, 9)


def test_a_retry_keeps_the_deadlines_of_a_curve():
    request = RunRequest(instance=convert.instance_to_proto(SMALL), curve=CurveGoal(points=2))

    again = solve(request, flowtrim.curve(SMALL, [13, 15]))

    assert [point.deadline for point in again.points] == [13, 15]


def test_a_request_with_an_unknown_field_is_not_answered():
    request = RunRequest(instance=convert.instance_to_proto(SMALL), deadline=14)
    request.instance.jobs[1].MergeFromString(FIELD_99)

    with pytest.raises(InvalidInput, match=r"instance\.jobs\[1\]\.#99: is not a field"):
        solve(request)


def test_curves_keep_the_better_of_each_point():
    def curve(*costs):
        points = (
            CurvePoint(deadline=deadline, status=Status.FEASIBLE, cost=cost)
            for deadline, cost in enumerate(costs)
        )
        return Curve(points=tuple(points))

    assert answers.better(curve(9, 5, 1), curve(None, 4, 2)) == curve(9, 4, 1)
    assert answers.better(curve(9, 5, 1), curve(9)) == curve(9, 5, 1)


@pytest.mark.parametrize(
    ("goal", "figures"),
    [
        ({"deadline": 14}, {"cost": SMALL_COST, "lower_bound": SMALL_COST}),
        ({"budget": SMALL_COST}, {"makespan": 14}),
        ({"quote": QuoteGoal(job_id="J1")}, {"offers": 5}),
        ({"curve": CurveGoal(deadlines=[14, 16])}, {"points": 2, "points_proved": 2}),
    ],
)
def test_each_goal_is_answered_and_survives_storage(goal, figures):
    request = RunRequest(instance=convert.instance_to_proto(SMALL), **goal)

    found = solve(request)
    stored = answers.to_stored(found)

    assert {name: getattr(stored.progress, name) for name in figures} == figures
    assert answers.from_stored(stored).to_dict() == found.to_dict()
    assert answers.to_stored(solve(request, found)).progress == stored.progress


def test_a_retry_starts_from_the_earlier_sequence():
    hard = slow()
    request = RunRequest(
        instance=convert.instance_to_proto(hard.instance),
        deadline=hard.deadline,
        options=SolveOptions(method="METHOD_HEURISTIC", max_iterations=1),
    )
    earlier = flowtrim.solve(
        hard.instance, deadline=hard.deadline, method="heuristic", max_iterations=30
    )

    assert solve(request, earlier).cost <= earlier.cost < solve(request).cost


def test_a_routed_retry_starts_from_more_than_the_earlier_sequence():
    plant = flowtrim.generate("dates", 12, seed=1, machines=3).with_routes({"M2": 2})
    options = SolveOptions(method="METHOD_HEURISTIC", max_iterations=1)
    request = RunRequest(instance=convert.instance_to_proto(plant), options=options)
    earlier = flowtrim.solve(plant, method="heuristic", max_iterations=100)

    again = solve(request, answers.from_stored(answers.to_stored(earlier)))

    request.options.start_from.extend(earlier.sequence)
    assert again.cost <= earlier.cost < solve(request).cost


def test_a_quote_is_kept_until_its_retry_has_reached_the_earliest_offer():
    whole = flowtrim.quote(SMALL, "J1")
    again = replace(whole, base_cost=1)

    for offers in ((), whole.offers[1:]):
        assert answers.better(whole, replace(again, offers=offers)) == whole
    assert answers.better(whole, again) == again


def test_a_solution_kept_from_an_earlier_release_gains_the_count_of_fixed_jobs():
    kept = answers.better(feasible(cost=5), feasible(cost=6, fixed_jobs=1))
    assert (kept.cost, kept.fixed_jobs) == (5, 1)
