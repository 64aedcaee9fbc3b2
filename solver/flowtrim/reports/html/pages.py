"""An answer as one web page: its report and its chart, with nothing to fetch."""

from base64 import b64encode
from collections.abc import Sequence

from flowtrim.model.answers.derived import is_order_book
from flowtrim.model.answers.results import Curve, SequenceCurve, Solution
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.errors import Fault
from flowtrim.model.instance import Instance
from flowtrim.reports import tables
from flowtrim.reports.charts.web import chart
from flowtrim.reports.html import markup
from flowtrim.reports.html.document import document, section
from flowtrim.reports.summary import curve_notes, summary

_MOST_ROWS = 5000
"""Of a table. A browser takes seconds to lay out many more."""


def solution_page(
    solution: Solution, instance: Instance | None, warnings: Sequence[Fault] = ()
) -> str:
    order_book = is_order_book(solution, instance)
    shorten = tables.what_to_shorten(solution, instance, _MOST_ROWS)
    late = tables.late_jobs(solution, instance, _MOST_ROWS)
    nothing = tables.nothing_to_shorten(order_book)
    facts = summary(solution, instance)
    sections = [
        *_warnings(warnings),
        section("Summary", markup.facts(facts), wide=True),
        section("Gantt chart", chart.html(solution, instance), wide=True),
        section("What to shorten", _table(shorten, "operations", nothing)),
        section("Late jobs", _table(late, "late jobs", "No job is late.")),
        section("Sequence", _table(tables.starts_and_ends(solution, _MOST_ROWS), "jobs")),
        section("Machines", _table(tables.loads(solution, instance), "machines")),
    ]
    name = instance.name if instance else ""
    return document(name or "Plan", sections, style=chart.style(), script=chart.script())


def curve_page(
    curve: Curve | SequenceCurve,
    name: str,
    calendar: Calendar | None,
    svg: bytes,
    warnings: Sequence[Fault] = (),
) -> str:
    source = f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
    picture = f'<img alt="The points of the table below, as a chart" src="{source}">'
    notes = "".join(map(markup.paragraph, curve_notes(curve, calendar)))
    points = _table(tables.curve_points(curve, calendar, _MOST_ROWS), "points", "There are none.")
    sections = [
        *_warnings(warnings),
        section("Cost against deadline", picture + notes, wide=True),
        section("Points", points, wide=True),
    ]
    return document(name or "Curve", sections)


def _warnings(warnings: Sequence[Fault]) -> list[str]:
    """Those of reading the table: whoever is handed the page has not seen them."""
    paragraphs = "".join(markup.paragraph(str(warning)) for warning in warnings)
    return [section("Warnings about the input", paragraphs, wide=True)] if warnings else []


def _table(rows: tables.Table, things: str, if_empty: str = "") -> str:
    if not rows.total:
        return markup.paragraph(if_empty)
    table = markup.table(rows, things, "a .csv file has them all")
    return f'<div class="rows" tabindex="0">{table}</div>'
