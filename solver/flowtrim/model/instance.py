"""The shop as the caller describes it: machines, jobs and what shortening costs."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, fields
from datetime import datetime
from functools import cached_property
from itertools import repeat
from numbers import Real
from operator import itemgetter
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flowtrim.model import timestamps
from flowtrim.model.arrays import Flags, Floats, Ints
from flowtrim.model.calendar.calendar import Calendar, end_dates, working_times
from flowtrim.model.calendar.horizon import Work, line_work, routed_work
from flowtrim.model.calendar.stops import machine_stops
from flowtrim.model.columns import as_array, as_records, frozen, id_texts
from flowtrim.model.errors import Fault, Faults, InvalidInput, show
from flowtrim.model.fields import (
    BY_TABLE,
    DATED_FIELDS,
    INSTANCE_FIELDS,
    OMITTED,
    OPTIONAL_FIELDS,
    PROGRESS,
    TEXTBOOK_FIELDS,
    Field,
    Owner,
    Size,
    owned_by,
)
from flowtrim.model.json.calendar import calendar_document
from flowtrim.model.json.instance import read_instance
from flowtrim.model.json.routing import routed_document
from flowtrim.model.json.tables import JSON, Form, write_jobs, write_objects, write_record
from flowtrim.model.labels import align
from flowtrim.model.late_import import showing
from flowtrim.model.parts import Job, Machine, as_document
from flowtrim.model.records import (
    Alternative,
    Changeover,
    Mode,
    Need,
    OperationProgress,
    PriceStep,
    Resource,
    Shift,
    Stop,
)
from flowtrim.model.validation.fields import check_fields, check_shapes
from flowtrim.model.validation.progress import ProgressRules, check_now
from flowtrim.model.validation.routes import check_line, check_routes
from flowtrim.model.ways import Ways, list_ways, machines_by_name


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A shop and its jobs: a line with one sequence, or a plant with routes. Valid and immutable.

    Build one with `from_jobs`, `from_arrays`, `from_dict` or `flowtrim.read`; `dataclasses.replace`
    gives an edited copy. The attributes are the arguments of `from_arrays`, as read-only arrays and
    tuples; a due time, deadline or greatest wait that is not set is infinite. A moment given as a
    timestamp stays one, so that it keeps its date if the calendar is replaced.

    With routes, the columns of each table of operations are the steps of the longest route, and a
    shorter route ends in `skipped` ones. `routes` then names each step's machine. It and the
    attributes after it hold the fields of `Operation` and `Machine`.

    Raises:
        InvalidInput: if a number or a name breaks a rule.
    """

    name: str
    job_ids: tuple[str, ...]
    machine_names: tuple[str, ...]
    durations: Floats
    max_compressions: Floats
    unit_costs: Floats
    ready_times: Floats
    _: KW_ONLY
    release_times: Floats = OMITTED
    due_times: Floats = OMITTED
    tardiness_costs: Floats = OMITTED
    deadlines: Floats = OMITTED
    families: tuple[str, ...] = OMITTED
    price_steps: tuple[tuple[tuple[PriceStep, ...], ...], ...] = OMITTED
    min_waits: Floats = OMITTED
    max_waits: Floats = OMITTED
    skipped: Flags = OMITTED
    changeovers: tuple[tuple[Changeover, ...], ...] = OMITTED
    initial_families: tuple[str, ...] = OMITTED
    modes: tuple[tuple[tuple[Mode, ...], ...], ...] = OMITTED
    stops: tuple[tuple[Stop, ...], ...] = OMITTED
    shifts: tuple[tuple[Shift, ...], ...] = OMITTED
    calendar: Calendar | None = None
    release_at: tuple[datetime | None, ...] = OMITTED
    due_at: tuple[datetime | None, ...] = OMITTED
    deadline_at: tuple[datetime | None, ...] = OMITTED
    ready_at: tuple[datetime | None, ...] = OMITTED
    now: float = 0.0
    now_at: datetime | None = None
    progress: tuple[tuple[OperationProgress | None, ...], ...] = OMITTED
    routes: tuple[tuple[str, ...], ...] = OMITTED
    operation_names: tuple[tuple[str, ...], ...] = OMITTED
    machine_costs: Floats = OMITTED
    alternatives: tuple[tuple[tuple[Alternative, ...], ...], ...] = OMITTED
    overlaps: Floats = OMITTED
    after: tuple[tuple[tuple[str, ...], ...], ...] = OMITTED
    needs: tuple[tuple[tuple[Need, ...], ...], ...] = OMITTED
    work_centers: tuple[str, ...] = OMITTED
    resources: tuple[Resource, ...] = ()

    def __post_init__(self) -> None:
        ids = tuple(id_texts(tuple(self.job_ids)))
        names = tuple(self.machine_names)
        given = _arrays({field: getattr(self, field.table) for field in INSTANCE_FIELDS})
        used = {field: table for field, table in given.items() if not _is_blank(field, table)}
        routes = used.get(BY_TABLE["routes"])
        size = Size(len(ids), len(names), len(names) if routes is None else routes.shape[-1])
        check_shapes(size, used)
        # Searches keep what they derive from an instance, so nothing of it may change.
        tables = {field.table: field.blank(size) for field in INSTANCE_FIELDS}
        tables |= {field.table: frozen(table) for field, table in used.items()}
        vars(self).update(
            tables,
            job_ids=ids,
            machine_names=names,
            resources=as_records("resources", Resource, self.resources),
            _order_fields=tuple(field for field in OPTIONAL_FIELDS if field in used),
            **_now(self.now, self.now_at),
        )
        _validate(self, tables, used)
        if self.calendar:
            if self.now_at or not DATED_FIELDS.keys().isdisjoint(used):
                vars(self)["_in_working_time"] = _without_timestamps(self, self.calendar)
            _check_reach(in_working_time(self), self.calendar)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        """Copies and unpickled instances pass through the constructor, to be frozen like any."""
        Instance.__init__(self, **state)

    @classmethod
    def from_arrays(
        cls,
        durations: ArrayLike,
        max_compressions: ArrayLike | None = None,
        unit_costs: ArrayLike | None = None,
        *,
        job_ids: Iterable[str | int] | None = None,
        machine_names: Iterable[str] | None = None,
        ready_times: ArrayLike | None = None,
        name: str = "",
        release_times: ArrayLike | None = None,
        due_times: ArrayLike | None = None,
        tardiness_costs: ArrayLike | None = None,
        deadlines: ArrayLike | None = None,
        families: Iterable[str | None] | None = None,
        price_steps: Iterable[Iterable[Iterable[PriceStep] | None]] | None = None,
        min_waits: ArrayLike | None = None,
        max_waits: ArrayLike | None = None,
        skipped: ArrayLike | None = None,
        changeovers: Iterable[Iterable[Changeover] | None] | None = None,
        initial_families: Iterable[str | None] | None = None,
        modes: Iterable[Iterable[Iterable[Mode] | None]] | None = None,
        stops: Iterable[Iterable[Stop] | None] | None = None,
        shifts: Iterable[Iterable[Shift] | None] | None = None,
        calendar: Calendar | None = None,
        release_at: Iterable[datetime | None] | None = None,
        due_at: Iterable[datetime | None] | None = None,
        deadline_at: Iterable[datetime | None] | None = None,
        ready_at: Iterable[datetime | None] | None = None,
        now: float = 0.0,
        now_at: datetime | None = None,
        progress: Iterable[Iterable[OperationProgress | None]] | None = None,
    ) -> "Instance":
        """A line from tables. DataFrames and Series are lined up by their labels.

        One number for `max_compressions` or `unit_costs` holds for every operation, and one for
        `tardiness_costs` for every job with a due time.

        Args:
            durations: jobs x machines: each operation's time when nothing is paid.
            max_compressions: jobs x machines: the most that can be taken off. By default nothing.
            unit_costs: jobs x machines: the price of each unit of time taken off. By default 0.
            job_ids: texts, or whole numbers, which become texts. By default J1, J2, ...
            machine_names: in the order that jobs pass them. By default M1, M2, ...
            ready_times: for each machine, the moment before which it starts nothing.
            name: a title for reports and charts.
            release_times: for each job, the moment before which nothing of it starts.
            due_times: for each job, when it should end. Here, in `deadlines` and in `max_waits`,
                None, NaN or infinity is no limit.
            tardiness_costs: for each job, the price of each unit of time after its due time.
            deadlines: for each job, when it must end.
            families: for each job, its product, colour or tool. If empty, its id.
            price_steps: jobs x machines: lists of `PriceStep`, by rising compression and price.
            min_waits: jobs x machines: the least time from its end to the job's next start.
            max_waits: jobs x machines: the most such time; 0 is no-wait.
            skipped: jobs x machines: true where the job does not visit the machine.
            changeovers: for each machine, a list of `Changeover` rules.
            initial_families: for each machine, what it is set up for at its ready time. If empty,
                its first job needs no changeover.
            modes: jobs x machines: lists of `Mode`, for operations without a `max_compression`.
            stops: for each machine, a list of `Stop`. Not together with `max_waits`.
            shifts: for each machine, a list of `Shift`, outside which it is stopped. If empty, it
                works whenever the plant does. They need a calendar, as do the timestamps.
            calendar: when the plant works. With one, every time is working time since its start.
            release_at, due_at, deadline_at, ready_at: for each job or machine, an aware datetime
                in place of its entry in `release_times`, `due_times`, `deadlines` or `ready_times`.
            now, now_at: the moment before which nothing new starts, as a time or as a datetime.
            progress: jobs x machines: an `OperationProgress` for what is done or running by then.

        Returns:
            The instance, which shares no memory with the arguments.

        Raises:
            InvalidInput: if a shape, a label, a number or a name breaks a rule.
        """
        arguments = locals()
        given: dict[str, Any] = {
            field.table: arguments.get(field.table) for field in INSTANCE_FIELDS
        }
        arrays = _arrays({field: given[field.table] for field in INSTANCE_FIELDS})
        tables = {field.table: table for field, table in arrays.items()}
        shape = np.shape(tables.get("durations", 0))
        if shape[:1] == (0,):
            raise InvalidInput(Fault("jobs", "must hold at least one job"))
        if len(shape) != 2:
            raise InvalidInput(Fault("durations", "must be a table of jobs x machines"))
        ids = None if job_ids is None else tuple(id_texts(tuple(job_ids)))
        names = None if machine_names is None else tuple(machine_names)
        align(tables, _axes(Owner.JOB, arrays), given, ("job_ids", ids))
        align(tables, _axes(Owner.MACHINE, arrays), given, ("machine_names", names))
        _spread_single_numbers(tables, shape)
        return cls(
            name,
            _default_names("J", shape[0]) if ids is None else ids,
            _default_names("M", shape[1]) if names is None else names,
            **given | tables,
            calendar=calendar,
            now=now,
            now_at=now_at,
        )

    @classmethod
    def from_jobs(
        cls,
        jobs: Iterable[Job],
        machines: Iterable[Machine | str] = (),
        *,
        resources: Iterable[Resource] = (),
        calendar: Calendar | None = None,
        name: str = "",
        now: float = 0.0,
        now_at: datetime | None = None,
    ) -> "Instance":
        """An instance from small records.

        Args:
            jobs: each with its `route`; or, for a line, each with its `operations`.
            machines: a name alone will do for one that has no other field.
            resources: the crews and tools that operations need.
            calendar: when the plant works. With one, every time is working time since its start.
            name: a title for reports and charts.
            now, now_at: the moment before which nothing new starts, as a time or as a datetime.

        Returns:
            The instance.

        Raises:
            InvalidInput: with all faults at once, each with its job and operation.
        """
        if calendar is not None and type(calendar) is not Calendar:
            raise InvalidInput(Fault("calendar", "must be a flowtrim.Calendar", show(calendar)))
        named = [Machine(each) if isinstance(each, str) else each for each in machines]
        document = {
            "name": name,
            "jobs": as_document(list(jobs)),
            "machines": as_document(named),
            "resources": as_document(as_records("resources", Resource, resources)),
            "calendar": calendar and calendar_document(calendar, JSON),
            "now": now,
            "now_at": now_at,
        }
        return cls.from_dict(document)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Instance":
        """An instance from its JSON form.

        Args:
            document: as `json.load` gives it, with camelCase or snake_case keys.

        Returns:
            The instance, with default names where the document has none.

        Raises:
            InvalidInput: with all faults at once, unknown keys among them.
        """
        faults = Faults()
        arguments = read_instance(faults, document)
        try:
            instance = cls(**arguments)
        except InvalidInput as error:
            faults.extend(error)
        faults.raise_any()
        return instance

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, as the protobuf message prints it."""
        return instance_document(self, JSON)

    def with_routes(self, machine_counts: Mapping[str, int] | None = None) -> "Instance":
        """This line as a shop with routes, so that jobs may overtake each other.

        Args:
            machine_counts: how many there are of some machines. `{"Press": 3}` makes a work center
                "Press" of "Press 1" to "Press 3", each a copy of the machine.

        Returns:
            The instance. Each job's route is the machines that it does not skip.

        Raises:
            InvalidInput: if a machine is unknown, or a count is not a whole number from 1 on.
        """
        return Instance.from_dict(routed_document(self.to_dict(), machine_counts or {}))

    @property
    def has_routes(self) -> bool:
        """Whether each job has a route of its own, in place of one sequence for all machines."""
        return bool(self.routes[0][0])

    def rows_of(self, job_ids: Sequence[str]) -> Ints:
        """The row of each of `job_ids` in the tables; -1 for an unknown id."""
        if len(job_ids) > 1:  # Of one id, an itemgetter makes no tuple.
            with suppress(KeyError):  # Twice as fast on a huge shop, where all ids are known.
                return np.fromiter(itemgetter(*job_ids)(self.job_index), np.int64, len(job_ids))
        return np.fromiter(map(self.job_index.get, job_ids, repeat(-1)), np.int64, len(job_ids))

    @cached_property
    def job_index(self) -> Mapping[str, int]:
        """The row of each job id."""
        return MappingProxyType(dict(zip(self.job_ids, range(len(self.job_ids)), strict=True)))

    def __repr__(self) -> str:
        jobs = len(self.job_ids)
        machines = len(self.machine_names)
        return f"<Instance {self.name!r}: {jobs} jobs on {machines} machines>"

    def _repr_html_(self) -> str:
        return str(showing().instance_html(self))


def require_instance(given: object) -> None:
    """Raise InvalidInput, naming the call that makes an instance of what a verb was given."""
    if isinstance(given, Instance):
        return
    shown = f"a {type(given).__name__}"
    if isinstance(given, str | os.PathLike):
        maker = "flowtrim.read"
        shown = show(os.fspath(given))
    elif isinstance(given, Mapping):
        maker = "Instance.from_dict"
    else:
        maker = "Instance.from_arrays" if isinstance(given, list | np.ndarray) else "flowtrim.read"
    raise InvalidInput(Fault("instance", f"must be an Instance: call {maker}(...) first", shown))


def without_job(instance: Instance, row: int) -> Instance:
    """Nothing waits for that job any more. There must be another."""
    document = instance.to_dict()
    job_id = instance.job_ids[row]
    del document["jobs"][row]
    for operation in (each for job in document["jobs"] for each in job.get("route", ())):
        operation["after"] = [other for other in operation.get("after", ()) if other != job_id]
    return Instance.from_dict(document)


def size_of(instance: Instance) -> Size:
    return Size(len(instance.job_ids), len(instance.machine_names), instance.durations.shape[1])


def has_progress(instance: Instance) -> bool:
    """Whether it states a `now`, or what has happened by then."""
    return bool(instance.now or instance.now_at or PROGRESS in order_fields(instance))


def order_fields(instance: Instance) -> tuple[Field, ...]:
    """The fields beyond the textbook's that the instance uses."""
    used: tuple[Field, ...] = vars(instance)["_order_fields"]
    return used


