"""The pieces of work that stops leave, against a count of each unit of time."""

import numpy as np
import pytest

from flowtrim import Schedule
from flowtrim.model.answers.pauses import changeover_starts, pauses_between, pieces


def units(found, job, step):
    return [
        unit
        for each in zip(*found, strict=True)
        if (each[0], each[4]) == (job, step)
        for unit in range(int(each[2]), int(each[3]))
    ]


@pytest.mark.parametrize("seed", range(20))
def test_pieces_pauses_and_changeovers(seed):
    rng = np.random.default_rng(seed)
    stops = [np.sort(rng.choice(50, 2 * count, False)).reshape(-1, 2) * 1.0 for count in (0, 1, 6)]
    starts = rng.integers(0, 40, (6, 3)) * 1.0
    ends, lengths = starts + rng.integers(0, 20, (6, 3)), rng.integers(0, 6, (6, 3))
    schedule = Schedule(tuple("abcdef"), starts, ends, 0 * ends, 0 * ends, changeovers=lengths)
    machines = rng.integers(0, 3, (6, 3))
    work = pieces(starts, ends, machines, stops)
    begins = changeover_starts(schedule, machines, stops)
    for (job, step), start in np.ndenumerate(starts):
        machine = machines[job, step]
        free = [t for t in range(-9, 60) if not any(a <= t < b for a, b in stops[machine])]
        worked = [t for t in free if start <= t < ends[job, step]]
        assert units(work, job, step) == worked
        within = range(worked[0], worked[-1]) if worked else []
        assert units(pauses_between(work), job, step) == [t for t in within if t not in free]
        before, length = [t for t in free if t < start], lengths[job, step]
        assert begins[job, step] == (before[-length] if length else start)


def test_rounding_error_at_a_stops_edge_is_no_pause():
    work = pieces(
        np.array([[0.0]]), np.array([[0.1 + 0.2]]), np.array([[0]]), [np.array([[0.2, 0.3]])]
    )
    assert (work.starts.tolist(), work.ends.tolist()) == ([0], [0.2])
