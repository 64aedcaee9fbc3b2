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


def find_tick(values: Floats) -> Fraction | None:
    """The largest step of which every value is a multiple, noise aside."""
    total, largest = float(values.sum()), float(values.max())
    scale = 1
    stray = values[values != np.rint(values)]
    while stray.size:
        value = float(stray[0])
        grown = math.lcm(scale, _denominator(value))
        if grown == scale or grown * largest > 2**50:
            return None
        scale = grown
        scaled = stray * scale
        stray = stray[np.abs(scaled - np.rint(scaled)) > _NOISE * scaled]
    if total * scale > MOST_TICKS:
        return None
    whole = np.rint(values * scale).astype(np.int64)
    step = int(np.gcd.reduce(whole[:64]))
    return Fraction((step if step == 1 else int(np.gcd.reduce(whole))) or 1, scale)


def finest_tick(values: Floats) -> Fraction:
    """The smallest power of two in which the values' total still fits."""
    return Fraction(2) ** math.frexp(float(values.sum()))[1] / MOST_TICKS


def to_ticks(values: Floats, tick: Fraction) -> Ints:
    factor, exponent = _split(tick)
    return np.rint(np.ldexp(values, -exponent) / float(factor)).astype(np.int64)


def from_ticks(ticks: Ints, tick: Fraction) -> Floats:
    factor, exponent = _split(tick)
    # Dividing last gives the double nearest to 3/10, where 3 * 0.1 does not.
    values = ticks.astype(np.float64) * float(factor.numerator) / float(factor.denominator)
    return np.ldexp(values, exponent, out=values) if exponent else values


def snap(ticks: Fraction, most_parts: int) -> Fraction | None:
    """The simple fraction of a tick that a caller's deadline stands for, if there is one."""
    nearest = Fraction(round(ticks))
    if abs(ticks - nearest) <= min(2e-13 * ticks, 0.01):
        return nearest
    nearest = ticks.limit_denominator(most_parts)
    return nearest if abs(ticks - nearest) <= min(_NOISE * ticks, 1e-3 / most_parts) else None


def _denominator(value: float) -> int:
    """The denominator of the simplest fraction that the value stands for; 1 if there is none."""
    for limit in (10**2, 10**4, _LARGEST_DENOMINATOR):
        fraction = Fraction(value).limit_denominator(limit)
        if abs(fraction - Fraction(value)) <= _NOISE * value:
            return fraction.denominator
    return 1


def _split(tick: Fraction) -> tuple[Fraction, int]:
    """The tick as an odd fraction times a power of two, each of which a double can hold."""
    top, bottom = tick.numerator, tick.denominator
    exponent = (top & -top).bit_length() - (bottom & -bottom).bit_length()
    return tick / Fraction(2) ** exponent, exponent