def in_working_time(instance: Instance) -> Instance:
    """The instance with each job's and machine's timestamps as times, which all solving reads.

    A due time or deadline before the calendar's start is negative here.
    """
    twin: Instance = vars(instance).get("_in_working_time", instance)
    return twin


def instance_document(instance: Instance, form: Form) -> dict[str, Any]:
    """The instance as nested dictionaries and lists."""
    written = TEXTBOOK_FIELDS + order_fields(instance)
    list_name = "route" if instance.has_routes else "operations"
    now_at = instance.now_at and form.timestamp(instance.now_at)
    optional = {
        "calendar": instance.calendar and calendar_document(instance.calendar, form),
        "resources": [write_record(resource, form) for resource in instance.resources],
        "now": instance.now,
        form.spell("now_at"): now_at,
    }
    jobs = write_jobs(instance, written, form, list_name, id=instance.job_ids)
    of_machines = owned_by(Owner.MACHINE, written)
    return {
        "name": instance.name,
        "machines": write_objects(instance, of_machines, form, name=instance.machine_names),
        "jobs": form.collect(jobs),
        **{key: value for key, value in optional.items() if value},
    }


def _now(now: object, now_at: object) -> dict[str, Any]:
    """The two attributes, of the right types. Raises InvalidInput."""
    if isinstance(now, bool) or not isinstance(now, Real):
        raise InvalidInput(Fault("now", "must be a number: give a date as now_at", show(now)))
    moment = timestamps.in_utc(now_at)
    if now_at is not None and moment is None:
        raise InvalidInput(Fault("now_at", timestamps.NEEDS_A_ZONE, show(now_at)))
    return {"now": float(now), "now_at": moment}


