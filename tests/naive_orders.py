"""Slow, obvious answers for order books: a linear programme for each sequence, and enumeration.

Written from the meaning of the fields alone. Nothing here is shared with the solver.
"""

import math
from itertools import pairwise

import highspy

from tests.naive import orders as sequences

_LP = highspy.Highs()
_LP.setOptionValue("output_flag", False)
_LP.setOptionValue("presolve", "off")
_LP.setOptionValue("primal_feasibility_tolerance", 1e-9)
_LP.setOptionValue("dual_feasibility_tolerance", 1e-9)


def family(shop, job):
    return shop.families[job] or shop.job_ids[job]


def changeover(shop, machine, before, after):
    """The time and cost between two families. `before` is empty on a machine not yet set up."""
    rules = {(rule[0], rule[1]): (rule[2], rule[3]) for rule in shop.changeovers[machine]}
    if not before:
        return 0, 0
    if before == after:
        return rules.get((before, after), (0, 0))
    for pair in (before, after), ("", after), (before, ""), ("", ""):
        if pair in rules:
            return rules[pair]
    return 0, 0


def route(shop, job):
    return [machine for machine, skipped in enumerate(shop.skipped[job]) if not skipped]


def queue(shop, sequence, machine):
    """For each visitor: the job before it, the job, and its changeover's time and cost."""
    previous, before = None, shop.initial_families[machine]
    for job in sequence:
        if not shop.skipped[job, machine]:
            yield previous, job, *changeover(shop, machine, before, family(shop, job))
            previous, before = job, family(shop, job)


def changeover_cost(shop, sequence):
    machines = range(len(shop.machine_names))
    return sum(cost for machine in machines for *_, cost in queue(shop, sequence, machine))


def pieces(shop, job, machine):
    """The length and the price of each part of an operation's compression."""
    steps = [(0, shop.unit_costs[job, machine]), *shop.price_steps[job][machine]]
    limit = shop.max_compressions[job, machine]
    edges = [min(above, limit) for above, _ in steps] + [limit]
    return [(edges[k + 1] - edges[k], price) for k, (_, price) in enumerate(steps)]


def compression_cost(shop, job, machine, compression):
    total = 0
    for length, price in pieces(shop, job, machine):
        total += price * min(length, compression)
        compression -= min(length, compression)
    return total


class Programme:
    """One sequence's rules, all but the jobs' deadlines. A sum is a dict of column: factor."""

    def __init__(self, shop, sequence, compressions=None):
        self.shop, self.limits, self.rows = shop, [], []
        self.starts, self.ends, self.last, self.cost = {}, {}, {}, {}
        self.fixed_cost = changeover_cost(shop, sequence)
        self.makespan = self.column()
        for job in sequence:
            self._add_job(job, compressions)
        for machine, ready in enumerate(shop.ready_times):
            for previous, job, time, _ in queue(shop, sequence, machine):
                start = self.starts[job, machine]
                if previous is None:
                    self.row(ready + time, {start: 1})
                else:
                    self.row(time, {start: 1, self.ends[previous, machine]: -1})

    def _add_job(self, job, compressions):
        shop, machines = self.shop, route(self.shop, job)
        for machine in machines:
            start = self.starts[job, machine] = self.column(shop.release_times[job])
            end = self.ends[job, machine] = self.column()
            length, terms = shop.durations[job, machine], {end: 1, start: -1}
            if compressions is None:
                for most, price in pieces(shop, job, machine):
                    cut = self.column(0, most)
                    terms[cut], self.cost[cut] = 1, price
            else:
                length -= compressions[job][machine]
            self.row(length, terms, length)
        for machine, following in pairwise(machines):
            wait = {self.starts[job, following]: 1, self.ends[job, machine]: -1}
            self.row(shop.min_waits[job, machine], wait, shop.max_waits[job, machine])
        last = self.last[job] = self.ends[job, machines[-1]]
        self.row(0, {self.makespan: 1, last: -1})
        if shop.tardiness_costs[job]:
            self.cost[self.excess(job, shop.due_times[job])] = shop.tardiness_costs[job]

    def column(self, least=0, most=math.inf):
        self.limits.append((least, most))
        return len(self.limits) - 1

    def row(self, least, terms, most=math.inf):
        self.rows.append((least, most, terms))

    def cap(self, terms, most):
        if most is not None:
            self.row(-math.inf, terms, most)

    def excess(self, job, moment):
        """A column that is at least the time by which the job ends after `moment`."""
        excess = self.column()
        self.cap({self.last[job]: 1, excess: -1}, moment)
        return excess

    def with_deadlines(self):
        for job, last in self.last.items():
            self.cap({last: 1}, self.shop.deadlines[job])
        return self

    def least(self, terms):
        """The least value of a sum; None if the rules cannot be kept."""
        _LP.clearModel()
        _LP.addVars(len(self.limits), *zip(*self.limits, strict=True))
        for least, most, row in self.rows:
            _LP.addRow(least, most, len(row), list(row), list(row.values()))
        _LP.changeColsCost(len(terms), list(terms), list(terms.values()))
        _LP.run()
        status = _LP.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        assert status == highspy.HighsModelStatus.kOptimal, status
        return _LP.getObjectiveValue()


def price(shop, sequence, deadline=None, budget=None):
    """One sequence's least cost, or its earliest finish within a budget. None if there is none."""
    lp = Programme(shop, sequence).with_deadlines()
    if budget is not None:
        lp.cap(lp.cost, budget - lp.fixed_cost)
        return lp.least({lp.makespan: 1})
    lp.cap({lp.makespan: 1}, deadline)
    cost = lp.least(lp.cost)
    return None if cost is None else cost + lp.fixed_cost


def finish(shop, sequence, *, compressed):
    """The earliest finish at any cost, or with nothing bought, whatever the jobs' dates."""
    lp = Programme(shop, sequence, None if compressed else 0 * shop.durations)
    return lp.least({lp.makespan: 1})


def shortfall(shop, sequence):
    """The least total time by which the jobs miss their own deadlines."""
    lp = Programme(shop, sequence)
    return lp.least({lp.excess(job, shop.deadlines[job]): 1 for job in sequence})


def latest_ends(shop, sequence, compressions, ends):
    """How late each operation could end, with these compressions and no more makespan or cost.

    Both tables are by job, not by place in the sequence.
    """
    lp = Programme(shop, sequence, compressions).with_deadlines()
    finishes = {job: ends[job][route(shop, job)[-1]] for job in sequence}
    lp.cap({lp.makespan: 1}, max(finishes.values()))
    for job in sequence:
        if shop.tardiness_costs[job]:
            lp.cap({lp.last[job]: 1}, max(finishes[job], shop.due_times[job]))
    return {operation: -lp.least({end: -1}) for operation, end in lp.ends.items()}


def best(measure, shop, prefix=(), **keywords):
    """The least that `price`, `finish` or `shortfall` gives over all sequences."""
    values = (measure(shop, sequence, **keywords) for sequence in sequences(shop, prefix))
    return min((value for value in values if value is not None), default=None)
