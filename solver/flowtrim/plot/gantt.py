"""The Gantt chart: a row for each machine. A long schedule continues in further panels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.derived import is_order_book, last_operations, machine_names, ready_times
from flowtrim.model.instance import Instance
from flowtrim.model.results import Solution
from flowtrim.model.schedule import Schedule
from flowtrim.model.text import clipped, counted, percent, rounded
from flowtrim.plot import dates
from flowtrim.plot.figures import GREY, INK, RED, headline
from flowtrim.plot.lettering import fitted, order_numbers, text_width

# Shades alternate along the sequence, so that the eye can follow a job down the machines.
_NOMINAL_SHADES = ("#c6dcf0", "#9cc2e5", "#e0ecf7")
_SHORTENED_SHADES = ("#fbbf77", "#f7a44c", "#fdd5a3")
_CHANGEOVER = "#8b7fb8"
_LATE: dict[str, Any] = {"facecolor": "none", "edgecolor": RED, "linewidth": 1.2}
_NOT_READY: dict[str, Any] = {
    "facecolor": "#f3f4f6",
    "edgecolor": "#b6bcc6",
    "hatch": "////",
    "linewidth": 0,
}

_JOBS_PER_PANEL = 45
"""Leaves the average bar wide enough for a label."""
_MOST_LABELLED_JOBS = 400
"""With more, the chart is one panel without labels, in place of a very long page."""
_MOST_ROWS = 120
"""Over all panels, to bound the page's height."""
_MOST_LABELS = 1500
"""Text is slow to draw, so beyond this only some machines' bars are labelled."""
_MOST_VECTOR_BARS = 10_000
"""More are drawn as a bitmap, to keep an SVG small."""
_FARTHEST_DEADLINE = 1.5
"""In lengths of the schedule. Drawing a later one would squeeze the bars into a corner."""
_MOST_SPACED_ENTRIES = 5
"""A longer legend is set closer, to stay on the page."""
_HALF_BAR = 0.36
_HEADER_INCHES, _AXIS_INCHES, _RIGHT_INCHES = 0.8, 0.42, 0.3


