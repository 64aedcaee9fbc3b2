"""What options add to an instance or change in it: machines, limits, prices and moments.

With routes, the name of a work center stands for each of its machines.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import chain, pairwise
from typing import Any

import numpy as np

from flowtrim.files.dates import calendar_moment, iso_date
from flowtrim.files.options import Amount, PerMachine, ReadOptions, find_name
from flowtrim.files.tables.cells import MONEY, PERCENT, Number, difference, parse_number, share_of
from flowtrim.files.tables.columns import Reading
from flowtrim.files.vocabulary import SECONDS
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.columns import as_array
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.fields import LARGEST_NUMBER, TEXTBOOK_FIELDS, UNSET, Owner
from flowtrim.model.instance import Instance, in_working_time, order_fields
from flowtrim.model.records import Alternative
from flowtrim.model.text import brief, counted, listed

THE_REST = "*"


def with_machines(instance: Instance, machines: Sequence[str], notes: list[str]) -> Instance:
    """The instance on these machines alone, in this order."""
    if instance.has_routes:
        raise InvalidInput(Fault("--machines", "is for a line: in this shop each job has a route"))
    columns = [_place("--machines", machine, instance.machine_names) for machine in machines]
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


def with_work_centers(instance: Instance, options: ReadOptions) -> Instance:
    """The instance with routes, and with the machines that the plant file and the counts add."""
    centers = options.layout.work_centers
    instance = instance if instance.has_routes else instance.with_routes()
    if centers:
        document = instance.to_dict()
        machines = {machine["name"]: machine for machine in document["machines"]}
        for center, members in centers.items():
            model = machines.pop(center, {})
            if model or not machines.keys().isdisjoint(members) or center in instance.work_centers:
                for name in members:
                    machines[name] = machines.get(name, model) | {
                        "name": name,
                        "workCenter": center,
                    }
        instance = Instance.from_dict(document | {"machines": list(machines.values())})
    counts = {}
    for name, count in options.machine_counts.items():
        is_idle = (
            name in options.layout.machines and find_name(name, instance.machine_names) is None
        )
        if not is_idle:
            counts[
                instance.machine_names[_place("--machine-count", name, instance.machine_names)]
            ] = count
    return instance.with_routes(counts) if counts else instance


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


def with_limits(instance: Instance, given: PerMachine, reading: Reading) -> Instance:
    """Set-up times cannot be compressed, so they count neither for a share nor for the most."""
    notes = reading.notes
    limits = instance.max_compressions.copy()
    has_modes = np.array([list(map(bool, row)) for row in instance.modes])
    amounts = _amounts("--max-compression", instance, given, PERCENT)
    for name, amount in amounts.items():
        its = operations_on(instance, name)
        machine = brief(name)
        if count := int((its & has_modes).sum()):
            notes.append(
                f"--max-compression leaves out {counted(count, 'operation')} on "
                f"{machine}, which only modes can shorten"
            )
        its &= ~has_modes
        runs = instance.durations[its].tolist()
        if reading.setups is not None:
            runs = list(map(difference, runs, reading.setups[its].tolist()))
        limits[its] = [_limit(run, amount) for run in runs]
        if amount.unit != PERCENT and (shorter := sum(run < amount.value for run in runs)):
            notes.append(
                f"--max-compression exceeds {counted(shorter, 'duration')} on "
                f"{machine}: there the limit is the duration"
            )

    def limited(job: int, step: int, other: Alternative) -> Alternative:
        run = difference(other.duration, reading.other_setups.get((job, step, other.machine), 0.0))
        return other._replace(max_compression=_limit(run, amounts[other.machine]))

    lowered = np.argwhere(limits < instance.max_compressions).tolist()
    if lost := sum(
        limits[row, column] <= step.above < instance.max_compressions[row, column]
        for row, column in (lowered if any(map(any, instance.price_steps)) else ())
        for step in instance.price_steps[row][column]
    ):
        notes.append(f"--max-compression puts {counted(int(lost), 'price step')} out of reach")
    alternatives = _changed_alternatives(instance, amounts, limited)
    return replace(instance, max_compressions=limits, alternatives=alternatives)


def _limit(run: float, amount: Number) -> float:
    run = max(run, 0.0)
    return share_of(run, amount.value) if amount.unit == PERCENT else min(run, amount.value)


def operations_on(instance: Instance, name: str) -> Flags:
    """Those of a line's machine, or those whose route names this machine or work center."""
    names = instance.routes if instance.has_routes else instance.machine_names
    return np.asarray((np.array(names, object) == name) & ~instance.skipped)


