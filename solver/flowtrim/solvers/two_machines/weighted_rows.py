"""Kernels that price the threshold rows: with a weight on each row, every job decides alone.

Write F(t) for the sum over one side's rows of weight * min(t, level). A job that takes that side
gains F(its long time) - F(its short time), and F is concave. So the best short time is an end
of its range, and the best long time is where F's slope falls below what the time costs.
"""

from typing import NamedTuple

import numpy as np

from flowtrim.model.arrays import Floats, Ints
from flowtrim.runtime.compiling import kernel, subkernel


class Prices(NamedTuple):
    levels: Ints
    """Rising from 0 to above every time. Band k runs from level k to level k + 1."""
    values: Floats
    """F at each level, sides x levels."""
    slopes: Floats
    """F's slope in each band, sides x levels."""
    rates: Floats
    """What a tick of each operation adds apart from F: its weight less its unit cost."""


@subkernel
def _value(prices: Prices, side: int, band: int, time: int) -> float:
    gain = prices.values[side, band] + prices.slopes[side, band] * (time - prices.levels[band])
    return float(gain)


@subkernel
def _choose(
    prices: Prices, low: Ints, high: Ints, bands: Ints, job: int, side: int
) -> tuple[float, float, int, int, int, int]:
    """A job's best times on one side: the values, times and bands of its short and long one."""
    rate = prices.rates[job, side]
    short, short_band = high[job, side], bands[job, side, 1]
    short_value = rate * short + _value(prices, side, short_band, short)
    lowest = rate * low[job, side] + _value(prices, side, bands[job, side, 0], low[job, side])
    if lowest < short_value:
        short_value, short, short_band = lowest, low[job, side], bands[job, side, 0]

    other = 1 - side
    rate = prices.rates[job, other]
    long, long_band = high[job, other], bands[job, other, 1]
    while long > low[job, other] and rate > prices.slopes[side, long_band]:
        long = max(prices.levels[long_band], low[job, other])
        long_band = max(long_band - 1, bands[job, other, 0])
    long_value = rate * long - _value(prices, side, long_band, long)
    return short_value, long_value, short, long, short_band, long_band


@kernel
def best_times(prices: Prices, low: Ints, high: Ints, bands: Ints, fixed: int) -> tuple[Ints, Ints]:
    """The times of least weighted cost, and the gain that they give each side at each level.

    `bands` holds the band of each operation's low and high time, jobs x 2 x 2.
    """
    levels = prices.levels
    times = high.copy()
    gains = np.zeros((2, len(levels)), np.int64)
    covering = np.zeros((2, len(levels)), np.int64)
    for job in range(fixed):
        for machine in range(2):
            if prices.rates[job, machine] > 0:
                times[job, machine] = low[job, machine]
    for job in range(fixed, len(low)):
        side, choice = 0, _choose(prices, low, high, bands, job, 0)
        tail = _choose(prices, low, high, bands, job, 1)
        if tail[0] + tail[1] < choice[0] + choice[1]:
            side, choice = 1, tail
        _, _, short, long, short_band, long_band = choice
        times[job, side], times[job, 1 - side] = short, long
        if long < short:
            side, short, long, short_band, long_band = 1 - side, long, short, long_band, short_band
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
def _last_within(
    prices: Prices, side: int, sign: int, rate: float, cap: float, start: int, end: int, band: int
) -> int:
    """Walking from `start`, in `band`, to `end`: about the first time t, and none after it, at
    which rate * t + sign * F(t) is at most `cap`."""
    time, step = start, 1 if end > start else -1
    while True:
        excess = rate * time + sign * _value(prices, side, band, time) - cap
        if excess <= 0 or time == end:
            return time
        stop = min(prices.levels[band + 1], end) if step > 0 else max(prices.levels[band], end)
        fall = -step * (rate + sign * prices.slopes[side, band])
        if fall > 0 and excess / fall <= abs(stop - time):
            walked: int = min(int(np.ceil(excess / fall * (1 - 1e-12))), abs(stop - time))
            return time + step * walked
        time = stop
        if time != end:
            band += step


@kernel
def narrow(
    prices: Prices, low: Ints, high: Ints, bands: Ints, fixed: int, allowance: float
) -> tuple[Ints, Ints, Floats]:
    """The range of times that raise the bound by at most `allowance`, and each job's regret:
    what it would add to move one of its times to the end of its range farthest from its best."""
    new_low, new_high = high.copy(), low.copy()
    regrets = np.full(len(low), np.inf)
    for job in range(fixed):
        for machine in range(2):
            rate = prices.rates[job, machine]
            width = high[job, machine] - low[job, machine]
            if abs(rate) * width > allowance:
                width = min(width, int(allowance / abs(rate) * (1 + 1e-12)))
            new_low[job, machine] = low[job, machine] if rate > 0 else high[job, machine] - width
            new_high[job, machine] = new_low[job, machine] + width
    for job in range(fixed, len(low)):
        choices = (
            _choose(prices, low, high, bands, job, 0),
            _choose(prices, low, high, bands, job, 1),
        )
        totals = (choices[0][0] + choices[0][1], choices[1][0] + choices[1][1])
        best_side = int(totals[1] < totals[0])
        for side in range(2):
            extra = totals[side] - totals[best_side]
            for part in range(2):
                machine, sign = side ^ part, 1 - 2 * part
                rate, least = prices.rates[job, machine], (choices[side][0], choices[side][1])[part]
                bottom, top = low[job, machine], high[job, machine]
                if bottom < top:
                    best = (choices[best_side][2], choices[best_side][3])[machine ^ best_side]
                    end = int(top - best > best - bottom)
                    far = top if end else bottom
                    value = rate * far + sign * _value(prices, side, bands[job, machine, end], far)
                    regrets[job] = min(regrets[job], extra + value - least)
                if extra <= allowance:
                    cap = least + allowance - extra
                    chosen = (choices[side][2], choices[side][3])[part]
                    band = bands[job, machine]
                    bottom = _last_within(prices, side, sign, rate, cap, bottom, chosen, band[0])
                    top = _last_within(prices, side, sign, rate, cap, top, chosen, band[1])
                    new_low[job, machine] = min(new_low[job, machine], bottom)
                    new_high[job, machine] = max(new_high[job, machine], top)
    return new_low, new_high, regrets
