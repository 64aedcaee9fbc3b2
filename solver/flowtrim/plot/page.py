"""The measures of a Gantt chart's page."""

import math
from dataclasses import dataclass

from flowtrim.plot import due_strip
from flowtrim.plot.lettering import text_width

MOST_LABELLED_JOBS = 400
"""With more, the chart is one panel without labels, in place of a very long page."""
_JOBS_PER_PANEL = 45
"""Leaves the average bar wide enough for a label."""
_MOST_ROWS = 120
"""Over all panels, to bound the page's height."""
_HEADER_INCHES, _RIGHT_INCHES, _LEGEND_ROW_INCHES = 0.8, 0.3, 0.19
_AXIS_INCHES, _DATE_AXIS_INCHES = 0.42, 0.85


@dataclass(frozen=True)
class Page:
    """In inches. They are fixed first, since labels must fit their bars."""

    panels: int
    machines: int
    margin: float
    panel_width: float
    row_height: float
    font_size: float
    strip_height: float
    """Of the due times below the machines; zero without any."""
    axis_height: float
    legend_rows: int = 1

    @classmethod
    def fitting(cls, jobs: int, names: list[str], *, dues: bool, dates: bool) -> "Page":
        machines = len(names)
        wanted = math.ceil(jobs / _JOBS_PER_PANEL) if jobs <= MOST_LABELLED_JOBS else 1
        small = jobs + machines <= 10 and not dues and not dates
        return cls(
            panels=max(1, min(wanted, _MOST_ROWS // machines)),
            machines=machines,
            margin=0.3 + max(map(text_width, names + [due_strip.TITLE] * dues)) * 9 / 72,
            panel_width=8.5 if small else 12,
            row_height=0.85 if machines <= 3 else 0.65 if machines <= 8 else 0.38,
            font_size=8.5 if small else 7.5,
            strip_height=due_strip.STRIP_INCHES if dues else 0.0,
            axis_height=_DATE_AXIS_INCHES if dates else _AXIS_INCHES,
        )

    @property
    def panel_height(self) -> float:
        return self.machines * self.row_height + self.strip_height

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
