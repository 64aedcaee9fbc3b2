"""The columns of one machine, or of a long table: which of them give its limit and its price."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from flowtrim.files.options import ReadOptions
from flowtrim.files.tables.cells import FRACTION, PERCENT
from flowtrim.files.tables.columns import Column, Reading, by_role
from flowtrim.files.tables.headings import COSTS, LIMITS, SPANS, WAITS, WORK, Role
from flowtrim.files.vocabulary import SECONDS
from flowtrim.model.arrays import Ints
from flowtrim.model.errors import Fault, InvalidInput
from flowtrim.model.text import brief, listed

Group = dict[Role, Column]

_OTHER_HALF = {Role.ABOVE: Role.SECOND_UNIT_COST, Role.SECOND_UNIT_COST: Role.ABOVE}
_EITHER_WAY = "could be the time that can be taken off, or the time that is left"
_PRICE_OR_SUM = "could be the price of each unit of time taken off, or of all of them"
_LONG_BESIDE_A_FRACTION = 20
"""Nobody bothers to take 0.2 off such a duration."""
_LITTLE_LEFT, _LITTLE_FOR_A_BARE_WORD = 0.4, 0.5
"""The share of all durations below which a limit may have been read the wrong way round.
"Crash time" is a term of the trade; "rush" alone may as well be the time saved."""


class Step(NamedTuple):
    """An operation in a route."""

    name: str
    rows: dict[str, int]
    """For each machine that can do it, the row with its terms there."""


@dataclass(frozen=True)
class Layout:
    """Where a table holds each operation."""

    job_ids: Sequence[str]
    machine_names: Sequence[str]
    groups: Sequence[Sequence[Column]]
    places: Ints
    """Jobs x machines: the operation's row, counted on through the groups; -1 if it has none."""
    row_jobs: Sequence[str] = ()
    """Each row's job, unless each has its own."""
    modes: Mapping[int, Sequence[int]] = field(default_factory=dict)
    """All rows of each operation that has several, by the first of them."""
    parts: Mapping[int, Sequence[int]] = field(default_factory=dict)
    """Likewise for operations that follow each other on one machine of a line, and add up."""
    routes: Sequence[Sequence[Step]] = ()
    """Each job's own, in place of `places`, unless the shop is a line."""
    work_centers: Mapping[str, str] = field(default_factory=dict)
    """By machine."""

    def last_rows(self) -> list[int]:
        """That of each job's last operation."""
        if self.routes:
            return [max(route[-1].rows.values()) for route in self.routes]
        rows = [
            next((row for row in places[::-1] if row >= 0), 0) for places in self.places.tolist()
        ]
        return [self.parts.get(row, [row])[-1] for row in rows]


def check_numbering(file: str, names: Sequence[str], keys: Sequence[tuple[str, ...]]) -> None:
    """Refuse machines that come as M1, M10, M2: their numbers and their places disagree."""
    numbers = [int(key[0]) for key in keys if len(key) == 1 and key[0].isdecimal()]
    if len(numbers) == len(keys) and numbers != sorted(numbers):
        rule = f"has its machines out of their numbers' order ({listed(names)})"
        raise InvalidInput(Fault(file, f"{rule}: give the order of the route with --machines"))


def settled_groups(layout: Layout, reading: Reading, options: ReadOptions) -> list[Group]:
    groups = []
    for columns in layout.groups:
        _leave_out_fragments(columns)
        if any(len(step.rows) > 1 for route in layout.routes for step in route):
            _price_machines(columns)
        _settle_costs(columns, bool(layout.modes), reading)
        groups.append(group := by_role([c for c in columns if c.role is not Role.IGNORE]))
        unit = group[Role.DURATION].unit
        for column in group.values():
            if unit and column.role in SPANS and not (column.unit or column.row_units):
                column.unit, column.unit_evidence = unit, "its duration"
        _check_group(group)
        is_unpriced = group.keys() & LIMITS and not group.keys() & COSTS
        if is_unpriced and options.unit_cost is None and not options.machines:
            _warn_of_spare_costs(group[Role.DURATION].machine, reading)
    _warn_of_alike_limits(reading)
    return groups