def _validate(instance: Instance, tables: Mapping[str, Any], used: Collection[Field]) -> None:
    """Raise InvalidInput with every rule that it breaks."""
    ids = instance.job_ids
    names = instance.machine_names
    calendar = instance.calendar
    faults = Faults()
    check_fields(faults, ids, names, tables, used, calendar)
    if BY_TABLE["routes"] in used:
        check_routes(faults, ids, names, tables, instance.resources)
    else:
        check_line(faults, ids, tables, used, instance.resources)
    now = check_now(faults, instance.now, instance.now_at, calendar)
    faults.raise_any()
    if PROGRESS in used:
        ProgressRules(faults, ids, names, tables, calendar).check(now)
        faults.raise_any()


def _without_timestamps(instance: Instance, calendar: Calendar) -> Instance:
    tables: dict[str, Any] = {}
    for field, table in DATED_FIELDS.items():
        moments = getattr(instance, field.table)
        times = getattr(instance, table).copy()
        dated = np.array([moment is not None for moment in moments])
        times[dated] = working_times(calendar, list(filter(None, moments)))
        tables[table] = frozen(times if BY_TABLE[table].default else np.maximum(times, 0))
        tables[field.table] = field.blank(size_of(instance))
    used = tuple(
        field
        for field in OPTIONAL_FIELDS
        if field not in DATED_FIELDS
        and (
            not _is_blank(field, tables[field.table])
            if field.table in tables
            else field in order_fields(instance)
        )
    )
    if instance.now_at:
        tables |= {"now": max(calendar.working_time(instance.now_at), 0.0), "now_at": None}
    twin = object.__new__(type(instance))
    vars(twin).update(vars(instance), **tables, _order_fields=used)
    return twin


