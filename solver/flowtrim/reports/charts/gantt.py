"""The Gantt chart: a row for each machine. A long schedule continues in further panels."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flowtrim.model.answers.derived import status_words
from flowtrim.model.answers.pauses import machines_with_pauses
from flowtrim.model.answers.results import Solution
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.instance import Instance
from flowtrim.model.scope import scope_of
from flowtrim.model.text import clipped, counted, rounded
from flowtrim.reports.charts import contents, date_axis, due_strip, scheme
from flowtrim.reports.charts.bars import HALF_BAR, Bars
from flowtrim.reports.charts.figures import drawing_on, headline, inches_of
from flowtrim.reports.charts.lettering import text_width
from flowtrim.reports.charts.page import LONGEST_ROW_NAME, MOST_LABELLED_JOBS, Page
from flowtrim.reports.charts.plant_marks import PlantMarks
from flowtrim.reports.charts.rows import Rows

_NOT_READY: dict[str, Any] = {
    "facecolor": scheme.NOT_READY.color,
    "edgecolor": "#b6bcc6",
    "hatch": "////",
    "linewidth": 0,
}
_DEADLINE: dict[str, Any] = {"color": scheme.DEADLINE.color, "linestyle": "--", "linewidth": 1.4}
_NOW: dict[str, Any] = {"color": scheme.NOW.color, "linewidth": 1.6}

_MOST_SPACED_ENTRIES = 5
"""A longer legend is set closer, to stay on the page."""
_LEGEND_KEY_EMS = 3.7
"""What an entry of the legend takes beside its words."""
_TITLE_POINTS, _BOLD_WIDTH = 11, 1.15
_LEGEND_POINTS, _LEGEND_ROW_POINTS = 9, 14


def gantt_chart(solution: Solution, name: str, instance: Instance | None = None) -> Figure:
    """A whole page, in as many panels as the jobs' names need."""
    chart = _Chart(solution, instance, wrap=True)
    page, entries = chart.page, chart.legend_entries()
    page = replace(page, legend_rows=_legend_rows(entries, page.size[0] - page.margin))
    figure = Figure(figsize=page.size)
    for number in range(page.panels):
        chart.draw(figure.add_axes(page.panel(number)), page, number)
    width, height = page.size
    title, left = headline(name, _summary(solution)), page.margin / width
    size = _title_points(title, width - page.margin)
    figure.text(left, 1 - 0.3 / height, title, fontsize=size, fontweight="bold")
    corner = left, 1 - 0.45 / height
    figure.legend(loc="upper left", bbox_to_anchor=corner, **_legend(entries, page.legend_rows))
    return figure


def plot_gantt(solution: Solution, instance: Instance | None, ax: Axes | None) -> Axes:
    """One panel, with its names fitted to the size that the Axes have now."""
    chart = _Chart(solution, instance, wrap=False)
    page, entries = chart.page, chart.legend_entries()
    with drawing_on(ax, page.size) as axes:
        width, height = inches_of(axes) if ax else (page.panel_width, page.panel_height)
        chart.draw(axes, page.within(width, height), 0)
        rows = _legend_rows(entries, width)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1.01), **_legend(entries, rows))
        title = headline(instance.name if instance else "", _summary(solution))
        style: dict[str, Any] = {"fontweight": "bold", "parse_math": False, "usetex": False}
        size, pad = _title_points(title, width), (rows + 0.5) * _LEGEND_ROW_POINTS
        axes.set_title(title, loc="left", pad=pad, fontsize=size, **style)
    return axes


