"""What lies in a Gantt chart's rows: operations, changeovers, stops, and the bars' labels."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.derived import last_operations
from flowtrim.model.pauses import Pieces, changeover_starts, pauses_between, pieces
from flowtrim.model.schedule import Schedule
from flowtrim.model.text import clipped, rounded
from flowtrim.plot.figures import INK, RED
from flowtrim.plot.lettering import fitted, order_numbers, text_width
from flowtrim.plot.page import MOST_LABELLED_JOBS, Page

HALF_BAR = 0.36

# Shades alternate along the sequence, so that the eye can follow a job down the machines.
_NOMINAL_SHADES = ("#c6dcf0", "#9cc2e5", "#e0ecf7")
_SHORTENED_SHADES = ("#fbbf77", "#f7a44c", "#fdd5a3")
_MODE_COLORS = ("#8fd19e", "#f2e35c", "#f4a6c6", "#6fd6d0")
"""One for each mode's name. If more names are in use, all share the first."""
_CHANGEOVER, _STOPPED, _PAUSE = "#8b7fb8", "#d4d7dc", "#4b5563"
_STRIPE = "#6b728048"
"""Lets a bar show through, and looks like `_STOPPED` on white."""
_LATE: dict[str, Any] = {"facecolor": "none", "edgecolor": RED, "linewidth": 1.2}

_MOST_LABELS = 1500
"""Text is slow to draw, so beyond this only some machines' bars are labelled."""
_MOST_VECTOR_BARS = 10_000
"""More are drawn as a bitmap, to keep an SVG small."""
_MOST_SPLITTING_STOPS = 40
"""On one machine in a panel. More would leave no room for names, so they lie over whole bars."""
_LONGEST_MODE = 20
"""Characters of a mode's name in the legend."""


