"""An answer as one web page: its report and its chart, with nothing to fetch."""

from base64 import b64encode
from collections.abc import Sequence

from flowtrim.model.answers.derived import is_order_book, is_replanned
from flowtrim.model.answers.results import Curve, Quote, SequenceCurve, Solution
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.errors import Fault
from flowtrim.model.instance import Instance
from flowtrim.model.text import first_few
from flowtrim.reports import plant, quotes, tables, topics
from flowtrim.reports.charts.web import chart
from flowtrim.reports.html import markup
from flowtrim.reports.html.document import document, section
from flowtrim.reports.summary import curve_notes, summary

_MOST_ROWS = 5000
"""Of a table. A browser takes seconds to lay out many more."""
_MOST_LISTED = 10_000
"""Rows of all the work lists together."""
_FEWEST_LISTED = 20
"""Rows that each machine gets, however many machines there are."""
_MOST_NARROW_COLUMNS = 5
"""A table with more may not fit beside another."""
_IN_SHEET = "a .csv file has them all"
_PRINT_BUTTON = '<button id="print-lists" type="button">Print the work lists</button>'


def solution_page(
    solution: Solution, instance: Instance | None, warnings: Sequence[Fault] = ()
) -> str:
    assert solution.schedule
    has_routes = solution.schedule.has_routes
    order_book = is_order_book(solution, instance)
    shorten = tables.what_to_shorten(solution, instance, _MOST_ROWS)
    late = tables.late_jobs(solution, instance, _MOST_ROWS)
    jobs = _table(tables.starts_and_ends(solution, _MOST_ROWS), "jobs", "All are done.")
    nothing = tables.nothing_to_shorten(order_book)
    facts = summary(solution, instance)
    sections = [
        *_warnings(warnings),
        section("Summary", markup.facts(facts), kind="wide"),
        section("Gantt chart", chart.html(solution, instance), kind="wide"),
        *map(_topic, topics.news(solution, instance, _MOST_ROWS)),
        section("What to shorten", _table(shorten, "operations", nothing)),
        section("Late jobs", _table(late, "late jobs", "No job is late.")),
        section("Jobs", jobs, kind="wide") if has_routes else section("Sequence", jobs),
        section("Machines", _table(tables.loads(solution, instance), "machines")),
        *map(_topic, topics.ties(solution, instance, _MOST_ROWS)),
    ]
    if has_routes or is_replanned(solution):
        sections += _work_lists(solution, instance)
    name = instance.name if instance else ""
    return document(name or "Plan", sections, style=chart.style(), script=chart.script())


def _topic(topic: topics.Topic) -> str:
    pointer = _IN_SHEET if topic.is_in_sheet else "a .json file has them all"
    kind = "wide" if len(topic.table.columns) > _MOST_NARROW_COLUMNS else ""
    return section(topic.title, _table(topic.table, topic.things, pointer=pointer), kind=kind)


def _work_lists(solution: Solution, instance: Instance | None) -> list[str]:
    """On paper each has a page of its own, which says what it is a list of."""
    most = max(_MOST_LISTED // len(solution.machines), _FEWEST_LISTED)
    words = TimeWords(solution.calendar)
    now = f"as of {words.start(solution.now)}" if solution.now else None
    about = "; ".join(filter(None, [instance.name if instance else "", now, words.key()]))
    lists = plant.work_lists(solution, instance, most)
    idle = [name for name, rows in lists.items() if not rows.total]
    without = markup.paragraph(f"Without work: {first_few(idle, len(idle))}.") if idle else ""
    return [
        section("Work lists", _PRINT_BUTTON + without, kind="wide"),
        *(
            section(name, markup.paragraph(about) + _table(rows, "operations"), kind="work-list")
            for name, rows in lists.items()
            if rows.total
        ),
    ]


def quote_page(quote: Quote, name: str, warnings: Sequence[Fault] = ()) -> str:
    offers = quotes.offers(quote, _MOST_ROWS)
    sections = [
        *_warnings(warnings),
        section("Quote", markup.facts(quotes.quote_facts(quote)), kind="wide"),
        section("Offers", markup.table(offers, "offers", _IN_SHEET), kind="wide"),
    ]
    return document(name or "Quote", sections)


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
        section("Cost against deadline", picture + notes, kind="wide"),
        section("Points", points, kind="wide"),
    ]
    return document(name or "Curve", sections)


def _warnings(warnings: Sequence[Fault]) -> list[str]:
    """Those of reading the table: whoever is handed the page has not seen them."""
    paragraphs = "".join(markup.paragraph(str(warning)) for warning in warnings)
    return [section("Warnings about the input", paragraphs, kind="wide")] if warnings else []


def _table(rows: tables.Table, things: str, if_empty: str = "", pointer: str = _IN_SHEET) -> str:
    if not rows.total:
        return markup.paragraph(if_empty)
    table = markup.table(rows, things, pointer)
    return f'<div class="rows" tabindex="0">{table}</div>'
