"""What a notebook shows of an instance or an answer: a few facts, and the first rows."""

from itertools import chain

from flowtrim.model.answers.results import Curve, Quote, Solution
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.instance import Instance, order_fields
from flowtrim.model.text import clipped, counted, first_few
from flowtrim.reports import quotes, tables, topics
from flowtrim.reports.html import markup
from flowtrim.reports.summary import curve_notes, summary

_MOST_ROWS, _MOST_MACHINES = 10, 8
_MOST_POINTS = 25
"""Room for a curve of the default size."""
_TO_FRAME = "to_frame() has them all"


def instance_html(instance: Instance) -> str:
    jobs, machines = len(instance.job_ids), len(instance.machine_names)
    facts = {
        "Instance": clipped(instance.name),
        "Size": f"{counted(jobs, 'job')} on {counted(machines, 'machine')}",
        "Machines": first_few(instance.machine_names, _MOST_MACHINES),
        "Can be shortened": counted(_count_shortenable(instance), "operation"),
        "Also has": ", ".join(field.table for field in order_fields(instance)),
        "Calendar": TimeWords(instance.calendar).key(),
    }
    rows = tables.jobs(instance, _MOST_ROWS, _MOST_MACHINES)
    head = markup.facts((label, words) for label, words in facts.items() if words)
    return head + markup.table(rows, "jobs", "to_dict() has them all")


def _count_shortenable(instance: Instance) -> int:
    operations = zip(
        instance.max_compressions.flat,
        chain.from_iterable(instance.modes),
        chain.from_iterable(instance.alternatives),
        strict=True,
    )
    return sum(
        bool(limit or modes or any(other.max_compression for other in others))
        for limit, modes, others in operations
    )


def solution_html(solution: Solution) -> str:
    parts = [markup.facts(summary(solution, None))]
    if solution.missed_deadlines and not solution.schedule:
        missed = tables.missed_deadlines(solution, None, _MOST_ROWS)
        parts.append(markup.table(missed, "jobs", "missed_deadlines has them all"))
    if solution.schedule and solution.machines:
        for title, things, rows, is_in_sheet in topics.news(solution, None, _MOST_ROWS):
            pointer = _TO_FRAME if is_in_sheet else "to_dict() has them all"
            parts += [markup.paragraph(f"{title}:"), markup.table(rows, things, pointer)]
        for things, rows in (
            ("late jobs", tables.late_jobs(solution, None, _MOST_ROWS)),
            ("operations", tables.what_to_shorten(solution, None, _MOST_ROWS)),
            ("jobs", tables.starts_and_ends(solution, _MOST_ROWS)),
        ):
            parts.append(markup.table(rows, things, _TO_FRAME) if rows.total else "")
    return "".join(parts)


def quote_html(quote: Quote) -> str:
    offers = markup.table(quotes.offers(quote), "offers", _TO_FRAME) if quote.offers else ""
    return markup.facts(quotes.quote_facts(quote)) + offers


def curve_html(curve: Curve) -> str:
    points = tables.curve_points(curve, curve.calendar, _MOST_POINTS)
    notes = map(markup.paragraph, curve_notes(curve, curve.calendar))
    return markup.table(points, "points", _TO_FRAME) + "".join(notes)
