"""Ranges of functions of one number, from their monotone pieces and balls at the exact ends."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from hessian_cert.expr.interval import INF, REALS, End, Interval, from_ball, interval, point
from hessian_cert.expr.numbers import Rational, to_flint, working_precision

BallFunction = Callable[[arb], arb]

_BITS = 96

with working_precision(_BITS):
    PI = from_ball(arb.pi())._replace(lo_open=True, hi_open=True)
HALF_PI = PI.times(point(Fraction(1, 2)))
UNIT = interval(-1, 1)


def value_at(function: BallFunction, end: Rational, is_open: bool = False) -> Interval:
    """Encloses the value. If that is exact, it is open or closed like the end it comes from."""
    with working_precision(_BITS):
        value = from_ball(function(arb(to_flint(end))))
    return value._replace(lo_open=True, hi_open=True) if is_open and value.is_point else value


class Monotone(NamedTuple):
    """A strictly monotone function from `domain` onto (nearly all of) `image`.

    `through` is an exactly known point of its graph: it keeps the signs that rounding would lose.
    """

    function: BallFunction
    domain: Interval = REALS
    image: Interval = REALS
    through: tuple[Rational, Rational] | None = None
    rising: bool = True

    def over(self, inputs: Interval) -> Interval:
        inputs = inputs.meet(self.domain)
        if inputs.is_empty:
            return self.image
        left = self._beyond(inputs.lo, inputs.lo_open, 1)
        return self.image.meet(left).meet(self._beyond(inputs.hi, inputs.hi_open, -1))

    def _beyond(self, end: End, is_open: bool, side: int) -> Interval:
        """Encloses the values to the right (side 1) or the left (-1) of an end."""
        if isinstance(end, float):
            return REALS
        upward = (side > 0) == self.rising
        values = _ray(value_at(self.function, end, is_open), upward)
        if self.through and (lead := side * (end - self.through[0])) >= 0:
            strict = is_open or lead > 0
            known = Interval(self.through[1], self.through[1], strict, strict)
            values = values.meet(_ray(known, upward))
        return values


def _ray(start: Interval, upward: bool) -> Interval:
    if upward:
        return Interval(start.lo, INF, start.lo_open, True)
    return Interval(-INF, start.hi, True, start.hi_open)


def valley(
    function: BallFunction, inputs: Interval, at_zero: End, turn: Interval, floor: Rational
) -> Interval:
    """For a function on t >= 0 that falls strictly from `at_zero`, then rises strictly for ever.

    Its lowest point lies in `turn`, with a value above `floor`.
    """
    everything = interval(floor, INF, True)
    if inputs.is_empty:
        return everything

    def near(end: End, is_open: bool) -> Interval:
        if isinstance(end, float) or end == 0:
            limit = INF if end else at_zero
            return Interval(limit, limit, is_open, is_open)
        return value_at(function, end, is_open)

    values = near(inputs.lo, inputs.lo_open).hull(near(inputs.hi, inputs.hi_open))
    if not inputs.meet(turn).is_empty:
        values = values.hull(point(floor))
    return values.meet(everything)


def multiples_of_pi(inputs: Interval, offset: Rational) -> range | None:
    """All whole k for which (k + offset)*pi may be an input. None: too many to matter."""
    if isinstance(inputs.lo, float) or isinstance(inputs.hi, float) or inputs.is_empty:
        return None
    turns = inputs.times(PI.reciprocal()).plus(point(-offset))
    if isinstance(turns.lo, float) or isinstance(turns.hi, float) or turns.hi - turns.lo > 3:
        return None
    first, last = math.ceil(turns.lo), math.floor(turns.hi)
    return range(first + (not turns.holds(first)), last + turns.holds(last))


def between_ends(function: BallFunction, inputs: Interval) -> Interval:
    assert not isinstance(inputs.lo, float) and not isinstance(inputs.hi, float)
    left = value_at(function, inputs.lo, inputs.lo_open)
    return left.hull(value_at(function, inputs.hi, inputs.hi_open))


def wave(function: BallFunction, inputs: Interval, offset: Rational) -> Interval:
    """For the sine or the cosine, whose extreme at (k + offset)*pi is (-1)^k."""
    extremes = multiples_of_pi(inputs, offset)
    if extremes is None:
        return UNIT
    values = between_ends(function, inputs)
    for k in extremes:
        values = values.hull(point(-1 if k % 2 else 1))
    return values.meet(UNIT)
