"""The interval model for CP-SAT. Reads a question on standard input and prints the answer."""

import json
import sys
from itertools import combinations, pairwise

from ortools.sat.python import cp_model

durations, limits, costs, deadline, seconds = json.load(sys.stdin)
jobs, machines = range(len(durations)), range(len(durations[0]))
model = cp_model.CpModel()
operations = [
    [
        model.new_interval_var(
            model.new_int_var(0, deadline, ""),
            model.new_int_var(duration - limit, duration, ""),
            model.new_int_var(0, deadline, ""),
            "",
        )
        for duration, limit in zip(durations[job], limits[job], strict=True)
    ]
    for job in jobs
]
for route in operations:
    for earlier, later in pairwise(route):
        model.add(earlier.end_expr() <= later.start_expr())
for machine in machines:
    model.add_no_overlap(route[machine] for route in operations)
    # Redundant, but it gives the linear relaxation each machine's load.
    model.add(sum(route[machine].size_expr() for route in operations) <= deadline)
# On two machines some optimum has one sequence on both, so only longer lines must ask for it.
for one, other in combinations(operations if len(machines) > 2 else [], 2):
    before = model.new_bool_var("")
    for mine, theirs in zip(one, other, strict=True):
        model.add(mine.end_expr() <= theirs.start_expr()).only_enforce_if(before)
        model.add(theirs.end_expr() <= mine.start_expr()).only_enforce_if(~before)
model.minimize(
    sum(
        costs[job][machine] * (durations[job][machine] - operations[job][machine].size_expr())
        for job in jobs
        for machine in machines
    )
)
solver = cp_model.CpSolver()
solver.parameters.max_time_in_seconds = seconds
# Its portfolio of searches needs eight workers, however few cores they share.
solver.parameters.num_workers = 8
status = solver.solve(model)
found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
cost = solver.objective_value if found else None
json.dump([cost, status == cp_model.OPTIMAL, solver.wall_time], sys.stdout)
