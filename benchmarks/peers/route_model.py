"""The least makespan of a shop with routes, for CP-SAT.

A work center is one cumulative constraint, which is exact for equal machines without changeovers.
Reads a question on standard input and prints the answer. Every duration must be whole.
"""

import json
import sys
from collections import Counter, defaultdict
from itertools import pairwise

from ortools.sat.python import cp_model

shop, seconds = json.load(sys.stdin)
sizes = Counter(machine.get("workCenter") or machine["name"] for machine in shop["machines"])


def ways_of(operation):
    """The duration on each machine or work center that can do it."""
    ways = [operation, *operation.get("alternatives", [])]
    return {way["machine"]: int(way["duration"]) for way in ways}


routes = [list(map(ways_of, job["route"])) for job in shop["jobs"]]
horizon = sum(max(ways.values()) for route in routes for ways in route)
model, intervals = cp_model.CpModel(), defaultdict(list)
makespan = model.new_int_var(0, horizon, "")


def add_operation(ways):
    """Its interval, wherever it is done."""
    start = model.new_int_var(0, horizon, "")
    if len(ways) == 1:
        ((name, duration),) = ways.items()
        intervals[name].append(model.new_fixed_size_interval_var(start, duration, ""))
        return intervals[name][-1]
    durations = cp_model.Domain.from_values(list(ways.values()))
    size, choices = model.new_int_var_from_domain(durations, ""), []
    for name, duration in ways.items():
        chosen = model.new_bool_var("")
        model.add(size == duration).only_enforce_if(chosen)
        intervals[name].append(
            model.new_optional_fixed_size_interval_var(start, duration, chosen, "")
        )
        choices.append(chosen)
    model.add_exactly_one(choices)
    return model.new_interval_var(start, size, model.new_int_var(0, horizon, ""), "")


for route in routes:
    operations = [add_operation(ways) for ways in route]
    for earlier, later in pairwise(operations):
        model.add(earlier.end_expr() <= later.start_expr())
    model.add(operations[-1].end_expr() <= makespan)
for name, work in intervals.items():
    assert sizes[name], f"{name} is named apart from its work center"
    if sizes[name] == 1:
        model.add_no_overlap(work)
    else:
        model.add_cumulative(work, [1] * len(work), sizes[name])
model.minimize(makespan)

solver = cp_model.CpSolver()
solver.parameters.max_time_in_seconds = seconds
solver.parameters.num_workers = 8
status = solver.solve(model)
found = solver.objective_value if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
json.dump([found, solver.best_objective_bound, solver.wall_time], sys.stdout)
