"""A plant file's own data, added to the instance that a table gave."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np

from flowtrim.files import overrides
from flowtrim.files.calendars import parse_shifts
from flowtrim.files.dates import calendar_moment, iso_date
from flowtrim.files.options import ReadOptions, find_name, folded
from flowtrim.files.plant.settings import Plant
from flowtrim.files.tables.cells import CLOCK, MONEY, PERCENT, SHORT_CLOCK, Number, parse_number
from flowtrim.files.tables.columns import Reading
from flowtrim.files.tables.headings import COSTS, LIMITS, Role
from flowtrim.files.vocabulary import SECONDS
from flowtrim.model.errors import Fault, InvalidInput, show
from flowtrim.model.fields import UNSET
from flowtrim.model.instance import Instance, in_working_time
from flowtrim.model.records import Changeover, Need, Resource, Stop
from flowtrim.model.text import listed

_ANY = ("", "*", "any")


def completed(instance: Instance, plant: Plant, options: ReadOptions, reading: Reading) -> Instance:
    """The plant file gives what the table lacks, and replaces nothing that it states."""
    data = _PlantData(instance, plant, reading)
    data.check_machines(options)
    instance = data.with_machine_fields(options)
    return data.with_lateness(data.with_shortening(data.with_needs(instance)))


class _PlantData:
    def __init__(self, instance: Instance, plant: Plant, reading: Reading) -> None:
        self._instance = instance
        self._plant = plant
        self._reading = reading
        self._machines: Mapping[str, Any] = plant.sections["machines"]
        self._centers = dict(zip(instance.machine_names, instance.work_centers, strict=True))

    def check_machines(self, options: ReadOptions) -> None:
        """A machine may have no work today; but then a slip in its name must not hide it."""
        known = set(map(folded, options.layout.machines))
        new = [
            m for m, center in self._centers.items() if known.isdisjoint(map(folded, (m, center)))
        ]
        present = set(map(folded, [*self._centers, *self._centers.values()]))
        if idle := [name for name in self._machines if folded(name) not in present]:
            self._reading.notes.append(f"no work for {listed(idle)} of the plant file")
        if (new and idle) or (new and options.layout.columns and self._machines):
            rule = f"does not list {listed(new)}, which the jobs pass: add each under [machines]"
            self._reading.file_warnings.append(Fault(self._plant.name, rule))

    def with_machine_fields(self, options: ReadOptions) -> Instance:
        instance = self._instance
        readers: dict[str, tuple[str, Callable[[Any, str], Any]]] = {
            "shifts": ("shifts", parse_shifts),
            "stops": ("stops", self._stops),
            "initial_families": ("initial_family", lambda name, _: self._family(name)),
        }
        if options.changeovers is None:
            readers["changeovers"] = ("changeovers", self._changeovers)
        tables: dict[str, Any] = {table: list(getattr(instance, table)) for table in readers}
        ready = {}
        for at, machine in enumerate(instance.machine_names):
            for table, (key, read) in readers.items():
                values = [read(value, place) for value, place in self._stated(machine, key)]
                if table == "stops":
                    tables[table][at] = sum(values, tables[table][at])
                elif values and not tables[table][at]:
                    tables[table][at] = values[0]
            for value, place in self._stated(machine, "ready_time")[:1]:
                if not (instance.ready_times[at] or instance.ready_at[at]):
                    ready[machine] = self._moment(value, place, is_end=False)
        self._check_families(tables.get("changeovers", ()))
        with self._blamed():
            return overrides.with_ready_times(replace(instance, **tables), ready)

    def with_needs(self, instance: Instance) -> Instance:
        """An operation holds what its machine needs, beside what the table says."""
        own = {resource.name: resource.capacity for resource in instance.resources}
        capacities = self._plant.sections["resources"] | own
        needs: Any = [[list(each) for each in row] for row in instance.needs]
        for job, at in np.argwhere(~instance.skipped).tolist() if instance.has_routes else ():
            names = [instance.routes[job][at], *(a.machine for a in instance.alternatives[job][at])]
            held = {need.resource for need in needs[job][at]}
            needs[job][at] += [
                Need(*each) for each in self._needs(names).items() if each[0] not in held
            ]
        for _, place in (
            found for m in self._centers for found in self._stated(m, "needs") if not capacities
        ):
            raise InvalidInput(Fault(place, "must name resources that [resources] lists"))
        with self._blamed():
            resources = tuple(Resource(*each) for each in capacities.items())
            return replace(instance, needs=needs, resources=resources) if capacities else instance

    def _needs(self, names: Sequence[str]) -> Mapping[str, float]:
        """Those of the machines that these names stand for, which must agree."""
        machines = [m for m, center in self._centers.items() if m in names or center in names]
        stated: list[tuple[Any, str]] = [
            next(iter(self._stated(machine, "needs")), ({}, "")) for machine in machines
        ]
        if any(needs != stated[0][0] for needs, _ in stated):
            rule = f"must be the same for {listed(machines)}, which stand in for each other"
            raise InvalidInput(Fault(max(place for _, place in stated), rule))
        needs: Mapping[str, float] = stated[0][0]
        return needs

    def with_shortening(self, instance: Instance) -> Instance:
        limits = self._lacking("max_compression", LIMITS, instance.max_compressions, self._limit)
        costs = self._lacking("unit_cost", COSTS, instance.unit_costs, self._price)
        with self._blamed():
            instance = (
                overrides.with_limits(instance, limits, self._reading) if limits else instance
            )
            return overrides.with_costs(instance, costs, self._reading.notes) if costs else instance

    def _lacking(
        self, key: str, roles: Sequence[Role], table: Any, read: Callable[[Any, str], float | str]
    ) -> dict[str, float | str]:
        """For each machine for which the table has no such column, what the plant file says."""
        columns = self._reading.having(*roles)
        names = overrides.places_of_work(self._instance)
        for machine in (m for m in self._centers if m not in names and self._centers[m] in names):
            own = find_name(machine, list(self._machines))
            if own is not None and key in list(self._machines.values())[own]:
                rule = f"must be given for {show(self._centers[machine])}, as the routes name that"
                raise InvalidInput(Fault(self._plant.place("machines", machine, key), rule))
        found = {}
        for name in names:
            has_column = any(column.machine in ("", name) for column in columns)
            if not (has_column or table[overrides.operations_on(self._instance, name)].any()):
                for value, place in self._stated(name, key)[:1]:
                    found[name] = read(value, place)
        return found

    def with_lateness(self, instance: Instance) -> Instance:
        if (given := self._plant.sections["defaults"].get("tardiness_cost")) is None:
            return instance
        price = self._price(given, self._plant.place("defaults", "tardiness_cost"))
        is_due = in_working_time(instance).due_times < UNSET
        if not is_due.any():
            self._reading.notes.append("no job has a due time for the plant file's tardiness_cost")
        is_priced = np.isin(instance.job_ids, list(self._reading.priced_jobs)) | (
            instance.tardiness_costs > 0
        )
        costs = np.where(is_due & ~is_priced, price, instance.tardiness_costs)
        with self._blamed():
            return replace(instance, tardiness_costs=costs)

    def _stated(self, machine: str, key: str) -> list[tuple[Any, str]]:
        """Each value with its place: the machine's own, its work center's, and the default."""
        names = list(self._machines)
        found = []
        for owner in filter(None, (machine, self._centers.get(machine))):
            if (at := find_name(owner, names)) is not None and key in self._machines[names[at]]:
                found.append(
                    (self._machines[names[at]][key], self._plant.place("machines", names[at], key))
                )
        if key in (defaults := self._plant.sections["defaults"]):
            found.append((defaults[key], self._plant.place("defaults", key)))
        return found

    def _changeovers(
        self, rules: Sequence[Mapping[str, Any]], place: str
    ) -> tuple[Changeover, ...]:
        return tuple(
            Changeover(
                self._family(rule.get("from", "")),
                self._family(rule.get("to", "")),
                self._time(rule.get("duration", 0), f"{place}[{at}].duration"),
                rule.get("cost", 0.0),
            )
            for at, rule in enumerate(rules)
        )

    def _family(self, name: str) -> str:
        """As the jobs spell it."""
        return "" if folded(name) in _ANY else self._families.get(folded(name), name)

    @cached_property
    def _families(self) -> dict[str, str]:
        pairs = zip(self._instance.families, self._instance.job_ids, strict=True)
        return {folded(family or job): family or job for family, job in pairs}

    def _check_families(self, changeovers: Sequence[Sequence[Changeover]]) -> None:
        named = {name for rules in changeovers for rule in rules for name in rule[:2]} - {""}
        if named and named.isdisjoint(self._families.values()):
            rule = f"has changeovers for {listed(sorted(named))}, but no job is of those families"
            advice = 'give a column the role "family"'
            self._reading.file_warnings.append(Fault(self._plant.name, f"{rule}: {advice}"))

    def _stops(self, spans: Sequence[Mapping[str, Any]], place: str) -> tuple[Stop, ...]:
        stops = []
        for at, span in enumerate(spans):
            start = self._moment(span["start"], f"{place}[{at}].start", is_end=False)
            end = self._moment(span["end"], f"{place}[{at}].end", is_end=True)
            if isinstance(start, datetime) and isinstance(end, datetime) and start < end:
                stops.append(Stop(start_at=start, end_at=end))
            elif isinstance(start, float) and isinstance(end, float) and start < end:
                stops.append(Stop(start, end))
            else:
                rule = "must have two dates or two times, the start before the end"
                raise InvalidInput(Fault(f"{place}[{at}]", rule))
        return tuple(stops)

    def _moment(self, value: Any, place: str, *, is_end: bool) -> datetime | float:
        if isinstance(value, date) or iso_date(str(value)):
            return calendar_moment(place, value, self._instance.calendar, is_end=is_end)
        return self._time(value, place)

    def _limit(self, value: float | str, place: str) -> float | str:
        number = parse_number(str(value).strip())
        return value if number and number.unit == PERCENT else self._time(value, place)

    def _time(self, value: float | str, place: str) -> float:
        number = _number(value, place)
        if number.per or number.unit in (MONEY, PERCENT, SHORT_CLOCK):
            raise InvalidInput(Fault(place, 'must be a time, such as 30 or "30 min"', show(value)))
        own, table = self._seconds("seconds" if number.unit == CLOCK else number.unit, value, place)
        return number.value * own / table

    def _price(self, value: float | str, place: str) -> float:
        number = _number(value, place)
        if number.unit not in ("", MONEY):
            raise InvalidInput(Fault(place, 'must be a price, such as 2 or "120/h"', show(value)))
        own, table = self._seconds(number.per, value, place)
        return number.value * table / own

    def _seconds(self, unit: str, value: object, place: str) -> tuple[int, int]:
        """In this unit, by default the plant file's, and in the instance's."""
        unit = unit or self._plant.time_unit
        table = self._reading.unit
        if unit in ("", table):
            return 1, 1
        calendar = self._instance.calendar
        if not table:
            rule = "has a unit, and the durations have none: give time_unit under [table]"
        elif calendar and calendar.shifts and SECONDS[unit] > SECONDS["hours"]:
            rule = f"counts {unit}, which could be on the clock or in shifts: give it in hours"
        else:
            return SECONDS[unit], SECONDS[table]
        raise InvalidInput(Fault(place, rule, show(value)))

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        """The instance was valid without the plant file's data."""
        try:
            yield
        except InvalidInput as error:
            faults = [
                replace(fault, field=f"{self._plant.name}, {fault.field.lstrip('-')}")
                for fault in error.faults
            ]
            raise InvalidInput(faults, error.omitted) from None


def _number(value: float | str, place: str) -> Number:
    number = parse_number(str(value).strip())
    if number is None or number.value < 0 or (number.mark == "," and number.as_thousands):
        rule = "must be a number that is not negative, with a decimal point"
        raise InvalidInput(Fault(place, rule, show(value)))
    return number
