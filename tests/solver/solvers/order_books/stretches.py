"""Stretches of mixed books, with a slow way to price them that shares nothing with the solver."""

from dataclasses import replace

import numpy as np

from flowtrim import Mode, Stop
from flowtrim.runtime.compiling import kernel
from flowtrim.scaled.scaling import Problem, Scaling
from flowtrim.solvers.order_books.searches.record import (
    Charges,
    Opening,
    Times,
    make_record,
    retime,
)
from tests import naive_choices, naive_orders
from tests.solver.books import KINDS, random_book

JOBS = 9


@kernel
def price_change(rules, record, first, last, allowed, writes):
    """`retime`, which only a kernel can call."""
    return retime(rules, record, first, last, allowed, writes)


def mixed_book(seed):
    """Whole numbers, with due times and any other rules. Every other book has modes, and every
    third has stops."""
    rng = np.random.default_rng([seed, 6])
    has_stops = seed % 3 == 0
    kinds = {"dues", *(kind for kind in KINDS if rng.random() < 0.6)}
    if has_stops:
        kinds.discard("max_waits")
    book = random_book(seed, JOBS, kinds=kinds, units=[1])
    if has_stops:
        starts = rng.integers(0, book.durations.sum(), (len(book.machine_names), 3))
        stops = [[Stop(start, start + rng.integers(1, 9)) for start in own] for own in starts]
        book = replace(book, stops=stops)
    if seed % 2:
        moded = (rng.random(book.durations.shape) < 0.4) & (book.durations > 0)
        modes = [
            [
                [Mode("fast", rng.integers(duration), rng.integers(1, 12))] if has_mode else []
                for duration, has_mode in zip(*row, strict=True)
            ]
            for row in zip(book.durations, moded, strict=True)
        ]
        book = replace(book, modes=modes, max_compressions=book.max_compressions * ~moded)
    return book


class MixedStretch:
    """Some places of a random sequence, with random charges, and the solver's record of them."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng([seed, 7])
        self.book = mixed_book(seed)
        self.scaling = Scaling.of(Problem(self.book))
        scaled = self.scaling.scaled
        self.rules = scaled.order_rules
        self.sequence = rng.permutation(JOBS)
        self.first = int(rng.integers(3))
        self.last = JOBS - int(rng.integers(3))
        self.lengths = scaled.durations.copy()
        if_earlier = rng.integers(0, 3, scaled.machines + 1).astype(float)
        self.charges = Charges(
            targets=rng.integers(0, scaled.durations.sum(axis=0).max() * 2, len(if_earlier)),
            if_later=if_earlier + rng.integers(0, 3, len(if_earlier)),
            if_earlier=if_earlier,
            missed_deadline=float(rng.integers(1, 9)),
        )
        times = Times(self.lengths, self.lengths, scaled.durations, scaled.limits)
        places = self.first, self.last
        opening = Opening.of(self.rules)
        self.record = make_record(self.rules, self.sequence, places, opening, times, self.charges)

    def fresh_cost(self):
        """In the solver's ticks: all that the stretch costs but compression."""
        book, scaling, charges = self.book, self.scaling, self.charges
        placed = self.sequence[: self.last].tolist()
        ends = naive_choices.ends_of(book, placed, scaling.times(self.lengths))
        money = naive_orders.changeover_cost(book, placed)
        money -= naive_orders.changeover_cost(book, placed[: self.first])
        missed = 0
        for job in placed[self.first :]:
            done = ends[job, naive_orders.route(book, job)[-1]]
            money += book.tardiness_costs[job] * max(done - book.due_times[job], 0)
            missed += max(done - book.deadlines[job], 0)
        free = [
            max([ready, *(end for (_, on), end in ends.items() if on == machine)])
            for machine, ready in enumerate(book.ready_times)
        ]
        late = np.array([*free, max(free)]) - scaling.moments(charges.targets)
        charged = late @ np.where(late > 0, charges.if_later, charges.if_earlier)
        charged += missed * charges.missed_deadline
        return money / scaling.money(1) + charged / scaling.time(1)

    def compression_cost(self):
        """In the solver's ticks. A length that the book does not offer raises KeyError."""
        book, lengths = self.book, self.scaling.times(self.lengths)
        money = sum(
            dict(naive_choices.ways(book, job, machine))[lengths[job, machine]]
            for job in self.sequence[self.first : self.last]
            for machine in naive_orders.route(book, job)
        )
        return money / self.scaling.money(1)
