"""Intervals with exact ends, each open or closed, possibly infinite."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from hessian_cert.expr.numbers import (
    Rational,
    bit_size,
    exact,
    exact_root,
    ratio,
    to_flint,
    working_precision,
)

INF = math.inf

# The only floats are the two infinities.
End = int | Fraction | float

# Ends are exact up to this size, and are rounded outward past it.
_MAX_END_BITS = 2200
_KEPT_BITS = 128


class Interval(NamedTuple):
    """Build one with `interval`, which opens infinite ends and keeps the numbers small."""

    lo: End
    hi: End
    lo_open: bool = False
    hi_open: bool = False

    @property
    def is_empty(self) -> bool:
        return self.lo > self.hi or (self.lo == self.hi and (self.lo_open or self.hi_open))

    @property
    def is_point(self) -> bool:
        return self.lo == self.hi and not self.is_empty

    @property
    def is_positive(self) -> bool:
        return self.lo > 0 or (self.lo == 0 and self.lo_open)

    @property
    def is_negative(self) -> bool:
        return self.hi < 0 or (self.hi == 0 and self.hi_open)

    @property
    def width(self) -> End:
        return _sum(self.hi, -self.lo, INF)

    def holds(self, value: End) -> bool:
        above = self.lo < value or (self.lo == value and not self.lo_open)
        return above and (value < self.hi or (value == self.hi and not self.hi_open))

    def meet(self, other: Interval) -> Interval:
        lo, lo_open = max((self.lo, self.lo_open), (other.lo, other.lo_open))
        hi, hi_closed = min((self.hi, not self.hi_open), (other.hi, not other.hi_open))
        return Interval(lo, hi, lo_open, not hi_closed)

    def hull(self, other: Interval) -> Interval:
        lo, lo_open = min((self.lo, self.lo_open), (other.lo, other.lo_open))
        hi, hi_closed = max((self.hi, not self.hi_open), (other.hi, not other.hi_open))
        return Interval(lo, hi, lo_open, not hi_closed)

    def negated(self) -> Interval:
        return Interval(-self.hi, -self.lo, self.hi_open, self.lo_open)

    def plus(self, other: Interval) -> Interval:
        return interval(
            _sum(self.lo, other.lo, -INF),
            _sum(self.hi, other.hi, INF),
            self.lo_open or other.lo_open,
            self.hi_open or other.hi_open,
        )

    def times(self, other: Interval) -> Interval:
        corners = [
            (_product(a, b), (a_open or b_open) and (a_open or a != 0) and (b_open or b != 0))
            for a, a_open in ((self.lo, self.lo_open), (self.hi, self.hi_open))
            for b, b_open in ((other.lo, other.lo_open), (other.hi, other.hi_open))
        ]
        lo, lo_open = min(corners)
        hi, hi_closed = max((value, not is_open) for value, is_open in corners)
        return interval(lo, hi, lo_open, not hi_closed)

    def absolute(self) -> Interval:
        if self.lo >= 0:
            return self
        if self.hi <= 0:
            return self.negated()
        return self.hull(self.negated()).meet(NONNEGATIVE_REALS)

    def reciprocal(self) -> Interval:
        """Encloses 1/x for the nonzero x."""
        if self.lo < 0 < self.hi or self.lo == self.hi == 0 or self.is_empty:
            return REALS
        if self.hi <= 0:
            return self.negated().reciprocal().negated()
        return interval(_inverse(self.hi), _inverse(self.lo), self.hi_open, self.lo_open)

    def power(self, exponent: Rational) -> Interval:
        """Encloses x^exponent where that is defined."""
        if exponent == 1:
            return self
        if exponent == 0:
            return point(1)
        if exponent < 0:
            return self.power(-exponent).reciprocal()
        if not isinstance(exponent, int):
            base = self.meet(NONNEGATIVE_REALS)
        else:
            base = self if exponent % 2 else self.absolute()
        if base.is_empty:
            return NONNEGATIVE_REALS
        lo, hi = _power(base.lo, exponent).lo, _power(base.hi, exponent).hi
        lo_open = base.lo_open or (lo == 0 and base.lo != 0)
        return interval(lo, hi, lo_open, base.hi_open or (hi == 0 and base.hi != 0))

    def __str__(self) -> str:
        return f"{'(' if self.lo_open else '['}{self.lo}, {self.hi}{')' if self.hi_open else ']'}"


def interval(lo: End, hi: End, lo_open: bool = False, hi_open: bool = False) -> Interval:
    if isinstance(lo, float):
        lo_open = True
    elif bit_size(lo := exact(lo)) > _MAX_END_BITS:
        lo, lo_open = _below(lo), True
    if isinstance(hi, float):
        hi_open = True
    elif bit_size(hi := exact(hi)) > _MAX_END_BITS:
        hi, hi_open = -_below(-hi), True
    return Interval(lo, hi, lo_open, hi_open)


def point(value: Rational) -> Interval:
    return interval(value, value)


REALS = Interval(-INF, INF, True, True)
NONNEGATIVE_REALS = Interval(0, INF, False, True)
POSITIVE_REALS = Interval(0, INF, True, True)


def from_ball(ball: arb) -> Interval:
    """An interval that holds the ball, on the same side of zero."""
    if not ball.is_finite():
        return REALS
    with working_precision(_KEPT_BITS):
        lo, hi = ball.lower(), ball.upper()
    return interval(_from_exact_ball(lo, -1), _from_exact_ball(hi, 1))


def _from_exact_ball(end: arb, outward: int) -> End:
    mantissa, exponent = (int(part) for part in end.man_exp())
    magnitude = exponent + mantissa.bit_length()
    if abs(magnitude) <= _MAX_END_BITS:
        return exact(mantissa * Fraction(2) ** exponent)
    return -outward * _stand_in_below(-outward * mantissa > 0, magnitude)


def _stand_in_below(positive: bool, magnitude: int) -> End:
    """A small number strictly below one that is about 2^magnitude, far from 1, in size."""
    cap: int = 2 ** (_MAX_END_BITS // 2)
    if magnitude > 0:
        return cap if positive else -INF
    return 0 if positive else Fraction(-1, cap)


def _below(value: Rational) -> End:
    """A number with few digits that is strictly below `value`."""
    magnitude = value.numerator.bit_length() - value.denominator.bit_length()
    if abs(magnitude) > _MAX_END_BITS - 2 * _KEPT_BITS:
        return _stand_in_below(value > 0, magnitude)
    unit = Fraction(2) ** (magnitude - _KEPT_BITS)
    return exact((math.ceil(value / unit) - 1) * unit)


def _sum(a: End, b: End, unbounded: float) -> End:
    return unbounded if isinstance(a, float) or isinstance(b, float) else a + b


def _product(a: End, b: End) -> End:
    if a == 0 or b == 0:
        return 0
    if isinstance(a, float) or isinstance(b, float):
        return INF if (a > 0) == (b > 0) else -INF
    return a * b


def _inverse(end: End) -> End:
    return 0 if isinstance(end, float) else ratio(1, end) if end else INF


def _power(end: End, exponent: Rational) -> Interval:
    """Encloses end^exponent, for a positive exponent that is odd if `end` is negative."""
    if isinstance(end, float) or end in (0, 1):
        return Interval(end, end)
    if end < 0:
        return _power(-end, exponent).negated()
    root = end if isinstance(exponent, int) else exact_root(end, exponent.denominator)
    if root is not None and bit_size(root) * exponent.numerator <= _MAX_END_BITS:
        return point(root**exponent.numerator)
    with working_precision(_KEPT_BITS):
        return from_ball(arb(to_flint(end)) ** arb(to_flint(exponent))).meet(POSITIVE_REALS)