def _leave_out_fragments(columns: Sequence[Column]) -> None:
    """A wait before an operation, or half of a second price, is no rule as it stands."""
    roles = {column.role for column in columns}
    for column in columns:
        partner = _OTHER_HALF.get(column.role)
        if column.role in WAITS and "before" in column.heading.kinds:
            doubt = "is a wait before an operation, but waits come after one"
            column.leave_out(doubt, f"{column.role} of MACHINE")
        elif partner and partner not in roles:
            advice = f'name the other with --column "HEADING={partner}"'
            if column.given:
                raise column.refusal(f"is half of a second price: {advice}")
            column.leave_out("is half of a second price", more=f", or {advice}")


def _price_machines(columns: Sequence[Column]) -> None:
    """Where there is a choice of machines, a cost that buys no time may still decide it."""
    if any(column.role in LIMITS for column in columns):
        return
    for column in (each for each in columns if each.role in COSTS):
        if column.role is Role.COST and not column.heading.machine:
            column.take_as(Role.MACHINE_COST, "a cost beside a choice of machines")
        else:
            column.leave_out("may be what an operation costs on its machine", Role.MACHINE_COST)


def _warn_of_alike_limits(reading: Reading) -> None:
    """If "Saw rush" may not mean what it seems to, then neither may "Paint rush"."""
    limits = [column for column in reading.having(*LIMITS) if column.heading.role in LIMITS]
    wording = {column: column.heading.kinds - column.heading.rest for column in limits}
    unsure = [c for c in limits if c.role is not c.heading.role or c.evidence.endswith(_EITHER_WAY)]
    for column in limits:
        if column not in unsure and any(wording[column] == wording[other] for other in unsure):
            column.warn(_EITHER_WAY, *LIMITS)


def _warn_of_spare_costs(machine: str, reading: Reading) -> None:
    owner = f" of {machine}" if machine else ""
    for column in reading.having(Role.IGNORE):
        if "cost" in column.heading.kinds and column.values and "aside" not in column.heading.rest:
            roles = (Role.UNIT_COST + owner, Role.EXTRA_COST + owner, Role.IGNORE)
            column.warn("may be the price that a limit lacks", *roles)


def _settle_costs(columns: Sequence[Column], has_modes: bool, reading: Reading) -> None:
    """Leave a unit cost; or a normal and a crash cost; or an extra cost; or a mode's cost."""
    roles = {column.role for column in columns}
    limited = not roles.isdisjoint(LIMITS)
    for column in (each for each in columns if each.role in COSTS):
        role, is_extra = column.role, "extra" in column.heading.kinds
        if role is Role.UNIT_COST:
            continue
        if has_modes and (not limited or Role.UNIT_COST in roles):
            column.role, column.evidence = Role.EXTRA_COST, "the cost of each row's mode"
        elif Role.UNIT_COST in roles or not limited:
            column.role = Role.IGNORE
            column.evidence = "a unit cost is given" if limited else "nothing here is shortened"
        elif role is Role.COST and Role.CRASH_COST in roles:
            column.role, column.evidence = Role.NORMAL_COST, "a cost beside the crash cost"
        elif role is Role.COST and is_extra and Role.NORMAL_COST in roles:
            column.role, column.evidence = Role.EXTRA_COST, "an extra cost beside the normal cost"
            column.warn(_PRICE_OR_SUM, Role.UNIT_COST)
        elif role is Role.COST and Role.EXTRA_COST not in roles:
            column.role, column.evidence = Role.UNIT_COST, "a cost beside a limit"
            if is_extra or Role.NORMAL_COST in roles or _may_be_a_sum(column, columns):
                column.warn(_PRICE_OR_SUM, Role.EXTRA_COST)
            else:
                note = f"{brief(column.label)} is read as the price of a unit taken off"
                reading.notes.append(note)
        elif role is Role.CRASH_COST and roles.isdisjoint((Role.NORMAL_COST, Role.COST)):
            raise column.refusal(
                f"needs a 'normal cost' beside it: give {column.option(Role.UNIT_COST)} if it is "
                f"the price of each unit of time taken off, or {column.option(Role.EXTRA_COST)} "
                "if it is that of all of them"
            )
        elif role in (Role.NORMAL_COST, Role.COST) and Role.CRASH_COST not in roles:
            column.role, column.evidence = Role.IGNORE, "it is paid whatever is shortened"


