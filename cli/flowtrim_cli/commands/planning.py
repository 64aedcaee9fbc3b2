"""The planner's questions, answered in this process or by a service."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from flowtrim import Status, Verdict
from flowtrim.model.answers.derived import has_modes
from flowtrim.model.answers.pauses import has_stops
from flowtrim.model.instance import order_fields, size_of
from flowtrim.model.options import DEFAULT_OFFERS, DEFAULT_TIME_LIMIT
from flowtrim.model.scope import FROZEN_SCOPE
from flowtrim.model.text import counted
from flowtrim_cli.display.answers import (
    bounds_report,
    curve_report,
    quote_report,
    sequence_curve_report,
    verdict_report,
)
from flowtrim_cli.display.progress import searching
from flowtrim_cli.display.solution import solution_report
from flowtrim_cli.display.text import note, say, say_json
from flowtrim_cli.exit_codes import ExitCode
from flowtrim_cli.flags.deadlines import Deadline, deadline_for
from flowtrim_cli.flags.groups import with_flag_groups
from flowtrim_cli.flags.lists import ids_or_plan, job_ids, read_solution
from flowtrim_cli.flags.output import Json, Output
from flowtrim_cli.flags.reading import File, Reading
from flowtrim_cli.flags.replanning import ChangeFlags, Today
from flowtrim_cli.flags.search import (
    Budget,
    CompareWith,
    CurveFlags,
    FixedPrefix,
    GivenSequence,
    Offers,
    SearchFlags,
    refuse_beside,
)
from flowtrim_cli.flags.server import Service


@with_flag_groups
def bounds(
    file: File,
    *,
    deadline: Deadline = None,
    fixed_prefix: FixedPrefix = None,
    json: Json = False,
    today: Today,
    reading: Reading,
    service: Service,
) -> None:
    """Show the best finish at any cost, and with nothing shortened.

    A deadline between the two needs shortening. Both leave out due times and the jobs' own
    deadlines. With --deadline, also say whether it can be met.
    """
    instance = today.shop(reading.read(file))
    deadline = deadline_for(instance, deadline)
    prefix = job_ids("--fixed-prefix", fixed_prefix, instance)
    with service.planner() as planner:
        found = planner.bounds(instance, deadline=deadline, fixed_prefix=prefix)
    if json:
        say_json(found.to_dict())
    else:
        say(*bounds_report(found, deadline, instance, len(prefix)))
    if found.feasibility == Status.INFEASIBLE:
        raise Exit(ExitCode.NO_SCHEDULE)


@with_flag_groups
def solve(
    file: File,
    *,
    deadline: Deadline = None,
    budget: Budget = None,
    sequence: GivenSequence = None,
    compare_with: CompareWith = None,
    output: Output,
    search: SearchFlags,
    today: Today,
    changes: ChangeFlags,
    reading: Reading,
    service: Service,
) -> None:
    """Find the cheapest schedule for a --deadline, or the earliest finish for a --budget.

    With neither, find an order book's least cost of shortening, lateness and changeovers.

    Ctrl-C prints the best so far. JOBS is a list of ids such as A,B,C, a plan saved as .json, .csv
    or .xlsx, or a .txt file with an id on each line.
    """
    output.check(file)
    instance, warnings = reading.read_with_warnings(file)
    deadline = deadline_for(instance, deadline)
    if sequence is not None:
        instance = today.shop(instance)
        refuse_beside(
            "--sequence",
            fixed_prefix=search.fixed_prefix,
            start_from=search.start_from,
            compare_with=compare_with,
            **vars(changes),
        )
        jobs = ids_or_plan("--sequence", sequence, instance)
        # Only modes, stops and resources make this a search. A service has a shorter default.
        searches = has_modes(None, instance) or has_stops(instance) or instance.resources
        is_default = service.server and search.time_limit == DEFAULT_TIME_LIMIT
        limit = search.time_limit if searches and not is_default else None
        with service.planner() as planner:
            solution = planner.compress(
                instance, jobs, deadline=deadline, budget=budget, time_limit=limit
            )
    else:
        instance, previous = today.with_previous(instance)
        options = changes.added_to(search.options(instance), instance, previous)
        with service.planner() as planner, searching() as progress:
            solution = planner.solve(
                instance,
                deadline=deadline,
                budget=budget,
                compare_with=ids_or_plan("--compare-with", compare_with, instance),
                on_progress=progress.on_progress,
                should_stop=progress.should_stop,
                **vars(options),
            )
    output.deliver(solution, instance, lambda: solution_report(solution, instance), warnings)
    if solution.schedule is None:
        _note_the_freeze(changes)
        if not instance.max_compressions.any() and not order_fields(instance):
            note("Nothing may be shortened: give limits with --max-compression and --unit-cost.")
        raise Exit(ExitCode.NO_SCHEDULE)


@with_flag_groups
def curve(
    file: File,
    *,
    steps: CurveFlags,
    sequence: GivenSequence = None,
    output: Output,
    search: SearchFlags,
    today: Today,
    changes: ChangeFlags,
    reading: Reading,
    service: Service,
) -> None:
    """Show the least cost at each deadline, from the compressed makespan to the nominal one.

    With --sequence, show that sequence's exact breakpoints. Ctrl-C prints the best so far. JOBS is
    a list of ids such as A,B,C, a saved plan, or a .txt file with an id on each line.
    """
    output.check(file)
    instance, warnings = reading.read_with_warnings(file)
    if sequence is not None:
        refuse_beside(
            "--sequence",
            fixed_prefix=search.fixed_prefix,
            start_from=search.start_from,
            **vars(steps),
            **vars(changes),
        )
        given = ids_or_plan("--sequence", sequence, instance)
        instance = today.shop(instance)
        with service.planner() as planner:
            exact = planner.sequence_curve(instance, given)
        output.deliver(
            exact, instance, lambda: sequence_curve_report(exact, instance.calendar), warnings
        )
        if not exact.points:
            raise Exit(ExitCode.NO_SCHEDULE)
        return
    instance, previous = today.with_previous(instance)
    options = changes.added_to(search.options(instance), instance, previous)
    deadlines, points = steps.chosen(instance)
    with service.planner() as planner, searching() as progress:
        found = planner.curve(
            instance,
            deadlines,
            points=points,
            on_progress=progress.on_progress,
            should_stop=progress.should_stop,
            **vars(options),
        )
    output.deliver(found, instance, lambda: curve_report(found, instance.calendar), warnings)
    _note_the_freeze(changes)
    if all(point.cost is None for point in found.points):
        raise Exit(ExitCode.NO_SCHEDULE)


@with_flag_groups
def quote(
    file: File,
    *,
    job: Annotated[str, Option(metavar="ID", help="The job to quote, which is in FILE.")],
    offers: Offers = None,
    deadline: Deadline = None,
    output: Output,
    search: SearchFlags,
    today: Today,
    changes: ChangeFlags,
    reading: Reading,
    service: Service,
) -> None:
    """Show by when one job can be done, what each date costs, and which other jobs suffer.

    The job's own due time and deadline are left out. Ctrl-C prints the offers so far.
    """
    output.check(file, is_quote=True)
    instance, warnings = reading.read_with_warnings(file)
    instance, previous = today.with_previous(instance)
    options = changes.added_to(search.options(instance), instance, previous)
    with service.planner() as planner, searching() as progress:
        found = planner.quote(
            instance,
            job,
            offers=DEFAULT_OFFERS if offers is None else offers,
            deadline=deadline_for(instance, deadline),
            on_progress=progress.on_progress,
            should_stop=progress.should_stop,
            **vars(options),
        )
    output.deliver(found, instance, lambda: quote_report(found), warnings)
    if not found.offers:
        raise Exit(ExitCode.NO_SCHEDULE)


def _note_the_freeze(changes: ChangeFlags) -> None:
    """Only a schedule shows what was frozen, and so what its status speaks of."""
    if changes.freeze_until is not None:
        note(f"Each status and bound holds for this shop{FROZEN_SCOPE}.")


@with_flag_groups
def check(
    file: File,
    solution: Annotated[
        Path | None,
        Argument(metavar="[SOLUTION]", help="A schedule, saved as .json, .csv or .xlsx."),
    ] = None,
    *,
    json: Json = False,
    today: Today,
    reading: Reading,
    service: Service,
) -> None:
    """Validate a job list and, given a SOLUTION, price and check its schedule.

    Any cost, makespan, deadline and budget that the solution states are checked too.
    """
    instance = today.shop(reading.read(file))
    if solution is None:
        jobs, machines, _ = size_of(instance)
        verdict = Verdict(valid=True)
        report = [f"The file is valid: {counted(jobs, 'job')} on {counted(machines, 'machine')}."]
    else:
        with service.planner() as planner:
            verdict = planner.check(instance, read_solution(solution, instance))
        report = verdict_report(verdict, instance.calendar)
    if json:
        say_json(verdict.to_dict())
    else:
        say(*report)
    if not verdict:
        raise Exit(ExitCode.NO_SCHEDULE)
