"""A solution as a report: its summary, what to shorten, what is late, and when each job runs."""

from flowtrim import Instance, Solution
from flowtrim.model.answers.derived import is_order_book
from flowtrim.reports import tables, topics
from flowtrim.reports.summary import summary
from flowtrim_cli.display.text import MOST_ROWS, columns, facts, rows_left_out
from flowtrim_cli.display.timetable import timetable
from flowtrim_cli.display.work_lists import work_lists


def solution_report(solution: Solution, instance: Instance | None = None) -> list[str]:
    """The lines to print. Without the instance, late jobs are shown without their costs."""
    sections = [facts(summary(solution, instance, explain=True))]
    if solution.schedule is None:
        sections.append(_missed_deadlines(solution, instance))
    else:
        order_book = is_order_book(solution, instance)
        late = tables.late_jobs(solution, instance, MOST_ROWS)
        shorten = tables.what_to_shorten(solution, instance, MOST_ROWS)
        sections += [
            *map(_topic, topics.news(solution, instance, MOST_ROWS)),
            [*columns(late), *rows_left_out(late.total, "late jobs")],
            [*columns(shorten), *rows_left_out(shorten.total, "operations")]
            or [tables.nothing_to_shorten(order_book)],
            *_times(solution, instance, order_book),
            columns(tables.loads(solution, instance)),
            *map(_topic, topics.ties(solution, instance, MOST_ROWS)),
        ]
    return [line for section in sections if section for line in ("", *section)][1:]


def _times(solution: Solution, instance: Instance | None, order_book: bool) -> list[list[str]]:
    assert solution.schedule
    if not solution.schedule.has_routes:
        return [timetable(solution, instance, tables.short_machine_names(solution), order_book)]
    jobs = tables.starts_and_ends(solution, MOST_ROWS)
    return [[*columns(jobs), *rows_left_out(jobs.total, "jobs")], work_lists(solution, instance)]


def _topic(topic: topics.Topic) -> list[str]:
    lines = [f"{topic.title}:", *columns(topic.table)]
    if len(topic.table.rows) == topic.table.total:
        return lines
    pointer = "--output plan.csv saves them all" if topic.is_in_sheet else "--json lists them all"
    return [*lines, *rows_left_out(topic.table.total, topic.things, pointer)]


def _missed_deadlines(solution: Solution, instance: Instance | None) -> list[str]:
    if not solution.missed_deadlines:
        return []
    missed = tables.missed_deadlines(solution, instance, MOST_ROWS)
    return [
        "The nearest plan found misses these jobs' own deadlines:",
        *columns(missed),
        *rows_left_out(missed.total, "jobs", "--json lists them all"),
    ]