def has_next_operation(instance: Instance) -> Flags:
    """Jobs x machines: the operations whose waits count, as their job goes on after them."""
    visits = ~instance.skipped
    return np.asarray(visits & (visits.cumsum(axis=1) < visits.sum(axis=1, keepdims=True)))


def operation_names(instance: Instance) -> NDArray[Any]:
    """With routes: each one's own name, or else its number from 1. None beyond a route's end."""
    names = np.array(instance.operation_names, object)
    numbers = np.array([str(column + 1) for column in range(names.shape[1])], object)
    return np.where(instance.skipped, np.array(None), np.where(names == "", numbers, names))


def longest_chain(instance: Instance) -> int:
    """The most operations of which each can wait for the one before."""
    return int((~instance.skipped).sum()) if instance.has_routes else sum(instance.durations.shape)


def longest_changeovers(instance: Instance) -> Floats:
    longest = [max((rule.duration for rule in rules), default=0) for rules in instance.changeovers]
    return np.array(longest, np.float64)


def ways_of(instance: Instance) -> Ways:
    """Of a shop with routes. They are listed once for each instance."""
    if "_ways" not in vars(instance):
        machines = machines_by_name(instance.machine_names, instance.work_centers)
        vars(instance)["_ways"] = list_ways(vars(instance), machines)
    ways: Ways = vars(instance)["_ways"]
    return ways


