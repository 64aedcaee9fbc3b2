"""The rules that make an instance valid."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from flowtrim.model.arrays import Flags, Floats
from flowtrim.model.errors import MAX_FAULTS, Faults, show
from flowtrim.model.fields import INSTANCE_FIELDS, LARGEST_NUMBER, UNSET, Field, Owner
from flowtrim.model.records import Changeover, PriceStep

MAX_PRICE_STEPS = 100
"""Of one operation. Each is an arc of the network."""
MAX_CHANGEOVER_PAIRS = 25_000_000
"""The families named in `from_family` times those in `to_family`, summed over the machines. Each
pair takes 16 bytes in a search; full matrices of 1,500 families on ten machines fit."""

_BY_TABLE = {field.table: field for field in INSTANCE_FIELDS}


def check_shapes(jobs: int, machines: int, given: Mapping[Field, Any]) -> None:
    """Raise InvalidInput unless each table has one entry for each job, machine or operation."""
    faults = Faults()
    if jobs == 0:
        faults.add("jobs", "must hold at least one job")
    if machines == 0:
        faults.add("machines", "must hold at least one machine")
    faults.raise_any()
    for field, table in given.items():
        if table.shape != (wanted := field.owner.shape(jobs, machines)):
            entries = "numbers" if field.kind is float else "entries"
            size = f"{jobs} jobs x {machines} machines" if wanted[1:] else f"{wanted[0]} {entries}"
            faults.add(field.table, f"must be {size}", table.shape)
    faults.raise_any()


def validate(
    job_ids: Sequence[str], names: Sequence[str], tables: Mapping[str, Any], used: Collection[Field]
) -> None:
    """Raise InvalidInput with every rule that these jobs, machines and tables break."""
    faults = Faults()
    _check_names(faults, "jobs[{}].id", job_ids)
    _check_names(faults, "machines[{}].name", names)
    rules = _Rules(faults, job_ids, tables)
    for field in used:
        if field.kind is float:
            rules.check_range(field)
    for field in used:
        if check := getattr(rules, f"check_{field.name}", None):
            check()
    faults.raise_any()


def _check_names(faults: Faults, field: str, names: Sequence[str]) -> None:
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


def _out_of_range(values: Floats) -> list[tuple[Flags, str]]:
    """Where each rule on single numbers is broken; nothing in the usual case."""
    if values.min(initial=0) >= 0 and values.max(initial=0) <= LARGEST_NUMBER:
        return []
    finite = np.isfinite(values)
    return [
        (~finite, "must be a finite number"),
        (finite & (values < 0), "must not be negative"),
        (finite & (values > LARGEST_NUMBER), "must be at most 1e15"),
    ]


class _Rules:
    """A method `check_` and a field's name runs if that field is used."""

    def __init__(self, faults: Faults, job_ids: Sequence[str], tables: Mapping[str, Any]) -> None:
        self._faults, self._job_ids, self._tables = faults, job_ids, tables

    def check_range(self, field: Field) -> None:
        values = self._tables[field.table]
        if field.default == UNSET:
            values = np.where(values == UNSET, 0, values)
        for broken, rule in _out_of_range(values):
            self._report(field.table, broken, rule)

    def check_max_compression(self) -> None:
        durations, limits = self._tables["durations"], self._tables["max_compressions"]
        too_deep = np.isfinite(limits) & (limits > durations) & (durations >= 0)
        self._report("max_compressions", too_deep, "must not exceed the duration")

    def check_tardiness_cost(self) -> None:
        undated = (self._tables["tardiness_costs"] > 0) & (self._tables["due_times"] == UNSET)
        self._report("tardiness_costs", undated, "needs a due_time")

    def check_max_wait(self) -> None:
        least, most = self._tables["min_waits"], self._tables["max_waits"]
        self._report("max_waits", (most >= 0) & (most < least), "must not be below min_wait")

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
                    path = f"{Owner.OPERATION.value.format(row, column)}.price_steps"
                    self._check_steps(path, self._job_ids[row], prices[row][column], steps)

    def _check_steps(
        self, path: str, job_id: str, price: float, steps: Sequence[PriceStep]
    ) -> None:
        if len(steps) > MAX_PRICE_STEPS:
            self._faults.add(path, f"must hold at most {MAX_PRICE_STEPS} steps", len(steps), job_id)
        if not all(0 <= number <= LARGEST_NUMBER for step in steps for number in step):
            self._check_record_ranges(path, steps, job_id)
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
        self._check_record_ranges(path, rules)
        pairs = [each[:2] for each in rules]
        if len(set(pairs)) < len(pairs):
            seen = set()
            for place, pair in enumerate(pairs):
                if pair in seen:
                    rule = "must be the only rule for its pair of families"
                    self._faults.add(f"{path}[{place}]", rule, pair)
                seen.add(pair)
        return len({pair[0] for pair in pairs}) * len({pair[1] for pair in pairs})

    def _check_record_ranges(
        self, path: str, records: Sequence[Any], job_id: str | None = None
    ) -> None:
        for part, (name, kind) in enumerate(type(records[0]).__annotations__.items()):
            if kind is float:
                values = np.array([record[part] for record in records])
                for broken, rule in _out_of_range(values):
                    for place in np.flatnonzero(broken).tolist():
                        self._faults.add(f"{path}[{place}].{name}", rule, values[place], job_id)

    def _report(self, table: str, broken: Flags, rule: str) -> None:
        if not broken.any():
            return
        field, places = _BY_TABLE[table], np.argwhere(broken)
        for place in places[:MAX_FAULTS]:
            path = f"{field.owner.value.format(*place)}.{field.name}"
            job_id = None if field.owner is Owner.MACHINE else self._job_ids[place[0]]
            self._faults.add(path, rule, self._tables[table][tuple(place)], job_id)
        self._faults.omitted += len(places[MAX_FAULTS:])
