"""Rigorous arithmetic on single entries, each an exact rational or a ball that holds the value.

Call these inside `numbers.working_precision`.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import Any

from flint import arb, fmpq

# An `fmpq` or an `arb`. Their operators mix freely, which flint's type stubs cannot say.
Entry = Any
Rows = list[list[Entry]]

# Past this size an exact value becomes a ball.
MAX_EXACT_BITS = 8192


def is_exact(entry: Entry) -> bool:
    return isinstance(entry, fmpq)


def is_finite(entry: Entry) -> bool:
    return type(entry) is fmpq or bool(entry.is_finite())


def settled(entry: Entry) -> Entry:
    """A ball without radius as a rational, and a rational that has grown too long as a ball."""
    if type(entry) is fmpq:
        return entry if entry.height_bits() <= MAX_EXACT_BITS else arb(entry)
    if entry.is_exact() and entry.is_finite():
        mantissa, exponent = entry.man_exp()
        if abs(exponent) + mantissa.bit_length() < MAX_EXACT_BITS:
            return fmpq(mantissa) * fmpq(2) ** int(exponent)
    return entry


def sum_of(entries: Iterable[Entry]) -> Entry:
    return reduce(lambda total, entry: settled(total + entry), entries, fmpq(0))


def product_of(entries: Iterable[Entry]) -> Entry:
    return reduce(lambda total, entry: settled(total * entry), entries, fmpq(1))


def larger(a: Entry, b: Entry) -> Entry:
    if not (is_finite(a) and is_finite(b)):
        return arb.nan()
    if a >= b:
        return a
    return b if b >= a else arb(a).max(arb(b))


def smaller(a: Entry, b: Entry) -> Entry:
    return -larger(-a, -b)


def whole(entry: Entry) -> int | None:
    return int(entry.p) if is_exact(entry) and entry.q == 1 else None


def raised(base: Entry, exponent: Entry) -> Entry:
    """`base ** exponent`; not finite unless it is surely defined. 0^0 is 1."""
    if (count := whole(exponent)) is not None:
        if count < 0 and not (base > 0 or base < 0):
            return arb.nan()
        if is_exact(base) and base.height_bits() * abs(count) <= MAX_EXACT_BITS:
            return base**count
        if count > 0 and not (base > 0 or base < 0):
            # flint has no power of a ball around zero.
            top = arb(base).abs_upper() ** count
            return top.union(-top if count % 2 else arb(0))
        return arb(base) ** count if count or not is_finite(base) else fmpq(1)
    if not base > 0:
        return nonnegative_raised(base, exponent) if base >= 0 else arb.nan()
    if is_exact(base) and is_exact(exponent) and exponent.q <= base.height_bits():
        degree = int(exponent.q)
        root = fmpq(base.p.root(degree), base.q.root(degree))
        if root**degree == base:
            return raised(root, fmpq(exponent.p))
    return arb(base) ** arb(exponent)


def nonnegative_raised(base: Entry, exponent: Entry) -> Entry:
    """`base ** exponent` for a base known to be at least 0, though its ball may reach below."""
    if base > 0 or whole(exponent) is not None:
        return raised(base, exponent)
    if not (exponent > 0 and is_finite(base)):
        return arb.nan()
    top = arb(base).upper()
    return arb(0).union(top ** arb(exponent)) if top > 0 else fmpq(0)


def sum_of_largest(entries: list[Entry], count: int) -> Entry:
    """The sum grows with each entry, so the lower ends and the upper ends bound it."""
    if all(map(is_exact, entries)):
        return sum_of(sorted(entries)[-count:])
    low = sum_of(sorted(arb(entry).lower() for entry in entries)[-count:])
    high = sum_of(sorted(arb(entry).upper() for entry in entries)[-count:])
    return arb(low).union(arb(high))


def p_norm(entries: Iterable[Entry], p: Entry) -> Entry:
    return nonnegative_raised(sum_of(nonnegative_raised(abs(e), p) for e in entries), 1 / p)
