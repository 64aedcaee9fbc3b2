"""What the library answers. Each field has the name that it has in the protobuf message."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

from flowtrim.model.answers.documents import keys_of_result, read_result, result_document
from flowtrim.model.answers.schedule import Schedule
from flowtrim.model.answers.short_repr import short_repr
from flowtrim.model.calendar.calendar import Calendar
from flowtrim.model.enums import Method, Status, StopReason
from flowtrim.model.errors import Faults
from flowtrim.model.instance import Instance
from flowtrim.model.json.objects import JsonObject
from flowtrim.model.json.tables import JSON
from flowtrim.model.late_import import showing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class _Result:
    def to_dict(self) -> dict[str, Any]:
        """The JSON form, as the protobuf message prints it: zeros kept, unknowns left out."""
        return dict(result_document(self, JSON))

    def __repr__(self) -> str:
        return short_repr(self)


class _Points(_Result):
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw cost against deadline.

        Args:
            ax: the matplotlib Axes to draw on. By default, those of a new pyplot figure.

        Returns:
            The Axes.
        """
        axes: Axes = showing().plot(self, None, ax)
        return axes

    def to_frame(self) -> "DataFrame":
        """A pandas DataFrame with a row for each point, and the columns of a saved table.

        Raises:
            ModuleNotFoundError: if pandas is not installed.
        """
        return showing().to_frame(self, None)


@dataclass(frozen=True, repr=False)
class MachineLoad(_Result):
    """One machine's use, from its ready time to the makespan.

    Attributes:
        name: the machine's name.
        busy: the time spent on operations and changeovers.
        idle: the rest of that time, its stops included.
    """

    name: str
    busy: float
    idle: float


@dataclass(frozen=True, repr=False)
class MissedDeadline(_Result):
    """A job that ends `shortfall` after its own deadline, however much is paid."""

    job_id: str
    shortfall: float


