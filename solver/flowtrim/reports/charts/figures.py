"""The look that the charts share, and their export as SVG or PNG."""

import io
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from matplotlib import rc_context, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flowtrim.model.text import clipped
from flowtrim.reports.charts.scheme import GREY, INK

_STYLE = {
    # Names are text: a $ in one must not start a formula.
    "text.parse_math": False,
    # The viewer's fonts cover more scripts than ours, and the text can be searched.
    "svg.fonttype": "none",
    "svg.hashsalt": "flowtrim",
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 10),
    "grid.color": "#e5e7eb",
    "legend.frameon": False,
    "savefig.dpi": 150,
}


def picture(draw: Callable[[], Figure], suffix: str) -> bytes:
    """What `draw` makes, whatever the user's own matplotlib settings are."""
    content = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        metadata = {"Date": None, "Creator": None} if suffix == ".svg" else {"Software": None}
        draw().savefig(content, format=suffix[1:], metadata=metadata)
    if suffix == ".png" and any("missing from font" in str(each.message) for each in caught):
        message = "The chart's font lacks some letters of the names; an .svg chart shows them."
        logging.getLogger("flowtrim").warning(message)
    return content.getvalue()


@contextmanager
def drawing_on(axes: Axes | None, inches: tuple[float, float]) -> Iterator[Axes]:
    """The caller's Axes, or a new pyplot figure's, in the caller's style. Names stay text."""
    with rc_context({"text.parse_math": False, "text.usetex": False}):
        if axes is None:
            # Only a figure that pyplot knows of appears in a notebook or in `plt.show()`.
            from matplotlib import pyplot

            _, axes = pyplot.subplots(figsize=inches, layout="constrained")
            axes.spines[["top", "right"]].set_visible(False)
        yield axes


def inches_of(axes: Axes) -> tuple[float, float]:
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def headline(name: str, finding: str) -> str:
    return f"{clipped(name)}: {finding}" if name else finding[0].upper() + finding[1:]
