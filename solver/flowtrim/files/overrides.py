"""What options add to an instance or change in it: machines, limits, prices and moments."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from flowtrim.files.dates import calendar_moment, iso_date
from flowtrim.files.options import Amount, PerMachine, find_name
from flowtrim.files.tables.cells import MONEY, PERCENT, Number, difference, parse_number, share_of
from flowtrim.files.vocabulary import SECONDS
from flowtrim.model.arrays import Floats, Ints
from flowtrim.model.columns import as_array
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.fields import LARGEST_NUMBER, TEXTBOOK_FIELDS, UNSET, Owner
from flowtrim.model.instance import Instance, in_working_time, order_fields
from flowtrim.model.text import brief, counted, listed

_THE_REST = "*"


def with_machines(instance: Instance, machines: Sequence[str], notes: list[str]) -> Instance:
    """The instance on these machines alone, in this order."""
    columns = [_column("--machines", instance, machine) for machine in machines]
    if (stranded := np.flatnonzero(instance.skipped[:, columns].all(axis=1))).size:
        rule = "must include a machine that the job visits"
        raise InvalidInput(Fault("--machines", rule, job_id=instance.job_ids[j]) for j in stranded)
    if moved := _count_moved_waits(instance, columns):
        notes.append(
            f"--machines changes what follows {counted(moved, 'operation')} with a wait: "
            "a wait lasts until the job's next operation, and has no effect after its last"
        )
    tables: dict[str, Any] = {
        field.table: as_array(field, getattr(instance, field.table)).take(columns, axis=-1)
        for field in TEXTBOOK_FIELDS + order_fields(instance)
        if field.owner is not Owner.JOB
    }
    names = tuple(instance.machine_names[column] for column in columns)
    return replace(instance, machine_names=names, **tables)


def _count_moved_waits(instance: Instance, columns: Sequence[int]) -> int:
    waits = ((instance.min_waits > 0) | (instance.max_waits < UNSET)) & ~instance.skipped
    before = _next_machines(instance, range(len(instance.machine_names)))
    return int((waits & (before != _next_machines(instance, columns)))[:, columns].sum())


def _next_machines(instance: Instance, route: Sequence[int]) -> Ints:
    """Jobs x machines: the column that the job visits next along this route, or -1."""
    following = np.full(instance.durations.shape, -1)
    for later, column in pairwise(reversed(route)):
        following[:, column] = np.where(instance.skipped[:, later], following[:, later], later)
    return following


def with_limits(
    instance: Instance, given: PerMachine, setups: Floats | None, notes: list[str]
) -> Instance:
    """`setups` are the parts of the durations that cannot be compressed."""
    limits = instance.max_compressions.copy()
    for column, amount in _amounts("--max-compression", instance, given, PERCENT):
        has_modes = np.array([bool(row[column]) for row in instance.modes])
        durations = np.where(has_modes, 0, instance.durations[:, column])
        if setups is not None:
            durations = np.maximum(
                list(map(difference, durations.tolist(), setups[:, column].tolist())), 0
            )
        machine = brief(instance.machine_names[column])
        if has_modes.any():
            notes.append(
                f"--max-compression leaves out {counted(int(has_modes.sum()), 'operation')} on "
                f"{machine}, which only modes can shorten"
            )
        if amount.unit == PERCENT:
            limits[:, column] = [share_of(time, amount.value) for time in durations.tolist()]
            continue
        limits[:, column] = np.minimum(durations, amount.value)
        limited = ~instance.skipped[:, column] & ~has_modes
        if shorter := int((durations < amount.value).sum(where=limited)):
            notes.append(
                f"--max-compression exceeds {counted(shorter, 'duration')} on "
                f"{machine}: there the limit is the duration"
            )
    lowered = np.argwhere(limits < instance.max_compressions).tolist()
    if lost := sum(
        limits[row, column] <= step.above < instance.max_compressions[row, column]
        for row, column in (lowered if any(map(any, instance.price_steps)) else ())
        for step in instance.price_steps[row][column]
    ):
        notes.append(f"--max-compression puts {counted(int(lost), 'price step')} out of reach")
    return replace(instance, max_compressions=limits)


def with_costs(instance: Instance, given: PerMachine, notes: list[str]) -> Instance:
    costs = instance.unit_costs.copy()
    for column, amount in _amounts("--unit-cost", instance, given, MONEY):
        costs[:, column] = amount.value
        machine = brief(instance.machine_names[column])
        if any(row[column] for row in instance.modes):
            notes.append(f"--unit-cost does not price the modes on {machine}, which have their own")
        prices = [row[column][0].unit_cost for row in instance.price_steps if row[column]]
        if not prices:
            continue
        if amount.value > min(prices):
            rule = f"must not exceed {show(min(prices))}, the cheapest price step on {machine}"
            raise InvalidInput(Fault("--unit-cost", rule, show(amount.value)))
        notes.append(f"--unit-cost sets the first price on {machine}: its price steps still apply")
    return replace(instance, unit_costs=costs)


def with_ready_times(instance: Instance, given: Mapping[str, Amount | date]) -> Instance:
    """A time replaces a machine's date, and a date its time."""
    times, moments = instance.ready_times.copy(), list(instance.ready_at)
    for column, ready in _by_column("--ready-times", instance, given):
        if isinstance(ready, date) or iso_date(str(ready)):
            times[column] = 0
            moments[column] = calendar_moment("--ready-times", ready, instance.calendar)
        else:
            times[column], moments[column] = _amount("--ready-times", ready, "").value, None
    return replace(instance, ready_times=times, ready_at=tuple(moments))