class _Chart:
    """What is worked out once for all panels."""

    def __init__(self, solution: Solution, instance: Instance | None, *, wrap: bool) -> None:
        schedule = solution.schedule
        assert schedule is not None
        self._calendar = solution.calendar
        self._now = solution.now
        rows = Rows(solution, instance)
        self._names = [clipped(name, LONGEST_ROW_NAME) for name in rows.names + rows.resource_names]
        self._ready = rows.ready
        self._plant = PlantMarks(rows)
        self._marks = contents.due_marks(solution, instance)
        self._labelled = len(schedule.sequence) <= MOST_LABELLED_JOBS
        self._unseen_stops = instance is None and machines_with_pauses(solution).any()
        dues, dates = bool(self._marks), bool(self._calendar)
        page = Page.fitting(schedule, self._names, rows.longest, dues=dues, dates=dates)
        page = replace(page, margin=page.margin + self._plant.margin)
        self.page = page if wrap else replace(page, panels=1)
        # Due times after the finish could add a panel that has no bars.
        self._extent = contents.extent(solution, self._marks if self.page.panels == 1 else [])
        stops = contents.stops_within(schedule, instance, self._extent, rows)
        slack = contents.slack_marks(solution, instance)
        self._bars = Bars(schedule, rows, stops, slack, self.page.panels)

    def draw(self, axes: Axes, page: Page, number: int) -> None:
        origin, end, deadline = self._extent
        span, last = 1.005 * (end - origin or 1.0) / page.panels, number == page.panels - 1
        left = origin + number * span
        axes.set(xlim=(left, left + span), ylim=(page.panel_height / page.row_height - 0.5, -0.5))
        _draw_rows(axes, self._names, self._ready)
        self._bars.draw(axes)
        self._plant.draw(axes, page)
        if self._labelled:
            self._bars.label(axes, page)
        if self._marks:
            ems = page.panel_width * 72 / page.font_size if self._labelled else 0
            due_strip.draw(axes, self._marks, len(self._names) - 0.5, page.font_size, ems)
        title = "Time, in the unit of the durations"
        if calendar := self._calendar:
            key = date_axis.draw(axes, calendar, page.panel_width)
            title = f"Time {key}; lengths are in {calendar.unit}"
        axes.set_xlabel(title if last else "")
        if deadline is not None and last:
            axes.axvline(deadline, gid="deadline", **_DEADLINE)
        if self._now and not number:
            axes.axvline(self._now, gid="now", clip_on=False, **_NOW)

    def legend_entries(self) -> list[Artist]:
        origin, end, deadline = self._extent
        entries = self._bars.legend_entries() + self._plant.legend_entries()
        if self._now:
            entries.append(Line2D([], [], label=scheme.NOW.words, **_NOW))
        if deadline is not None:
            entries.append(Line2D([], [], label=scheme.DEADLINE.words, **_DEADLINE))
        if max(self._ready) > origin + 1e-6 * (end - origin):
            entries.append(Patch(label=scheme.NOT_READY.words, **_NOT_READY))
        entries += due_strip.legend_entries([m for m in self._marks if origin <= m.time <= end])
        if self._unseen_stops:
            entries.append(Patch(color="none", label=scheme.UNSEEN_STOPS))
        return entries


def _draw_rows(axes: Axes, names: list[str], ready: list[float]) -> None:
    axes.set_yticks(range(len(names)), names, parse_math=False, usetex=False)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.set_axisbelow(True)
    axes.grid(True, axis="x", color="#e5e7eb")
    for row, time in enumerate(ready):
        if time:
            axes.barh(row, time, height=2 * HALF_BAR, gid=f"not-ready-{row}", **_NOT_READY)


def _summary(solution: Solution) -> str:
    assert solution.schedule
    makespan = float(solution.schedule.ends.max())
    goal, date = "", TimeWords(solution.calendar).end
    if solution.deadline is not None:
        goal = f" (deadline {date(solution.deadline)})"
    quality = status_words(solution) + scope_of(solution)
    if late := int((solution.schedule.tardiness > 0).sum()):
        goal += f", {counted(late, 'late job')}"
    if missed := len(solution.missed_deadlines):
        goal += f", {counted(missed, 'missed deadline')}"
    return f"finish {date(makespan)}{goal}, cost {rounded(solution.cost or 0.0)}, {quality}"


def _title_points(title: str, inches: float) -> float:
    return min(_TITLE_POINTS, inches * 72 / (text_width(title) * _BOLD_WIDTH))


def _legend_rows(entries: list[Artist], inches: float) -> int:
    """The fewest with which the legend is no wider. It is filled column by column."""
    widths = np.array([text_width(str(entry.get_label())) for entry in entries]) + _LEGEND_KEY_EMS
    for rows in range(1, len(entries)):
        columns = np.array_split(widths, math.ceil(len(entries) / rows))
        if sum(map(max, columns)) * _LEGEND_POINTS / 72 <= inches:
            return rows
    return max(len(entries), 1)


def _legend(entries: list[Artist], rows: int) -> dict[str, Any]:
    return {
        "handles": entries,
        "ncols": max(math.ceil(len(entries) / rows), 1),
        "columnspacing": 2 if len(entries) <= _MOST_SPACED_ENTRIES else 0.9,
        "fontsize": _LEGEND_POINTS,
        "frameon": False,
        "borderpad": 0,
        "borderaxespad": 0,
        "labelcolor": scheme.GREY,
    }
