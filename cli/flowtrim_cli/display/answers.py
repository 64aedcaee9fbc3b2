"""Bounds, curves, quotes and verdicts in words and tables."""

import numpy as np

from flowtrim import Bounds, Calendar, Curve, Instance, Quote, SequenceCurve, Status, Verdict
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.instance import in_working_time, order_fields
from flowtrim.model.scope import scope_words
from flowtrim.model.text import first_few, precise, rounded
from flowtrim.reports.quotes import offers, quote_facts
from flowtrim.reports.summary import curve_notes
from flowtrim.reports.tables import curve_points
from flowtrim_cli.display.text import columns, facts

_MOST_BREAKPOINTS = 40
"""Rows printed, to keep the report short. `--output` saves them all."""


def bounds_report(
    bounds: Bounds, deadline: float | None, instance: Instance, fixed_jobs: int = 0
) -> list[str]:
    instance, words = in_working_time(instance), TimeWords(instance.calendar)
    compressed = _makespan(
        words,
        bounds.compressed_makespan,
        "at any cost" if order_fields(instance) else "with everything shortened",
        None if bounds.compressed_proved else bounds.compressed_lower_bound,
    )
    nominal = _makespan(
        words,
        bounds.nominal_makespan,
        "with nothing shortened",
        None if bounds.nominal_proved else bounds.nominal_lower_bound,
    )
    order = "  by first start" if instance.has_routes else "  in the sequence"
    lines: list[tuple[str, str | None]] = [
        ("Compressed makespan", compressed),
        (order, first_few(bounds.compressed_sequence)),
        ("Nominal makespan", nominal),
        (order, first_few(bounds.nominal_sequence)),
    ]
    if deadline is not None:
        verdict = _feasibility(bounds)
        if words.calendar:
            lines.append(("Deadline", f"{words.exact_end(deadline)} {verdict}"))
        else:
            lines.append((f"Deadline {precise(deadline)}", verdict))
    lines.append(("Calendar", words.key()))
    report = facts(lines)
    if np.isfinite([instance.due_times, instance.deadlines]).any():
        report.append("Both makespans leave out due times and the jobs' own deadlines.")
    if scope := scope_words(fixed_jobs, len(instance.job_ids)):
        report.append(f"These figures are for this shop{scope}.")
    return report


def _makespan(words: TimeWords, makespan: float, how: str, open_bound: float | None) -> str:
    finish = words.exact_end(makespan)
    if open_bound is None:
        return f"{finish}, the best finish {how}"
    return f"{finish}, the best found {how}; nothing ends before {words.end(open_bound, precise)}"


def _feasibility(bounds: Bounds) -> str:
    if bounds.feasibility == Status.INFEASIBLE:
        return "cannot be met"
    verdict = "can be met" if bounds.feasibility == Status.FEASIBLE else "is not ruled out"
    if not bounds.cost_lower_bound:
        return verdict
    return f"{verdict}, and costs at least {rounded(bounds.cost_lower_bound)}"


def curve_report(curve: Curve, calendar: Calendar | None) -> list[str]:
    points = curve_points(curve, calendar, len(curve.points))
    return [*columns(points), *curve_notes(curve, calendar)]


def sequence_curve_report(curve: SequenceCurve, calendar: Calendar | None) -> list[str]:
    if not curve.points:
        return ["This sequence cannot meet every job's own deadline: `solve` lists those missed."]
    lines = columns(curve_points(curve, calendar, _MOST_BREAKPOINTS))
    if (rest := len(curve.points) - _MOST_BREAKPOINTS) > 0:
        lines.append(f"... and {rest:,} more points: --output curve.csv saves them all")
    return [*lines, *curve_notes(curve, calendar)]


def quote_report(quote: Quote) -> list[str]:
    table = columns(offers(quote))
    return [*facts(quote_facts(quote)), *([""] if table else []), *table]


def verdict_report(verdict: Verdict, calendar: Calendar | None) -> list[str]:
    if not verdict:
        return ["The schedule is not valid:", *(f"  {each}" for each in verdict.violations)]
    words = TimeWords(calendar)
    known = [
        ("Cost", None if verdict.cost is None else precise(verdict.cost)),
        ("Finish", None if verdict.makespan is None else words.exact_end(verdict.makespan)),
        ("Calendar", words.key()),
    ]
    return ["The schedule is valid.", *facts(known)]
