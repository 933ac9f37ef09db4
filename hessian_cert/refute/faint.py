"""Lengthens a chord whose gap is lost in doubles, so that a user who checks it there can see it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product

from hessian_cert.expr.numbers import Rational, exact
from hessian_cert.refute.claim import Claim
from hessian_cert.refute.confirm import confirm
from hessian_cert.refute.counterexample import Counterexample, nearest_double
from hessian_cert.refute.fewer import ends_of
from hessian_cert.refute.paths import Point

# A gap of this part of the values is some hundreds of their rounding errors.
_VISIBLE = 1e-13
_MAX_ENTRIES, _MAX_TRIALS = 50, 90
_GROWTHS: tuple[Rational, ...] = (1000, 20, 1, Fraction(1, 4))

Ends = tuple[Point, Point]


def bolder(claim: Claim, found: Counterexample) -> Counterexample:
    if found.leaves_domain or not claim.is_convexity or _boldness(found) > _VISIBLE:
        return found
    ends = ends_of(claim, found)
    if sum(len(row) for rows in ends[0].values() for row in rows) > _MAX_ENTRIES:
        return found
    best, trials = found, 0
    for growth, (left, right) in product(_GROWTHS, ((1, 1), (1, 0), (0, 1))):
        while trials < _MAX_TRIALS:
            trials += 1
            longer = _stretched(ends, left * growth, right * growth)
            if _boldness(wider := confirm(claim, found.sizes, *longer)) <= _boldness(best):
                break
            ends, best = longer, wider or best
    for rounded in _roundings(ends):
        shorter = confirm(claim, found.sizes, *rounded)
        if shorter and 2 * _boldness(shorter) >= _boldness(best):
            doubles = _mapped(rounded, lambda p, q: exact(Fraction(nearest_double(p))))
            return replace(shorter, survives_rounding=bool(confirm(claim, found.sizes, *doubles)))
    return best


def _boldness(found: Counterexample | None) -> Decimal:
    if found is None or found.leaves_domain:
        return Decimal(-1)
    size = max(map(abs, found.values))
    # Values beyond the range of doubles cannot be helped.
    return Decimal(found.excess) / Decimal(size) if 1e-290 < size < 1e290 else Decimal(1)


def _mapped(ends: Ends, move: Callable[[Rational, Rational], Rational]) -> Ends:
    """`move` takes an entry of one end, and the same entry of the other."""

    def moved(own: Point, other: Point) -> Point:
        return {
            name: [list(map(move, *pair)) for pair in zip(rows, other[name], strict=True)]
            for name, rows in own.items()
        }

    return moved(*ends), moved(*ends[::-1])


def _stretched(ends: Ends, left: Rational, right: Rational) -> Ends:
    a = _mapped(ends, lambda p, q: exact(p + left * (p - q)))[0]
    return a, _mapped(ends, lambda p, q: exact(p + right * (p - q)))[1]


def _roundings(ends: Ends) -> Iterator[Ends]:
    """Each moving entry to ever more digits of the distance that it moves."""
    for digits in range(4):

        def rounded(p: Rational, q: Rational, digits: int = digits) -> Rational:
            if p == q:
                return p
            length = Fraction(p - q if p > q else q - p)
            place = math.floor(math.log10(length.numerator) - math.log10(length.denominator))
            return exact(round(Fraction(p), digits - place))

        yield _mapped(ends, rounded)
