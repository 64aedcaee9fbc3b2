"""Bounds, curves and verdicts in words and tables."""

import numpy as np

from flowtrim import Bounds, Curve, Instance, SequenceCurve, Status, Verdict
from flowtrim.model.instance import order_fields
from flowtrim.model.text import Cell, precise, rounded
from flowtrim_cli.display.summary import STOPS
from flowtrim_cli.display.text import facts, first_few, table

_MOST_BREAKPOINTS = 40
"""Rows printed, to keep the report short. `--output` saves them all."""
_JOBS_PER_POINT = 7
"""Ids shown of each point's sequence, which shares its line with four other columns."""


def bounds_report(bounds: Bounds, deadline: float | None, instance: Instance) -> list[str]:
    compressed = _makespan(
        bounds.compressed_makespan,
        "at any cost" if order_fields(instance) else "with everything shortened",
        None if bounds.compressed_proved else bounds.compressed_lower_bound,
    )
    nominal = _makespan(
        bounds.nominal_makespan,
        "with nothing shortened",
        None if bounds.nominal_proved else bounds.nominal_lower_bound,
    )
    lines = [
        ("Compressed makespan", compressed),
        ("  in the sequence", first_few(bounds.compressed_sequence)),
        ("Nominal makespan", nominal),
        ("  in the sequence", first_few(bounds.nominal_sequence)),
    ]
    if deadline is not None:
        lines.append((f"Deadline {precise(deadline)}", _feasibility(bounds)))
    if np.isfinite([instance.due_times, instance.deadlines]).any():
        return [*facts(lines), "Both makespans leave out due times and the jobs' own deadlines."]
    return facts(lines)


def _makespan(makespan: float, how: str, open_bound: float | None) -> str:
    if open_bound is None:
        return f"{precise(makespan)}, the best finish {how}"
    return f"{precise(makespan)}, the best found {how}; nothing ends before {precise(open_bound)}"


def _feasibility(bounds: Bounds) -> str:
    if bounds.feasibility == Status.INFEASIBLE:
        return "cannot be met"
    verdict = "can be met" if bounds.feasibility == Status.FEASIBLE else "is not ruled out"
    if not bounds.cost_lower_bound:
        return verdict
    return f"{verdict}, and costs at least {rounded(bounds.cost_lower_bound)}"


def curve_report(curve: Curve) -> list[str]:
    rows: list[list[Cell]] = [
        [
            p.deadline,
            p.cost,
            p.lower_bound,
            p.status.lower(),
            first_few(p.sequence, _JOBS_PER_POINT),
        ]
        for p in curve.points
    ]
    lines = table([["Deadline", "Cost", "Bound", "Status", "Sequence"], *rows])
    if curve.linear:
        lines.append("The cost is one straight line from the compressed to the nominal makespan.")
    else:
        lines.append("The cost can jump between these deadlines: do not interpolate.")
    if curve.stop_reason in STOPS:
        lines.append(f"Stopped {STOPS[curve.stop_reason]}, after {curve.solve_seconds:.1f} s.")
    return lines


def sequence_curve_report(curve: SequenceCurve) -> list[str]:
    if not curve.points:
        return ["This sequence cannot meet every job's own deadline: `solve` lists those missed."]
    rows = [(point.deadline, point.cost) for point in curve.points[:_MOST_BREAKPOINTS]]
    lines = table([("Deadline", "Cost"), *rows])
    if rest := len(curve.points) - len(rows):
        lines.append(f"... and {rest:,} more points: --output curve.csv saves them all")
    return [*lines, "For this sequence, the cost is a straight line from each point to the next."]


def verdict_report(verdict: Verdict) -> list[str]:
    if not verdict:
        return ["The schedule is not valid:", *(f"  {each}" for each in verdict.violations)]
    figures = (("Cost", verdict.cost), ("Finish", verdict.makespan))
    known = [(label, precise(value)) for label, value in figures if value is not None]
    return ["The schedule is valid.", *facts(known)]
