"""The paper's experiment, with the true optimum beside its heuristic and its bound."""

from statistics import mean, median

import numpy as np

import flowtrim
from benchmarks.measure import percent, table


def repeat() -> None:
    """100 instances of 100 jobs, at T = (T1 + T2) / 2. A limit above its duration is clipped."""
    rng = np.random.default_rng(1986)
    runs = []
    for _ in range(100):
        durations, nothing = rng.integers(1, 51, (100, 2)), np.zeros(100)
        limits = np.minimum(rng.integers(1, 26, 100), durations[:, 0])
        costs = rng.uniform(0, 10, 100)
        shop = flowtrim.Instance.from_arrays(
            durations, np.c_[limits, nothing], np.c_[costs, nothing]
        )
        found = flowtrim.bounds(shop)
        deadline = (found.compressed_makespan + found.nominal_makespan) / 2
        paper, best = (
            flowtrim.solve(shop, deadline=deadline, method=m) for m in ("paper", "exact")
        )
        assert best.status == "OPTIMAL"
        bound = flowtrim.bounds(shop, deadline=deadline).cost_lower_bound
        spread = found.nominal_makespan - found.compressed_makespan
        runs.append((spread, paper.cost, best.cost, bound))

    groups = {
        "T2 - T1 > 5": [run for run in runs if run[0] > 5],
        "0 < T2 - T1 <= 5": [run for run in runs if 0 < run[0] <= 5],
    }
    rows = []
    for name, group in groups.items():
        for label, top, bottom in (
            ("heuristic / LB", 1, 3),
            ("heuristic / optimum", 1, 2),
            ("optimum / LB", 2, 3),
        ):
            excess = [run[top] / run[bottom] - 1 for run in group]
            rows.append(
                (name, len(group), label, *(percent(f(excess)) for f in (mean, median, max)))
            )
    header = ("Instances", "Count", "Excess of", "Mean", "Median", "Worst")
    table("The paper's experiment", header, rows)
