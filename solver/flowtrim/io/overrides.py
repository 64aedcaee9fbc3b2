"""What options add to an instance or change in it: machines, limits, costs and ready times."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from flowtrim.io.choices import find_name
from flowtrim.io.tables.cells import MONEY, PERCENT, Number, parse_number, share_of
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.fields import LARGEST_NUMBER
from flowtrim.model.instance import Instance
from flowtrim.model.text import brief, counted, listed

Amount = float | str
PerMachine = Amount | Mapping[str, Amount]

_THE_REST = "*"


def with_machines(shop: Instance, machines: Sequence[str]) -> Instance:
    """The instance on these machines alone, in this order."""
    columns = [_column("--machines", shop, machine) for machine in machines]
    return Instance.from_arrays(
        shop.durations[:, columns],
        shop.max_compressions[:, columns],
        shop.unit_costs[:, columns],
        job_ids=shop.job_ids,
        machine_names=[shop.machine_names[column] for column in columns],
        ready_times=shop.ready_times[columns],
        name=shop.name,
    )


def with_limits(shop: Instance, given: PerMachine, notes: list[str]) -> Instance:
    limits = shop.max_compressions.copy()
    for column, amount in _amounts("--max-compression", shop, given, PERCENT):
        durations = shop.durations[:, column]
        if amount.unit == PERCENT:
            limits[:, column] = [share_of(time, amount.value) for time in durations.tolist()]
            continue
        limits[:, column] = np.minimum(durations, amount.value)
        if shorter := int((durations < amount.value).sum()):
            notes.append(
                f"--max-compression exceeds {counted(shorter, 'duration')} on "
                f"{brief(shop.machine_names[column])}: there the limit is the duration"
            )
    return replace(shop, max_compressions=limits)


def with_costs(shop: Instance, given: PerMachine) -> Instance:
    costs = shop.unit_costs.copy()
    for column, amount in _amounts("--unit-cost", shop, given, MONEY):
        costs[:, column] = amount.value
    return replace(shop, unit_costs=costs)


def with_ready_times(shop: Instance, given: PerMachine) -> Instance:
    times = shop.ready_times.copy()
    for column, amount in _amounts("--ready-times", shop, given, ""):
        times[column] = amount.value
    return replace(shop, ready_times=times)


def _amounts(
    option: str, shop: Instance, given: PerMachine, unit: str
) -> Iterator[tuple[int, Number]]:
    """Each machine that the option sets, with its amount: a plain number, or one in `unit`."""
    by_name = given if isinstance(given, Mapping) else {_THE_REST: given}
    amounts = {name: _amount(option, amount, unit) for name, amount in by_name.items()}
    rest = amounts.pop(_THE_REST, None)
    named = {_column(option, shop, name): amount for name, amount in amounts.items()}
    for column in range(len(shop.machine_names)):
        if (amount := named.get(column, rest)) is not None:
            yield column, amount


def _amount(option: str, amount: Amount, unit: str) -> Number:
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


def _column(option: str, shop: Instance, machine: str) -> int:
    names = shop.machine_names
    column = find_name(machine, names, range(1, len(names) + 1))
    if column is None:
        raise InvalidInput(Fault(option, f"must name a machine ({listed(names)})", show(machine)))
    return column
