"""The tables that only some plans have, as the terminal, the page and a notebook all list them."""

from typing import NamedTuple

from flowtrim.model.answers.results import Solution
from flowtrim.model.instance import Instance
from flowtrim.reports import plant, replanning
from flowtrim.reports.tables import Table, missed_deadlines


class Topic(NamedTuple):
    title: str
    things: str
    """What its rows are."""
    table: Table
    is_in_sheet: bool
    """Whether the saved table holds the rows that are left out."""


def news(solution: Solution, instance: Instance | None, most: int) -> list[Topic]:
    """What has gone wrong or changed. It comes first in a report."""
    missed = missed_deadlines(solution, instance, most)
    later = replanning.later_jobs(solution, most)
    broken = replanning.broken_waits(solution, most)
    changes = replanning.changes(solution, most)
    return _with_rows(
        Topic("Missed deadlines", "jobs", missed, is_in_sheet=False),
        Topic("Jobs that end later than before", "jobs", later, is_in_sheet=False),
        Topic("Waits that can no longer be kept", "operations", broken, is_in_sheet=True),
        Topic("What changed", "operations", changes, is_in_sheet=True),
    )


def ties(solution: Solution, instance: Instance | None, most: int) -> list[Topic]:
    """What binds jobs together beside the machines."""
    links = plant.links(solution, instance, most)
    resources = plant.resources(solution, instance)
    return _with_rows(
        Topic("Links between jobs", "links", links, is_in_sheet=True),
        Topic("Resources", "resources", resources, is_in_sheet=False),
    )


def _with_rows(*topics: Topic) -> list[Topic]:
    return [topic for topic in topics if topic.table.total]
