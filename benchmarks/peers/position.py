"""HiGHS on the position model: a binary for each job and place, compression split by place."""

import math

import highspy

from flowtrim import Instance


def solve(instance: Instance, deadline: float, seconds: float) -> tuple[float | None, bool, float]:
    """The best cost, whether it is proved, and the seconds taken once the model is built."""
    jobs, machines = instance.durations.shape
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    highs.setOptionValue("time_limit", seconds)

    def variable(most: float, cost: float = 0.0) -> int:
        highs.addCol(cost, 0, most, 0, [], [])
        return highs.getNumCol() - 1

    def row(lower: float, upper: float, terms: dict[int, float]) -> None:
        highs.addRow(lower, upper, len(terms), list(terms), list(terms.values()))

    placed = [[variable(1) for _ in range(jobs)] for _ in range(jobs)]
    highs.changeColsIntegrality(jobs * jobs, range(jobs * jobs), [1] * (jobs * jobs))
    for index in range(jobs):
        row(1, 1, dict.fromkeys(placed[index], 1.0))
        row(1, 1, {places[index]: 1.0 for places in placed})
    ends = [[variable(deadline) for _ in range(machines)] for _ in range(jobs)]
    for place in range(jobs):
        for machine in range(machines):
            start = variable(deadline)
            lasts = {ends[place][machine]: 1.0, start: -1.0}
            for job in range(jobs):
                lasts[placed[job][place]] = -instance.durations[job, machine]
                if limit := instance.max_compressions[job, machine]:
                    cut = variable(limit, instance.unit_costs[job, machine])
                    row(-math.inf, 0, {cut: 1.0, placed[job][place]: -limit})
                    lasts[cut] = 1.0
            row(0, 0, lasts)
            if place:
                row(0, math.inf, {start: 1.0, ends[place - 1][machine]: -1.0})
            if machine:
                row(0, math.inf, {start: 1.0, ends[place][machine - 1]: -1.0})
    highs.run()
    found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    proved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if found else None, proved, highs.getRunTime()
