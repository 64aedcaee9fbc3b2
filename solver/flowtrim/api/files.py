"""An answer as a file, in the format that the file's suffix names."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from flowtrim.files.writing.saving import save
from flowtrim.files.writing.sheets import (
    Rows,
    curve_rows,
    quote_rows,
    schedule_rows,
    sequence_curve_rows,
)
from flowtrim.files.writing.spreadsheets import csv_bytes, xlsx_bytes
from flowtrim.model.answers.placement import NO_MACHINE, machine_names, machines_of, work_left
from flowtrim.model.answers.results import Curve, Quote, SequenceCurve, Solution
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.instance import Instance
from flowtrim.model.text import json_text
from flowtrim.reports.html import pages

Drawable = Solution | Curve | SequenceCurve
Answer = Drawable | Quote

SUFFIXES = (".csv", ".xlsx", ".json", ".svg", ".png", ".html")
QUOTE_SUFFIXES = (".csv", ".xlsx", ".json", ".html")


def write(path: str | os.PathLike[str], shop: Instance | None, solution: Answer) -> None:
    """Save a solution, a curve or a quote, as the command's `--output` does.

    The file is replaced in one step, so a failure leaves it as it was.

    Args:
        path: its suffix chooses a table (.csv, .xlsx), the whole answer (.json), a chart (.svg,
            .png), or a page with the report and the chart (.html).
        shop: the instance that was solved. With None, what only it knows is left out: stops,
            families, the due times that are met, the price of lateness, work centers, links and
            resources.
        solution: a `Solution`, `Curve`, `SequenceCurve` or `Quote`. A quote has no chart.

    Raises:
        InvalidInput: for another suffix, for another shop than the solution's, or if there is no
            schedule to show. JSON needs none.
        OSError: if the file cannot be written.
    """
    path = Path(path)
    allowed = QUOTE_SUFFIXES if isinstance(solution, Quote) else SUFFIXES
    if (suffix := path.suffix.lower()) not in allowed:
        rule = f"must end in one of {', '.join(allowed)}"
        raise InvalidInput(Fault("path", rule, show(path.name)))
    save(path, render(solution, shop, suffix))


def render(
    answer: Answer, instance: Instance | None, suffix: str, warnings: Sequence[Fault] = ()
) -> bytes:
    """A page shows the `warnings` with which the instance was read."""
    _check_kinds(answer, instance)
    if suffix == ".json":
        return f"{json_text(answer.to_dict())}\n".encode()
    check_showable(answer, instance)
    if suffix == ".html":
        return _page(answer, instance, warnings).encode()
    if suffix in (".svg", ".png"):
        assert not isinstance(answer, Quote)
        return _chart(answer, instance, suffix)
    rows = sheet_rows(answer, instance)
    title = {Solution: "Schedule", Quote: "Offers"}.get(type(answer), "Curve")
    return csv_bytes(rows) if suffix == ".csv" else xlsx_bytes(title, rows)


def sheet_rows(answer: Answer, instance: Instance | None) -> Rows:
    match answer:
        case Solution():
            return schedule_rows(answer, instance)
        case Quote():
            return quote_rows(answer)
        case Curve():
            return curve_rows(answer, calendar_of(answer, instance))
        case SequenceCurve():
            return sequence_curve_rows(answer, calendar_of(answer, instance))


def calendar_of(curve: Curve | SequenceCurve, instance: Instance | None) -> Calendar | None:
    """A `SequenceCurve` has none of its own."""
    own = curve.calendar if isinstance(curve, Curve) else None
    return own or (instance.calendar if instance else None)


def check_showable(answer: Answer, shop: Instance | None) -> None:
    """Raise InvalidInput unless there is something to show, and it is of this shop."""
    _check_kinds(answer, shop)
    if isinstance(answer, Quote):
        if not answer.offers:
            rule = f"has no offers to show, since its status is {answer.status}"
            raise InvalidInput(Fault("solution", rule))
        answer = answer.offers[0].solution
    if not isinstance(answer, Solution):
        return
    if (schedule := answer.schedule) is None:
        rule = f"has no schedule to show, since its status is {answer.status}"
        raise InvalidInput(Fault("solution", rule))
    if schedule.has_routes:
        lists_all = NO_MACHINE not in machines_of(answer)[work_left(schedule)]
    else:
        lists_all = len(answer.machines) == schedule.starts.shape[1]
    if not lists_all or not answer.machines:
        rule = "must list each machine of the schedule, as an answer of `solve` does"
        raise InvalidInput(Fault("solution.machines", rule))
    if shop is None:
        return
    if what := _what_differs(answer, shop):
        rule = f"must be the instance that was solved, but its {what} are not the solution's"
        raise InvalidInput(Fault("shop", rule))


def _what_differs(solution: Solution, shop: Instance) -> str | None:
    schedule = solution.schedule
    assert schedule
    if sorted(schedule.sequence) != sorted(shop.job_ids):
        return "jobs"
    if machine_names(solution) != list(shop.machine_names):
        return "machines"
    if schedule.has_routes != shop.has_routes:
        return "routes"
    skipped = shop.skipped[shop.rows_of(schedule.sequence)]
    return "routes" if shop.has_routes and not np.array_equal(skipped, schedule.skipped) else None


def _check_kinds(answer: object, shop: object) -> None:
    if not isinstance(shop, Instance | None):
        raise InvalidInput(Fault("shop", "must be an Instance or None", type(shop).__name__))
    if not isinstance(answer, Answer):
        rule = "must be a Solution, a Curve, a SequenceCurve or a Quote"
        raise InvalidInput(Fault("solution", rule, type(answer).__name__))


def _page(answer: Answer, instance: Instance | None, warnings: Sequence[Fault]) -> str:
    if isinstance(answer, Solution):
        return pages.solution_page(answer, instance, warnings)
    name = instance.name if instance else ""
    if isinstance(answer, Quote):
        return pages.quote_page(answer, name, warnings)
    svg = _chart(answer, instance, ".svg")
    return pages.curve_page(answer, name, calendar_of(answer, instance), svg, warnings)


def _chart(answer: Drawable, instance: Instance | None, suffix: str) -> bytes:
    # matplotlib takes longer to import than a small shop takes to solve.
    from flowtrim.reports.charts.curve_chart import curve_chart
    from flowtrim.reports.charts.figures import picture
    from flowtrim.reports.charts.gantt import gantt_chart

    name = instance.name if instance else ""
    if isinstance(answer, Solution):
        return picture(lambda: gantt_chart(answer, name, instance), suffix)
    return picture(lambda: curve_chart(answer, name, calendar_of(answer, instance)), suffix)
