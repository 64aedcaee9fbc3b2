"""Kernels that price the threshold rows: with a weight on each row, every job decides alone.

Write F(t) for the sum over one side's rows of weight * min(t, level). A job that takes that side
gains F(its long time) - F(its short time), and F is concave. So the best short time is an end
of its range, and the best long time is where F's slope falls below what the time costs.

On a side, the short time is that on the machine of the side's number. `low` and `high` are the
ranges of the times, jobs x 2, and `bands` holds the band of each, jobs x 2 x (low, high). The first
`fixed` jobs take no side.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.runtime.compiling import kernel, subkernel

_HEAD, _TAIL = range(2)
"""The sides. The one opposite to `side` is `1 - side`."""
_LOW, _HIGH = range(2)
"""The last axis of `bands`."""
_QUOTIENT_NOISE = 1e-12
"""The relative error allowed for in a division, always so that a range stays wider."""


class Prices(NamedTuple):
    levels: Ints
    """Rising from 0 to above every time. Band k runs from level k to level k + 1."""
    values: Floats
    """F at each level, sides x levels."""
    slopes: Floats
    """F's slope in each band, sides x levels."""
    rates: Floats
    """What a tick of each operation adds apart from F: its weight less its unit cost."""


class _Best(NamedTuple):
    """A job's best times on one side, with what each adds to the bound and the band it lies in."""

    short: int
    short_value: float
    short_band: int
    long: int
    long_value: float
    long_band: int


class _Term(NamedTuple):
    """What one operation adds to the bound at a time t: rate * t + sign * F(t), with a side's F."""

    side: int
    rate: float
    sign: int
    """1 for the short time, -1 for the long one."""


@subkernel
def _value(prices: Prices, side: int, band: int, time: int) -> float:
    """F at a time, which lies in this band."""
    gain = prices.values[side, band] + prices.slopes[side, band] * (time - prices.levels[band])
    return float(gain)


@subkernel
def _best_on_side(prices: Prices, low: Ints, high: Ints, bands: Ints, job: int, side: int) -> _Best:
    """The times at which a job adds least, if it takes this side."""
    rate = prices.rates[job, side]
    short = high[job, side]
    short_band = bands[job, side, _HIGH]
    short_value = rate * short + _value(prices, side, short_band, short)
    lowest = rate * low[job, side] + _value(prices, side, bands[job, side, _LOW], low[job, side])
    if lowest < short_value:
        short = low[job, side]
        short_band = bands[job, side, _LOW]
        short_value = lowest

    other = 1 - side
    rate = prices.rates[job, other]
    long = high[job, other]
    long_band = bands[job, other, _HIGH]
    while long > low[job, other] and rate > prices.slopes[side, long_band]:
        long = max(prices.levels[long_band], low[job, other])
        long_band = max(long_band - 1, bands[job, other, _LOW])
    long_value = rate * long - _value(prices, side, long_band, long)
    return _Best(short, short_value, short_band, long, long_value, long_band)


@subkernel
def _total(best: _Best) -> float:
    """What the job adds to the bound on that side."""
    return best.short_value + best.long_value


@kernel
def best_times(prices: Prices, low: Ints, high: Ints, bands: Ints, fixed: int) -> tuple[Ints, Ints]:
    """The times of least weighted cost, and the gain that they give each side at each level."""
    levels = prices.levels
    times = high.copy()
    gains = np.zeros((2, len(levels)), np.int64)
    # Both tables first hold the changes from one level to the next, and are summed at the end.
    # This one counts the jobs that gain across a band.
    covering = np.zeros((2, len(levels)), np.int64)
    for job in range(fixed):
        for machine in range(2):
            if prices.rates[job, machine] > 0:
                times[job, machine] = low[job, machine]
    for job in range(fixed, len(low)):
        head = _best_on_side(prices, low, high, bands, job, _HEAD)
        tail = _best_on_side(prices, low, high, bands, job, _TAIL)
        side = _TAIL if _total(tail) < _total(head) else _HEAD
        short, _, short_band, long, _, long_band = tail if side == _TAIL else head
        times[job, side] = short
        times[job, 1 - side] = long
        if long < short:  # These times gain on the other side.
            side = 1 - side
            short, long = long, short
            short_band, long_band = long_band, short_band
        if short < long:
            gains[side, short_band + 1] -= short - levels[short_band]
            gains[side, long_band + 1] += long - levels[long_band]
            covering[side, short_band] += 1
            covering[side, long_band] -= 1
    for side in range(2):
        count = 0
        for band in range(len(levels) - 1):
            count += covering[side, band]
            gains[side, band + 1] += gains[side, band] + count * (levels[band + 1] - levels[band])
    return times, gains


