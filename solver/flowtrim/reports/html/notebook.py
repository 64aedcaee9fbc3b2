"""What a notebook shows of an instance or an answer: a few facts, and the first rows."""

from flowtrim.model.answers.results import Curve, Solution
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.instance import Instance, order_fields
from flowtrim.model.text import clipped, counted, first_few
from flowtrim.reports import tables
from flowtrim.reports.html import markup
from flowtrim.reports.summary import curve_notes, summary

_MOST_ROWS, _MOST_MACHINES = 10, 8
_MOST_POINTS = 25
"""Room for a curve of the default size."""
_TO_FRAME = "to_frame() has them all"


def instance_html(instance: Instance) -> str:
    jobs, machines = instance.durations.shape
    shortenable = (instance.max_compressions > 0).sum() + sum(
        bool(modes) for row in instance.modes for modes in row
    )
    facts = {
        "Instance": clipped(instance.name),
        "Size": f"{counted(jobs, 'job')} on {counted(machines, 'machine')}",
        "Machines": first_few(instance.machine_names, _MOST_MACHINES),
        "Can be shortened": counted(int(shortenable), "operation"),
        "Also has": ", ".join(field.table for field in order_fields(instance)),
        "Calendar": TimeWords(instance.calendar).key(),
    }
    rows = tables.jobs(instance, _MOST_ROWS, _MOST_MACHINES)
    head = markup.facts((label, words) for label, words in facts.items() if words)
    return head + markup.table(rows, "jobs", "to_dict() has them all")


def solution_html(solution: Solution) -> str:
    parts = [markup.facts(summary(solution, None))]
    if solution.missed_deadlines:
        missed = tables.missed_deadlines(solution, None, _MOST_ROWS)
        parts.append(markup.table(missed, "jobs", "missed_deadlines has them all"))
    if solution.schedule and solution.machines:
        for things, rows in (
            ("late jobs", tables.late_jobs(solution, None, _MOST_ROWS)),
            ("operations", tables.what_to_shorten(solution, None, _MOST_ROWS)),
            ("jobs", tables.starts_and_ends(solution, _MOST_ROWS)),
        ):
            parts.append(markup.table(rows, things, _TO_FRAME) if rows.total else "")
    return "".join(parts)


def curve_html(curve: Curve) -> str:
    points = tables.curve_points(curve, curve.calendar, _MOST_POINTS)
    notes = map(markup.paragraph, curve_notes(curve, curve.calendar))
    return markup.table(points, "points", _TO_FRAME) + "".join(notes)