@dataclass(frozen=True)
class _Page:
    """The chart's measures, in inches. They are fixed first, since labels must fit their bars."""

    panels: int
    machines: int
    margin: float
    panel_width: float
    row_height: float
    font_size: float
    dates_height: float
    """Of the strip below the machines; zero without dates."""

    @classmethod
    def fitting(cls, jobs: int, names: list[str], dated: bool) -> "_Page":
        machines = len(names)
        wanted = math.ceil(jobs / _JOBS_PER_PANEL) if jobs <= _MOST_LABELLED_JOBS else 1
        small = jobs + machines <= 10 and not dated
        return cls(
            panels=max(1, min(wanted, _MOST_ROWS // machines)),
            machines=machines,
            margin=0.3 + max(text_width(name) for name in names + [dates.TITLE] * dated) * 9 / 72,
            panel_width=8.5 if small else 12,
            row_height=0.85 if machines <= 3 else 0.65 if machines <= 8 else 0.38,
            font_size=8.5 if small else 7.5,
            dates_height=dates.STRIP_INCHES if dated else 0.0,
        )

    @property
    def panel_height(self) -> float:
        return self.machines * self.row_height + self.dates_height

    @property
    def size(self) -> tuple[float, float]:
        height = _HEADER_INCHES + self.panels * (self.panel_height + _AXIS_INCHES)
        return self.margin + self.panel_width + _RIGHT_INCHES, height

    def panel(self, number: int) -> tuple[float, float, float, float]:
        """Left, bottom, width and height, as shares of the page."""
        width, height = self.size
        rows = self.panel_height
        bottom = (self.panels - 1 - number) * (rows + _AXIS_INCHES) + _AXIS_INCHES
        return self.margin / width, bottom / height, self.panel_width / width, rows / height


def gantt_chart(solution: Solution, name: str, instance: Instance | None = None) -> Figure:
    schedule = solution.schedule
    assert schedule is not None
    names = [clipped(machine, 24) for machine in machine_names(solution)]
    marks = dates.marks(schedule, instance)
    page = _Page.fitting(len(schedule.sequence), names, bool(marks))
    figure = Figure(figsize=page.size)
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
    labelled = len(schedule.sequence) <= _MOST_LABELLED_JOBS
    for number in range(page.panels):
        axes = figure.add_axes(page.panel(number))
        left = origin + number * span
        axes.set(xlim=(left, left + span), ylim=(page.panel_height / page.row_height - 0.5, -0.5))
        _draw_rows(axes, names, ready)
        _draw_operations(axes, schedule)
        _draw_changeovers_and_late_jobs(axes, schedule)
        if labelled:
            _label_operations(axes, schedule, page)
        if marks:
            ems = page.panel_width * 72 / page.font_size
            dates.draw(axes, marks, len(names) - 0.5, page.font_size, ems if labelled else 0)
        if deadline is not None and number == page.panels - 1:
            axes.axvline(deadline, color=RED, linestyle="--", linewidth=1.4, gid="deadline")
    waits = max(ready) > origin + 1e-6 * span
    entries = _legend_entries(schedule, deadline, waits, is_order_book(solution, instance))
    entries += dates.legend_entries([mark for mark in marks if origin <= mark.time <= end])
    _draw_header(figure, page, headline(name, _summary(solution, makespan)), entries)
    return figure


def _draw_rows(axes: Axes, names: list[str], ready: list[float]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    for row, time in enumerate(ready):
        if time:
            axes.barh(row, time, height=2 * _HALF_BAR, gid=f"not-ready-{row}", **_NOT_READY)


def _draw_operations(axes: Axes, schedule: Schedule) -> None:
    visible = _visible(axes, schedule.starts, schedule.ends)
    many = schedule.starts.size > _MOST_VECTOR_BARS
    shortened = schedule.compressions > 0
    for kind, chosen, shades in (
        ("nominal", visible & ~shortened, _NOMINAL_SHADES),
        ("shortened", visible & shortened, _SHORTENED_SHADES),
    ):
        bars = _rectangles(schedule.starts, schedule.ends, chosen, -_HALF_BAR, _HALF_BAR)
        bars.set(linewidth=0.6, gid=kind, rasterized=many)
        if len(schedule.sequence) <= _MOST_LABELLED_JOBS:
            colors = to_rgba_array(shades)[np.nonzero(chosen)[0] % len(shades)]
            bars.set(facecolor=colors, edgecolor="white")
        else:
            # An edge in its own colour keeps a bar visible when it is thinner than a pixel.
            bars.set(color=shades[1])
        axes.add_collection(bars, autolim=False)
    path = _rectangles(
        schedule.starts, schedule.ends, visible & schedule.critical, _HALF_BAR, _HALF_BAR + 0.07
    )
    path.set(color=INK, linewidth=0.3, gid="critical", rasterized=many)
    axes.add_collection(path, autolim=False)


def _draw_changeovers_and_late_jobs(axes: Axes, schedule: Schedule) -> None:
    """A changeover may run at any time since the machine was freed, and is drawn at the latest."""
    starts, ends = schedule.starts, schedule.ends
    many = starts.size > _MOST_VECTOR_BARS
    if schedule.changeovers.any():
        begins = starts - schedule.changeovers
        chosen = _visible(axes, begins, starts)
        bars = _rectangles(begins, starts, chosen, -_HALF_BAR / 2, _HALF_BAR / 2)
        bars.set(facecolor=_CHANGEOVER, linewidth=0, gid="changeover", rasterized=many)
        axes.add_collection(bars, autolim=False)
    if schedule.tardiness.any():
        late = last_operations(schedule) & (schedule.tardiness > 0)[:, None]
        bars = _rectangles(starts, ends, late & _visible(axes, starts, ends), -_HALF_BAR, _HALF_BAR)
        bars.set(gid="late", rasterized=many, **_LATE)
        axes.add_collection(bars, autolim=False)


def _visible(axes: Axes, starts: Floats, ends: Floats) -> Flags:
    """What has no length is never visible, and so neither is a skipped operation."""
    left, right = axes.get_xlim()
    return np.minimum(ends, right) > np.maximum(starts, left)


def _rectangles(
    starts: Floats, ends: Floats, chosen: Flags, top: float, bottom: float
) -> PolyCollection:
    rows = np.nonzero(chosen)[1]
    starts, ends = starts[chosen], ends[chosen]
    xs = np.stack([starts, ends, ends, starts], axis=1)
    ys = rows[:, None] + np.array([top, top, bottom, bottom])
    return PolyCollection(list(np.stack([xs, ys], axis=2)))


def _label_operations(axes: Axes, schedule: Schedule, page: _Page) -> None:
    """Name each bar that has room, along it or else across it."""
    left, right = axes.get_xlim()
    starts: Floats = schedule.starts.clip(left, right)
    ends: Floats = schedule.ends.clip(left, right)
    # Lengths in ems, the unit that text is measured in.
    widths = (ends - starts) / (right - left) * page.panel_width * 72 / page.font_size
    height = 2 * _HALF_BAR * page.row_height * 72 / page.font_size
    numbers = order_numbers(schedule.sequence)
    every = math.ceil(schedule.starts.size / _MOST_LABELS)
    for job, machine in np.argwhere(widths >= 0.95):
        if machine % every:
            continue
        width = widths[job, machine]
        upright = width > height or text_width(clipped(schedule.sequence[job])) < width - 0.3
        label = fitted(schedule.sequence[job], (width if upright else height) - 0.3, numbers[job])
        if upright and (cut := schedule.compressions[job, machine]) and height > 2.6:
            amount = f"\u2212{rounded(cut)}"
            if text_width(amount) < width - 0.3:
                label += f"\n{amount}"
        axes.text(
            (starts[job, machine] + ends[job, machine]) / 2,
            machine,
            label,
            ha="center",
            va="center",
            rotation=0 if upright else 90,
            fontsize=page.font_size,
        )


def _summary(solution: Solution, makespan: float) -> str:
    goal = ""
    if solution.deadline is not None:
        goal = f" (deadline {rounded(solution.deadline)})"
    gap = solution.gap or solution.makespan_gap
    quality = solution.status.lower() + (f", gap {percent(gap)}" if gap else "")
    if solution.schedule and (late := int((solution.schedule.tardiness > 0).sum())):
        goal += f", {counted(late, 'late job')}"
    return f"finish {rounded(makespan)}{goal}, cost {rounded(solution.cost or 0.0)}, {quality}"


def _legend_entries(
    schedule: Schedule, deadline: float | None, waits: bool, order_book: bool
) -> list[Artist]:
    entries: list[Artist] = [Patch(color=_NOMINAL_SHADES[0], label="as usual")]
    if schedule.compressions.any():
        entries.append(Patch(color=_SHORTENED_SHADES[0], label="shortened"))
    if schedule.changeovers.any():
        entries.append(Patch(color=_CHANGEOVER, label="changeover"))
    if schedule.tardiness.any():
        entries.append(Patch(label="ends late", **_LATE))
    critical = "no slack" if order_book else "critical path"
    entries.append(Line2D([], [], color=INK, linewidth=3, label=critical))
    if deadline is not None:
        entries.append(Line2D([], [], color=RED, linestyle="--", label="deadline"))
    if waits:
        entries.append(Patch(label="not ready", **_NOT_READY))
    return entries


def _draw_header(figure: Figure, page: _Page, title: str, entries: list[Artist]) -> None:
    width, height = page.size
    left = page.margin / width
    figure.text(left, 1 - 0.3 / height, title, fontsize=11, fontweight="bold")
    figure.legend(
        handles=entries,
        loc="upper left",
        bbox_to_anchor=(left, 1 - 0.45 / height),
        ncols=len(entries),
        columnspacing=2 if len(entries) <= _MOST_SPACED_ENTRIES else 0.9,
        borderpad=0,
        borderaxespad=0,
        labelcolor=GREY,
    )