def _may_be_a_sum(cost: Column, columns: Sequence[Column]) -> bool:
    """Whether a bare cost has words that are not understood, or goes in step with the limit."""
    pairs = [
        (price.value, limit.value)
        for column in columns
        if column.role is Role.MAX_COMPRESSION
        for price, limit in zip(cost.numbers, column.numbers, strict=True)
        if price and limit and limit.value
    ]
    ratios, prices = {price / limit for price, limit in pairs}, {price for price, _ in pairs}
    return bool(cost.heading.machine and not cost.machine) or 0 < 2 * len(ratios) <= len(prices) - 1


def _check_group(group: Group) -> None:
    duration = group[Role.DURATION]
    for role, column in group.items():
        kinds = column.heading.kinds
        if role in WORK and "per_time" in kinds:
            doubt = "is a speed, such as pieces per hour, and not a time"
            column.question(doubt, Role.IGNORE, more=", and add a column of the times")
        elif role in WORK and "per" in column.heading.rest:
            column.warn("may be a time for some amount, and not the job's", f"{role} per piece")
        elif role is Role.UNIT_COST and "per" in kinds and not (column.unit or "each" in kinds):
            doubt = "is not a price for a known unit of time"
            column.warn(doubt, "unit_cost per UNIT", Role.EXTRA_COST)
        elif role in LIMITS:
            _check_limit(column, duration, group.get(Role.UNIT_COST))


def _check_limit(column: Column, duration: Column, price: Column | None) -> None:
    """A minimum duration and a max compression are easily taken for each other."""
    kinds, is_minimum = column.heading.kinds, column.role is Role.MIN_DURATION
    is_small = column.cell_units == {""} and 0 < max(column.values) < 1
    if is_small and column.unit == PERCENT:
        roles = (f"{column.role} in {unit}" for unit in ("percent", FRACTION))
        column.question("is in percent, but could be a fraction", *roles)
    elif is_small and "unit" not in kinds and duration.typical > _LONG_BESIDE_A_FRACTION:
        column.warn("could be a time, or a share", f"{column.role} in {FRACTION}")
    is_plain = bool(kinds & {"minimum", "to", "bare_min"} if is_minimum else "by" in kinds)
    is_plain |= {"maximum", "compression"} <= kinds or column.heading.role is Role.DURATION
    is_alike = column.unit == duration.unit or (column.unit in SECONDS and not duration.unit)
    if is_plain or not is_alike or column.cell_units != duration.cell_units:
        return
    times = left = 0.0
    vanishes = False
    for row, (time, limit) in enumerate(zip(duration.numbers, column.numbers, strict=True)):
        if time and limit and 0 <= limit.value <= time.value > 0:
            rest = limit.value if is_minimum else time.value - limit.value
            times, left = times + time.value, left + rest
            is_free = price is not None and not (price.numbers[row] or [0])[0]
            vanishes |= rest == 0 and (is_minimum or is_free)
    is_bare = is_minimum and kinds.isdisjoint({"time", "unit"})
    little = _LITTLE_FOR_A_BARE_WORD if is_bare else _LITTLE_LEFT
    if vanishes or (column.values[1:] and left < little * times):
        column.warn(_EITHER_WAY, *LIMITS)
