"""Small seeded order books, rich in ties and zeros."""

import math
from dataclasses import replace

import numpy as np
import pytest

from flowtrim import Changeover, Instance, Mode, PriceStep, Stop

KINDS = ("releases", "dues", "deadlines", "steps", "min_waits", "max_waits", "skips", "changeovers")
_UNITS = (1, 1, 0.1, 1 / 3, math.pi)
_TIMES = ("durations", "max_compressions", "min_waits", "max_waits")
_MOMENTS = ("ready_times", "release_times", "due_times", "deadlines")


def random_book(seed, jobs=None, *, kinds=None, units=_UNITS):
    """Of every three seeds, one has a single kind of rule and two have a mixture."""
    rng = np.random.default_rng(seed)
    jobs, machines = jobs or int(rng.choice([1, 2, 3, 3, 4, 4, 4])), int(rng.integers(1, 5))
    if kinds is None:
        mixture = [kind for kind in KINDS if rng.random() < 0.6]
        kinds = mixture if seed % 3 else [KINDS[seed // 3 % len(KINDS)]]
    top, shape = int(rng.choice([4, 12, 12, 150])), (jobs, machines)

    def some(share, values, otherwise=0):
        return np.where(rng.random(np.shape(values)) < share, values, otherwise)

    skipped = (rng.random(shape) < 0.35) & ("skips" in kinds)
    skipped[np.arange(jobs), rng.integers(0, machines, jobs)] = False
    durations = rng.integers(0, top, shape) * ~skipped
    limits, prices = some(0.8, rng.integers(0, durations + 1)), rng.integers(0, 5, shape)
    span = top * (jobs + machines) // 2
    fields = {"skipped": skipped, "ready_times": rng.integers(0, top, machines) * rng.integers(2)}
    if "releases" in kinds:
        fields["release_times"] = some(0.8, rng.integers(0, span // 2 + 1, jobs))
    if "dues" in kinds:
        fields["due_times"] = some(0.9, rng.integers(0, span, jobs), math.inf)
        fields["tardiness_costs"] = rng.integers(0, 7, jobs) * (fields["due_times"] < math.inf)
    if "deadlines" in kinds:
        fields["deadlines"] = some(0.6, rng.integers(span // 4, 3 * span // 2, jobs), math.inf)
    if "steps" in kinds:
        fields["price_steps"] = [[_steps(rng, top, price) for price in row] for row in prices]
    least = some(0.6, rng.integers(0, top, shape)) * ("min_waits" in kinds)
    fields["min_waits"] = least
    if "max_waits" in kinds:
        fields["max_waits"] = some(0.7, least + some(0.4, rng.integers(0, top, shape)), math.inf)
    if "changeovers" in kinds:
        fields["families"] = rng.choice(["a", "a", "b", "c", ""], jobs).tolist()
        fields["initial_families"] = rng.choice(["", "a", "b", "unused", "J1"], machines).tolist()
        fields["changeovers"] = [_changeovers(rng, top) for _ in range(machines)]
    book = Instance.from_arrays(durations, limits, prices, **fields)
    return transformed(book, time=rng.choice(units), money=rng.choice(units))


def _steps(rng, top, price):
    starts = np.unique(rng.integers(0, top // 2 + 1, rng.integers(4)))
    return list(map(PriceStep, starts, price + np.cumsum(rng.integers(0, 4, len(starts)))))


def _changeovers(rng, top):
    """Some are far longer or dearer than a way round by another family."""
    names, share = ("", "a", "b", "c", "J1", "J2", "unused"), rng.choice([0, 0.2, 0.5, 1])
    pairs = [(old, new) for old in names for new in names if rng.random() < share]
    sizes = rng.integers(0, top, (len(pairs), 2)) * rng.choice([0, 1, 1, 4], (len(pairs), 2))
    return [Changeover(*pair, *size) for pair, size in zip(pairs, sizes, strict=True)]


def transformed(book, *, time=1, money=1, shift=0):
    """With every time and every price multiplied, and then every moment moved."""
    return replace(
        book,
        **{name: getattr(book, name) * time for name in _TIMES},
        **{name: getattr(book, name) * time + shift for name in _MOMENTS},
        unit_costs=book.unit_costs * money,
        tardiness_costs=book.tardiness_costs * money,
        price_steps=[
            [[(above * time, price * money) for above, price in steps] for steps in row]
            for row in book.price_steps
        ],
        modes=[
            [
                [(name, length * time, cost * time * money) for name, length, cost in modes]
                for modes in row
            ]
            for row in book.modes
        ],
        stops=[
            [(start * time + shift, end * time + shift) for start, end, *_ in own]
            for own in book.stops
        ],
        changeovers=[
            [(old, new, length * time, cost * time * money) for old, new, length, cost in rules]
            for rules in book.changeovers
        ],
    )


def wild_book(seed, jobs):
    """Numbers that are large, or of very different sizes, and for odd seeds on no grid."""
    rng, book = np.random.default_rng([seed, 1]), random_book(seed, jobs, units=[1])
    spread = 10.0 ** rng.integers(0, 6)

    def factors(shape=()):
        drawn = (2 * spread) ** rng.random(shape)
        return drawn if seed % 2 else np.ceil(drawn)

    lengths, waits, dear = factors(book.durations.shape), factors(book.durations.shape), factors()
    late = float(lengths.mean() // 1)
    book = replace(
        book,
        durations=book.durations * lengths,
        max_compressions=book.max_compressions * lengths,
        min_waits=book.min_waits * waits,
        max_waits=book.max_waits * waits,
        **{name: getattr(book, name) * late for name in _MOMENTS},
        tardiness_costs=book.tardiness_costs * factors(jobs),
        changeovers=[
            [(*rule[:2], rule.duration * factors(), rule.cost * dear) for rule in rules]
            for rules in book.changeovers
        ],
    )
    time, money = 10.0 ** rng.integers(0, 4, 2)
    return transformed(book, time=time, money=money * (math.e if seed % 4 == 3 else 1))


def close(value, tolerance=1e-7):
    """Matches None with None."""
    return None if value is None else pytest.approx(value, rel=tolerance, abs=tolerance)


def at_most(value, limit):
    return limit is None or value <= limit + 1e-7 * max(abs(limit), 1)


def choice_book(seed, jobs=None):
    """A book of small whole numbers with modes, stops or both, beside any other rules."""
    return _enumerable(seed, jobs, seed % 3 != 0, seed % 3 != 1, share=0.5, most_shortened=6)


def small_book(seed):
    """The same with any mixture of rules, of which many have only one or two."""
    rng = np.random.default_rng([seed, 5])
    has_modes, has_stops = rng.random(2) < 0.4
    share = rng.choice([0.15, 0.5, 0.8])
    return _enumerable(seed, rng.integers(2, 4), has_modes, has_stops, share, most_shortened=3)


def _enumerable(seed, jobs, has_modes, has_stops, share, most_shortened):
    """Few operations can be shortened, so that every way to do it can be tried."""
    rng = np.random.default_rng([seed, 2])
    kinds = [
        kind for kind in KINDS if rng.random() < share and not (has_stops and kind == "max_waits")
    ]
    jobs = jobs or int(rng.choice([1, 2, 3, 3, 3]))
    while (
        book := random_book(rng.integers(2**31), jobs, kinds=kinds, units=[1])
    ).durations.max() > 12:
        pass
    chosen = rng.permutation(book.durations.size).reshape(book.durations.shape) < most_shortened
    moded = chosen & (rng.random(chosen.shape) < 0.6) & has_modes

    def modes(duration):
        names = ["fast", "faster", "other"][: rng.integers(1, 4)]
        return [Mode(name, rng.integers(0, duration + 1), rng.integers(0, 12)) for name in names]

    def stops():
        starts = rng.integers(0, book.durations.sum() + 5, rng.integers(0, 5) * has_stops)
        return [Stop(start, start + rng.choice([0, 1, 2, 5, 20])) for start in starts]

    nightly = stops()
    return replace(
        book,
        max_compressions=np.minimum(book.max_compressions, 2) * (chosen & ~moded),
        modes=[
            [modes(duration) if has else [] for duration, has in zip(*row, strict=True)]
            for row in zip(book.durations, moded, strict=True)
        ],
        stops=[nightly if rng.random() < 0.4 else stops() for _ in book.machine_names],
    )
