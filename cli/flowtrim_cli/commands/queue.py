"""Batches on a running service."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, starmap, zip_longest
from json import dumps
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from flowtrim import Fault, Instance, InvalidInput
from flowtrim.model.options import DEFAULT_OFFERS
from flowtrim.model.text import counted
from flowtrim_cli.display.runs import (
    batch_line,
    batches_table,
    not_ended_note,
    run_line,
    run_report,
    runs_table,
)
from flowtrim_cli.display.text import note, say, say_json
from flowtrim_cli.display.waiting import explaining_waits
from flowtrim_cli.exit_codes import ExitCode
from flowtrim_cli.flags.deadlines import Deadline, deadline_for
from flowtrim_cli.flags.groups import with_flag_groups
from flowtrim_cli.flags.lists import ids_or_plan
from flowtrim_cli.flags.output import Json, Output
from flowtrim_cli.flags.reading import Reading
from flowtrim_cli.flags.replanning import ChangeFlags, Today
from flowtrim_cli.flags.search import (
    Budget,
    CompareWith,
    CurveFlags,
    Offers,
    SearchFlags,
    refuse_beside,
)
from flowtrim_cli.flags.server import Service
from flowtrim_client import Batch, Client, CurveGoal, QuoteGoal, Run, RunRequest, RunState

Id = Annotated[str, Argument(metavar="ID", help="The id of a batch, or of one run.")]

_LONGEST_LABEL = 200
"""Characters. The service refuses a longer label."""


@with_flag_groups
def submit(
    files: Annotated[list[str], Argument(metavar="FILE...", help="A job list for each run.")],
    *,
    deadline: Deadline = None,
    budget: Budget = None,
    curve: Annotated[bool, Option("--curve", help="Ask for cost against deadline.")] = False,
    steps: CurveFlags,
    job: Annotated[str | None, Option(metavar="ID", help="Ask for a quote for this job.")] = None,
    offers: Offers = None,
    compare_with: CompareWith = None,
    wait: Annotated[bool, Option("--wait", help="Wait, and print the results.")] = False,
    request_id: Annotated[
        str | None, Option(metavar="TEXT", help="The same id again returns the first batch.")
    ] = None,
    json: Json = False,
    search: SearchFlags,
    today: Today,
    changes: ChangeFlags,
    reading: Reading,
    service: Service,
) -> None:
    """Queue a run for each FILE, all or none, and print the batch's id.

    Give one goal: --deadline, --budget or --curve. Without one, an order book gets its least cost.
    --job asks for a quote, with or without --deadline.
    """
    wants_curve = curve or steps != CurveFlags()
    if job is not None:
        refuse_beside("--job", budget=budget, curve=curve, compare_with=compare_with, **vars(steps))
    elif offers is not None:
        raise InvalidInput(Fault("--offers", "needs --job"))
    quote = None if job is None else QuoteGoal(job, DEFAULT_OFFERS if offers is None else offers)

    def request(file: str) -> RunRequest:
        instance, previous = today.with_previous(reading.read(file))
        return RunRequest(
            instance,
            label=_label(file),
            deadline=deadline_for(instance, deadline),
            budget=budget,
            curve=CurveGoal(*steps.chosen(instance)) if wants_curve else None,
            quote=quote,
            options=changes.added_to(search.options(instance), instance, previous),
            compare_with=ids_or_plan("--compare-with", compare_with, instance),
        )

    requests = []
    for file in files:
        try:
            requests.append(request(file))
        except InvalidInput:
            note(f"Nothing was queued: the run for {file} was refused.")
            raise
    with service.client() as client:
        batch = client.submit(requests, request_id=request_id)
        note(f"Queued {counted(batch.size, 'run')}: `flowtrim result {batch.id}` has the answers.")
        if wait:
            for run in _changes(client, batch):
                note(run_line(run))
            # A repeated request id returns the first batch, whose files may have been others.
            instances = [] if request_id else [each.instance for each in requests]
            ended = client.get_batch(batch.id)
            answered = _with_answers(client, ended, instances=not (instances or json))
            _show_results(answered, Output(json), instances)
        elif json:
            say_json(batch.to_dict())
        else:
            say(batch.id)


def _label(file: str) -> str:
    # A file's name need not be valid Unicode, and a label must be.
    return Path(file).name.encode(errors="replace").decode()[:_LONGEST_LABEL]


@with_flag_groups
def status(id: Id, *, json: Json = False, service: Service) -> None:
    """Show the state and best figures of each run, without schedules."""
    with service.client() as client:
        _show_status(client.get(id), json)


@with_flag_groups
def watch(
    id: Id,
    *,
    json: Annotated[bool, Option("--json", help="Print each change as a line of JSON.")] = False,
    service: Service,
) -> None:
    """Print a line whenever a run changes, until all have ended. Ctrl-C leaves them running."""
    with service.client() as client:
        for run in _changes(client, client.get(id)):
            say(dumps(run.to_dict()) if json else run_line(run))


@with_flag_groups
def result(id: Id, *, output: Output, service: Service) -> None:
    """Show the answer of a run, or of each run in a batch: the best so far, if it has not ended."""
    output.check()
    with service.client() as client:
        found = client.get(id)
        if isinstance(found, Batch) and found.size > 1 and output.output:
            rule = "saves one answer: give the id of a run, which `flowtrim status` lists"
            raise InvalidInput(Fault("--output", rule))
        found = _with_answers(client, found, instances=bool(output.output) or not output.json)
    output.check(is_quote=any(run.quote for run in _runs_of(found)))
    try:
        _show_results(found, output)
    finally:
        note(*not_ended_note(found))


@with_flag_groups
def cancel(id: Id, *, json: Json = False, service: Service) -> None:
    """Stop a run, or every run of a batch. Each keeps the best schedule that it has found."""
    with service.client() as client:
        _show_status(client.cancel(id), json)


@with_flag_groups
def batches(
    *,
    limit: Annotated[int, Option(metavar="N", min=1, help="The most to list.")] = 50,
    json: Json = False,
    service: Service,
) -> None:
    """List your batches, newest first."""
    with service.client() as client:
        found = list(islice(client.list_batches(), limit))
    if json:
        say_json({"batches": [batch.to_dict() for batch in found]})
    else:
        say(*batches_table(found))


@with_flag_groups
def delete(
    batch: Annotated[str, Argument(metavar="BATCH", help="The batch's id.")], *, service: Service
) -> None:
    """Forget a batch that has ended, and its answers."""
    with service.client() as client:
        client.delete(batch)
    note(f"Deleted batch {batch}.")


def _changes(client: Client, watched: Batch | Run) -> Iterator[Run]:
    """The runs that are watched, each time that one changes, until they have ended."""
    batch_id = watched.id if isinstance(watched, Batch) else watched.batch_id
    with explaining_waits(client, batch_id):
        for batch in client.watch(batch_id):
            for run in batch.runs:
                if isinstance(watched, Batch) or run.id == watched.id:
                    yield run
                if run.id == watched.id and run.ended:
                    return


def _show_status(found: Batch | Run, json: bool) -> None:
    if json:
        summary = (
            found
            if isinstance(found, Batch)
            else replace(found, solution=None, curve=None, quote=None)
        )
        say_json(summary.to_dict())
    elif isinstance(found, Run):
        say(run_line(found))
    else:
        say(batch_line(found), *(runs_table(found.runs) if found.runs else []))


def _with_answers(client: Client, found: Batch | Run, *, instances: bool) -> Batch | Run:
    fetch = partial(client.get_run, include_instance=instances)
    if isinstance(found, Run):
        return fetch(found.id) if instances else found
    return replace(found, runs=tuple(fetch(run.id) for run in found.runs))


def _without_instances(found: Batch | Run) -> Batch | Run:
    """What is printed as JSON does not depend on whether a file is saved too."""
    if isinstance(found, Run):
        return replace(found, instance=None)
    return replace(found, runs=tuple(replace(run, instance=None) for run in found.runs))


def _runs_of(found: Batch | Run) -> Sequence[Run]:
    return found.runs if isinstance(found, Batch) else (found,)


def _show_results(found: Batch | Run, output: Output, instances: Sequence[Instance] = ()) -> None:
    runs = _runs_of(found)
    try:
        if output.json:
            say_json(_without_instances(found).to_dict())
        else:
            reports = starmap(run_report, zip_longest(runs, instances))
            say(*[line for report in reports for line in ("", *report)][1:])
    finally:
        output.save(runs[0].solution or runs[0].curve or runs[0].quote, runs[0].instance)
    raise Exit(_exit_code(runs))


def _exit_code(runs: Sequence[Run]) -> ExitCode:
    if any(run.state == RunState.FAILED for run in runs):
        return ExitCode.FAILURE
    return ExitCode.ANSWERED if all(map(_has_schedule, runs)) else ExitCode.NO_SCHEDULE


def _has_schedule(run: Run) -> bool:
    if run.quote:
        return bool(run.quote.offers)
    if run.curve:
        return any(point.cost is not None for point in run.curve.points)
    return run.solution is not None and run.solution.schedule is not None
