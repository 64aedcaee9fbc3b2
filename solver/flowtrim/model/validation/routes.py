"""The rules of a shop with routes: its work centers, resources and links."""

from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from flowtrim.model.errors import Faults, show
from flowtrim.model.fields import LARGEST_NUMBER, ROUTE_FIELDS, UNSET, Field, Owner, Size
from flowtrim.model.forms import (
    MAX_ROUTE_MACHINES,
    NEEDS_A_MACHINE,
    NOT_SKIPPED,
    ONLY_IN_ROUTES,
    check_route_size,
)
from flowtrim.model.records import Resource
from flowtrim.model.text import first_few
from flowtrim.model.validation.fields import check_names, check_record_ranges
from flowtrim.model.ways import machines_by_name

MAX_RESOURCES = 1000
MAX_WAYS = 1_000_000
"""Pairs of an operation and a machine that can do it. Each takes some 300 bytes in a search."""
MAX_LINKS = 1_000_000
"""The entries of `after` and of `needs`, over all operations."""


def check_line(
    faults: Faults,
    job_ids: Sequence[str],
    tables: Mapping[str, Any],
    used: Collection[Field],
    resources: Sequence[Resource],
) -> None:
    """A line has none of the fields of routes."""
    if resources:
        faults.add("resources", ONLY_IN_ROUTES)
    for field in ROUTE_FIELDS:
        if field in used:
            table = tables[field.table]
            place = next(at for at, value in enumerate(field.values_in(table)) if value)
            if field.owner is Owner.MACHINE:
                faults.add(f"machines[{place}].{field.name}", ONLY_IN_ROUTES)
            else:
                row, column = divmod(place, len(table[0]))
                path = f"{field.owner.value.format(row, column)}.{field.name}"
                faults.add(path, ONLY_IN_ROUTES, None, job_ids[row])


def check_routes(
    faults: Faults,
    job_ids: Sequence[str],
    names: Sequence[str],
    tables: Mapping[str, Any],
    resources: Sequence[Resource],
) -> None:
    """Add every rule that the routes break. Beyond a limit, raises InvalidInput at once."""
    steps = ~tables["skipped"]
    check_route_size(faults, Size(len(job_ids), len(names), steps.shape[1]), int(steps.sum()))
    if len(names) > MAX_ROUTE_MACHINES:
        faults.add("machines", f"must be at most {MAX_ROUTE_MACHINES:,} with routes", len(names))
    if len(resources) > MAX_RESOURCES:
        faults.add("resources", f"must be at most {MAX_RESOURCES:,}", len(resources))
    rules = _RouteRules(faults, job_ids, names, tables, resources)
    rules.check_plant()
    for row, column in np.argwhere(steps).tolist():
        rules.check_operation(row, column)
    for row, column in np.argwhere(~steps).tolist():
        if tables["routes"][row][column] or steps[row, column:].any():
            rules.refuse(row, column, "skipped", NOT_SKIPPED)
    rules.check_circles()