def most_work(instance: Instance, changeovers: Floats) -> Work:
    """The work of the slowest plan, where each operation needs its machine's `changeovers`."""
    waits = np.where(has_next_operation(instance), instance.min_waits, 0)
    if instance.has_routes:
        return routed_work(ways_of(instance), changeovers, float(waits.sum()))
    visits = (~instance.skipped).sum(axis=0)
    times = instance.durations.sum(axis=0) + visits * changeovers
    return line_work(visits > 0, times, waits.sum(axis=0))


def latest_finish(instance: Instance, changeovers: Floats) -> tuple[float, list[Floats]]:
    """A moment after which that plan does not end, and the machines' stops until then."""
    work = most_work(instance, changeovers)
    start = float(max(instance.ready_times[work.machines].max(), instance.release_times.max()))
    until = start + work.time
    while True:
        stops = machine_stops(instance.calendar, instance.stops, instance.shifts, until)
        finish = work.finish(stops, start)
        if finish < until or not any(instance.shifts):
            return finish, stops
        until = 2 * (min(finish, 2 * until) if instance.has_routes else finish) - start + 1


def _check_reach(instance: Instance, calendar: Calendar) -> None:
    """Raise InvalidInput now if some schedule could not be given its dates."""
    finish, _ = latest_finish(instance, longest_changeovers(instance))
    end_dates(calendar, np.array([finish]))


