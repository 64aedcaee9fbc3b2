"""The Gantt chart: a row for each machine. A long schedule continues in further panels."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flowtrim.model.arrays import Floats
from flowtrim.model.derived import is_order_book, machine_names, ready_times
from flowtrim.model.errors import InvalidInput
from flowtrim.model.instance import Instance
from flowtrim.model.local_dates import TimeWords
from flowtrim.model.pauses import machines_with_pauses, stops_until
from flowtrim.model.results import Solution
from flowtrim.model.text import clipped, counted, percent, rounded
from flowtrim.plot import date_axis, due_strip
from flowtrim.plot.bars import HALF_BAR, Bars
from flowtrim.plot.figures import GREY, INK, RED, headline
from flowtrim.plot.lettering import text_width
from flowtrim.plot.page import MOST_LABELLED_JOBS, Page

_NOT_READY: dict[str, Any] = {
    "facecolor": "#f3f4f6",
    "edgecolor": "#b6bcc6",
    "hatch": "////",
    "linewidth": 0,
}

_FARTHEST_DEADLINE = 1.5
"""In lengths of the schedule. Drawing a later one would squeeze the bars into a corner."""
_MOST_SPACED_ENTRIES = 5
"""A longer legend is set closer, to stay on the page."""
_LEGEND_KEY_EMS = 3.7
"""What an entry of the legend takes beside its words."""
_TITLE_POINTS, _BOLD_WIDTH = 11, 1.15


def gantt_chart(solution: Solution, name: str, instance: Instance | None = None) -> Figure:
    schedule, calendar = solution.schedule, solution.calendar
    assert schedule is not None
    names = [clipped(machine, 24) for machine in machine_names(solution)]
    marks = due_strip.marks(schedule, instance)
    page = Page.fitting(len(schedule.sequence), names, dues=bool(marks), dates=bool(calendar))
    makespan, deadline = float(schedule.ends.max()), solution.deadline
    ready = ready_times(solution, instance)
    origin = float((schedule.starts - schedule.changeovers)[~schedule.skipped].min())
    if 2 * origin < makespan:
        origin = 0.0  # A short wait for the first machine is worth seeing.
    farthest = origin + _FARTHEST_DEADLINE * (makespan - origin)
    if deadline is not None and deadline > farthest:
        deadline = None  # The title still gives it.
    end = max(makespan, deadline or 0.0)
    if page.panels == 1:
        end = max([end, *(mark.time for mark in marks if mark.time <= farthest)])
    span = 1.005 * (end - origin or 1.0) / page.panels
    stops = _stops(instance, len(names), makespan, end)
    shown = [own[(origin < own[:, 1]) & (own[:, 0] < end)] for own in stops]
    bars = Bars(schedule, shown, page.panels)

    waits = max(ready) > origin + 1e-6 * span
    entries = bars.legend_entries()
    entries += _legend_entries(deadline, waits, is_order_book(solution, instance))
    entries += due_strip.legend_entries([mark for mark in marks if origin <= mark.time <= end])
    if instance is None and machines_with_pauses(solution).any():
        entries.append(Patch(color="none", label="bars include pauses for stops"))
    page = replace(page, legend_rows=_legend_rows(entries, page))
    figure = Figure(figsize=page.size)
    labelled = len(schedule.sequence) <= MOST_LABELLED_JOBS
    for number in range(page.panels):
        axes, last = figure.add_axes(page.panel(number)), number == page.panels - 1
        left = origin + number * span
        axes.set(xlim=(left, left + span), ylim=(page.panel_height / page.row_height - 0.5, -0.5))
        _draw_rows(axes, names, ready)
        bars.draw(axes)
        if labelled:
            bars.label(axes, page)
        if marks:
            ems = page.panel_width * 72 / page.font_size
            due_strip.draw(axes, marks, len(names) - 0.5, page.font_size, ems if labelled else 0)
        if calendar:
            key = date_axis.draw(axes, calendar, page.panel_width)
            axes.set_xlabel(f"Time {key}; lengths are in {calendar.unit}" if last else "")
        if deadline is not None and last:
            axes.axvline(deadline, color=RED, linestyle="--", linewidth=1.4, gid="deadline")
    _draw_header(figure, page, headline(name, _summary(solution, makespan)), entries)
    return figure


def _stops(instance: Instance | None, machines: int, makespan: float, end: float) -> list[Floats]:
    """Up to the chart's end, unless the calendar ends before it. An answer alone has none."""
    if instance is None:
        return [np.empty((0, 2))] * machines
    with suppress(InvalidInput):
        return stops_until(instance, end)
    return stops_until(instance, makespan)


def _draw_rows(axes: Axes, names: list[str], ready: list[float]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    for row, time in enumerate(ready):
        if time:
            axes.barh(row, time, height=2 * HALF_BAR, gid=f"not-ready-{row}", **_NOT_READY)


def _summary(solution: Solution, makespan: float) -> str:
    goal, date = "", TimeWords(solution.calendar).end
    if solution.deadline is not None:
        goal = f" (deadline {date(solution.deadline)})"
    gap = solution.gap or solution.makespan_gap
    quality = solution.status.lower() + (f", gap {percent(gap)}" if gap else "")
    if solution.schedule and (late := int((solution.schedule.tardiness > 0).sum())):
        goal += f", {counted(late, 'late job')}"
    return f"finish {date(makespan)}{goal}, cost {rounded(solution.cost or 0.0)}, {quality}"


def _legend_entries(deadline: float | None, waits: bool, order_book: bool) -> list[Artist]:
    critical = "no slack" if order_book else "critical path"
    entries: list[Artist] = [Line2D([], [], color=INK, linewidth=3, label=critical)]
    if deadline is not None:
        entries.append(Line2D([], [], color=RED, linestyle="--", label="deadline"))
    if waits:
        entries.append(Patch(label="not ready", **_NOT_READY))
    return entries


def _legend_rows(entries: list[Artist], page: Page) -> int:
    """The fewest with which the legend stays on the page. It is filled column by column."""
    widths = np.array([text_width(str(entry.get_label())) for entry in entries]) + _LEGEND_KEY_EMS
    for rows in range(1, len(entries)):
        columns = np.array_split(widths, math.ceil(len(entries) / rows))
        if sum(map(max, columns)) * 9 / 72 <= page.size[0] - page.margin:
            return rows
    return len(entries)


def _draw_header(figure: Figure, page: Page, title: str, entries: list[Artist]) -> None:
    width, height = page.size
    left = page.margin / width
    fitting = (width - page.margin) * 72 / (text_width(title) * _BOLD_WIDTH)
    size = min(_TITLE_POINTS, fitting)
    figure.text(left, 1 - 0.3 / height, title, fontsize=size, fontweight="bold")
    figure.legend(
        handles=entries,
        loc="upper left",
        bbox_to_anchor=(left, 1 - 0.45 / height),
        ncols=math.ceil(len(entries) / page.legend_rows),
        columnspacing=2 if len(entries) <= _MOST_SPACED_ENTRIES else 0.9,
        borderpad=0,
        borderaxespad=0,
        labelcolor=GREY,
    )