class _RouteRules:
    def __init__(
        self,
        faults: Faults,
        job_ids: Sequence[str],
        names: Sequence[str],
        tables: Mapping[str, Any],
        resources: Sequence[Resource],
    ) -> None:
        self._faults = faults
        self._job_ids = job_ids
        self._names = names
        self._tables = tables
        self._resources = resources
        self._machines = machines_by_name(names, tables["work_centers"])
        self._capacities = dict(resources)
        self._links: dict[str, set[str]] = {job_id: set() for job_id in job_ids}
        self._operation_names: set[tuple[int, str]] = set()
        self._ways = self._entries = 0

    def refuse(self, row: int, column: int, field: str, rule: str, value: object = None) -> None:
        if name := self._tables["operation_names"][row][column]:
            rule = f"in operation {show(name)}, {rule}"
        self._faults.add(f"jobs[{row}].route[{column}].{field}", rule, value, self._job_ids[row])

    def check_plant(self) -> None:
        machines = set(self._names)
        for place, center in enumerate(self._tables["work_centers"]):
            if center in machines:
                rule = "must not be the name of a machine"
                self._faults.add(f"machines[{place}].work_center", rule, center)
        if self._resources:
            check_names(self._faults, "resources[{}].name", [name for name, _ in self._resources])
            check_record_ranges(self._faults, "resources", self._resources)

    def check_operation(self, row: int, column: int) -> None:
        name = self._tables["operation_names"][row][column] or str(column + 1)
        if (row, name) in self._operation_names:
            rule = "must be unique in the job, where an empty name is the operation's number"
            self.refuse(row, column, "name", rule, name)
        self._operation_names.add((row, name))
        waits = self._tables["min_waits"][row, column], self._tables["max_waits"][row, column]
        if self._tables["overlaps"][row, column] > 0 and waits != (0, UNSET):
            self.refuse(row, column, "overlap", "cannot be given with min_wait or max_wait")
        self._check_machines(row, column)
        self._check_links(row, column)
        self._check_needs(row, column)
        if self._ways > MAX_WAYS:
            rule = f"must have at most {MAX_WAYS:,} pairs of an operation and a machine for it"
            self._faults.add("jobs", rule)
            self._faults.raise_any()
        if self._entries > MAX_LINKS:
            self._faults.add("jobs", f"must have at most {MAX_LINKS:,} links and needs in all")
            self._faults.raise_any()

    def check_circles(self) -> None:
        """An operation waits for whole jobs, so any circle of jobs is one of operations too."""
        try:
            TopologicalSorter(self._links).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            row = self._job_ids.index(circle[0])
            column = next(
                at for at, ids in enumerate(self._tables["after"][row]) if circle[1] in ids
            )
            rule = f"must not make jobs wait for each other in a circle: {first_few(circle)}"
            self.refuse(row, column, "after", rule)

    def _check_machines(self, row: int, column: int) -> None:
        named = {"machine": self._tables["routes"][row][column]}
        for place, other in enumerate(self._tables["alternatives"][row][column]):
            path = f"alternatives[{place}]"
            named[f"{path}.machine"] = other.machine
            for part, number in zip(other._fields[1:], other[1:], strict=True):
                if not 0 <= number <= LARGEST_NUMBER:
                    self.refuse(row, column, f"{path}.{part}", "must be from 0 to 1e15", number)
            if other.max_compression > other.duration >= 0:
                rule = "must not exceed the duration"
                self.refuse(row, column, f"{path}.max_compression", rule, other.max_compression)
        seen: set[int] = set()
        for path, name in named.items():
            machines = self._machines.get(name, [])
            if not machines:
                self.refuse(row, column, path, NEEDS_A_MACHINE, name or None)
            elif twice := seen.intersection(machines):
                rule = f"must not name {show(self._names[min(twice)])} a second time"
                self.refuse(row, column, path, rule, name)
            seen.update(machines)
        self._ways += len(seen)

    def _check_links(self, row: int, column: int) -> None:
        earlier = self._tables["after"][row][column]
        self._entries += len(earlier)
        for place, job_id in enumerate(earlier):
            if job_id in self._links:
                self._links[self._job_ids[row]].add(job_id)
            else:
                self.refuse(row, column, f"after[{place}]", "must be the id of a job", job_id)

    def _check_needs(self, row: int, column: int) -> None:
        needs = self._tables["needs"][row][column]
        seen = set()
        self._entries += len(needs)
        for place, (resource, amount) in enumerate(needs):
            path = f"needs[{place}]"
            if resource not in self._capacities:
                self.refuse(row, column, f"{path}.resource", "must name a resource", resource)
            elif resource in seen:
                self.refuse(row, column, f"{path}.resource", "must not be repeated", resource)
            elif not amount >= 0:
                self.refuse(row, column, f"{path}.amount", "must not be negative", amount)
            elif amount > (capacity := self._capacities[resource]) >= 0:
                rule = f"must not exceed the capacity of {show(resource)}, {show(capacity)}"
                self.refuse(row, column, f"{path}.amount", rule, amount)
            seen.add(resource)
