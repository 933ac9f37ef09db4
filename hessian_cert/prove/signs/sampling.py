"""A fixed spread of sample values. Samples steer the search; they decide nothing."""

from __future__ import annotations

from fractions import Fraction
from random import Random

from hessian_cert.expr.interval import Interval
from hessian_cert.expr.numbers import Rational

_STEPS = [Fraction(n, 64) for n in (83, 19, 211, 3, 45, 709, 127, 3001, 9)] + [Fraction(1, 512)]
_SHARES = [Fraction(n, 256) for n in (115, 33, 219, 2, 171, 254, 77, 241, 13, 141)]

# For each sample, which of its values each coordinate takes.
_random = Random(0)
SAMPLE_CHOICES = tuple(tuple(_random.choices(range(660), k=48)) for _ in range(160))


def spread_over(values: Interval) -> list[Rational]:
    """Members of the interval at several scales, with its closed ends."""
    lo, hi = values[:2]
    ends = [end for end in (lo, hi) if not isinstance(end, float) and values.holds(end)]
    if isinstance(lo, float):
        if isinstance(hi, float):
            return [sign * step for step in _STEPS for sign in (1, -1)]
        return [hi - step for step in _STEPS] + ends
    if isinstance(hi, float):
        return [lo + step for step in _STEPS] + ends
    return [lo + share * (hi - lo) for share in _SHARES] + ends
