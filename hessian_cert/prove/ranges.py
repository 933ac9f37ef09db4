"""One step of interval arithmetic: the range of a node from the ranges of its arguments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import factors_of, size_of
from hessian_cert.expr.atoms import ATOMS
from hessian_cert.expr.interval import (
    INF,
    NONNEGATIVE_REALS,
    REALS,
    Interval,
    interval,
    point,
)
from hessian_cert.expr.matrices import transpose
from hessian_cert.expr.node import Node
from hessian_cert.expr.numbers import Rational, ratio
from hessian_cert.expr.shapes import Dim

Lookup = Callable[[Node], Interval]

ZERO_POINT = point(0)
UNIT = Interval(0, 1)
AT_LEAST_ONE = interval(1, INF)

_SAME_ENTRIES = frozenset({ops.TRANSPOSE, ops.RESHAPE})
_MAX_SHARE_TERMS = 8


def scaled(factor: Rational, values: Interval) -> Interval:
    if factor == 1:
        return values
    if factor <= 0:
        return scaled(-factor, values.negated()) if factor else ZERO_POINT
    lo, hi = (end if isinstance(end, float) else factor * end for end in values[:2])
    return interval(lo, hi, values.lo_open, values.hi_open)


def has_entries(node: Node) -> bool:
    """False for an array that is empty at some sizes, such as one of length n - 1."""
    return all(
        dim > 0
        if isinstance(dim, int)
        else min(c for _, c in dim.terms) > 0 and dim.offset + sum(c for _, c in dim.terms) > 0
        for dim in node.shape
    )


def is_gram(node: Node) -> bool:
    """Whether the node is written as B'*B."""
    if node.op != ops.MATMUL or len(node.args) % 2:
        return False
    return all(transpose(a) is b for a, b in zip(node.args, reversed(node.args), strict=True))


def range_of(node: Node, args: Sequence[Interval], lookup: Lookup) -> Interval:
    """Encloses the entries of `node`. `lookup` gives the range of a size or of a part of it."""
    op = node.op
    if op == ops.ADD:
        return reduce(Interval.plus, map(scaled, node.data[1], args), point(node.data[0]))
    if op == ops.MUL:
        values = reduce(Interval.times, map(Interval.power, args, node.data))
        return _with_shares(node, values, lookup)
    if op == ops.CONST:
        return point(node.data)
    if op in ATOMS:
        return ATOMS[op].range(node, args)
    return _array_range(node, args, lookup)


def _array_range(node: Node, args: Sequence[Interval], lookup: Lookup) -> Interval:
    op = node.op
    if op in _SAME_ENTRIES:
        return args[0]
    if op in (ops.EYE, ops.SELECT, ops.TRIANGLE):
        return UNIT
    if op == ops.SIZE:
        return AT_LEAST_ONE
    if op == ops.LITERAL:
        return interval(min(map(min, node.data)), max(map(max, node.data)))
    if op == ops.STACK:
        return reduce(Interval.hull, args)
    if op == ops.DIAG:
        return args[0].hull(ZERO_POINT)
    if op == ops.MATMUL:
        values = _chain_range(node.args, args, lookup)
        return values.meet(NONNEGATIVE_REALS) if node.is_scalar and is_gram(node) else values
    if op == ops.SUM:
        rows, columns = node.args[0].shape
        return args[0].times(_count(rows, lookup)).times(_count(columns, lookup))
    if op in (ops.TRACE, ops.DIAGONAL):
        values = args[0].meet(NONNEGATIVE_REALS) if is_gram(node.args[0]) else args[0]
        return values.times(_count(node.args[0].shape[0], lookup)) if op == ops.TRACE else values
    return REALS


def _count(dim: Dim, lookup: Lookup) -> Interval:
    return point(dim) if isinstance(dim, int) else lookup(size_of(dim)).meet(NONNEGATIVE_REALS)


def _picks_columns(factor: Node) -> bool:
    return factor.op == ops.TRANSPOSE and factor.args[0].op == ops.SELECT


def _chain_range(chain: Sequence[Node], ranges: Sequence[Interval], lookup: Lookup) -> Interval:
    last = len(chain) - 1
    while last and _picks_columns(chain[last]):
        last -= 1
    is_square = last == 1 and chain[0].op == ops.TRANSPOSE and chain[0].args[0] is chain[1]
    if is_square and chain[1].shape[1] == 1:
        return ranges[1].power(2).times(_count(chain[1].shape[0], lookup))
    values = ranges[last]
    for i in reversed(range(last)):
        factor = chain[i]
        if factor.op == ops.LITERAL:
            values = reduce(Interval.hull, [_row_range(row, values) for row in factor.data])
        elif factor.op == ops.TRIANGLE:
            values = values.times(interval(1, max(1, _count(factor.shape[1], lookup).hi)))
        elif factor.op == ops.DIAG:
            values = values.times(lookup(factor.args[0]))
        elif factor.op != ops.SELECT:
            values = values.times(ranges[i]).times(_count(factor.shape[1], lookup))
    return values


def _row_range(row: Sequence[Rational], values: Interval) -> Interval:
    above, below = sum(c for c in row if c > 0), sum(c for c in row if c < 0)
    return scaled(above, values).plus(scaled(below, values))


def _with_shares(node: Node, values: Interval, lookup: Lookup) -> Interval:
    """Sharpens the range of a product that holds a part over its whole, such as a/(a + b)."""
    if not 2 <= len(node.args) <= _MAX_SHARE_TERMS or min(node.data) > 0:
        return values
    exponents = dict(factors_of(node))
    for whole, exponent in exponents.items():
        if exponent > 0 or whole.op not in (ops.ADD, ops.SUM) or len(whole.args) > _MAX_SHARE_TERMS:
            continue
        for position, part in enumerate(whole.args):
            used = dict(factors_of(part))
            if any(exponents.get(base) != -exponent * power for base, power in used.items()):
                continue
            # Only for nonnegative bases is a power of a product the product of the powers.
            if not isinstance(exponent, int) and any(lookup(base).lo < 0 for base in used):
                continue
            share = _share(whole, position, lookup).power(-exponent)
            for base, power in exponents.items():
                if base is not whole and base not in used:
                    share = share.times(lookup(base).power(power))
            values = values.meet(share)
    return values


def _share(whole: Node, position: int, lookup: Lookup) -> Interval:
    """Encloses the term at `position`, without its coefficient, over the whole sum."""
    part = lookup(whole.args[position])
    if part.lo < 0:
        return REALS
    if whole.op == ops.SUM:
        return Interval(0, 1, part.is_positive)
    weight, rest = whole.data[1][position], point(whole.data[0])
    for i, (coefficient, term) in enumerate(zip(whole.data[1], whole.args, strict=True)):
        if i != position:
            rest = rest.plus(scaled(coefficient, lookup(term)))
    if weight < 0 or rest.lo < 0:
        return REALS
    return interval(0, ratio(1, weight), part.is_positive, rest.is_positive)
