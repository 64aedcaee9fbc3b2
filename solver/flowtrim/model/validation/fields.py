"""The rules of single fields, and those between the fields of an order book."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.calendar.calendar import Calendar, shares_time_with
from flowtrim.model.calendar.shifts import check_shifts
from flowtrim.model.calendar.stops import MAX_STOPS, stop_times
from flowtrim.model.errors import MAX_FAULTS, Faults, show
from flowtrim.model.fields import (
    BY_TABLE,
    DATED_FIELDS,
    LARGEST_NUMBER,
    UNSET,
    Field,
    Owner,
    Size,
    operation_path,
)
from flowtrim.model.records import Changeover, Mode, PriceStep, Stop

MAX_PRICE_STEPS = 100
"""Of one operation. Each is an arc of the network."""
MAX_CHANGEOVER_PAIRS = 25_000_000
"""The families named in `from_family` times those in `to_family`, summed over the machines. Each
pair takes 16 bytes in a search; full matrices of 1,500 families on ten machines fit."""
MAX_MODES = 100
"""Of one operation."""

NEEDS_A_CALENDAR = "needs a calendar on the instance"


def check_shapes(size: Size, given: Mapping[Field, Any]) -> None:
    """Raise InvalidInput unless each table has one entry for each job, machine or operation."""
    faults = Faults()
    if size.jobs == 0:
        faults.add("jobs", "must hold at least one job")
    if size.machines == 0:
        faults.add("machines", "must hold at least one machine")
    faults.raise_any()
    for field, table in given.items():
        if table.shape != (wanted := field.owner.shape(size)):
            entries = "numbers" if field.kind is float else "entries"
            words = f"{wanted[0]} {entries}"
            if wanted[1:]:
                columns = "steps" if BY_TABLE["routes"] in given else "machines"
                words = f"{size.jobs} jobs x {size.columns} {columns}"
            faults.add(field.table, f"must be {words}", table.shape)
    faults.raise_any()


def check_fields(
    faults: Faults,
    job_ids: Sequence[str],
    names: Sequence[str],
    tables: Mapping[str, Any],
    used: Collection[Field],
    calendar: Calendar | None,
) -> None:
    """Add every rule that these jobs, machines and tables break."""
    check_names(faults, "jobs[{}].id", job_ids)
    check_names(faults, "machines[{}].name", names)
    if calendar is not None and type(calendar) is not Calendar:
        faults.add("calendar", "must be a flowtrim.Calendar", calendar)
        faults.raise_any()
    rules = _Rules(faults, job_ids, tables, calendar, BY_TABLE["routes"] in used)
    for field in used:
        if field.kind is float:
            rules.check_range(field)
        elif field in DATED_FIELDS:
            rules.check_timestamps(field)
    for field in used:
        if check := getattr(rules, f"check_{field.name}", None):
            check()


def check_names(faults: Faults, field: str, names: Sequence[str]) -> None:
    if set(map(type, names)) == {str} and len(set(names) - {""}) == len(names):
        return
    seen: set[str] = set()
    for place, name in enumerate(names):
        if not isinstance(name, str) or not name:
            faults.add(field.format(place), "must be text, and not empty", name)
        elif name in seen:
            faults.add(field.format(place), "must not be repeated", name)
        else:
            seen.add(name)


def out_of_range(values: Floats) -> list[tuple[Flags, str]]:
    """Where each rule on single numbers is broken; nothing in the usual case."""
    if values.min(initial=0) >= 0 and values.max(initial=0) <= LARGEST_NUMBER:
        return []
    finite = np.isfinite(values)
    return [
        (~finite, "must be a finite number"),
        (finite & (values < 0), "must not be negative"),
        (finite & (values > LARGEST_NUMBER), "must be at most 1e15"),
    ]


def check_record_ranges(
    faults: Faults, path: str, records: Sequence[Any], job_id: str | None = None
) -> None:
    """Of every number in a list of records, which must not be empty."""
    for part, (name, kind) in enumerate(type(records[0]).__annotations__.items()):
        if kind is float:
            values = np.array([record[part] for record in records])
            for broken, rule in out_of_range(values):
                for place in np.flatnonzero(broken).tolist():
                    faults.add(f"{path}[{place}].{name}", rule, values[place], job_id)


class _Rules:
    """A method `check_` and a field's name runs if that field is used."""

    def __init__(
        self,
        faults: Faults,
        job_ids: Sequence[str],
        tables: Mapping[str, Any],
        calendar: Calendar | None,
        has_routes: bool,
    ) -> None:
        self._faults = faults
        self._job_ids = job_ids
        self._tables = tables
        self._calendar = calendar
        self._has_routes = has_routes

    def _path(self, row: int, column: int) -> str:
        return operation_path(row, column, self._has_routes)

    def check_range(self, field: Field) -> None:
        values = self._tables[field.table]
        if field.default == UNSET:
            values = np.where(values == UNSET, 0, values)
        for broken, rule in out_of_range(values):
            self._report(field.table, broken, rule)

    def check_timestamps(self, field: Field) -> None:
        plain = BY_TABLE[DATED_FIELDS[field]]
        dated = self._given(field.table)
        timed = self._tables[plain.table] != plain.default
        self._report(field.table, dated & (self._calendar is None), NEEDS_A_CALENDAR)
        self._report(field.table, dated & timed, f"cannot be given with {plain.name}: choose one")

    def check_max_compression(self) -> None:
        durations = self._tables["durations"]
        limits = self._tables["max_compressions"]
        too_deep = np.isfinite(limits) & (limits > durations) & (durations >= 0)
        self._report("max_compressions", too_deep, "must not exceed the duration")

    def check_tardiness_cost(self) -> None:
        undated = (self._tables["tardiness_costs"] > 0) & (self._tables["due_times"] == UNSET)
        self._report("tardiness_costs", undated & ~self._given("due_at"), "needs a due_time")

    def check_max_wait(self) -> None:
        least = self._tables["min_waits"]
        most = self._tables["max_waits"]
        self._report("max_waits", (most >= 0) & (most < least), "must not be below min_wait")
        if any(self._tables["stops"]) or any(self._tables["shifts"]):
            visits = ~self._tables["skipped"]
            has_next = visits & (visits.cumsum(axis=1) < visits.sum(axis=1, keepdims=True))
            rule = "cannot be given where a machine has stops or shifts of its own"
            self._report("max_waits", has_next & (most < UNSET), rule)

    def check_skipped(self) -> None:
        skipped = self._tables["skipped"]
        lasting = skipped & (self._tables["durations"] > 0)
        self._report("durations", lasting, "must be 0 for a skipped operation")
        for row in np.flatnonzero(skipped.all(axis=1)).tolist():
            rule = "must not all be skipped: a job visits at least one machine"
            self._faults.add(f"jobs[{row}].operations", rule, job_id=self._job_ids[row])

    def check_price_steps(self) -> None:
        prices = self._tables["unit_costs"].tolist()
        for row, operations in enumerate(self._tables["price_steps"]):
            for column, steps in enumerate(operations):
                if steps:
                    path = f"{self._path(row, column)}.price_steps"
                    self._check_steps(path, self._job_ids[row], prices[row][column], steps)

    def _check_steps(
        self, path: str, job_id: str, price: float, steps: Sequence[PriceStep]
    ) -> None:
        if len(steps) > MAX_PRICE_STEPS:
            self._faults.add(path, f"must hold at most {MAX_PRICE_STEPS} steps", len(steps), job_id)
        if not all(0 <= number <= LARGEST_NUMBER for step in steps for number in step):
            check_record_ranges(self._faults, path, steps, job_id)
            return
        before = PriceStep(-1.0, price)
        for place, step in enumerate(steps):
            if step.above <= before.above:
                rule = f"must rise from step to step: the one before is {show(before.above)}"
                self._faults.add(f"{path}[{place}].above", rule, step.above, job_id)
            if step.unit_cost < before.unit_cost:
                rule = f"must not fall below the price before it, {show(before.unit_cost)}"
                self._faults.add(f"{path}[{place}].unit_cost", rule, step.unit_cost, job_id)
            before = step

    def check_modes(self) -> None:
        for row, operations in enumerate(self._tables["modes"]):
            for column, modes in enumerate(operations):
                if modes:
                    self._check_modes(row, column, modes)

    def _check_modes(self, row: int, column: int, modes: Sequence[Mode]) -> None:
        path = f"{self._path(row, column)}.modes"
        job_id = self._job_ids[row]
        if len(modes) > MAX_MODES:
            self._faults.add(path, f"must hold at most {MAX_MODES} modes", len(modes), job_id)
        if self._tables["max_compressions"][row, column] > 0:
            self._faults.add(path, "cannot be given with max_compression: choose one", None, job_id)
        if not all(0 <= number <= LARGEST_NUMBER for mode in modes for number in mode[1:]):
            check_record_ranges(self._faults, path, modes, job_id)
        longest = float(self._tables["durations"][row, column])
        names = {""}
        for place, (name, duration, _) in enumerate(modes):
            if name in names:
                rule = "must not be repeated in one operation" if name else "must not be empty"
                self._faults.add(f"{path}[{place}].name", rule, name or None, job_id)
            if 0 <= longest < duration <= LARGEST_NUMBER:
                rule = f"must not exceed the operation's duration, {show(longest)}"
                self._faults.add(f"{path}[{place}].duration", rule, duration, job_id)
            names.add(name)

    def check_stops(self) -> None:
        if (count := sum(map(len, self._tables["stops"]))) > MAX_STOPS:
            self._faults.add("machines", f"must have at most {MAX_STOPS:,} stops in all", count)
        for column, stops in enumerate(self._tables["stops"]):
            if stops:
                self._check_stops(f"machines[{column}].stops", stops)

    def _check_stops(self, path: str, stops: tuple[Stop, ...]) -> None:
        before = self._faults.count
        check_record_ranges(self._faults, path, stops)
        for place, stop in enumerate(stops):
            for name, time, moment in zip(("start", "end"), stop[:2], stop[2:], strict=True):
                if moment and (time or not self._calendar):
                    rule = f"cannot be given with {name}: choose one" if time else NEEDS_A_CALENDAR
                    self._faults.add(f"{path}[{place}].{name}_at", rule, moment)
        if self._faults.count > before:
            return
        times = stop_times(self._calendar, stops).tolist()
        for place, (stop, (start, end)) in enumerate(zip(stops, times, strict=True)):
            if stop.end_at < stop.start_at if stop.start_at and stop.end_at else end < start:
                name, value = ("end_at", stop.end_at) if stop.end_at else ("end", stop.end)
                rule = "must not be before the start" if value else "is missing"
                self._faults.add(f"{path}[{place}].{name}", rule, value or None)

    def check_shifts(self) -> None:
        for column, shifts in enumerate(self._tables["shifts"]):
            path = f"machines[{column}].shifts"
            before = self._faults.count
            check_shifts(self._faults, path, shifts)
            if not shifts or self._faults.count > before:
                continue
            if not self._calendar:
                self._faults.add(path, NEEDS_A_CALENDAR)
            elif not shares_time_with(self._calendar, shifts):
                self._faults.add(path, "must overlap the plant's, or the machine is never open")

    def check_changeovers(self) -> None:
        pairs = 0
        for column, rules in enumerate(self._tables["changeovers"]):
            if rules:
                pairs += self._check_rules(f"machines[{column}].changeovers", rules)
        if pairs > MAX_CHANGEOVER_PAIRS:
            rule = f"must have changeovers among at most {MAX_CHANGEOVER_PAIRS:,} pairs of families"
            self._faults.add("machines", rule, pairs)

    def _check_rules(self, path: str, rules: Sequence[Changeover]) -> int:
        """Returns how many pairs of families the rules span."""
        check_record_ranges(self._faults, path, rules)
        pairs = [each[:2] for each in rules]
        if len(set(pairs)) < len(pairs):
            seen = set()
            for place, pair in enumerate(pairs):
                if pair in seen:
                    rule = "must be the only rule for its pair of families"
                    self._faults.add(f"{path}[{place}]", rule, pair)
                seen.add(pair)
        return len({pair[0] for pair in pairs}) * len({pair[1] for pair in pairs})

    def _given(self, table: str) -> Flags:
        return np.array([moment is not None for moment in self._tables[table]])

    def _report(self, table: str, broken: Flags, rule: str) -> None:
        if not broken.any():
            return
        field = BY_TABLE[table]
        places = np.argwhere(broken)
        values = np.asarray(self._tables[table])
        for place in places[:MAX_FAULTS]:
            is_operation = field.owner is Owner.OPERATION
            owner = self._path(*place) if is_operation else field.owner.value.format(*place)
            path = f"{owner}.{field.name}"
            job_id = None if field.owner is Owner.MACHINE else self._job_ids[place[0]]
            self._faults.add(path, rule, values[tuple(place)], job_id)
        self._faults.omitted += len(places[MAX_FAULTS:])
