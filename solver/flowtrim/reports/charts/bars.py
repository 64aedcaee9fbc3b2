"""What lies in a Gantt chart's rows: operations, changeovers, stops, and the bars' labels."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flowtrim.model.answers.pauses import Pieces, pauses_between
from flowtrim.model.answers.placement import marked, work_left
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.arrays import Floats
from flowtrim.model.text import clipped, rounded
from flowtrim.reports.charts import scheme
from flowtrim.reports.charts.contents import SlackMarks, done_note, fills, late_operations
from flowtrim.reports.charts.lettering import fitted, short_names, text_width
from flowtrim.reports.charts.page import MOST_LABELLED_JOBS, Page
from flowtrim.reports.charts.rows import Rows
from flowtrim.reports.charts.scheme import INK

HALF_BAR = 0.36

_KINDS = {
    scheme.NOMINAL: "nominal",
    scheme.SHORTENED: "shortened",
    scheme.IN_MODE: "mode",
    scheme.RUNNING: "running",
}
"""The ids that the bars have in an SVG."""
_STRIPE = "#6b728048"
"""Lets a bar show through, and looks like a stop's colour on white."""
_LATE: dict[str, Any] = {"facecolor": "none", "edgecolor": scheme.LATE.color, "linewidth": 1.2}
_RING: dict[str, Any] = {"linestyle": "", "marker": "o", "color": INK, "mfc": "white", "mew": 0.8}
_CHANGED: dict[str, Any] = {
    "linestyle": "",
    "marker": "D",
    "color": scheme.CHANGED.color,
    "ms": 3.5,
}
_EDGE_POINTS = 0.8
_OVERVIEW_EDGE_POINTS = 0.25
"""In a large plant's picture, a wider white edge would cover the short operations."""
_FROZEN_HEIGHT = 0.09
"""Of the cap on a frozen bar, in rows."""

_NARROWEST_EMS = 0.95
"""A narrower bar has no room for a line of text, even across it."""
_MOST_LABELS = 1500
"""Text is slow to draw, so beyond this only some machines' bars are labelled."""
_MOST_VECTOR_BARS = 10_000
"""More are drawn as a bitmap, to keep an SVG small."""
_MOST_SPLITTING_STOPS = 40
"""On one machine in a panel. More would leave no room for names, so they lie over whole bars."""


