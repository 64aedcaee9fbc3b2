"""Batches and runs in words and tables."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from flowtrim import Instance
from flowtrim.model.text import Cell, clipped, counted, rounded
from flowtrim_cli.display.answers import curve_report, quote_report
from flowtrim_cli.display.solution import solution_report
from flowtrim_cli.display.text import table
from flowtrim_client import Batch, Progress, Run, RunState

_FIGURES = ("Cost", "Cost bound", "Finish", "Finish bound")


def batch_line(batch: Batch) -> str:
    return f"Batch {batch.id}: {_counts(batch)}"


def _counts(batch: Batch) -> str:
    counts = {state.lower(): getattr(batch, state.lower()) for state in RunState}
    return ", ".join(f"{count:,} {state}" for state, count in counts.items() if count)


def batches_table(batches: Iterable[Batch]) -> list[str]:
    rows = [(b.id, _local(b.submit_time), _local(b.end_time), _counts(b)) for b in batches]
    return table([("Batch", "Submitted", "Ended", "Runs"), *rows]) if rows else ["No batches."]


def _local(moment: datetime | None) -> str:
    return "-" if moment is None else f"{moment.astimezone():%Y-%m-%d %H:%M:%S}"


def runs_table(runs: Sequence[Run]) -> list[str]:
    rows: list[list[Cell]] = [
        [run.id, clipped(run.label), run.state.lower(), _quality(run), *_figures(run)]
        for run in runs
    ]
    errors = [f"Run {run.id} failed: {run.error}" for run in runs if run.state == RunState.FAILED]
    return [*table([["Run", "Label", "State", "Status", *_FIGURES], *rows]), *errors]


def run_line(run: Run) -> str:
    """A run's state and best figures on one line."""
    figures = [
        f"{label.lower()} {rounded(value)}"
        for label, value in zip(_FIGURES, _figures(run), strict=True)
        if value is not None
    ]
    attempt = f"attempt {run.attempts}" if run.attempts > 1 else ""
    state = run.state.lower() + (", its worker is compiling the solver" if run.compiling else "")
    parts = filter(None, [state, attempt, _quality(run), *figures, run.error])
    return f"{_heading(run)}: {', '.join(parts)}"


def run_report(run: Run, instance: Instance | None = None) -> list[str]:
    """A run with its whole answer, or its best so far."""
    heading = f"{_heading(run)}: {run.state.lower()}" + (f", {run.error}" if run.error else "")
    if run.solution:
        return [heading, *solution_report(run.solution, instance or run.instance)]
    if run.curve:
        return [heading, *curve_report(run.curve, run.curve.calendar)]
    if run.quote:
        return [heading, *quote_report(run.quote)]
    return [heading, "It has no answer." if run.ended else "It has no answer yet."]


def not_ended_note(found: Batch | Run) -> list[str]:
    """A warning that the answers shown are not final, and how to wait. Empty if they are final."""
    # A batch's counts are older than its runs, which are fetched one by one.
    runs = found.runs if isinstance(found, Batch) else (found,)
    states = [run.state for run in runs if not run.ended]
    if not states:
        return []
    if isinstance(found, Batch):
        counts = (f"{states.count(s):,} {s.lower()}" for s in RunState if s in states)
        news = f"Batch {found.id} has not ended ({', '.join(counts)})"
    else:
        news = f"Run {found.id} has not ended ({found.state.lower()})"
    answered = any(run.solution or run.curve or run.quote for run in runs)
    shown = "this is the best so far" if answered else "there is no answer yet"
    return [f"{news}, so {shown}.", f"`flowtrim watch {found.id}` waits until it ends."]


def _heading(run: Run) -> str:
    return f"Run {run.id} ({clipped(run.label)})" if run.label else f"Run {run.id}"


def _quality(run: Run) -> str:
    progress = run.progress or Progress()
    if progress.points:
        return f"{progress.points_proved} of {progress.points} points proved"
    if progress.offers:
        return counted(progress.offers, "offer")
    return progress.status.lower() if progress.status else ""


def _figures(run: Run) -> list[float | None]:
    progress = run.progress or Progress()
    return [progress.cost, progress.lower_bound, progress.makespan, progress.makespan_lower_bound]
