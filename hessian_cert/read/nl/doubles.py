"""The exact number that a double stands for."""

from __future__ import annotations

from fractions import Fraction

from hessian_cert.expr.numbers import Rational, exact

# Every decimal of this many digits survives the trip through a double.
_FAITHFUL_DIGITS = 15
_MAX_DENOMINATOR = 10_000
# So few fractions are this simple that a double is next to never one of them by chance.
_MAX_COMPLEXITY = 10**9


def meant_by(double: float) -> Rational:
    """The simplest number that rounds to `double`: 1/10 for 0.1, and 5/6 for the double of 5/6.

    That is its shortest decimal, unless this has more than 15 digits and a small fraction fits.
    """
    if double.is_integer() and abs(double) < 2**53:
        return int(double)
    decimal = Fraction(repr(double))
    if float(f"{double:.{_FAITHFUL_DIGITS}g}") != double and abs(double) < _MAX_COMPLEXITY:
        small = decimal.limit_denominator(_MAX_DENOMINATOR)
        if float(small) == double and abs(small.numerator) * small.denominator <= _MAX_COMPLEXITY:
            return small
    return exact(decimal)


class Doubles(dict[float, Rational]):
    """`meant_by`, remembered for one model."""

    def __missing__(self, double: float) -> Rational:
        value = self[double] = meant_by(double)
        return value
