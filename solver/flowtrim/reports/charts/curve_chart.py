"""Charts of cost against deadline."""

from collections.abc import Sequence
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flowtrim.model.answers.results import Curve, CurvePoint, SequenceCurve
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.enums import Status
from flowtrim.model.scope import scope_of
from flowtrim.reports.charts import date_axis
from flowtrim.reports.charts.figures import drawing_on, headline, inches_of
from flowtrim.reports.charts.scheme import BLUE, GREY, INK

_MOST_LARGE_MARKERS = 60
"""With more points, large markers would run together."""
_INCHES = (8, 4.8)
_AXIS_INCHES = 7.0
"""About what the layout leaves for the deadlines."""


def curve_chart(
    curve: Curve | SequenceCurve, name: str, calendar: Calendar | None = None
) -> Figure:
    figure = Figure(figsize=_INCHES, layout="constrained")
    _draw(figure.add_subplot(), curve, name, calendar, _AXIS_INCHES)
    if isinstance(curve, Curve) and curve.points:
        figure.legend(loc="outside lower center", ncols=4)
    return figure


def plot_curve(curve: Curve | SequenceCurve, calendar: Calendar | None, ax: Axes | None) -> Axes:
    with drawing_on(ax, _INCHES) as axes:
        _draw(axes, curve, "", calendar, inches_of(axes)[0])
        if isinstance(curve, Curve) and curve.points:
            axes.legend(loc="upper right", fontsize="small")
    return axes


def _draw(
    axes: Axes, curve: Curve | SequenceCurve, name: str, calendar: Calendar | None, inches: float
) -> None:
    subject = "cost against deadline"
    if isinstance(curve, Curve):
        subject += scope_of(curve)
        _draw_points(axes, curve)
    else:
        subject += ", for the sequence given"
        deadlines, costs = [p.deadline for p in curve.points], [p.cost for p in curve.points]
        axes.plot(deadlines, costs, "o-" if len(costs) <= _MOST_LARGE_MARKERS else "-", color=BLUE)
    axes.set_title(headline(name, subject), loc="left", fontweight="bold", pad=12)
    axes.locator_params(steps=[1, 2, 5, 10])
    axes.grid(True)
    key = f" {date_axis.draw(axes, calendar, inches)}" if calendar else ""
    axes.set(xlabel=f"Deadline{key}", ylabel="Cost")


def _draw_points(axes: Axes, curve: Curve) -> None:
    """The points, joined only by what is certain to hold between them."""
    size = 6 if len(curve.points) <= _MOST_LARGE_MARKERS else 2.5
    priced = [point for point in curve.points if point.cost is not None]
    proved = [point for point in priced if point.status == Status.OPTIMAL]
    unproved = [point for point in priced if point.status != Status.OPTIMAL]
    if curve.linear and len({point.cost for point in priced if point.cost}) >= 2:
        _draw_line(axes, priced)
    else:
        _draw_steps(axes, priced)
    if proved:
        axes.plot(*_coordinates(proved), "o", color=BLUE, ms=size, label="proved optimal")
    if unproved:
        deadlines, costs = _coordinates(unproved)
        bounds = [point.lower_bound or 0.0 for point in unproved]
        axes.vlines(deadlines, bounds, costs, color=BLUE, linewidth=1)
        axes.plot(deadlines, costs, "o", color=BLUE, mfc="white", ms=size, label="best found")
        axes.plot(deadlines, bounds, "_", color=BLUE, ms=1.5 * size, label="lower bound")
    for status, marker, color, label in (
        (Status.INFEASIBLE, "x", INK, "cannot be met"),
        (Status.UNKNOWN, "d", GREY, "no schedule found"),
    ):
        if deadlines := [point.deadline for point in curve.points if point.status == status]:
            # They have no cost, so they sit on the frame, where none can be read off.
            (marks,) = axes.plot(
                deadlines,
                [1] * len(deadlines),
                marker,
                color=color,
                label=label,
                transform=axes.get_xaxis_transform(),
            )
            marks.set_clip_on(False)
    axes.update_datalim([(point.deadline, 0) for point in curve.points])
    axes.autoscale_view()


def _draw_line(axes: Axes, points: Sequence[CurvePoint]) -> None:
    """The line bends where it reaches zero, which need not be at one of the points."""
    deadlines, costs = _coordinates([point for point in points if point.cost])
    slope = (costs[0] - costs[-1]) / (deadlines[-1] - deadlines[0])
    last = points[-1]
    bend = [] if last.cost else [(deadlines[0] + costs[0] / slope, 0.0)]
    corners = [(deadlines[0], costs[0]), *bend, (last.deadline, last.cost)]
    axes.plot(*zip(*corners, strict=True), color=BLUE, label="exact between points")


def _draw_steps(axes: Axes, points: Sequence[CurvePoint]) -> None:
    """A schedule also meets every later deadline, and a bound holds for every earlier one."""
    if len(points) < 2:
        return
    deadlines, costs = _coordinates(points)
    axes.hlines(
        costs[:-1],
        deadlines[:-1],
        deadlines[1:],
        color=BLUE,
        linewidth=1,
        label="cheapest schedule found",
    )
    axes.fill_between(
        [end for span in pairwise(deadlines) for end in span],
        [point.lower_bound or 0.0 for point in points[1:] for _ in range(2)],
        [cost for cost in costs[:-1] for _ in range(2)],
        color=BLUE,
        alpha=0.12,
        linewidth=0,
        label="where the least cost lies",
    )


def _coordinates(points: Sequence[CurvePoint]) -> tuple[list[float], list[float]]:
    return [point.deadline for point in points], [point.cost or 0.0 for point in points]
