"""Functions of one affine part that are given piece by piece."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

from hessian_cert.calculus import differential
from hessian_cert.expr.algebra import (
    ZERO,
    absolute,
    add,
    const,
    mul,
    neg,
    power,
    scale,
    sub,
    symbol,
    unspread,
)
from hessian_cert.expr.atoms.facts import bounds
from hessian_cert.expr.interval import Interval
from hessian_cert.expr.node import Node, fold, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.transform import is_elementwise, on_entries, substitute
from hessian_cert.prove.curvature.breakpoints import rational_roots
from hessian_cert.prove.intervals import interval_of
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.search import Search
from hessian_cert.rewrite.univariate import inner_parts, kept_within

_KINKS = ("abs", "relu", "maximum", "minimum", "huber")
_MAX_DEPTH = 4


def _switches(node: Node) -> list[Node]:
    """Where one of these changes its sign, the atom changes its formula."""
    if node.op not in _KINKS or not node.varies:
        return []
    if node.op == "huber":
        return [sub(node.args[0], node.args[1]), add(*node.args)]
    return [sub(a, b) for a, b in combinations(node.args, 2)] or [node.args[0]]


def without_kink(node: Node, search: Search) -> Node:
    """The formula that holds all over the context, if one does."""
    if not _switches(node):
        return node
    if node.op == "huber":
        u, limit = node.args
        if search.nonnegative(sub(limit, u)) and search.nonnegative(add(limit, u)):
            return power(u, 2)
        if any(search.nonnegative(sub(v, limit)) for v in (u, neg(u))):
            return mul(limit, sub(scale(2, absolute(u)), limit))
        return node
    first = node.args[0]
    choices = {"abs": [first, neg(first)], "relu": [first, ZERO]}.get(node.op, node.args)
    side = -1 if node.op == "minimum" else 1
    for choice in choices:
        if all(search.nonnegative(scale(side, sub(choice, other))) for other in choices):
            return choice
    return node


def avoided_kink(node: Node, sign: int, search: Search) -> Iterator[Node]:
    yield without_kink(node, search)


def _pieces(
    function: Node, z: Node, values: Interval, search: Search, depth: int = 0
) -> list[tuple[Interval, Node]]:
    inner = search.assuming(*bounds(z, values))

    def step(node: Node, args: Sequence[Node]) -> Node:
        return without_kink(without_kink(on_entries(node, args) if args else node, inner), inner)

    function = fold(function, step, {n: n for n in walk(function) if not n.varies})
    roots = (r for n in walk(function) for each in _switches(n) for r in _roots(each, z))
    cut = next((r for r in roots if values.lo < r < values.hi), None)
    if cut is None or depth == _MAX_DEPTH:
        return [(values, function)]
    halves = values._replace(hi=cut, hi_open=False), values._replace(lo=cut, lo_open=False)
    return [piece for half in halves for piece in _pieces(function, z, half, search, depth + 1)]


def _roots(node: Node, z: Node) -> list[Rational]:
    entry = symbol("#", variable=True)

    def step(each: Node, args: Sequence[Node]) -> Node:
        if is_elementwise(each):
            return on_entries(each, args)
        return unspread(each)

    return rational_roots(fold(node, step, {z: entry}), entry)


def piecewise(node: Node, sign: int, search: Search) -> Iterator[Form | None]:
    """Let `f` have convex pieces `f_i` that meet at points `b` where the slope does not fall. Then
    `f(x)` is the least `sum(f_i(z_i)) - sum(f(b))` with `sum(z_i) - sum(b) = x` and each `z_i` on
    its piece, since it is cheapest to pass through the pieces in their order."""
    if not search.lifting or not sign or not any(map(_switches, walk(node))):
        return
    x = next((part for part in inner_parts(node) if part.is_affine), None)
    if x is None:
        return
    z = search.fresh(x.shape)
    pieces = _pieces(substitute(node, {x: z}), z, interval_of(x, search.context), search)
    terms, moves, constraints = [], [], []
    for (values, left), (_, right) in pairwise(pieces):
        assert not isinstance(values.hi, float)
        at = {z: const(values.hi, z.shape)}
        jump = substitute(differential(sub(right, left), {z: const(1, z.shape)}), at)
        if not search.defines(jump) or not search.nonnegative(scale(sign, jump)):
            return
        terms.append(search.form(neg(substitute(left, at)), 0))
        moves.append(neg(at[z]))
    for values, function in pieces if len(pieces) > 1 else ():
        moves.append(own := search.fresh(x.shape))
        terms.append(
            search.assuming(*bounds(own, values)).form(substitute(function, {z: own}), sign)
        )
        constraints += kept_within(own, values)
    sides = search.forms([add(*moves), x], 0)
    if terms and None not in terms and sides:
        value = forms.spread(forms.linear([(1, term) for term in terms if term]), node.shape)
        yield forms.bounded(value, forms.compared(sides[0], "==", sides[1]), *constraints)