def _spread_single_numbers(tables: dict[str, Any], shape: tuple[int, ...]) -> None:
    """Replace one limit or cost for all by a table, with 0 where it could have no effect."""

    def where_set(table: str, size: tuple[int, ...]) -> Any:
        if np.shape(tables.get(table, 0)) != size:
            return np.zeros(size, np.bool_)
        return tables[table] != BY_TABLE[table].default

    visited = ~where_set("skipped", shape)
    due = where_set("due_times", shape[:1]) | where_set("due_at", shape[:1])
    # If no job is due, the price stays, so that validation says what it lacks.
    places = {
        "max_compressions": visited,
        "unit_costs": visited,
        "tardiness_costs": due | ~due.any(),
    }
    for table, applies in places.items():
        if table in tables and tables[table].ndim == 0:
            tables[table] = np.where(applies, tables[table], 0.0)


def _default_names(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{number}" for number in range(1, count + 1))


def _axes(owner: Owner, given: Iterable[Field]) -> dict[str, int]:
    """For each table that has them, the axis along which the jobs, or the machines, run."""
    return {
        field.table: int(field.owner is Owner.OPERATION and owner is Owner.MACHINE)
        for field in given
        if field.owner in (owner, Owner.OPERATION)
    }


def _arrays(given: Mapping[Field, Any]) -> dict[Field, Any]:
    """Leaves out what is None, or plainly empty, as the tuples of an instance without them are."""
    return {
        field: as_array(field, table)
        for field, table in given.items()
        if table is not None and not (field.dtype is object and _has_no_entries(field, table))
    }


def _has_no_entries(field: Field, table: Any) -> bool:
    return (
        field.owner is Owner.OPERATION
        and type(table) is tuple
        and all(row is table[0] for row in table)
        and not any(map(any, table[:1]))
    )


def _is_blank(field: Field, table: Any) -> bool:
    """Such a table may have any shape: `replace` passes it on when the jobs change."""
    if field in TEXTBOOK_FIELDS:
        return False
    return not any(table.flat) if table.dtype == object else bool((table == field.default).all())
