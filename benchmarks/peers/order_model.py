"""An order book for CP-SAT: intervals, a literal for each pair of jobs, circuits for changeovers.

A machine's intervals lie on its own clock, which stands still during its stops.
Reads a question on standard input and prints the answer. Every number must be whole.
"""

import json
import sys
from itertools import combinations, pairwise, permutations

from ortools.sat.python import cp_model

book, deadline, seconds = json.load(sys.stdin, parse_float=lambda text: int(float(text)))
jobs, machines = book["jobs"], book["machines"]
families = [job.get("family") or job["id"] for job in jobs]
every_operation = [operation for job in jobs for operation in job["operations"]]
horizon = deadline or (
    max(job.get("releaseTime", 0) for job in jobs)
    + max(machine["readyTime"] for machine in machines)
    + sum(operation["duration"] + operation.get("minWait", 0) for operation in every_operation)
    + len(jobs)
    * sum(max([0, *(r["duration"] for r in m.get("changeovers", []))]) for m in machines)
    + sum(stop["end"] - stop["start"] for m in machines for stop in m.get("stops", []))
)
model, costs = cp_model.CpModel(), []


def stops_of(machine):
    """Rows (start, end), which must not overlap."""
    return sorted((stop["start"], stop["end"]) for stop in machines[machine].get("stops", []))


def ready_reading(machine):
    ready = machines[machine]["readyTime"]
    return ready - sum(min(end, ready) - min(start, ready) for start, end in stops_of(machine))


def moment(machine, reading):
    """The moment at which the machine's clock shows a reading: one literal for each window."""
    stops = [stop for stop in stops_of(machine) if stop[0] < horizon]
    if not stops:
        return reading
    real, opening, stopped, windows = model.new_int_var(0, horizon, ""), 0, 0, {}
    for start, end in [*stops, (horizon, horizon + 1)]:
        windows[stopped] = model.new_bool_var("")
        model.add_linear_constraint(real, opening, start).only_enforce_if(windows[stopped])
        opening, stopped = end, stopped + end - start
    model.add_exactly_one(windows.values())
    model.add(real == reading + sum(offset * chosen for offset, chosen in windows.items()))
    return real


def add_length(operation):
    duration, limit, price = (operation[key] for key in ("duration", "maxCompression", "unitCost"))
    if modes := operation.get("modes"):
        size = model.new_int_var(min(mode["duration"] for mode in modes), duration, "")
        chosen = [(model.new_bool_var(""), mode) for mode in modes]
        model.add_at_most_one(on for on, _ in chosen)
        model.add(size == duration - sum(on * (duration - mode["duration"]) for on, mode in chosen))
        costs.extend(on * mode["cost"] for on, mode in chosen)
        return size
    size = model.new_int_var(duration - limit, duration, "")
    costs.append(price * (duration - size))
    for step in operation.get("priceSteps", []):
        beyond = model.new_int_var(0, limit, "")
        model.add(beyond >= duration - size - step["above"])
        costs.append((step["unitCost"] - price) * beyond)
        price = step["unitCost"]
    return size


def add_job(job):
    """Its interval on each machine that it visits."""
    route, starts, ends = {}, {}, {}
    for machine, operation in enumerate(job["operations"]):
        if operation.get("skipped"):
            continue
        start, end = (model.new_int_var(ready_reading(machine), horizon, "") for _ in range(2))
        route[machine] = model.new_interval_var(start, add_length(operation), end, "")
        starts[machine], ends[machine] = moment(machine, start), moment(machine, end)
        model.add(starts[machine] >= job.get("releaseTime", 0))
        model.add(ends[machine] >= starts[machine])
    for earlier, later in pairwise(route):
        operation = job["operations"][earlier]
        wait = starts[later] - ends[earlier]
        model.add_linear_constraint(
            wait, operation.get("minWait", 0), operation.get("maxWait", horizon)
        )
    end = ends[max(route)]
    model.add(end <= job.get("deadline", horizon))
    if job.get("tardinessCost"):
        tardiness = model.new_int_var(0, horizon, "")
        model.add(tardiness >= end - job["dueTime"])
        costs.append(job["tardinessCost"] * tardiness)
    return route


def add_changeovers(machine, visitors):
    rules = {(r["fromFamily"], r["toFamily"]): r for r in machines[machine]["changeovers"]}

    def follow(old, job, free):
        new = families[job]
        pairs = [(old, new)] if old == new else [(old, new), ("", new), (old, ""), ("", "")]
        rule = next((rules[p] for p in pairs if old and p in rules), {"duration": 0, "cost": 0})
        chosen = model.new_bool_var("")
        model.add(routes[job][machine].start_expr() >= free + rule["duration"]).only_enforce_if(
            chosen
        )
        costs.append(rule["cost"] * chosen)
        return chosen

    initial, ready = machines[machine].get("initialFamily"), ready_reading(machine)
    arcs = [(len(jobs), job, follow(initial, job, ready)) for job in visitors]
    arcs += [(job, len(jobs), model.new_bool_var("")) for job in visitors]
    for one, other in permutations(visitors, 2):
        chosen = follow(families[one], other, routes[one][machine].end_expr())
        model.add_implication(chosen, before[one, other])
        arcs.append((one, other, chosen))
    model.add_circuit(arcs)


routes, before = [add_job(job) for job in jobs], {}
places = [model.new_int_var(0, len(jobs) - 1, "") for _ in jobs]
has_skips = any(len(route) < len(machines) for route in routes)
for one, other in combinations(range(len(jobs)), 2):
    before[one, other] = model.new_bool_var("")
    before[other, one] = ~before[one, other]
    for first, second in ((one, other), (other, one)):
        if has_skips:  # Without a machine that all jobs visit, the pairs could form a circle.
            model.add(places[first] < places[second]).only_enforce_if(before[first, second])
        for machine in routes[one].keys() & routes[other].keys():
            in_turn = routes[first][machine].end_expr() <= routes[second][machine].start_expr()
            model.add(in_turn).only_enforce_if(before[first, second])
for machine, description in enumerate(machines):
    visitors = [job for job, route in enumerate(routes) if machine in route]
    model.add_no_overlap(routes[job][machine] for job in visitors)
    # Redundant, but it gives the linear relaxation each machine's load.
    model.add(sum(routes[job][machine].size_expr() for job in visitors) <= horizon)
    if description.get("changeovers") and visitors:
        add_changeovers(machine, visitors)
model.minimize(sum(costs))

solver = cp_model.CpSolver()
solver.parameters.max_time_in_seconds = seconds
solver.parameters.num_workers = 8
status = solver.solve(model)
cost = solver.objective_value if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
json.dump([cost, max(solver.best_objective_bound, 0), solver.wall_time], sys.stdout)