class Bars:
    """A schedule as the pieces that its machines' stops leave of it."""

    def __init__(self, schedule: Schedule, stops: list[Floats], panels: int) -> None:
        """`stops` are those that the chart's panels show."""
        self._schedule = schedule
        machines = np.arange(len(stops)).repeat(list(map(len, stops)))
        self._stops = Pieces(machines, machines, *np.vstack(stops).T)
        self._striped = np.array([len(own) > _MOST_SPLITTING_STOPS * panels for own in stops])
        splitting = [
            own[:0] if many else own for own, many in zip(stops, self._striped, strict=True)
        ]
        self._work = pieces(schedule.starts, schedule.ends, splitting)
        self._pauses = pauses_between(self._work)
        # A changeover may run at any time since the machine was freed, and is drawn at the latest.
        self._changeovers = pieces(changeover_starts(schedule, stops), schedule.starts, splitting)
        self._in_mode = schedule.modes.astype(np.bool_)
        self._shortened = (schedule.compressions > 0) & ~self._in_mode
        self._many = max(schedule.starts.size, len(self._work.jobs)) > _MOST_VECTOR_BARS

    def draw(self, axes: Axes) -> None:
        schedule, work = self._schedule, _visible(axes, self._work)
        for kind, chosen, shades in (
            ("nominal", ~self._shortened & ~self._in_mode, _NOMINAL_SHADES),
            ("shortened", self._shortened, _SHORTENED_SHADES),
            *(("mode", chosen, (color,) * 2) for _, chosen, color in self._modes()),
        ):
            style: dict[str, Any] = {"linewidth": 0.6}
            if len(schedule.sequence) <= MOST_LABELLED_JOBS:
                colors = to_rgba_array(shades)[work.of(chosen).jobs % len(shades)]
                style |= {"facecolor": colors, "edgecolor": "white"}
            else:
                # An edge in its own colour keeps a bar visible when it is thinner than a pixel.
                style |= {"color": shades[1]}
            self._add(axes, kind, work.of(chosen), -HALF_BAR, HALF_BAR, **style)
        critical = work.of(schedule.critical)
        self._add(axes, "critical", critical, HALF_BAR, HALF_BAR + 0.07, color=INK, linewidth=0.3)
        if schedule.changeovers.any():
            shown, half = _visible(axes, self._changeovers), HALF_BAR / 2
            self._add(axes, "changeover", shown, -half, half, facecolor=_CHANGEOVER, linewidth=0)
        if schedule.tardiness.any():
            late = work.of(last_operations(schedule) & (schedule.tardiness > 0)[:, None])
            self._add(axes, "late", late, -HALF_BAR, HALF_BAR, **_LATE)
        self._draw_stops(axes)

    def _draw_stops(self, axes: Axes) -> None:
        stops = _visible(axes, self._stops)
        striped = self._striped[stops.machines]
        for kind, shown, half, style in (
            ("stopped", stops.only(~striped), 0.5, {"facecolor": _STOPPED, "zorder": 0.9}),
            ("stopped", stops.only(striped), 0.5, {"facecolor": _STRIPE, "snap": False}),
            ("paused", _visible(axes, self._pauses), 0.015, {"facecolor": _PAUSE}),
        ):
            if len(shown.machines):
                self._add(axes, kind, shown, -half, half, linewidth=0, **style)

    def _add(
        self, axes: Axes, kind: str, bars: Pieces, top: float, bottom: float, **style: Any
    ) -> None:
        xs = np.stack([bars.starts, bars.ends, bars.ends, bars.starts], axis=1)
        ys = bars.machines[:, None] + np.array([top, top, bottom, bottom])
        drawn = PolyCollection(list(np.stack([xs, ys], axis=2)))
        drawn.set(gid=kind, rasterized=self._many or len(xs) > _MOST_VECTOR_BARS, **style)
        axes.add_collection(drawn, autolim=False)

    def _modes(self) -> list[tuple[str, Flags, str]]:
        """The legend's words, the operations and the colour of each kind of mode in use."""
        modes = self._schedule.modes
        names = sorted(set(modes[self._in_mode]))
        if len(names) > len(_MODE_COLORS):
            return [("in a mode", self._in_mode, _MODE_COLORS[0])]
        return [
            (f"mode: {clipped(name, _LONGEST_MODE)}", modes == np.array(name, object), color)
            for name, color in zip(names, _MODE_COLORS, strict=False)
        ]

    def label(self, axes: Axes, page: Page) -> None:
        """Name each operation that has room in its longest piece, along it or else across it."""
        schedule, (left, right) = self._schedule, axes.get_xlim()
        work = _visible(axes, self._work)
        work = work._replace(starts=work.starts.clip(left), ends=work.ends.clip(max=right))
        # Lengths in ems, the unit that text is measured in.
        widths = (work.ends - work.starts) / (right - left) * page.panel_width * 72 / page.font_size
        height = 2 * HALF_BAR * page.row_height * 72 / page.font_size
        numbers = order_numbers(schedule.sequence)
        every = math.ceil(schedule.starts.size / _MOST_LABELS)
        roomy = np.flatnonzero((widths >= 0.95) & (work.machines % every == 0))
        longest = {(work.jobs[k], work.machines[k]): k for k in roomy[widths[roomy].argsort()]}
        for (job, machine), piece in sorted(longest.items()):
            name, width = schedule.sequence[job], widths[piece]
            upright = width > height or text_width(clipped(name)) < width - 0.3
            label = fitted(name, (width if upright else height) - 0.3, numbers[job])
            if upright and height > 2.6:
                label += self._second_line(job, machine, width - 0.3)
            axes.text(
                (work.starts[piece] + work.ends[piece]) / 2,
                machine,
                label,
                ha="center",
                va="center",
                rotation=0 if upright else 90,
                fontsize=page.font_size,
            )

    def _second_line(self, job: int, machine: int, room: float) -> str:
        cut, mode = self._schedule.compressions[job, machine], self._schedule.modes[job, machine]
        lines = (clipped(mode), f"\u2212{rounded(cut)}" if cut else "")
        return next((f"\n{line}" for line in lines if line and text_width(line) < room), "")

    def legend_entries(self) -> list[Artist]:
        schedule = self._schedule
        entries: list[Artist] = [Patch(color=_NOMINAL_SHADES[0], label="as usual")]
        if self._shortened.any():
            entries.append(Patch(color=_SHORTENED_SHADES[0], label="shortened"))
        entries += [Patch(color=color, label=words) for words, _, color in self._modes()]
        if schedule.changeovers.any():
            entries.append(Patch(color=_CHANGEOVER, label="changeover"))
        if len(self._stops.machines):
            entries.append(Patch(color=_STOPPED, label="machine stopped"))
        if len(self._pauses.jobs):
            entries.append(Line2D([], [], color=_PAUSE, linewidth=1.2, label="paused"))
        if schedule.tardiness.any():
            entries.append(Patch(label="ends late", **_LATE))
        return entries


def _visible(axes: Axes, bars: Pieces) -> Pieces:
    left, right = axes.get_xlim()
    return bars.only(np.minimum(bars.ends, right) > np.maximum(bars.starts, left))
