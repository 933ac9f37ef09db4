"""A piecewise quadratic of one argument, in a form whose curvature shows term by term.

A continuous one is a line, plus a `relu` for each jump of its slope, plus for each piece a function
that bends on that piece alone. It is convex just when all their weights are nonnegative.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import islice
from operator import mul
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ZERO,
    const,
    factors_of,
    linear,
    neg,
    power,
    shift,
    spread,
    sub,
    symbol,
    terms_of,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.numbers import Rational, from_flint, to_flint
from hessian_cert.expr.transform import is_elementwise
from hessian_cert.read.jax.facts import Facts
from hessian_cert.read.jax.thresholds import edges

_KINKS = ("abs", "relu", "maximum", "minimum", "huber")
_MAX_NODES = 80
_T = symbol("#t", variable=True)


class _Spline(NamedTuple):
    joins: list[fmpq]
    # One more than joins.
    pieces: list[fmpq_poly]

    def inside(self) -> list[fmpq]:
        """A point inside each piece."""
        ends = [self.joins[0] - 2, *self.joins, self.joins[-1] + 2] if self.joins else [fmpq(0)] * 2
        return [(a + b) / 2 for a, b in zip(ends, ends[1:], strict=False)]

    def at(self, point: fmpq) -> fmpq_poly:
        return self.pieces[bisect_left(self.joins, point)]


class _NoSpline(Exception):
    pass


def _combined(combine: Callable[..., fmpq_poly], parts: Sequence[_Spline]) -> _Spline:
    """`combine(point, *polynomials)` on each piece that they share."""
    whole = _Spline(sorted({join for part in parts for join in part.joins}), [])
    whole.pieces.extend(combine(x, *[part.at(x) for part in parts]) for x in whole.inside())
    if max(piece.degree() for piece in whole.pieces) > 2:
        raise _NoSpline
    return whole


def _larger(a: _Spline, b: _Spline) -> _Spline:
    roots = []
    for gap in _combined(lambda _, p, q: p - q, [a, b]).pieces:
        found = [root for root, _ in gap.roots()] if gap.degree() > 0 else []
        if gap.degree() == 2 and not found and gap[1] ** 2 > 4 * gap[0] * gap[2]:
            raise _NoSpline
        roots += found
    cuts = _Spline(sorted(set(roots)), [fmpq_poly(0)] * (len(set(roots)) + 1))
    return _combined(lambda x, p, q, _: p if p(x) >= q(x) else q, [a, b, cuts])


def _negated(a: _Spline) -> _Spline:
    return _Spline(a.joins, [-piece for piece in a.pieces])


def _step(node: Node, args: list[_Spline]) -> _Spline:
    if node is _T or node.op == ops.CONST:
        return _Spline([], [fmpq_poly([0, 1] if node is _T else [to_flint(node.data)])])
    if node.op == ops.ADD:
        offset, weights = to_flint(node.data[0]), list(map(to_flint, node.data[1]))
        return _combined(lambda _, *ps: sum(map(mul, weights, ps), fmpq_poly([offset])), args)
    if node.op == ops.MUL and set(node.data) <= {1, 2}:
        return _combined(lambda _, *ps: reduce(mul, map(pow, ps, node.data), fmpq_poly(1)), args)
    if node.op in ("abs", "relu"):
        return _larger(args[0], _negated(args[0]) if node.op == "abs" else _step(ZERO, []))
    if node.op == "maximum":
        return reduce(_larger, args)
    if node.op == "minimum":
        return _negated(reduce(_larger, map(_negated, args)))
    if node.op == "huber" and node.args[1].op == ops.CONST:
        size = _larger(args[0], _negated(args[0]))
        clipped = _negated(_larger(_negated(size), _negated(args[1])))
        return _combined(lambda _, c, s: c * (2 * s - c), [clipped, size])
    raise _NoSpline


def _terms(spline: _Spline, t: Node, is_affine: bool) -> list[tuple[Rational, Node]]:
    """All but the line."""
    joins: list[Rational] = []
    pieces = spline.pieces[:1]
    for join, piece in zip(spline.joins, spline.pieces[1:], strict=True):
        if piece != pieces[-1]:
            joins.append(from_flint(join))
            pieces.append(piece)
    terms = []
    for at, left, right in zip(joins, pieces, pieces[1:], strict=False):
        jump = (right - left).derivative()(to_flint(at))
        terms.append((from_flint(jump), apply("relu", shift(t, -at))))
    for low, high, piece in zip([None, *joins], [*joins, None], pieces, strict=True):
        if low is None:
            bend = power(t if high is None else apply("relu", shift(neg(t), high)), 2)
        elif high is None:
            bend = power(apply("relu", shift(t, -low)), 2)
        elif is_affine:
            middle = Fraction(low + high, 2)
            bend = apply("huber", shift(t, -middle), const(high - middle))
        else:
            bend = apply("huber", apply("relu", shift(t, -low)), const(high - low))
        terms.append((from_flint(piece[2]), bend))
    return [term for term in terms if term[0]]


def _is_plain(weight: Rational, term: Node) -> bool:
    """Whether it is convex on its face, or has no kink."""
    core = factors_of(term)[0][0] if len(term.args) == 1 else term
    if weight > 0 and core.op in _KINKS and core.op != "minimum":
        return all(arg.is_affine or _is_plain(1, arg) for arg in core.args)
    parts = walk(term, stop=lambda node: not is_elementwise(node))
    return not any(part.op in _KINKS for part in parts)


def as_spline(root: Node, facts: Facts) -> Node:
    """That form, if `root` is convex or concave and its kinks hide it. Else `root`."""
    found = walk(root, stop=lambda node: not is_elementwise(node))
    parts = list(islice(found, _MAX_NODES + 1)) if len(root.args) <= _MAX_NODES else []
    kinks = [node for node in parts if node.op in _KINKS and node.varies]
    if len(parts) > _MAX_NODES or not kinks or all(_is_plain(*term) for term in terms_of(root)):
        return root
    first = kinks[0]
    u = sub(*first.args[:2]) if first.op in ("maximum", "minimum") else first.args[0]
    u = shift(u, -u.data[0]) if u.op == ops.ADD else u
    for edge in edges(u):
        t = apply("relu", _T) if not u.is_affine and facts.sign(u) else _T
        try:
            scalar = edge.at(root, t)
            spline = fold(scalar, _step)
        except _NoSpline:
            continue
        bends = linear(_terms(spline, _T, u.is_affine))
        line = fold(sub(scalar, bends), _step).pieces[0]
        terms = _terms(spline, u, u.is_affine)
        is_rising = not spline.pieces[0][2] and line[1] >= 0
        if len({weight > 0 for weight, _ in terms}) == 1 and (u.is_affine or is_rising):
            whole = linear([*terms, (from_flint(line[1]), u)], from_flint(line[0]))
            return spread(whole, root.shape)
    return root
