"""Polynomial arithmetic with size limits, so that no single call into flint runs long."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import fmpq

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import LimitError

# A flint `fmpq_mpoly`. The library's annotations leave out most of its mixed arithmetic.
Poly = Any

MAX_TERMS = 4000
MAX_DEGREE = 300
_MAX_PRODUCT_WORK = 400_000
_MAX_FACTORED_TERMS = 1200
_MAX_FACTORED_DEGREE = 100


def times(left: Poly, right: Poly) -> Poly:
    if len(left) * len(right) <= _MAX_PRODUCT_WORK:
        result = left * right
        if len(result) <= MAX_TERMS and result.total_degree() <= MAX_DEGREE:
            return result
    raise LimitError("a polynomial is too large")


def raised(base: Poly, exponent: int) -> Poly:
    if exponent > MAX_DEGREE:
        raise LimitError("a polynomial is too large")
    result = base if exponent else base.context().constant(1)
    for _ in range(exponent - 1):
        result = times(result, base)
    return result


def variables_of(poly: Poly) -> list[int]:
    return [i for i, degree in enumerate(poly.degrees()) if degree > 0]


def coefficients_in(poly: Poly, variable: int) -> list[Poly]:
    """The coefficient of each power of one variable, from the constant one up."""
    generator = poly.context().gen(variable)
    coefficients = []
    while True:
        poly, rest = divmod(poly, generator)
        coefficients.append(rest)
        if poly.is_zero():
            return coefficients


def horner(coefficients: Sequence[Poly], top: Poly, bottom: Poly) -> Poly:
    """`sum(c[k] * top^k * bottom^(n - k))`: the value at top/bottom, its denominator cleared."""
    result, cleared = coefficients[-1], bottom
    for k in reversed(range(len(coefficients) - 1)):
        check_deadline()
        result = times(result, top) + times(coefficients[k], cleared)
        if k:
            cleared = times(cleared, bottom)
    return result


def factored(poly: Poly) -> tuple[fmpq, list[tuple[Poly, int]]]:
    """A constant and factors in a fixed order, irreducible unless the polynomial is large."""
    check_deadline()
    if poly.is_constant():
        return (fmpq(0) if poly.is_zero() else poly.leading_coefficient()), []
    monomial = poly.term_content()
    rest = poly / monomial
    if len(rest) <= _MAX_FACTORED_TERMS and rest.total_degree() <= _MAX_FACTORED_DEGREE:
        constant, factors = rest.factor()
    else:
        constant, factors = fmpq(1), [(rest, 1)]
    factors += [(poly.context().gen(i), monomial.degrees()[i]) for i in variables_of(monomial)]
    if len(factors) > 1:
        factors.sort(key=lambda pair: (len(pair[0]), pair[0].monoms(), pair[0].coeffs()))
    return constant, [(factor, int(exponent)) for factor, exponent in factors]