def _changed_alternatives(
    instance: Instance,
    names: Collection[str],
    change: Callable[[int, int, Alternative], Alternative],
) -> Any:
    if not instance.has_routes:
        return instance.alternatives
    return [
        [
            [change(job, step, a) if a.machine in names else a for a in others]
            for step, others in enumerate(row)
        ]
        for job, row in enumerate(instance.alternatives)
    ]


def with_costs(instance: Instance, given: PerMachine, notes: list[str]) -> Instance:
    costs = instance.unit_costs.copy()
    amounts = _amounts("--unit-cost", instance, given, MONEY)
    for name, amount in amounts.items():
        its = operations_on(instance, name)
        machine = brief(name)
        costs[its] = amount.value
        if not instance.has_routes:  # As releases did, though a skipped one has nothing to price.
            costs[:, instance.machine_names.index(name)] = amount.value
        places = np.argwhere(its).tolist()
        if any(instance.modes[job][at] for job, at in places):
            notes.append(f"--unit-cost does not price the modes on {machine}, which have their own")
        prices = [
            step.unit_cost for job, at in places for step in instance.price_steps[job][at][:1]
        ]
        if not prices:
            continue
        if amount.value > min(prices):
            rule = f"must not exceed {show(min(prices))}, the cheapest price step on {machine}"
            raise InvalidInput(Fault("--unit-cost", rule, show(amount.value)))
        notes.append(f"--unit-cost sets the first price on {machine}: its price steps still apply")
    alternatives = _changed_alternatives(
        instance,
        amounts,
        lambda _job, _step, other: other._replace(unit_cost=amounts[other.machine].value),
    )
    return replace(instance, unit_costs=costs, alternatives=alternatives)


def with_ready_times(instance: Instance, given: Mapping[str, Amount | date]) -> Instance:
    """A time replaces a machine's date, and a date its time."""
    times, moments = instance.ready_times.copy(), list(instance.ready_at)
    for name, ready in by_machine("--ready-times", instance, given, instance.machine_names).items():
        column = instance.machine_names.index(name)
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


def _amounts(option: str, instance: Instance, given: PerMachine, unit: str) -> dict[str, Number]:
    """For each name that operations have: a plain number, or one in `unit`."""
    amounts = by_machine(option, instance, given, places_of_work(instance))
    return {name: _amount(option, amount, unit) for name, amount in amounts.items()}


def places_of_work(instance: Instance) -> list[str]:
    """The machines and work centers that operations name."""
    if not instance.has_routes:
        return list(instance.machine_names)
    others = (other.machine for row in instance.alternatives for step in row for other in step)
    return list(filter(None, dict.fromkeys([*chain.from_iterable(instance.routes), *others])))


def by_machine(
    option: str, instance: Instance, given: object, names: Sequence[str]
) -> dict[str, Any]:
    """For each of `names`: what is given for it, or else for its work center, or for the rest."""
    centers = dict(zip(instance.machine_names, instance.work_centers, strict=True))
    known = list(filter(None, dict.fromkeys([*instance.machine_names, *instance.work_centers])))
    values = {}
    for key, value in (given if isinstance(given, Mapping) else {THE_REST: given}).items():
        name = key if key == THE_REST else known[_place(option, key, known)]
        if name not in (THE_REST, *names) and centers.get(name) in names:
            rule = f"must name {show(centers[name])}, as the routes do, and not one of its machines"
            raise InvalidInput(Fault(option, rule, show(key)))
        values[name] = value
    owners = {
        name: [n for n in (name, centers.get(name), THE_REST) if n in values] for name in names
    }
    return {name: values[found[0]] for name, found in owners.items() if found}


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


def _place(option: str, name: str, names: Sequence[str]) -> int:
    place = find_name(name, names, range(1, len(names) + 1))
    if place is None:
        raise InvalidInput(Fault(option, f"must name a machine ({listed(names)})", show(name)))
    return place
