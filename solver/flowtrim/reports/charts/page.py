"""The measures of a Gantt chart's page."""

import math
from dataclasses import dataclass, replace

import numpy as np

from flowtrim.model.answers.placement import work_left
from flowtrim.model.answers.schedule import Schedule
from flowtrim.reports.charts import due_strip
from flowtrim.reports.charts.lettering import text_width

MOST_LABELLED_JOBS = 400
"""With more, the chart is one panel without labels, in place of a very long page."""
LONGEST_ROW_NAME = 24
NAME_POINTS = 9
_JOBS_PER_PANEL = 45
"""Leaves the average bar wide enough for a label."""
_FEWEST_JOBS_PER_PANEL = 15
"""Bounds the panels that are added to make room for the names of short jobs."""
_NAME_SHARE = 1 / 110
"""Of a panel's width: what a bar needs to hold a name across it."""
_UNNAMED_SHARE = 0.02
"""Of the bars: the shortest, for whose names no panel is added."""
_MOST_ROWS = 120
"""Over all panels, to bound the page's height."""
_OVERVIEW_INCHES = 10
_LOWEST_ROW_INCHES = 0.17
"""A plant's rows without labels shrink towards the first in all, but each holds its own name."""
_HEADER_INCHES, _RIGHT_INCHES, _LEGEND_ROW_INCHES = 0.8, 0.3, 0.19
_AXIS_INCHES, _DATE_AXIS_INCHES = 0.5, 0.85


@dataclass(frozen=True)
class Page:
    """In inches. They are fixed first, since labels must fit their bars."""

    panels: int
    rows: int
    margin: float
    panel_width: float
    row_height: float
    font_size: float
    strip_height: float
    """Of the due times below the machines; zero without any."""
    axis_height: float
    legend_rows: int = 1

    @classmethod
    def fitting(
        cls, schedule: Schedule, names: list[str], jobs: int, *, dues: bool, dates: bool
    ) -> "Page":
        """`names` are those of the rows, and `jobs` is the most that one row holds."""
        rows = len(names)
        is_labelled = len(schedule.sequence) <= MOST_LABELLED_JOBS
        wanted = _panels_for_names(schedule, jobs) if is_labelled else 1
        small = jobs + rows <= 10 and not dues and not dates
        row_height = 0.85 if rows <= 3 else 0.65 if rows <= 8 else 0.38
        if schedule.has_routes and not is_labelled:
            row_height = min(row_height, max(_OVERVIEW_INCHES / rows, _LOWEST_ROW_INCHES))
        return cls(
            panels=max(1, min(wanted, _MOST_ROWS // rows)),
            rows=rows,
            margin=0.3 + max(map(text_width, names + [due_strip.TITLE] * dues)) * NAME_POINTS / 72,
            panel_width=8.5 if small else 12,
            row_height=row_height,
            font_size=8.5 if small else 7.5,
            strip_height=due_strip.STRIP_INCHES if dues else 0.0,
            axis_height=_DATE_AXIS_INCHES if dates else _AXIS_INCHES,
        )

    def within(self, width: float, height: float) -> "Page":
        """One panel of this size, its rows and its strip stretched alike."""
        stretch = height / self.panel_height
        return replace(
            self,
            panels=1,
            panel_width=width,
            row_height=self.row_height * stretch,
            strip_height=self.strip_height * stretch,
        )

    @property
    def panel_height(self) -> float:
        return self.rows * self.row_height + self.strip_height

    @property
    def size(self) -> tuple[float, float]:
        header = _HEADER_INCHES + (self.legend_rows - 1) * _LEGEND_ROW_INCHES
        height = header + self.panels * (self.panel_height + self.axis_height)
        return self.margin + self.panel_width + _RIGHT_INCHES, height

    def panel(self, number: int) -> tuple[float, float, float, float]:
        """Left, bottom, width and height, as shares of the page."""
        width, height = self.size
        rows = self.panel_height
        bottom = (self.panels - 1 - number) * (rows + self.axis_height) + self.axis_height
        return self.margin / width, bottom / height, self.panel_width / width, rows / height


def _panels_for_names(schedule: Schedule, jobs: int) -> int:
    """Enough for the average bar to hold a name, and up to twice as many for the short ones."""
    lengths = schedule.ends - schedule.starts
    fewest = math.ceil(jobs / _JOBS_PER_PANEL)
    if not lengths.any():
        return fewest
    span = schedule.ends.max() - schedule.starts[work_left(schedule)].min()
    wanted = float(span * _NAME_SHARE / np.quantile(lengths[lengths > 0], _UNNAMED_SHARE))
    return max(fewest, math.ceil(min(wanted, 2 * fewest, jobs // _FEWEST_JOBS_PER_PANEL)))
