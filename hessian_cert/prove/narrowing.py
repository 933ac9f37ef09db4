"""Interval arithmetic backwards: what a bound on a node says about its arguments."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import symbol
from hessian_cert.expr.atoms import ATOMS, apply
from hessian_cert.expr.interval import (
    INF,
    NONNEGATIVE_REALS,
    POSITIVE_REALS,
    REALS,
    Interval,
    interval,
    point,
)
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational, ratio
from hessian_cert.prove.ranges import ZERO_POINT, is_gram, scaled

_INVERSES = {
    "exp": ("log", POSITIVE_REALS),
    "log": ("exp", REALS),
    "log1p": ("expm1", REALS),
    "expm1": ("log1p", interval(-1, INF, lo_open=True)),
    "sinh": ("asinh", REALS),
    "asinh": ("sinh", REALS),
    "tanh": ("atanh", Interval(-1, 1, True, True)),
    "atanh": ("tanh", REALS),
}
_ABOVE_ARGUMENTS = frozenset({"max", "maximum", "relu", "logsumexp", "softplus"})
_BELOW_ARGUMENTS = frozenset({"min", "minimum"})
_ABOVE_MAGNITUDES = frozenset({"norm", "norm_inf", "spectral_norm"})
_MAX_FACTORS = 8


def narrowed(
    node: Node, values: Interval, args: Sequence[Interval]
) -> Iterator[tuple[Node, Interval]]:
    """Bounds on arguments, given that `node` is defined and has entries, all in `values`."""
    op = node.op
    if op == ops.ADD:
        yield from _of_terms(node, values, args)
    elif op == ops.MUL and len(args) <= _MAX_FACTORS:
        yield from _of_factors(node, values, args)
    elif op in (ops.TRANSPOSE, ops.RESHAPE, ops.STACK, ops.DIAG):
        yield from ((arg, values) for arg in node.args)
    elif op == ops.SUM:
        if args[0].lo >= 0:
            yield node.args[0], _up_to(values)
        if args[0].hi <= 0:
            yield node.args[0], _down_to(values)
    elif op == ops.MATMUL and node.is_scalar and len(args) == 2 and is_gram(node):
        yield node.args[1], _base_range(_up_to(values), 2, args[1])
    elif op == "abs":
        yield node.args[0], _with_magnitude(values, args[0])
    elif op in _ABOVE_MAGNITUDES:
        yield node.args[0], _with_magnitude(_up_to(values), args[0])
    elif op in _ABOVE_ARGUMENTS:
        yield from ((arg, _up_to(values)) for arg in node.args)
    elif op in _BELOW_ARGUMENTS:
        yield from ((arg, _down_to(values)) for arg in node.args)
    elif op in _INVERSES:
        inverse, domain = _INVERSES[op]
        if not (inside := values.meet(domain)).is_empty:
            yield node.args[0], ATOMS[inverse].range(apply(inverse, symbol("t")), [inside])


def _up_to(values: Interval) -> Interval:
    return Interval(-INF, values.hi, True, values.hi_open)


def _down_to(values: Interval) -> Interval:
    return Interval(values.lo, INF, values.lo_open, True)


def _of_terms(
    node: Node, values: Interval, args: Sequence[Interval]
) -> Iterator[tuple[Node, Interval]]:
    offset, coefficients = node.data
    taken = [scaled(-c, arg) for c, arg in zip(coefficients, args, strict=True)]
    before = accumulate(taken, Interval.plus, initial=values.plus(point(-offset)))
    after = list(accumulate(reversed(taken[1:]), Interval.plus, initial=ZERO_POINT))
    for term, c, left, right in zip(node.args, coefficients, before, reversed(after), strict=False):
        yield term, scaled(ratio(1, c), left.plus(right))


def _of_factors(
    node: Node, values: Interval, args: Sequence[Interval]
) -> Iterator[tuple[Node, Interval]]:
    powers = list(map(Interval.power, args, node.data))
    for i, (base, exponent) in enumerate(zip(node.args, node.data, strict=True)):
        alone = values
        for j, other in enumerate(powers):
            if j != i:
                may_vanish = other.holds(0) and node.data[j] > 0 and values.holds(0)
                alone = REALS if may_vanish else alone.times(other.reciprocal())
        yield base, _base_range(alone, exponent, args[i])


def _base_range(values: Interval, exponent: Rational, known: Interval) -> Interval:
    """Encloses the members of `known` whose power is in `values`."""
    if exponent < 0:
        values, exponent = values.reciprocal(), -exponent
    if exponent == 1:
        return values
    root = ratio(1, exponent)
    halves = [values.meet(NONNEGATIVE_REALS), values.negated().meet(NONNEGATIVE_REALS)]
    above, below = (half if half.is_empty else half.power(root) for half in halves)
    if not isinstance(exponent, int):
        return above
    return _union(above, below.negated()) if exponent % 2 else _with_magnitude(above, known)


def _with_magnitude(magnitudes: Interval, known: Interval) -> Interval:
    magnitudes = magnitudes.meet(NONNEGATIVE_REALS)
    return _union(known.meet(magnitudes), known.meet(magnitudes.negated()))


def _union(left: Interval, right: Interval) -> Interval:
    return right if left.is_empty else left if right.is_empty else left.hull(right)
