"""What a picture of a plant has beyond a line's: work centers, resources and links."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flowtrim.model.text import clipped
from flowtrim.reports.charts import scheme
from flowtrim.reports.charts.bars import HALF_BAR
from flowtrim.reports.charts.lettering import text_width
from flowtrim.reports.charts.page import LONGEST_ROW_NAME, NAME_POINTS, Page
from flowtrim.reports.charts.rows import Rows

_MOST_ARROWS = 40
"""More would hide the bars. The page shows those of the job that is picked."""
_LINK: dict[str, Any] = {"color": scheme.LINK.color, "linewidth": 0.9}
_GROUP_GAP_INCHES = 0.15
"""Between a work center's name and its machines', and between that name and the page's edge."""
_BOLD_WIDTH = 1.15


class PlantMarks:
    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._arrows = rows.arrows()
        self._centers = [clipped(group.name, LONGEST_ROW_NAME) for group in rows.groups]

    @property
    def margin(self) -> float:
        """The inches that the work centers' names need."""
        widest = max(map(text_width, self._centers), default=0)
        return widest * _BOLD_WIDTH * NAME_POINTS / 72 + _GROUP_GAP_INCHES if widest else 0.0

    def draw(self, axes: Axes, page: Page) -> None:
        self._draw_groups(axes, page)
        for row, (resource, _, times, amounts) in enumerate(self._rows.uses, len(self._rows.names)):
            floor = row + HALF_BAR
            axes.axhline(row - HALF_BAR, color=scheme.GREY, linewidth=0.5, linestyle=":")
            if len(amounts):
                heights = floor - 2 * HALF_BAR * amounts / resource.capacity
                color = scheme.IN_USE.color
                axes.stairs(heights, times, baseline=floor, fill=True, color=color, gid="resource")
        if 0 < len(self._arrows) <= _MOST_ARROWS:
            ends = np.array([[(a.start, a.start_row), (a.end, a.end_row)] for a in self._arrows])
            # They meet the bars at the edge that faces the other row, clear of the names.
            edges = HALF_BAR * np.sign(ends[:, 1, 1] - ends[:, 0, 1])
            ends[:, 0, 1] += edges
            ends[:, 1, 1] -= edges
            axes.add_collection(LineCollection(list(ends), gid="link", **_LINK), autolim=False)
            axes.plot(*ends[:, 1].T, "o", color=scheme.LINK.color, ms=3)

    def _draw_groups(self, axes: Axes, page: Page) -> None:
        left = -(page.margin - _GROUP_GAP_INCHES) / page.panel_width
        beside = axes.get_yaxis_transform()
        for name, (_, first, size) in zip(self._centers, self._rows.groups, strict=True):
            if first:
                top = [first - 0.5] * 2
                rule = Line2D([left, 1], top, color=scheme.RULE, lw=0.6, transform=beside)
                rule.set(clip_on=False, gid="group")
                axes.add_artist(rule)
            style: dict[str, Any] = {"weight": "bold", "size": NAME_POINTS, "va": "center"}
            axes.text(left, first + (size - 1) / 2, name, transform=beside, **style)

    def legend_entries(self) -> list[Artist]:
        entries: list[Artist] = []
        if len(self._arrows) > _MOST_ARROWS:
            entries.append(Patch(color="none", label=f"{len(self._arrows):,} links are not drawn"))
        elif self._arrows:
            words = scheme.LINK.words
            entries.append(Line2D([], [], label=words, marker="o", ms=3, markevery=[-1], **_LINK))
        if self._rows.uses:
            entries.append(Patch(color=scheme.IN_USE.color, label=scheme.IN_USE.words))
        return entries