def with_tardiness_cost(instance: Instance, given: Amount, unit: str) -> Instance:
    """A price such as 120/h is converted to the instance's `unit`."""
    text, slash, word = str(given).partition("/")
    price = _amount("--tardiness-cost", text, MONEY).value
    if slash:
        number = parse_number(f"1/{word.strip()}")
        has_shifts = instance.calendar and instance.calendar.shifts
        if not (number and unit) or (has_shifts and SECONDS[number.per] > SECONDS["hours"]):
            rule = "must be a number, or 120/h where times have a unit; with shifts, not by day"
            raise InvalidInput(Fault("--tardiness-cost", rule, show(given)))
        price = price * SECONDS[unit] / SECONDS[number.per]
    is_due = _due_times("--tardiness-cost", instance) < UNSET
    return replace(instance, tardiness_costs=np.where(is_due, price, 0.0))


def with_hard_due_dates(instance: Instance) -> Instance:
    """Each due time becomes the job's deadline too, unless it has an earlier one."""
    sooner = _due_times("--hard-due-dates", instance) < in_working_time(instance).deadlines
    moments = zip(sooner, instance.due_at, instance.deadline_at, strict=True)
    return replace(
        instance,
        deadlines=np.where(sooner, instance.due_times, instance.deadlines),
        deadline_at=tuple(due if is_sooner else deadline for is_sooner, due, deadline in moments),
    )


def _due_times(option: str, instance: Instance) -> Floats:
    if ((times := in_working_time(instance).due_times) == UNSET).all():
        rule = 'needs due times: see --column "HEADING=due_time"; dates need --start'
        raise InvalidInput(Fault(option, rule))
    return times


def _amounts(
    option: str, instance: Instance, given: PerMachine, unit: str
) -> Iterator[tuple[int, Number]]:
    """Each machine that the option sets, with its amount: a plain number, or one in `unit`."""
    for column, amount in _by_column(option, instance, given):
        yield column, _amount(option, amount, unit)


def _by_column(option: str, instance: Instance, given: object) -> Iterator[tuple[int, Any]]:
    by_name = dict(given) if isinstance(given, Mapping) else {_THE_REST: given}
    named = {_column(option, instance, name): name for name in by_name if name != _THE_REST}
    for column in range(len(instance.machine_names)):
        if (name := named.get(column, _THE_REST)) in by_name:
            yield column, by_name[name]


def _amount(option: str, amount: object, unit: str) -> Number:
    number = parse_number(str(amount).strip())
    if number is None or number.unit not in ("", unit) or number.per:
        rule = "must be a number" + (", or a share such as 20%" if unit == PERCENT else "")
    elif number.mark == "," and number.as_thousands is not None:
        rule = "must be written with a decimal point and no thousands separator"
    elif not 0 <= number.value <= (100 if number.unit == PERCENT else LARGEST_NUMBER):
        rule = f"must be from 0 to {'100%' if number.unit == PERCENT else '1e15'}"
    else:
        return number
    raise InvalidInput(Fault(option, rule, show(amount)))


def _column(option: str, instance: Instance, machine: str) -> int:
    names = instance.machine_names
    column = find_name(machine, names, range(1, len(names) + 1))
    if column is None:
        raise InvalidInput(Fault(option, f"must name a machine ({listed(names)})", show(machine)))
    return column