@dataclass(frozen=True, repr=False)
class LaterJob(_Result):
    """A job that ends `delay` later than in the previous plan, where it had `tardiness_before`."""

    job_id: str
    delay: float
    tardiness_before: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(_Result):
    """What the caller's present sequence achieves under the same goal.

    Attributes:
        feasible: whether a schedule was found for it that meets the goal. False is a proof unless
            `lower_bound` is set.
        cost, makespan: those of its best schedule; None without one, or if pricing was stopped.
        earliest_finish: its earliest finish, whatever is paid and whatever dates are missed.
        saving: unless under a budget, this cost less the solution's.
        lower_bound: set if the time ran out before its cost was proved: it cannot cost less.
    """

    feasible: bool
    cost: float | None = None
    makespan: float | None = None
    earliest_finish: float
    saving: float | None = None
    lower_bound: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(_Result):
    """A schedule with its status, cost and bound. What is unknown is None.

    Attributes:
        status: OPTIMAL or INFEASIBLE if proved; else FEASIBLE with a schedule, UNKNOWN without.
        cost: what the schedule costs in all.
        lower_bound: under a deadline, no schedule that meets it costs less.
        gap: (cost - lower_bound) / cost.
        makespan: when the last job ends.
        makespan_lower_bound: under a budget, no schedule within it ends sooner.
        makespan_gap: the distance to that bound, as a share of the time since work can first start.
        deadline, budget: the goal that was given.
        method: the method asked for.
        stop_reason: why the search ended; None while it runs.
        solve_seconds: the time taken.
        earliest_finish: without a schedule, the best finish found with everything compressed.
        earliest_finish_lower_bound: without a schedule, no sequence ends sooner.
        shortfall: earliest_finish - deadline.
        bottleneck: without a schedule, the machine that holds most of that finish's critical path.
        saving_if_later: what one more unit of time would save, with this sequence.
        cost_if_earlier: what one unit less would add; None if this sequence cannot end so soon.
            With modes or stops, where the cost moves in jumps, both are None.
        comparison: what the sequence given as `compare_with` achieves.
        machines: each machine's busy and idle time.
        schedule: the sequence, with each operation's times and compression.
        compression_cost, tardiness_cost, changeover_cost: the parts of `cost`. Modes count as
            compression.
        missed_deadlines: the jobs' own deadlines that the schedule misses under `relax_deadlines`;
            or, without a schedule, those that the nearest plan misses.
        finish_at: with a calendar, the makespan as a datetime in UTC.
        calendar: the instance's, with which any other time can be given a date.
        fixed_jobs: how many jobs were kept first, by `fixed_prefix` or by `compress`. The status
            and the bounds speak only of sequences that begin so. None if none were.
        machine_cost: with routes, a further part of `cost`: what the chosen machines charge.
        change_cost, changes: given a `previous` plan, the part of `cost` that is paid for changed
            operations, and their count.
        now: the instance's, as working time, if it has one.
        later_jobs: given a `previous` plan, those that now end later than they do there.
        improved_seconds: when, within `solve_seconds`, the search first had a schedule this good.
            None without a schedule, and from releases up to 1.1.
    """

    status: Status
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    makespan: float | None = None
    makespan_lower_bound: float | None = None
    makespan_gap: float | None = None
    deadline: float | None = None
    budget: float | None = None
    method: Method | None = None
    stop_reason: StopReason | None = None
    solve_seconds: float = 0.0
    earliest_finish: float | None = None
    earliest_finish_lower_bound: float | None = None
    shortfall: float | None = None
    bottleneck: str | None = None
    saving_if_later: float | None = None
    cost_if_earlier: float | None = None
    comparison: Comparison | None = None
    machines: tuple[MachineLoad, ...] = ()
    schedule: Schedule | None = None
    compression_cost: float | None = None
    tardiness_cost: float | None = None
    changeover_cost: float | None = None
    missed_deadlines: tuple[MissedDeadline, ...] = ()
    finish_at: datetime | None = None
    calendar: Calendar | None = None
    fixed_jobs: int | None = None
    machine_cost: float | None = None
    change_cost: float | None = None
    changes: int | None = None
    now: float | None = None
    later_jobs: tuple[LaterJob, ...] = ()
    improved_seconds: float | None = None

    @property
    def sequence(self) -> list[str]:
        """The job ids from first to last; empty without a schedule."""
        return list(self.schedule.sequence) if self.schedule else []

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Solution":
        """A solution from its JSON form. Whether it is right is for `flowtrim.check` to say.

        Args:
            document: as `to_dict` gives it. Numbers left out of a schedule are zero.

        Returns:
            The solution. Without a status it is FEASIBLE if it has a schedule, and else UNKNOWN.

        Raises:
            InvalidInput: with all faults of form at once, unknown keys among them.
        """
        faults = Faults()
        values = read_result(cls, JsonObject(faults, document, keys_of_result(cls)))
        faults.raise_any()
        unstated = Status.FEASIBLE if values.get("schedule") else Status.UNKNOWN
        return cls(**values | {"status": values["status"] or unstated})

    def plot(self, shop: Instance | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the schedule as a Gantt chart.

        Args:
            shop: the instance that was solved. Without it, stops and most due times are left out.
            ax: the matplotlib Axes to draw on. By default, those of a new pyplot figure.

        Returns:
            The Axes.

        Raises:
            InvalidInput: if there is no schedule, or it is another shop's.
        """
        axes: Axes = showing().plot(self, shop, ax)
        return axes

    def to_frame(self, shop: Instance | None = None) -> "DataFrame":
        """A pandas DataFrame with a row for each operation, and the columns of a saved table.

        Args:
            shop: the instance that was solved, for the columns that only it can fill.

        Raises:
            InvalidInput: if there is no schedule, or it is another shop's.
            ModuleNotFoundError: if pandas is not installed.
        """
        return showing().to_frame(self, shop)

    def _repr_html_(self) -> str:
        return str(showing().solution_html(self))


@dataclass(frozen=True, kw_only=True, repr=False)
class Bounds(_Result):
    """The range of deadlines worth asking about: the paper's T1 and T2.

    Each makespan is reached by its sequence. Beyond two machines it may lie above its lower bound.

    Attributes:
        compressed_makespan: the best finish found with everything compressed.
        compressed_lower_bound: no sequence ends sooner.
        compressed_proved: whether that finish is proved to be the best.
        compressed_sequence: the job ids of a sequence that reaches it.
        nominal_makespan, nominal_lower_bound, nominal_proved, nominal_sequence: the same with
            nothing compressed.
        feasibility: with a deadline, FEASIBLE, INFEASIBLE or UNKNOWN.
        cost_lower_bound: with a deadline, no schedule that meets it costs less.
    """

    compressed_makespan: float
    compressed_lower_bound: float
    compressed_proved: bool
    compressed_sequence: tuple[str, ...]
    nominal_makespan: float
    nominal_lower_bound: float
    nominal_proved: bool
    nominal_sequence: tuple[str, ...]
    feasibility: Status | None = None
    cost_lower_bound: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class CurvePoint(_Result):
    """The best answer at one deadline. Nothing is claimed between points: the curve can jump.

    Attributes:
        deadline: the limit on the makespan.
        status, cost, lower_bound, sequence: as in the `Solution` for that deadline.
    """

    deadline: float
    status: Status
    cost: float | None = None
    lower_bound: float | None = None
    sequence: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class Curve(_Points):
    """Cost against deadline over all sequences.

    Attributes:
        points: by rising deadline.
        linear: true in the paper's easy cases, where one straight line is exact from T1 to T2.
        method, stop_reason, solve_seconds, fixed_jobs: as in `Solution`, for the whole curve.
        calendar: the instance's, with which the deadlines can be given dates.
    """

    points: tuple[CurvePoint, ...]
    linear: bool = False
    method: Method | None = None
    stop_reason: StopReason | None = None
    solve_seconds: float = 0.0
    calendar: Calendar | None = None
    fixed_jobs: int | None = None

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Curve":
        """A curve from its JSON form.

        Args:
            document: as `to_dict` gives it.

        Returns:
            The curve. A point without a status is FEASIBLE if it has a cost, and else UNKNOWN.

        Raises:
            InvalidInput: with all faults of form at once, unknown keys among them.
        """
        faults = Faults()
        values = read_result(cls, JsonObject(faults, document, keys_of_result(cls)))
        faults.raise_any()
        return cls(**values | {"points": tuple(map(_with_a_status, values["points"]))})

    def _repr_html_(self) -> str:
        return str(showing().curve_html(self))


def _with_a_status(point: CurvePoint) -> CurvePoint:
    unstated = Status.UNKNOWN if point.cost is None else Status.FEASIBLE
    return replace(point, status=point.status or unstated)


@dataclass(frozen=True, kw_only=True, repr=False)
class Offer(_Result):
    """One date that can be promised for a job.

    Attributes:
        finish: when the job is done.
        finish_at: with a calendar, that as a datetime in UTC.
        extra_cost: what the plan costs beyond the best one found without the job.
        delayed_jobs: the ids of those that it makes late, or later than they are in that one.
        solution: the plan, which can be the next `previous`.
    """

    finish: float
    finish_at: datetime | None = None
    extra_cost: float
    delayed_jobs: tuple[str, ...] = ()
    solution: Solution


@dataclass(frozen=True, kw_only=True, repr=False)
class Quote(_Result):
    """By when one job can be done, and what sooner would cost.

    Attributes:
        job_id: the job.
        status: FEASIBLE with offers. Without, INFEASIBLE if it is proved that no plan can hold the
            job, and else UNKNOWN.
        offers: from the earliest finish found to the cheapest, each later and cheaper.
        base_cost: that of the best plan found without the job.
        method, stop_reason, solve_seconds: as in `Solution`, for the whole quote.
    """

    job_id: str
    status: Status
    offers: tuple[Offer, ...] = ()
    base_cost: float | None = None
    method: Method | None = None
    stop_reason: StopReason | None = None
    solve_seconds: float = 0.0

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Quote":
        """A quote from its JSON form.

        Args:
            document: as `to_dict` gives it.

        Returns:
            The quote.

        Raises:
            InvalidInput: with all faults of form at once, unknown keys among them.
        """
        faults = Faults()
        values = read_result(cls, JsonObject(faults, document, keys_of_result(cls)))
        faults.raise_any()
        return cls(**values)

    def to_frame(self) -> "DataFrame":
        """A pandas DataFrame with a row for each offer, and the columns of a saved table.

        Raises:
            InvalidInput: if there are no offers.
            ModuleNotFoundError: if pandas is not installed.
        """
        return showing().to_frame(self, None)

    def _repr_html_(self) -> str:
        return str(showing().quote_html(self))


@dataclass(frozen=True, repr=False)
class Breakpoint(_Result):
    """A corner of one sequence's curve.

    Attributes:
        deadline: the limit on the makespan.
        cost: the sequence's least cost at that deadline.
    """

    deadline: float
    cost: float


@dataclass(frozen=True, repr=False)
class SequenceCurve(_Points):
    """Cost against deadline for one sequence: exact, and straight between its breakpoints.

    Attributes:
        points: the breakpoints, by rising deadline.
    """

    points: tuple[Breakpoint, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Verdict(_Result):
    """What the checker found. True when the schedule is valid.

    Attributes:
        valid: whether no rule is broken.
        violations: the first twenty, and a count of the rest.
        cost, makespan: as the checker computed them; None if it could not.
    """

    valid: bool
    violations: tuple[str, ...] = ()
    cost: float | None = None
    makespan: float | None = None

    def __bool__(self) -> bool:
        return self.valid
