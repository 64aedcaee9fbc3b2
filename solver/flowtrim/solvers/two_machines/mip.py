"""Hands a cell model to HiGHS, and decides how much of its bound to believe."""

import math
import threading
from typing import NamedTuple

import highspy
import numpy as np

from flowtrim.model.arrays import Floats
from flowtrim.runtime.clock import Clock
from flowtrim.solvers.two_machines.cells import CellModel

_LONGEST = 1e4
"""Times are scaled so that no entry passes this."""
_COARSEST_WHOLE_SCALE = 100.0
"""Where times are scaled down by more, one tick is too near HiGHS's tolerance to branch on."""
_PLAY = 1e-6
"""Added to each row's room, so that a true solution is inside by ten times HiGHS's tolerance."""
_THINNEST = 1e-4
"""Compression with a range below this is granted for nothing: HiGHS might mistake it for none."""
_DOUBT = 1e-9
"""The part of the objective's range by which HiGHS's bound is lowered."""
_LARGEST_OBJECTIVE = 1e6
"""Costs are scaled so that the cutoff does not pass this."""
_COST_PLAY = 0.25
"""Optimal costs are whole ticks, so a gap of a fraction of one is closed."""
_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.1
"""How often the clock is looked at while HiGHS runs, and how long HiGHS gets to end."""
_LONGEST_SECONDS = 1e9
_EXTRA_SECONDS = 0.01
"""HiGHS's own time limit is finite, and just after ours, so that our clock gives the reason."""

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
    # The models are small and come with a near-optimal cutoff, so plain branching is quickest.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 1,
}
_SOUND_ENDINGS = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kTimeLimit,
    highspy.HighsModelStatus.kInterrupt,
    highspy.HighsModelStatus.kSolutionLimit,
)


class Outcome(NamedTuple):
    bound: float
    """On the model's cost among solutions within the cutoff; infinite if there are none."""
    values: Floats | None
    """The best solution found."""
    slack: float
    """The overrun in ticks that HiGHS cannot tell from none."""


def solve_model(
    model: CellModel, cutoff: float, clock: Clock, most_nodes: int, whole_ticks: bool
) -> Outcome:
    """The best solution within `cutoff` that HiGHS finds in `most_nodes` nodes, and a bound.

    `cutoff` and the bound are relative to the cost of the ranges' high times. `whole_ticks` asks
    for whole compressions, where HiGHS can tell them apart.
    """
    if not model.variables:
        fits = min(model.room, default=0) >= 0
        if fits:
            return Outcome(bound=0.0, values=np.zeros(0), slack=0.0)
        return Outcome(bound=math.inf, values=None, slack=0.0)
    costs, entries, most, counts = (
        np.array(part, float) for part in zip(*model.variables, strict=True)
    )
    counts_jobs = counts > 0
    entries = entries.reshape(len(costs), len(model.room))
    widths = [link.width for link in model.links]
    largest = max(most[~counts_jobs].max(initial=0), np.abs(entries).max(initial=0), *widths)
    tick = max(1.0, largest / _LONGEST)
    thin = ~counts_jobs & (most < _THINNEST * tick)
    thin[[link.compression for link in model.links if link.width < _THINNEST * tick]] = True
    room = model.room - most[thin] @ np.minimum(entries[thin], 0) + _PLAY * tick
    slack = float((room - model.room).max(initial=0)) + _PLAY * tick
    most[thin] = 0
    integral = counts_jobs | (whole_ticks and tick <= _COARSEST_WHOLE_SCALE)
    units = np.where(integral, 1.0, tick)
    reach = max(cutoff, 1.0)
    money = max(1.0, reach / _LARGEST_OBJECTIVE)
    doubt = _DOUBT * reach + _PLAY * money

    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    highs.setOptionValue("mip_max_nodes", most_nodes)
    highs.setOptionValue("mip_abs_gap", _COST_PLAY / money)
    highs.setOptionValue("objective_bound", (cutoff + _COST_PLAY + 2 * doubt) / money)
    highs.addVars(len(costs), np.zeros(len(costs)), most / units)
    columns = np.arange(len(costs), dtype=np.int32)
    highs.changeColsCost(len(costs), columns, costs * units / money)
    highs.changeColsIntegrality(len(costs), columns, integral.astype(np.uint8))
    _add_rows(highs, model, entries, room, units, tick)

    if not _run(highs, clock):
        return Outcome(bound=-math.inf, values=None, slack=0.0)
    status = highs.getModelStatus()
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) * units if found else None
    statuses = highspy.HighsModelStatus
    ruled_out = status in (statuses.kInfeasible, statuses.kObjectiveBound)
    if ruled_out:
        bound = math.inf
    elif integral.any() and status in _SOUND_ENDINGS:
        bound = info.mip_dual_bound * money - doubt
    elif status == statuses.kOptimal:
        bound = info.objective_function_value * money - doubt
    else:
        bound = -math.inf
    return Outcome(bound, values, slack)


def _add_rows(
    highs: highspy.Highs,
    model: CellModel,
    entries: Floats,
    rooms: Floats,
    units: Floats,
    tick: float,
) -> None:
    """The threshold rows within their `rooms`, then the picks and the links.

    `entries` is variables x threshold rows. HiGHS counts each variable in its `units`, and time
    in units of `tick`.
    """
    rows: list[tuple[float, float, list[int], list[float]]] = []
    for column, room in zip(entries.T * units / tick, rooms / tick, strict=True):
        used = np.flatnonzero(column)
        rows.append((-math.inf, room, used.tolist(), column[used].tolist()))
    rows += [(jobs, jobs, counts, [1.0] * len(counts)) for counts, jobs in model.picks]
    rows += [
        (-math.inf, 0, [compression, count], [units[compression] / tick, -width / tick])
        for compression, count, width in model.links
    ]
    if not rows:
        return
    lower, upper, indices, values = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, indices)], dtype=np.int32)
    highs.addRows(
        len(rows),
        np.array(lower, float),
        np.array(upper, float),
        int(starts[-1]),
        starts[:-1],
        np.array([index for row in indices for index in row], np.int32),
        np.array([value for row in values for value in row], float),
    )


def _run(highs: highspy.Highs, clock: Clock) -> bool:
    """Solve on a thread, since HiGHS can be slow to end. False if it had to be left behind."""
    cancelled = threading.Event()

    def interrupt(event: highspy.HighsCallbackEvent) -> None:
        if cancelled.is_set():
            event.interrupt()

    highs.cbMipInterrupt.subscribe(interrupt)
    highs.setOptionValue("time_limit", min(clock.remaining, _LONGEST_SECONDS) + _EXTRA_SECONDS)
    thread = threading.Thread(target=highs.run, name="highs")
    thread.start()
    try:
        while thread.is_alive() and not clock.stop_reason():
            clock.while_waiting()
            thread.join(_POLL_SECONDS)
    finally:
        cancelled.set()
    thread.join(_GRACE_SECONDS)
    return not thread.is_alive()
