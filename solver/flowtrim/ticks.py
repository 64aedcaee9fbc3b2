"""Turns doubles into whole ticks, so that no search ever rounds.

People's numbers lie on a grid: tenths, thirds, minutes. The tick is that grid's step, so
0.1 + 0.2 is three ticks and fits in 0.3. Numbers on no grid get a tick finer than a double's.
"""

import math
from fractions import Fraction

import numpy as np

from flowtrim.arrays import Floats, Ints

MOST_TICKS = 2**58
"""The largest total, which leaves room to add a few totals in 64 bits."""

_LARGEST_DENOMINATOR = 10**6
_NOISE = 4e-15
"""Relative error that a few operations on doubles leave."""


def find_tick(values: Floats, most_ticks: int) -> Fraction | None:
    """The largest step of which every value is a multiple, noise aside.

    A fractional step must divide their total into at most `most_ticks`.
    """
    total = float(values.sum())
    scale = 1
    stray = values[values != np.rint(values)]
    while stray.size:
        value = float(stray[0])
        grown = math.lcm(scale, _simplest(value).denominator)
        if grown == scale or grown * total > most_ticks:
            return None
        scale = grown
        scaled = stray * scale
        stray = stray[np.abs(scaled - np.rint(scaled)) > _NOISE * scaled]
    if total > MOST_TICKS:
        return None
    whole = np.rint(values * scale).astype(np.int64)
    step = int(np.gcd.reduce(whole[:64]))
    return Fraction((step if step == 1 else int(np.gcd.reduce(whole))) or 1, scale)


def finest_tick(values: Floats) -> Fraction:
    """The smallest power of two in which the values' total still fits."""
    return Fraction(2) ** math.frexp(float(values.sum()))[1] / MOST_TICKS


def to_ticks(values: Floats, tick: Fraction) -> Ints:
    top, bottom, exponent = _split(tick)
    scaled = np.ldexp(values, -exponent) if exponent else values
    return np.rint(scaled * float(bottom) / float(top)).astype(np.int64)


def from_ticks(ticks: Ints, tick: Fraction) -> Floats:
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
        top, bottom = top * step.numerator, bottom * step.denominator
    return top / bottom


def read_deadline(deadline: float, tick: Fraction, most_parts: int) -> Fraction | None:
    """The deadline in ticks, if it stands for a number that at most `most_parts` of a tick hold."""
    exact, coarse = Fraction(deadline) / tick, max(float(tick), 1.0)
    if abs(exact - round(exact)) <= min(2e-13 * exact, 0.01 / coarse):
        return Fraction(round(exact))
    for simple in (exact.limit_denominator(10**4), _simplest(deadline) / tick):
        near = abs(exact - simple) <= min(_NOISE * exact, 1e-6 / coarse)
        if near and simple.denominator <= most_parts and simple != 0:
            return simple
    return None


def _simplest(value: float) -> Fraction:
    """The simplest fraction that the value stands for, or else the nearest whole number."""
    for limit in (1, 10**2, 10**4, _LARGEST_DENOMINATOR):
        fraction = Fraction(value).limit_denominator(limit)
        if abs(fraction - Fraction(value)) <= _NOISE * value:
            return fraction
    return Fraction(round(value))


def _split(tick: Fraction) -> tuple[int, int, int]:
    """The tick as an odd top and bottom and a power of two, each of which a double can hold."""
    top, bottom = tick.numerator, tick.denominator
    up, down = ((number & -number).bit_length() - 1 for number in (top, bottom))
    return top >> up, bottom >> down, up - down
