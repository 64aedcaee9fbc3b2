"""The Gantt chart: a row for each machine. A long schedule continues in further panels."""

import math
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.derived import machine_names, ready_times
from flowtrim.model.results import Solution
from flowtrim.model.schedule import Schedule
from flowtrim.model.text import clipped, percent, rounded
from flowtrim.plot.figures import GREY, INK, RED, headline

# Shades alternate along the sequence, so that the eye can follow a job down the machines.
_NOMINAL_SHADES = ("#c6dcf0", "#9cc2e5", "#e0ecf7")
_SHORTENED_SHADES = ("#fbbf77", "#f7a44c", "#fdd5a3")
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

    @classmethod
    def fitting(cls, jobs: int, names: list[str]) -> "_Page":
        machines = len(names)
        wanted = math.ceil(jobs / _JOBS_PER_PANEL) if jobs <= _MOST_LABELLED_JOBS else 1
        small = jobs + machines <= 10
        return cls(
            panels=max(1, min(wanted, _MOST_ROWS // machines)),
            machines=machines,
            margin=0.3 + max(_text_width(name) for name in names) * 9 / 72,
            panel_width=8.5 if small else 12,
            row_height=0.85 if machines <= 3 else 0.65 if machines <= 8 else 0.38,
            font_size=8.5 if small else 7.5,
        )

    @property
    def size(self) -> tuple[float, float]:
        height = _HEADER_INCHES + self.panels * (self.machines * self.row_height + _AXIS_INCHES)
        return self.margin + self.panel_width + _RIGHT_INCHES, height

    def panel(self, number: int) -> tuple[float, float, float, float]:
        """Left, bottom, width and height, as shares of the page."""
        width, height = self.size
        rows = self.machines * self.row_height
        bottom = (self.panels - 1 - number) * (rows + _AXIS_INCHES) + _AXIS_INCHES
        return self.margin / width, bottom / height, self.panel_width / width, rows / height


def gantt_chart(solution: Solution, name: str) -> Figure:
    schedule = solution.schedule
    assert schedule is not None
    names = [clipped(machine, 24) for machine in machine_names(solution)]
    page = _Page.fitting(len(schedule.sequence), names)
    figure = Figure(figsize=page.size)
    makespan, deadline = float(schedule.ends.max()), solution.deadline
    ready, origin = ready_times(solution), float(schedule.starts.min())
    if 2 * origin < makespan:
        origin = 0.0  # A short wait for the first machine is worth seeing.
    if deadline is not None and deadline - origin > _FARTHEST_DEADLINE * (makespan - origin):
        deadline = None  # The title still gives it.
    span = 1.005 * (max(makespan, deadline or 0.0) - origin or 1.0) / page.panels
    for number in range(page.panels):
        axes = figure.add_axes(page.panel(number))
        left = origin + number * span
        axes.set(xlim=(left, left + span), ylim=(len(names) - 0.5, -0.5))
        _draw_rows(axes, names, ready)
        _draw_operations(axes, schedule)
        if len(schedule.sequence) <= _MOST_LABELLED_JOBS:
            _label_operations(axes, schedule, page)
        if deadline is not None and number == page.panels - 1:
            axes.axvline(deadline, color=RED, linestyle="--", linewidth=1.4, gid="deadline")
    entries = _legend_entries(schedule, deadline, max(ready) > origin + 1e-6 * span)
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
    visible = _visible(axes, schedule)
    many = schedule.starts.size > _MOST_VECTOR_BARS
    shortened = schedule.compressions > 0
    for kind, chosen, shades in (
        ("nominal", visible & ~shortened, _NOMINAL_SHADES),
        ("shortened", visible & shortened, _SHORTENED_SHADES),
    ):
        bars = _rectangles(schedule, chosen, -_HALF_BAR, _HALF_BAR)
        bars.set(linewidth=0.6, gid=kind, rasterized=many)
        if len(schedule.sequence) <= _MOST_LABELLED_JOBS:
            colors = to_rgba_array(shades)[np.nonzero(chosen)[0] % len(shades)]
            bars.set(facecolor=colors, edgecolor="white")
        else:
            # An edge in its own colour keeps a bar visible when it is thinner than a pixel.
            bars.set(color=shades[1])
        axes.add_collection(bars, autolim=False)
    path = _rectangles(schedule, visible & schedule.critical, _HALF_BAR, _HALF_BAR + 0.07)
    path.set(color=INK, linewidth=0.3, gid="critical", rasterized=many)
    axes.add_collection(path, autolim=False)


def _visible(axes: Axes, schedule: Schedule) -> Flags:
    left, right = axes.get_xlim()
    return np.minimum(schedule.ends, right) > np.maximum(schedule.starts, left)


def _rectangles(schedule: Schedule, chosen: Flags, top: float, bottom: float) -> PolyCollection:
    rows = np.nonzero(chosen)[1]
    starts, ends = schedule.starts[chosen], schedule.ends[chosen]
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
    every = math.ceil(schedule.starts.size / _MOST_LABELS)
    for job, machine in np.argwhere(widths >= 0.95):
        if machine % every:
            continue
        width = widths[job, machine]
        upright = width > height or _text_width(clipped(schedule.sequence[job])) < width - 0.3
        label = _fitted(schedule.sequence[job], (width if upright else height) - 0.3)
        if upright and (cut := schedule.compressions[job, machine]) and height > 2.6:
            amount = f"\u2212{rounded(cut)}"
            if _text_width(amount) < width - 0.3:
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


def _fitted(name: str, room: float) -> str:
    """As much of a name as fits. Its end is kept too, since that is where ids differ."""
    text = clipped(name)
    shorter = (
        f"{text[: kept // 2]}\u2026{text[kept // 2 - kept :]}"
        for kept in range(len(text) - 2, 2, -1)
    )
    return next((each for each in (text, *shorter) if _text_width(each) <= room), "")


def _text_width(text: str) -> float:
    return sum(map(_letter_width, text))


@cache
def _letter_width(letter: str) -> float:
    """In ems. Measuring whole labels would take longer than drawing the chart."""
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    font = FontProperties(size=100)
    return text_to_path.get_text_width_height_descent(letter, font, ismath=False)[0] / 100


def _summary(solution: Solution, makespan: float) -> str:
    goal = ""
    if solution.deadline is not None:
        goal = f" (deadline {rounded(solution.deadline)})"
    gap = solution.gap or solution.makespan_gap
    quality = solution.status.lower() + (f", gap {percent(gap)}" if gap else "")
    return f"finish {rounded(makespan)}{goal}, cost {rounded(solution.cost or 0.0)}, {quality}"


def _legend_entries(schedule: Schedule, deadline: float | None, waits: bool) -> list[Artist]:
    entries: list[Artist] = [Patch(color=_NOMINAL_SHADES[0], label="as usual")]
    if schedule.compressions.any():
        entries.append(Patch(color=_SHORTENED_SHADES[0], label="shortened"))
    entries.append(Line2D([], [], color=INK, linewidth=3, label="critical path"))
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
        borderpad=0,
        borderaxespad=0,
        labelcolor=GREY,
    )
