"""What the user sees and can do while a search runs."""

import logging
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from flowtrim import Curve, Quote, Solution, Status
from flowtrim.model.calendar.local_dates import TimeWords
from flowtrim.model.text import counted, rounded
from flowtrim_cli.display.text import note

_SECONDS_BETWEEN_LOG_LINES = 2.0
"""Without a terminal each report is a new line, so they are spaced out."""


class SearchProgress:
    """Keeps the best figures so far, and whether Ctrl-C has asked for them."""

    def __init__(self, *, log_lines: bool) -> None:
        self._log_lines = log_lines
        self._started = time.monotonic()
        self._next_log_line: float | None = None
        self._best = "searching"
        self._interrupted = False

    def on_progress(self, answer: Solution | Curve | Quote) -> None:
        self._best = _answer_line(answer)
        now = time.monotonic()
        # Counting from the first answer keeps a quick solve quiet, however slowly it started.
        if self._next_log_line is None:
            self._next_log_line = now + _SECONDS_BETWEEN_LOG_LINES
        elif self._log_lines and now >= self._next_log_line:
            self._next_log_line = now + _SECONDS_BETWEEN_LOG_LINES
            note(self.line())

    def should_stop(self) -> bool:
        return self._interrupted

    def interrupt(self, *_: object) -> None:
        self._interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    def line(self) -> str:
        hint = "stopping; Ctrl-C again quits" if self._interrupted else "Ctrl-C keeps the best"
        return f"{time.monotonic() - self._started:.0f} s: {self._best} ({hint})"


@contextmanager
def searching() -> Iterator[SearchProgress]:
    """Show progress, live on a terminal and as an occasional line elsewhere, and catch Ctrl-C."""
    on_terminal = sys.stderr.isatty()
    search = SearchProgress(log_lines=not on_terminal)
    with ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, search.interrupt))
        if on_terminal:
            from rich.console import Console
            from rich.live import Live
            from rich.text import Text

            live = Live(
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
                get_renderable=lambda: Text(search.line(), no_wrap=True),
            )
            stack.enter_context(live)
        yield search


@contextmanager
def library_notes() -> Iterator[None]:
    """Pass on what the library logs, such as the reason for a slow first run."""
    logger, handler = logging.getLogger("flowtrim"), _NoteHandler()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def _answer_line(answer: Solution | Curve | Quote) -> str:
    if isinstance(answer, Quote):
        return f"{counted(len(answer.offers), 'offer')} so far"
    return _curve_line(answer) if isinstance(answer, Curve) else _solution_line(answer)


def _solution_line(solution: Solution) -> str:
    if solution.missed_deadlines and solution.schedule is None:
        return f"no schedule yet, {counted(len(solution.missed_deadlines), 'deadline')} missed"
    shown: Callable[[float], str] = rounded
    if solution.schedule is None and solution.budget is not None:
        figures = {"no schedule within the budget yet, cost bound": solution.lower_bound}
    elif solution.schedule is None:
        figures = {"no schedule yet, earliest finish": solution.earliest_finish}
        shown = TimeWords(solution.calendar).end
    elif solution.budget is None:
        figures = {"best cost": solution.cost, "bound": solution.lower_bound}
    else:
        figures = {"best finish": solution.makespan, "bound": solution.makespan_lower_bound}
        shown = TimeWords(solution.calendar).end
    known = (f"{label} {shown(value)}" for label, value in figures.items() if value is not None)
    missed = len(solution.missed_deadlines)
    return (", ".join(known) or "searching") + (
        f", {counted(missed, 'deadline')} missed" if missed else ""
    )


def _curve_line(curve: Curve) -> str:
    proved = sum(point.status in (Status.OPTIMAL, Status.INFEASIBLE) for point in curve.points)
    return f"{proved} of {len(curve.points)} points proved"
