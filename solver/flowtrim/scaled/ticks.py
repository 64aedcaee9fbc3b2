"""Turns doubles into whole ticks, so that no search ever rounds.

People's numbers lie on a grid: tenths, thirds, minutes. The tick is that grid's step, so
0.1 + 0.2 is three ticks and fits in 0.3. Numbers on no grid get a tick finer than a double's.
"""

import math
from fractions import Fraction

import numpy as np

from flowtrim.model.arrays import Floats, Ints

MOST_TICKS = 2**58
"""The largest total, which leaves room to add a few totals in 64 bits."""

_LARGEST_DENOMINATOR = 10**6
"""Of a grid. With larger ones, almost any double would seem to lie on it."""
NOISE = 4e-15
"""Relative error that a few operations on doubles leave."""
_SUM_NOISE = Fraction(2, 10**13)
"""Relative error that a long sum of doubles leaves."""
_MOST_MOMENT_NOISE = 1e-6
"""However late a moment is, more than this is meant, if a double can hold it."""


def find_tick(values: Floats, most_ticks: int, total: float | None = None) -> Fraction | None:
    """The largest step of which every value is a multiple, noise aside.

    A fractional step must divide their sum, or the `total` given, into at most `most_ticks`. So
    it must each value that is not whole; whole ones are exact, however large.
    """
    scale = 1
    stray = values[values != np.rint(values)]
    total = float(values.sum()) if total is None else max(total, stray.max(initial=0))
    while stray.size:
        value = float(stray[0])
        simple = _simplest(Fraction(value), NOISE * value)
        grown = math.lcm(scale, simple.denominator if simple else 1)
        if grown == scale or grown * total > most_ticks:
            return None
        scale = grown
        scaled = stray * scale
        stray = stray[np.abs(scaled - np.rint(scaled)) > NOISE * scaled]
    if scale * max(total, values.max(initial=0)) > MOST_TICKS:
        return None
    whole = np.rint(values * scale).astype(np.int64)
    step = int(np.gcd.reduce(whole[:64]))
    return Fraction((step if step == 1 else int(np.gcd.reduce(whole))) or 1, scale)


def finest_tick(total: float) -> Fraction:
    """The smallest power of two in which this total still fits."""
    return Fraction(2) ** math.frexp(total)[1] / MOST_TICKS


def to_ticks(values: Floats, tick: Fraction) -> Ints:
    top, bottom, exponent = _split(tick)
    scaled = np.ldexp(values, -exponent) if exponent else values
    return np.rint(scaled * float(bottom) / float(top)).astype(np.int64)


def from_ticks(ticks: Ints | Floats, tick: Fraction) -> Floats:
    top, bottom, exponent = _split(tick)
    values = ticks.astype(np.float64)
    if top != bottom:
        # Dividing last gives the double nearest to 3/10, where 3 * 0.1 does not.
        values = values * float(top) / float(bottom)
    return np.ldexp(values, exponent, out=values) if exponent else values


def amount(count: float, *steps: Fraction) -> float:
    """The double nearest to a count times some steps."""
    top, bottom = count.as_integer_ratio()
    for step in steps:
        top = top * step.numerator
        bottom = bottom * step.denominator
    return top / bottom


def read_moment(moment: float) -> Fraction:
    """The simplest fraction that rounds to this double."""
    exact = Fraction(moment)
    return _simplest(exact, Fraction(math.ulp(moment)) / 2) or exact


def moment_noise(moment: float) -> float:
    """How far a moment that was worked out in doubles may lie from the one that was meant."""
    return max(math.ulp(moment), min(NOISE * moment, _MOST_MOMENT_NOISE))


def elapsed(moments: Floats, origin: float) -> Floats:
    """The time from `origin` to each moment, without the noise that late moments carry."""
    spans = moments - origin
    for place in np.flatnonzero(spans != np.rint(spans)) if origin else ():
        noise = moment_noise(max(moments[place], origin))
        if (simple := _simplest(Fraction(spans[place]), noise)) is not None:
            spans[place] = simple
    return spans


def to_moments(ticks: Ints, tick: Fraction, origin: Fraction) -> Floats:
    """The moments that lie so many ticks after `origin`."""
    if not origin:
        return from_ticks(ticks, tick)
    # On a grid that holds both, the sum is exact: 0.1 + 0.2 gives 0.3.
    parts = math.lcm(tick.denominator, origin.denominator)
    start = int(origin * parts)
    step = int(tick * parts)
    if max(start + step * max(int(ticks.max()), 1), parts) < 2**53:
        return (start + step * ticks) / parts
    return float(origin) + from_ticks(ticks, tick)


def read_deadline(
    span: Fraction, noise: Fraction, work: Fraction, tick: Fraction, most_parts: int
) -> Fraction | None:
    """A deadline in ticks, if it stands for a number that at most `most_parts` of a tick hold.

    It lies `span` after the origin, give or take `noise`. The caller may have added up `work`
    to find it, and that sum has noise of its own.
    """
    unit = min(tick, Fraction(1))
    nearest = max(round(span / tick), math.floor((span + noise) / tick))
    if abs(span - nearest * tick) <= max(noise, min(_SUM_NOISE * work, unit / 100)):
        return Fraction(nearest)
    allowed = max(noise, min(Fraction(NOISE) * work, unit / 10**6))
    for simple in (_simplest(span, allowed), (span / tick).limit_denominator(10**4) * tick):
        if simple and abs(span - simple) <= allowed and (simple / tick).denominator <= most_parts:
            return simple / tick
    return None


def _simplest(value: Fraction, noise: Fraction | float) -> Fraction | None:
    """The simplest fraction that the value stands for, if there is one."""
    for limit in (1, 10**2, 10**4, _LARGEST_DENOMINATOR):
        fraction = value.limit_denominator(limit)
        if abs(fraction - value) <= noise:
            return fraction
    return None


def _split(tick: Fraction) -> tuple[int, int, int]:
    """The tick as an odd top and bottom and a power of two, each of which a double can hold."""
    top = tick.numerator
    bottom = tick.denominator
    up, down = ((number & -number).bit_length() - 1 for number in (top, bottom))
    return top >> up, bottom >> down, up - down
