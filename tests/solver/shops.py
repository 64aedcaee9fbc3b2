"""Small seeded shops, rich in ties and zeros."""

from pathlib import Path

import numpy as np

import flowtrim


def random_shop(seed, jobs, machines=2, *, first_only=False, unit=1, ready=False):
    rng = np.random.default_rng(seed)
    durations = rng.integers(0, rng.choice([4, 12, 60]), (jobs, machines))
    if rng.random() < 0.4:
        durations = durations // 3 + rng.integers(0, 40, (jobs, 1))
    limits = rng.integers(0, durations + 1)
    if first_only:
        limits[:, 1:] = 0
    costs = rng.integers(rng.integers(2), rng.choice([3, 20]), (jobs, machines))
    ready_times = rng.integers(0, 25, machines) * unit if ready else None
    return flowtrim.Instance.from_arrays(
        durations * unit, limits * unit, costs, ready_times=ready_times
    )


def wild_shop(seed, jobs, *, first_only=True):
    """Whole numbers that are large, or of very different sizes, or nearly equal."""
    rng = np.random.default_rng(seed)
    top = 10 ** rng.integers(2, 11)
    sizes = [
        rng.integers(1, top, (jobs, 2)),
        top ** rng.random((jobs, 1)) * rng.uniform(0.7, 1.3, (jobs, 2)),
        top * rng.integers(1, 4, (jobs, 1)) + rng.integers(0, 9, (jobs, 2)),
        rng.integers(1, top, (jobs, 1)) * np.array([1, rng.uniform(0.5, 1)]),
    ]
    durations = np.ceil(sizes[seed % 4])
    limits = np.floor(durations * rng.random((jobs, 2)))
    if first_only:
        limits[:, 1] = 0
    costs = np.ceil((10 ** rng.integers(0, 6)) ** rng.random((jobs, 2)))
    return flowtrim.Instance.from_arrays(durations, limits, costs)


def saved(name):
    return flowtrim.read(Path(__file__).with_name("instances") / f"{name}.json")


def between(shop, share, prefix=()):
    """A whole deadline at this share of the way from T1 to T2."""
    found = flowtrim.bounds(shop, fixed_prefix=prefix)
    spread = found.nominal_makespan - found.compressed_makespan
    return found.compressed_makespan + int(share * spread)


def ids(shop, order):
    return [shop.job_ids[job] for job in order]
