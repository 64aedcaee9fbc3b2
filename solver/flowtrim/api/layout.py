"""Lays a plan out as a schedule's tables: a row for each job, by its place or its first start."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowtrim.model.arrays import Flags, Ints
from flowtrim.model.instance import operation_names
from flowtrim.plans.pricing import Plan, Timetable
from flowtrim.plans.routes.pricing import RoutePricer
from flowtrim.scaled.scaling import Scaling


@dataclass(frozen=True)
class LaidOut:
    jobs: Ints
    """The scaled ones, from first to last."""
    rows: Ints
    """The instance's."""
    timetable: Timetable
    completions: Ints
    cells_of: Callable[[NDArray[Any]], NDArray[Any]]
    """Lays out a scaled table."""
    by_machine: Callable[[Ints], list[int]]
    """Adds up a table that is laid out."""
    changed: Flags | None
    """None without an earlier plan."""
    routes: dict[str, Any] = field(default_factory=dict)
    """The tables that only a routed schedule has."""

    @property
    def changes(self) -> int:
        return 0 if self.changed is None else int(self.changed.sum())


def lay_out(scaling: Scaling, plan: Plan, compressions: Ints) -> LaidOut:
    if isinstance(plan.pricer, RoutePricer):
        return _routes(scaling, plan.pricer, compressions)
    real = scaling.operations
    sequence = plan.sequence
    timetable = Timetable(*(table[real] for table in plan.pricer.timetable(compressions)))
    return LaidOut(
        jobs=sequence,
        rows=scaling.rows[sequence[real[0]]],
        timetable=timetable,
        completions=timetable.ends[:, -1],
        cells_of=lambda table: table.take(sequence, axis=0)[real],
        by_machine=lambda table: np.einsum("jm->m", table).tolist(),
        changed=_changed(scaling, sequence) if scaling.problem.ties else None,
    )


def _changed(scaling: Scaling, sequence: Ints) -> Flags:
    """Read off the ties, since a textbook shop has no rules."""
    ties = scaling.problem.ties
    rows = scaling.rows[sequence[scaling.operations[0]]]
    assert ties
    places = ties.old_places[rows]
    is_held = (ties.old_machines[rows] >= 0) & ~scaling.instance.skipped[rows]
    changed = np.zeros_like(is_held)
    for machine in range(places.shape[1]):
        own = places[is_held[:, machine], machine]
        changed[is_held[:, machine], machine] = own != np.append(-1, own[:-1]) + 1
    return changed


def _routes(scaling: Scaling, pricer: RoutePricer, compressions: Ints) -> LaidOut:
    """Beyond a job's route, its row has the time of its end and nothing else."""
    instance = scaling.instance
    routing = scaling.scaled.routes
    timetable = pricer.timetable(compressions)
    timed = pricer.timing(compressions).timed
    firsts = routing.first_steps[:-1]
    jobs = np.lexsort([timed["place"][firsts], timetable.starts[firsts]])
    visits = ~instance.skipped[jobs]
    numbers = firsts[jobs, None] + visits.cumsum(axis=1) - 1
    machines = routing.machine_of[timed["way"]]

    def laid(values: NDArray[Any], beyond: Any = 0) -> NDArray[Any]:
        table: NDArray[Any] = values[numbers]
        table[~visits] = beyond
        return table

    def by_machine(table: Ints) -> list[int]:
        totals = np.zeros(len(instance.machine_names), np.int64)
        np.add.at(totals, machines[numbers], table)
        return list(totals.tolist())

    ends = timetable.ends[numbers]
    by_position = np.lexsort([timed["place"], machines])
    positions = np.argsort(by_position) - np.searchsorted(machines[by_position], machines)
    return LaidOut(
        jobs=jobs,
        rows=jobs,
        timetable=Timetable(
            starts=np.where(visits, timetable.starts[numbers], ends),
            ends=ends,
            slacks=laid(timetable.slacks),
            changeovers=laid(timetable.changeovers),
        ),
        completions=ends[:, -1],
        cells_of=lambda table: laid(table[0, timed["way"]]),
        by_machine=by_machine,
        changed=laid(pricer.changed) if scaling.problem.ties else None,
        routes={
            "machines": laid(np.array(instance.machine_names, object)[machines], None),
            "names": operation_names(instance)[jobs],
            "positions": laid(positions.astype(object), None),
        },
    )
