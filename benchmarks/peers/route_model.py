"""The least makespan of a shop with routes, for CP-SAT.

A work center is one cumulative constraint, which is exact for equal machines without changeovers.
Reads a question on standard input and prints the answer. Every number must be whole.
"""

import json
import sys
from collections import Counter, defaultdict
from itertools import pairwise

from ortools.sat.python import cp_model

shop, seconds = json.load(sys.stdin, parse_float=lambda text: int(float(text)))
sizes = Counter(machine.get("workCenter") or machine["name"] for machine in shop["machines"])
routes = [
    [[operation, *operation.get("alternatives", [])] for operation in job["route"]]
    for job in shop["jobs"]
]
horizon = sum(max(way["duration"] for way in ways) for route in routes for ways in route)
model, intervals = cp_model.CpModel(), defaultdict(list)
makespan = model.new_int_var(0, horizon, "")


def add_operation(ways):
    """Its interval, wherever it is done."""
    start = model.new_int_var(0, horizon, "")
    if len(ways) == 1:
        interval = model.new_fixed_size_interval_var(start, ways[0]["duration"], "")
        intervals[ways[0]["machine"]].append(interval)
        return interval
    durations = cp_model.Domain.from_values([way["duration"] for way in ways])
    size, choices = model.new_int_var_from_domain(durations, ""), []
    for way in ways:
        chosen = model.new_bool_var("")
        model.add(size == way["duration"]).only_enforce_if(chosen)
        intervals[way["machine"]].append(
            model.new_optional_fixed_size_interval_var(start, way["duration"], chosen, "")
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