@subkernel
def _last_within(prices: Prices, term: _Term, cap: float, start: int, end: int, band: int) -> int:
    """Walking from `start`, in `band`, to `end`: about the first time, and none after it, at
    which the term is at most `cap`."""
    side, rate, sign = term
    time = start
    step = 1 if end > start else -1
    while True:
        excess = rate * time + sign * _value(prices, side, band, time) - cap
        if excess <= 0 or time == end:
            return time
        edge = min(prices.levels[band + 1], end) if step > 0 else max(prices.levels[band], end)
        fall = -step * (rate + sign * prices.slopes[side, band])
        if fall > 0 and excess / fall <= abs(edge - time):
            walked: int = min(int(np.ceil(excess / fall * (1 - _QUOTIENT_NOISE))), abs(edge - time))
            return time + step * walked
        time = edge
        if time != end:
            band += step


@kernel
def narrow(
    prices: Prices, low: Ints, high: Ints, bands: Ints, fixed: int, allowance: float
) -> tuple[Ints, Ints, Floats]:
    """The range of times that raise the bound by at most `allowance`, and each job's regret:
    what it would add to move one of its times to the end of its range farthest from its best."""
    new_low = high.copy()
    new_high = low.copy()
    regrets = np.full(len(low), np.inf)
    for job in range(fixed):
        for machine in range(2):
            rate = prices.rates[job, machine]
            width = high[job, machine] - low[job, machine]
            if abs(rate) * width > allowance:
                width = min(width, int(allowance / abs(rate) * (1 + _QUOTIENT_NOISE)))
            new_low[job, machine] = low[job, machine] if rate > 0 else high[job, machine] - width
            new_high[job, machine] = new_low[job, machine] + width
    for job in range(fixed, len(low)):
        head = _best_on_side(prices, low, high, bands, job, _HEAD)
        tail = _best_on_side(prices, low, high, bands, job, _TAIL)
        if _total(tail) < _total(head):
            best_total = _total(tail)
            best_by_machine = (tail.long, tail.short)
        else:
            best_total = _total(head)
            best_by_machine = (head.short, head.long)
        for side in range(2):
            on_side = head if side == _HEAD else tail
            extra = _total(on_side) - best_total
            for machine in range(2):
                is_short = machine == side
                term = _Term(side, prices.rates[job, machine], 1 if is_short else -1)
                least = on_side.short_value if is_short else on_side.long_value
                bottom = low[job, machine]
                top = high[job, machine]
                band = bands[job, machine]
                if bottom < top:
                    best = best_by_machine[machine]
                    end = _HIGH if top - best > best - bottom else _LOW
                    far = top if end == _HIGH else bottom
                    value = term.rate * far + term.sign * _value(prices, side, band[end], far)
                    regrets[job] = min(regrets[job], extra + value - least)
                if extra <= allowance:
                    cap = least + allowance - extra
                    chosen = on_side.short if is_short else on_side.long
                    bottom = _last_within(prices, term, cap, bottom, chosen, band[_LOW])
                    top = _last_within(prices, term, cap, top, chosen, band[_HIGH])
                    new_low[job, machine] = min(new_low[job, machine], bottom)
                    new_high[job, machine] = max(new_high[job, machine], top)
    return new_low, new_high, regrets
