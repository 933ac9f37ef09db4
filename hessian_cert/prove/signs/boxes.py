"""Signs of polynomials whose variables range over intervals: the tests that end a proof."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from flint import fmpq_poly

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import LimitError
from hessian_cert.expr.interval import End, Interval
from hessian_cert.expr.numbers import Rational, bit_size, ratio, to_flint
from hessian_cert.prove.signs.polynomials import (
    Poly,
    coefficients_in,
    horner,
    variables_of,
)

Box = tuple[Interval, ...]

_MAX_STURM_DEGREE = 80
_MAX_SHIFTED_BITS = 40_000


def is_finite(end: End) -> bool:
    return not isinstance(end, float)


def constant(like: Poly, value: End) -> Poly:
    assert not isinstance(value, float)
    return like.context().constant(to_flint(value))


def deflated(poly: Poly, variable: int, stride: int) -> Poly:
    """With the variable in place of its power `stride`, which must divide each of its exponents."""
    one = constant(poly, 1)
    return horner(coefficients_in(poly, variable)[::stride], poly.context().gen(variable), one)


def stride_of(poly: Poly, variable: int) -> int:
    return math.gcd(*[int(powers[variable]) for powers in poly.monoms()])


def shifted(poly: Poly, variable: int, values: Interval) -> tuple[Poly, list[int]] | None:
    """A polynomial of the same sign in which the variable ranges over the nonnegative numbers.

    With it come the exponents whose terms are all that is left at each closed end of `values`.
    Between two finite ends the coefficients are those of Bernstein's form.
    """
    lo, hi, lo_open, hi_open = values
    s, one = poly.context().gen(variable), constant(poly, 1)
    if lo == 0 and not is_finite(hi):
        return poly, [] if lo_open else [0]
    coefficients = coefficients_in(poly, variable)
    degree = len(coefficients) - 1
    if any(degree * bit_size(e) > _MAX_SHIFTED_BITS for e in (lo, hi) if not isinstance(e, float)):
        raise LimitError("a coefficient is too long")
    if is_finite(lo) and is_finite(hi):
        moved = horner(coefficients, constant(poly, lo) + constant(poly, hi) * s, one + s)
        return moved, [k for k, is_open in ((0, lo_open), (degree, hi_open)) if not is_open]
    if is_finite(lo):
        return horner(coefficients, constant(poly, lo) + s, one), [] if lo_open else [0]
    if is_finite(hi):
        return horner(coefficients, constant(poly, hi) - s, one), [] if hi_open else [0]
    return None


def has_no_negative_term(poly: Poly, box: Box, strict: bool) -> bool:
    """Whether the coefficients show the sign, once each variable is shifted to its bounds."""
    if poly.is_zero():
        return not strict
    variables = variables_of(poly)
    if all(box[i].lo >= 0 for i in variables) and min(poly.coeffs()) > 0:
        ends = {i: [0] for i in variables if box[i].holds(0)}
        if not strict or _survives(poly.monoms(), list(ends.items())):
            return True
    ends = {}
    try:
        for i in variables:
            values = box[i]
            if values.lo < 0 < values.hi and stride_of(poly, i) % 2 == 0:
                poly, values = deflated(poly, i, 2), values.power(2)
            if (result := shifted(poly, i, values)) is None:
                return False
            poly, ends[i] = result
    except LimitError:
        return False
    if poly.is_zero() or min(poly.coeffs()) < 0:
        return False
    return not strict or _survives(poly.monoms(), list(ends.items()))


def _survives(terms: Sequence[Any], ends: Sequence[tuple[int, list[int]]]) -> bool:
    """Whether some term is left at every combination of closed ends."""
    if not terms or not ends:
        return bool(terms)
    variable, exponents = ends[0]
    if not exponents:
        return _survives(terms, ends[1:])
    return all(_survives([t for t in terms if t[variable] == k], ends[1:]) for k in exponents)


def inner_point(values: Interval) -> Rational:
    lo, hi = values[:2]
    if isinstance(lo, float):
        return 0 if isinstance(hi, float) else hi - 1
    return lo + 1 if isinstance(hi, float) else ratio(lo + hi, 2)


def has_no_root_inside(poly: Poly, box: Box, strict: bool) -> bool:
    """Whether a polynomial in one variable is positive inside its interval, by Sturm's theorem."""
    variables = variables_of(poly)
    if len(variables) != 1 or poly.total_degree() > _MAX_STURM_DEGREE:
        return False
    values = box[variables[0]]
    plain = fmpq_poly([sum(c.coeffs()) for c in coefficients_in(poly, variables[0])])
    if plain(to_flint(inner_point(values))) <= 0:
        return False
    closed = [end for end in values[:2] if values.holds(end)]
    if strict and any(_sign_at(plain, end) <= 0 for end in closed):
        return False
    simple = plain // plain.gcd(plain.derivative())
    chain = [simple, simple.derivative()]
    while chain[-1].degree() > 0:
        check_deadline()
        rest = -(chain[-2] % chain[-1])
        chain.append(rest / abs(rest.leading_coefficient()))
    roots = _sign_changes(chain, values.lo) - _sign_changes(chain, values.hi)
    return roots == (_sign_at(simple, values.hi) == 0)


def _sign_at(poly: Any, end: End) -> int:
    if isinstance(end, float):
        value = poly.leading_coefficient() * (1 if end > 0 else -1) ** poly.degree()
    else:
        value = poly(to_flint(end))
    return int(value > 0) - int(value < 0)


def _sign_changes(chain: Sequence[Any], end: End) -> int:
    signs = [sign for poly in chain if (sign := _sign_at(poly, end))]
    return sum(a != b for a, b in pairwise(signs))
