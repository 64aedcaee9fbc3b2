"""The strip below a Gantt chart's machines, which marks the jobs' due times and deadlines."""

from collections import Counter, defaultdict

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Text

from flowtrim.reports.charts.contents import Kind, Mark
from flowtrim.reports.charts.lettering import text_width

TITLE = "Due"
STRIP_INCHES = 0.95
_LANES = 5
"""Lines of labels that fit in the strip, below its line of markers."""
_GAP_EMS = 0.3
"""Between two labels of a lane, so that they do not read as one."""
_MOST_VECTOR_MARKS = 2000
"""More are drawn as a bitmap, to keep an SVG small."""


def draw(axes: Axes, every: list[Mark], top: float, font_size: float, width_ems: float) -> None:
    """Fill the panel from `top` down, naming the marks that find room in `width_ems`."""
    (left, right), (bottom, _) = axes.get_xlim(), axes.get_ylim()
    line = (bottom - top) / (_LANES + 1)
    axes.axhspan(top, bottom, color="#f8f9fa", linewidth=0, zorder=0)
    names = [label.get_text() for label in axes.get_yticklabels()]
    axes.set_yticks([*axes.get_yticks(), top + line / 2], [*names, TITLE])
    lanes: list[list[tuple[float, float]]] = [[] for _ in range(_LANES)]
    for rank, kind in enumerate(Kind):
        _, marker, color = kind.value
        shown = [mark for mark in every if mark.kind is kind and left <= mark.time <= right]
        if kind in (Kind.BROKEN, Kind.OVERDUE) and not shown:
            continue
        times = [mark.time for mark in shown]
        (markers,) = axes.plot(times, [top + line / 2] * len(times), marker, color=color, ms=4.5)
        markers.set(gid=kind.name.lower(), zorder=len(Kind) + 2 - rank, clip_on=False)
        markers.set_rasterized(len(every) > _MOST_VECTOR_MARKS)
        named: dict[float, list[Text]] = defaultdict(list)
        for mark in shown if width_ems else ():
            label = f" {mark.label} "  # The spaces keep it off its stem.
            at, width = (mark.time - left) / (right - left) * width_ems, text_width(label)
            leftwards = at + width > width_ems
            start = at - width if leftwards else at
            if (lane := _take_lane(lanes, start, start + width + _GAP_EMS)) is not None:
                y = top + (lane + 1.5) * line
                axes.plot([mark.time] * 2, [top + line / 2, y], color=color, lw=0.5, alpha=0.35)
                align = "right" if leftwards else "left"
                named[mark.time].append(
                    axes.text(mark.time, y, label, ha=align, va="center", c=color, size=font_size)
                )
        counts = Counter(times)
        for time, labels in named.items():
            _count_the_rest(labels, counts[time])


def _count_the_rest(labels: list[Text], marks: int) -> None:
    """A list of names under one marker reads as complete, so a cut one ends in a count."""
    if 1 < len(labels) < marks:
        rest = marks - len(labels) + 1
        words = f" +{rest} more "
        fits = text_width(words) <= text_width(labels[-1].get_text())
        labels[-1].set_text(words if fits else " ... ")


def _take_lane(lanes: list[list[tuple[float, float]]], start: float, end: float) -> int | None:
    for number, taken in enumerate(lanes):
        if all(end <= begins or ends <= start for begins, ends in taken):
            taken.append((start, end))
            return number
    return None


def legend_entries(shown: list[Mark]) -> list[Artist]:
    used = {mark.kind for mark in shown}
    return [
        Line2D([], [], linestyle="", marker=marker, color=color, ms=5, label=label)
        for label, marker, color in (kind.value for kind in Kind if kind in used)
    ]
