"""Exact constants: an `int` where the value is whole (it is much faster), else a `Fraction`."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from flint import ctx, fmpq, fmpz

from hessian_cert.errors import LimitError, UndefinedError

Rational = int | Fraction

MAX_CONSTANT_BITS = 100_000


def exact(value: Rational) -> Rational:
    """The canonical form of `value`. A float has no `denominator`, so none gets past here."""
    return value.numerator if value.denominator == 1 else value


def ratio(numerator: Rational, denominator: Rational) -> Rational:
    """Exact division: `/` on two ints would give a float."""
    return exact(Fraction(numerator, denominator))


def bit_size(value: Rational) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def whole_power(base: Rational, exponent: int) -> Rational:
    if base == 0 and exponent < 0:
        raise UndefinedError("division by zero")
    if (bit_size(base) - 1) * abs(exponent) > MAX_CONSTANT_BITS:
        raise LimitError(f"a constant needs more than {MAX_CONSTANT_BITS:,} bits")
    if base in (0, 1, -1) and exponent:
        return base if exponent % 2 else base * base
    return exact(Fraction(base) ** exponent)


def exact_root(value: Rational, degree: int) -> Rational | None:
    """The rational `degree`-th root of `value >= 0`, if there is one."""
    if value in (0, 1):
        return value
    if degree > bit_size(value):
        return None
    root = ratio(int(fmpz(value.numerator).root(degree)), int(fmpz(value.denominator).root(degree)))
    return root if root**degree == value else None


def to_flint(value: Rational) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def from_flint(value: fmpq) -> Rational:
    return ratio(int(value.p), int(value.q))


_precision_lock = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Do all ball arithmetic in such a block: flint has one precision for the whole process."""
    with _precision_lock:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before
