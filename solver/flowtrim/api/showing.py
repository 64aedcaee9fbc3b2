"""The work behind the results' own `plot`, `to_frame` and `_repr_html_`."""

from typing import TYPE_CHECKING

from flowtrim.api.files import Answer, Drawable, calendar_of, check_showable, sheet_rows
from flowtrim.files.writing.frames import data_frame
from flowtrim.model.answers.results import Solution
from flowtrim.model.instance import Instance
from flowtrim.reports.html.notebook import curve_html, instance_html, quote_html, solution_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

__all__ = ["curve_html", "instance_html", "plot", "quote_html", "solution_html", "to_frame"]


def plot(answer: Drawable, shop: Instance | None, ax: "Axes | None") -> "Axes":
    from flowtrim.reports.charts.curve_chart import plot_curve
    from flowtrim.reports.charts.gantt import plot_gantt

    check_showable(answer, shop)
    if isinstance(answer, Solution):
        return plot_gantt(answer, shop, ax)
    return plot_curve(answer, calendar_of(answer, shop), ax)


def to_frame(answer: Answer, shop: Instance | None) -> "DataFrame":
    check_showable(answer, shop)
    return data_frame(sheet_rows(answer, shop))
