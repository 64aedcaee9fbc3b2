"""A column of states: orders that are done or cancelled, and operations that have begun."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from enum import StrEnum, auto

from flowtrim.files.options import ReadOptions, folded
from flowtrim.files.tables.cells import is_nothing
from flowtrim.files.tables.columns import Column, Reading
from flowtrim.files.tables.dated import looks_like_a_date
from flowtrim.files.tables.headings import Role
from flowtrim.files.vocabulary import says_only, words_in
from flowtrim.model.errors import Fault
from flowtrim.model.text import counted, listed


class State(StrEnum):
    """Where columns differ about a row, the later of these holds."""

    OPEN = auto()
    RUNNING = auto()
    DONE = auto()
    CANCELLED = auto()


_RANKS = list(State)


def state_named(cell: str, words: Mapping[str, str]) -> State | None:
    """By a plant file's `words`, if it has any. None for an unknown word."""
    if is_nothing(cell):
        return State.OPEN
    if words:
        return State(words[folded(cell)]) if folded(cell) in words else None
    return next((state for state in State if words_in(cell) and says_only(cell, state)), None)


def headed_state(column: Column) -> State | None:
    """That of a heading such as "Done" or "Actual end"."""
    kinds = column.heading.kinds
    if {"aside", "closing"} <= kinds:
        return State.DONE
    return next((state for state in _RANKS[1:] if state in kinds), None)


def meanings(column: Column, words: Mapping[str, str]) -> dict[str, State | None]:
    """Of each word that it holds. Under a heading such as "Done", a yes or a date is that state."""
    headed = headed_state(column)
    found = {}
    for cell in dict.fromkeys(column.cells):
        found[cell] = state_named(cell, words)
        if (
            headed
            and not (words or found[cell])
            and (says_only(cell, "yes") or looks_like_a_date(cell))
        ):
            found[cell] = headed
        elif headed and not (words or found[cell]) and says_only(cell, "no"):
            found[cell] = State.OPEN
    return found


def row_states(
    columns: Sequence[Column], job_of: Sequence[str], options: ReadOptions
) -> list[State]:
    """What these columns say of each row. That a whole job is running says nothing of a row."""
    states = [State.OPEN] * len(job_of)
    for column in columns:
        said = _said(column, options)
        jobs = _rows_by_job(job_of).values()
        is_of_jobs = _is_of_jobs(column, said, list(jobs))
        for rows in jobs:
            if is_of_jobs:
                said_of_job = max((said[row] for row in rows), key=_RANKS.index)
                for row in rows:
                    said[row] = said_of_job
            if rows[1:] and all(said[row] is State.RUNNING for row in rows):
                continue
            for row in rows:
                states[row] = max(states[row], said[row], key=_RANKS.index)
    return states


def _said(column: Column, options: ReadOptions) -> list[State]:
    words = options.layout.states
    states = meanings(column, words)
    for cell in (cell for cell, state in states.items() if state is None and words):
        rule = f"must be listed under [states] in {options.layout.file}"
        raise column.refusal(rule, column.cells.index(cell))
    return [states[cell] or State.OPEN for cell in column.cells]


def _rows_by_job(job_of: Sequence[str]) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, job in enumerate(job_of):
        rows[job].append(row)
    return rows


def _is_of_jobs(column: Column, said: Sequence[State], jobs: Sequence[Sequence[int]]) -> bool:
    """Whether a job's state stands on its first row alone, as its name may."""
    if any(column.cells[row] for rows in jobs for row in rows[1:]):
        return False
    if column.heading.kinds & {"job", "article", "step"}:
        return "step" not in column.heading.kinds
    firsts = [rows[0] for rows in jobs]
    has_more = any(said[row] in (State.OPEN, State.CANCELLED) for row in firsts)
    return has_more and all(column.cells[row] for row in firsts)


def leave_out_finished(reading: Reading, job_of: Sequence[str], options: ReadOptions) -> list[int]:
    """Take cancelled rows and finished jobs out of all columns. Returns the rows that stay."""
    every = list(range(len(job_of)))
    if not (columns := [column for column in reading.having(Role.STATE) if not column.machine]):
        return every
    states = row_states(columns, job_of, options)
    live = {job for job, state in zip(job_of, states, strict=True) if state in _RANKS[:2]}
    if not live:
        if any(column.given for column in columns):
            raise columns[0].refusal("leaves nothing to plan: every job is done or cancelled")
        for column in columns:
            column.leave_out("would leave no job to plan")
        return every
    kept = [row for row in every if job_of[row] in live and states[row] is not State.CANCELLED]
    done = [job_of[row] for row in every if job_of[row] not in live and states[row] is State.DONE]
    cancelled = [job_of[row] for row in every if states[row] is State.CANCELLED]
    reading.done_jobs.update(done)
    for what, jobs in (
        ("done", done),
        ("cancelled", [job for job in cancelled if job not in live]),
        ("cancelled, some operations of", [job for job in cancelled if job in live]),
    ):
        if names := list(dict.fromkeys(jobs)):
            reading.notes.append(f"left out as {what}: {listed(names)}")
    for column in reading.columns:
        column.select(kept)
    return kept


def warn_of_states(
    reading: Reading, begun: set[str], job_of: Sequence[str], options: ReadOptions
) -> None:
    """Of unknown words, and of running jobs that are not among those `begun` in the instance."""
    for column in reading.having(Role.STATE):
        states = meanings(column, options.layout.states)
        if unknown := [cell for cell, state in states.items() if state is None]:
            doubt = f"has unknown words ({listed(unknown)}), whose rows are planned"
            column.warn(doubt, more=", or list its words under [states] in a plant file")
        pairs = zip(job_of, column.cells, strict=True)
        if lost := {job for job, cell in pairs if states[cell] is State.RUNNING} - begun:
            rule = (
                f"has work running in {counted(len(lost), 'job')} ({listed(sorted(lost))}), which "
                "is planned as not begun: give the operation's state and the time that is left, "
                'with --column "HEADING=remaining", or list the word as open in a plant file'
            )
            column.warnings.append(Fault(column.place(), rule))