class Bars:
    """A schedule as the pieces that its machines' stops leave of it."""

    def __init__(
        self, schedule: Schedule, rows: Rows, stops: list[Floats], slack: SlackMarks, panels: int
    ) -> None:
        """`stops` are those that the chart's panels show."""
        self._schedule, self._slack, self._fills = schedule, slack, fills(schedule)
        machines = np.arange(len(stops)).repeat(list(map(len, stops)))
        self._stops = Pieces(
            machines, machines, np.vstack(stops)[:, 0], np.vstack(stops)[:, 1], machines
        )
        self._striped = np.array([len(own) > _MOST_SPLITTING_STOPS * panels for own in stops])
        splitting = [
            own[:0] if many else own for own, many in zip(stops, self._striped, strict=True)
        ]
        self._work = rows.work(splitting)
        self._pauses = pauses_between(self._work)
        self._changeovers = rows.changeovers(stops, splitting)
        self._frozen = marked(schedule, schedule.frozen)
        self._changed = marked(schedule, schedule.changed)
        self._parted = rows.longest <= MOST_LABELLED_JOBS
        self._count = (
            int(work_left(schedule).sum()) if schedule.has_routes else schedule.starts.size
        )
        self._many = max(self._count, len(self._work.jobs)) > _MOST_VECTOR_BARS

    def draw(self, axes: Axes) -> None:
        schedule, work = self._schedule, _visible(axes, self._work)
        width = _EDGE_POINTS
        if self._parted and len(schedule.sequence) > MOST_LABELLED_JOBS:
            width = _OVERVIEW_EDGE_POINTS
        for fill, chosen in self._fills.items():
            # An edge in its own colour keeps a bar visible when it is thinner than a pixel.
            edge = "white" if self._parted else fill.color
            self._add(axes, _KINDS[fill], work.of(chosen), facecolor=fill.color, ec=edge, lw=width)
        self._draw_slack(axes, work.of(self._slack.operations))
        if schedule.changeovers.any():
            shown, half = _visible(axes, self._changeovers), HALF_BAR / 2
            color = scheme.CHANGEOVER.color
            self._add(axes, "changeover", shown, -half, half, facecolor=color, linewidth=0)
        if schedule.tardiness.any():
            self._add(axes, "late", work.of(late_operations(schedule)), **_LATE)
        if self._frozen.any():
            cap = -HALF_BAR - _FROZEN_HEIGHT / 2, -HALF_BAR + _FROZEN_HEIGHT / 2
            color = scheme.FROZEN.color
            self._add(axes, "frozen", work.of(self._frozen), *cap, facecolor=color, linewidth=0)
        if self._changed.any():
            changed = work.of(self._changed)
            (marks,) = axes.plot(_middles(axes, changed), changed.machines - HALF_BAR, **_CHANGED)
            marks.set(gid="changed", rasterized=self._many)
        self._draw_stops(axes)

    def _draw_slack(self, axes: Axes, bars: Pieces) -> None:
        if self._slack.rings:
            (rings,) = axes.plot(
                _middles(axes, bars), bars.machines + HALF_BAR + 0.06, ms=3.5, **_RING
            )
            rings.set(gid="slack", rasterized=self._many)
        else:
            self._add(axes, "critical", bars, HALF_BAR, HALF_BAR + 0.045, color=INK, linewidth=0.3)

    def _draw_stops(self, axes: Axes) -> None:
        stops = _visible(axes, self._stops)
        striped = self._striped[stops.machines]
        for kind, shown, half, style in (
            (
                "stopped",
                stops.only(~striped),
                0.5,
                {"facecolor": scheme.STOPPED.color, "zorder": 0.9},
            ),
            ("stopped", stops.only(striped), 0.5, {"facecolor": _STRIPE, "snap": False}),
            ("paused", _visible(axes, self._pauses), 0.015, {"facecolor": scheme.PAUSED.color}),
        ):
            if len(shown.machines):
                self._add(axes, kind, shown, -half, half, linewidth=0, **style)

    def _add(
        self,
        axes: Axes,
        kind: str,
        bars: Pieces,
        top: float = -HALF_BAR,
        bottom: float = HALF_BAR,
        **style: Any,
    ) -> None:
        xs = np.stack([bars.starts, bars.ends, bars.ends, bars.starts], axis=1)
        ys = bars.machines[:, None] + np.array([top, top, bottom, bottom])
        drawn = PolyCollection(list(np.stack([xs, ys], axis=2)))
        drawn.set(gid=kind, rasterized=self._many or len(xs) > _MOST_VECTOR_BARS, **style)
        axes.add_collection(drawn, autolim=False)

    def label(self, axes: Axes, page: Page) -> None:
        """Name each operation that has room in its longest piece, along it or else across it."""
        schedule, (left, right) = self._schedule, axes.get_xlim()
        work = _visible(axes, self._work)
        work = work._replace(starts=work.starts.clip(left), ends=work.ends.clip(max=right))
        # Lengths in ems, the unit that text is measured in.
        widths = (work.ends - work.starts) / (right - left) * page.panel_width * 72 / page.font_size
        height = 2 * HALF_BAR * page.row_height * 72 / page.font_size
        short = short_names(schedule.sequence)
        every = max(math.ceil(self._count / _MOST_LABELS), 1)
        roomy = np.flatnonzero((widths >= _NARROWEST_EMS) & (work.machines % every == 0))
        longest = {(work.jobs[k], work.columns[k]): k for k in roomy[widths[roomy].argsort()]}
        for (job, column), piece in sorted(longest.items()):
            name, width = schedule.sequence[job], widths[piece]
            upright = width > height or text_width(clipped(name)) < width - 0.3
            label = fitted(name, (width if upright else height) - 0.3, short[job])
            if upright and height > 2.6:
                label += self._second_line(job, column, width - 0.3)
            axes.text(
                (work.starts[piece] + work.ends[piece]) / 2,
                work.machines[piece],
                label,
                ha="center",
                va="center",
                rotation=0 if upright else 90,
                fontsize=page.font_size,
            )

    def _second_line(self, job: int, column: int, room: float) -> str:
        cut, mode = self._schedule.compressions[job, column], self._schedule.modes[job, column]
        lines = (clipped(mode), f"\u2212{rounded(cut)}" if cut else "")
        return next((f"\n{line}" for line in lines if line and text_width(line) < room), "")

    def legend_entries(self) -> list[Artist]:
        shown = [fill for fill, chosen in self._fills.items() if chosen.any()]
        shown += [scheme.CHANGEOVER] * bool(self._schedule.changeovers.any())
        shown += [scheme.STOPPED] * bool(len(self._stops.machines))
        entries: list[Artist] = [Patch(color=color, label=words) for words, color in shown]
        if len(self._pauses.jobs):
            words, color = scheme.PAUSED
            entries.append(Line2D([], [], color=color, linewidth=1.2, label=words))
        if self._schedule.tardiness.any():
            entries.append(Patch(label=scheme.LATE.words, **_LATE))
        if self._frozen.any():
            words, color = scheme.FROZEN
            entries.append(Line2D([], [], color=color, linewidth=3, label=words))
        if self._changed.any():
            entries.append(Line2D([], [], label=scheme.CHANGED.words, **_CHANGED))
        if note := done_note(self._schedule):
            entries.append(Patch(color="none", label=note))
        operations, rings, words = self._slack
        if operations.any():
            style = _RING | {"ms": 4} if rings else {"color": INK, "linewidth": 3}
            entries.append(Line2D([], [], label=words, **style))
        elif rings:
            entries.append(Patch(color="none", label=words))
        return entries


def _middles(axes: Axes, bars: Pieces) -> Floats:
    left, right = axes.get_xlim()
    return np.asarray((bars.starts.clip(left) + bars.ends.clip(max=right)) / 2)


def _visible(axes: Axes, bars: Pieces) -> Pieces:
    left, right = axes.get_xlim()
    return bars.only(np.minimum(bars.ends, right) > np.maximum(bars.starts, left))
