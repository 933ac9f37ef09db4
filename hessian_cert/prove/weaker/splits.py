"""Writing a function as `g - h`, by the algebra of such differences (Hartman, 1959)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    add,
    const,
    factors_of,
    linear,
    mul,
    neg,
    power,
    product,
    scale,
    shift,
    spread,
    sub,
    terms_of,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.matrices import matmul, total, transpose
from hessian_cert.expr.node import Node, symbols_in, variables_in, walk
from hessian_cert.expr.transform import is_elementwise, rebuild
from hessian_cert.prove.claims import Claim, curved, curved_function
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.dcp import split_weight
from hessian_cert.prove.curvature.kinks import KINKED
from hessian_cert.prove.geodesic.claims import g_curved, g_curved_function
from hessian_cert.prove.geodesic.geometry import manifold
from hessian_cert.prove.intervals import sign_by_interval
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic
from hessian_cert.prove.signs.surroundings import defined
from hessian_cert.prove.weaker.claims import DIFFERENCE, G_DIFFERENCE

# (g, h), both of the shape of the node that is their difference.
Halves = tuple[Node, Node]

_HALF, _QUARTER = Fraction(1, 2), Fraction(1, 4)
_MAX_DEGREE = 8
_CURVATURE_BOUNDS = (_HALF, 2, 16, 1024)
_SLOPE_BOUNDS = (1, 16)


class _NoSplit(Exception):
    """No identity applies to some part."""


class _Splitter:
    """Each method is an identity, whatever `subtracted` gives: the `h` of a part, or None.

    The identities are such that convex halves of the parts give convex halves of the whole.
    """

    def __init__(self, subtracted: Callable[[Node], Node | None], context: Context) -> None:
        self._subtracted, self._context = subtracted, context
        self._known: dict[Node, Halves] = {}

    def halves(self, node: Node) -> Halves:
        if node not in self._known:
            h = self._subtracted(node) if node.varies else const(0)
            g, h = self._taken_apart(node) if h is None else (add(node, h), h)
            self._known[node] = spread(g, node.shape), spread(h, node.shape)
        return self._known[node]

    def _taken_apart(self, node: Node) -> Halves:
        if node.op == ops.ADD:
            return _sum([self._weighted(const(c), term) for c, term in terms_of(node)])
        if node.op in ops.LINEAR_OPS:
            gs, hs = zip(*map(self.halves, node.args), strict=True)
            return rebuild(node, gs), rebuild(node, hs)
        if node.op == ops.MUL:
            return self._product(node)
        if node.op == ops.MATMUL and node.is_scalar:
            row, column = node.args[0], matmul(*node.args[1:])
            g, h = self.halves(mul(transpose(row), column))
            return total(g), total(h)
        if node.op in ("abs", "relu"):
            (u,) = node.args
            return self._maximum([u, neg(u) if node.op == "abs" else const(0)])
        if node.op == "maximum":
            return self._maximum(list(node.args))
        if node.op == "minimum":
            return self._maximum([neg(arg) for arg in node.args])[::-1]
        if (lowered := lower(node)) is not node:
            return self.halves(lowered)
        raise _NoSplit

    def _weighted(self, weight: Node, core: Node) -> Halves:
        g, h = self.halves(core)
        if sign := sign_by_interval(weight, self._context):
            g, h = (mul(scale(sign, weight), half) for half in (g, h))
            return (g, h) if sign > 0 else (h, g)
        up, down = apply("relu", weight), apply("relu", neg(weight))
        return add(mul(up, g), mul(down, h)), add(mul(up, h), mul(down, g))

    def _maximum(self, args: list[Node]) -> Halves:
        """`max(gi - hi) = max(gi + the other h's) - all h's`."""
        parts = [self.halves(arg) for arg in args]
        whole = add(*[h for _, h in parts])
        return apply("maximum", *[add(g, sub(whole, h)) for g, h in parts]), whole

    def _product(self, node: Node) -> Halves:
        weight, core = split_weight(node)
        if core is not node:
            return self._weighted(weight, core)
        (base, exponent), *others = factors_of(node)
        if not others and base.is_affine and exponent > 1 and exponent % 2 == 1:
            return power(apply("relu", base), exponent), power(apply("relu", neg(base)), exponent)
        factors = [
            factor
            for base, e in factors_of(node)
            for factor in (
                [(base, 1)] * e if isinstance(e, int) and 0 < e <= _MAX_DEGREE else [(base, e)]
            )
        ]
        if len(factors) < 2:
            raise _NoSplit
        u, v = product(factors[: len(factors) // 2]), product(factors[len(factors) // 2 :])
        if len(node.args) == 2:
            u, v = (power(base, e) for base, e in factors_of(node))
        if u.is_affine and v.is_affine:
            return _squares(_QUARTER, add(u, v)), _squares(_QUARTER, sub(u, v))
        (p, q), (r, s) = self._nonnegative(u), self._nonnegative(v)
        return _squares(_HALF, add(p, r), add(q, s)), _squares(_HALF, add(p, s), add(q, r))

    def _nonnegative(self, node: Node) -> Halves:
        """Squares are convex only of nonnegative halves, so the affine part is rewritten."""
        g, h = self.halves(node)
        flat_g, flat_h = (linear([t for t in terms_of(n) if t[1].is_affine]) for n in (g, h))
        flat = sub(flat_g, flat_h)
        if sign := sign_by_interval(flat, self._context):
            up, down = (scale(sign, flat), const(0))[::sign]
        else:
            up, down = _squares(_QUARTER, shift(flat, 1)), _squares(_QUARTER, shift(flat, -1))
        return add(sub(g, flat_g), up), add(sub(h, flat_h), down)


def _sum(parts: list[Halves]) -> Halves:
    return add(*[g for g, _ in parts]), add(*[h for _, h in parts])


def _squares(coefficient: Fraction, *bases: Node) -> Node:
    return linear([(coefficient, power(base, 2)) for base in bases])


@rule("difference", DIFFERENCE, G_DIFFERENCE, reason="it is the first of these less the second")
def difference(claim: Claim, *chosen: tuple[Node, Node]) -> Premises:
    """`chosen` gives some parts their `h`. The last two premises are about `g` and `h`."""
    node, context = claim.node, claim.context
    if any(h.shape != part.shape for part, h in chosen):
        return None
    try:
        g, h = _Splitter(dict(chosen).get, context).halves(node)
    except _NoSplit:
        return None
    if not set(symbols_in(g, h)) <= set(symbols_in(node)):
        return None
    convex = curved_function if claim.kind == DIFFERENCE else g_curved_function
    return [*defined(claim, g, h), convex(1, g, context), convex(1, h, context)]


def _counterweights(node: Node) -> Iterator[Node]:
    """Choices of `h` for an elementwise function of some parts: a multiple of their squares if they
    are affine, which outweighs a bounded curvature; else of the parts, for a bounded slope."""

    def is_part(each: Node) -> bool:
        return each is not node and (
            each.is_affine or each.op in KINKED or not is_elementwise(each)
        )

    parts = [each for each in walk(node, stop=is_part) if each.varies and is_part(each)]
    are_affine = all(part.is_affine for part in parts)
    whole = spread(add(*[power(part, 2) if part.is_affine else part for part in parts]), node.shape)
    for bound in _CURVATURE_BOUNDS if are_affine else _SLOPE_BOUNDS:
        yield scale(bound, whole)
        if not are_affine:
            yield sub(scale(bound, whole), node)


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    context, convex = claim.context, curved
    if claim.kind == G_DIFFERENCE:
        context, convex = context.assuming(*manifold(claim.node, context)), g_curved
    chosen: dict[Node, Node] = {}

    def candidates(node: Node) -> Iterator[Node]:
        yield from (const(0, node.shape), neg(node))
        is_curved = is_elementwise(node) and node.op != ops.ADD and node.degree == ops.NONPOLYNOMIAL
        if is_curved and claim.kind == DIFFERENCE:
            yield from _counterweights(node)

    def subtracted(node: Node) -> Node | None:
        # A sum can be taken apart, so it is worth no long search as a whole.
        is_small = all(variable.is_scalar for variable in variables_in(node))
        fuel = int(is_small) if node.op in ops.LINEAR_OPS else search.fuel
        for h in candidates(node):
            if all(search.holds(convex(1, half, context), fuel) for half in (h, add(node, h))):
                return chosen.setdefault(node, h)
        return None

    try:
        _Splitter(subtracted, claim.context).halves(claim.node)
    except _NoSplit:
        pass
    else:
        yield difference(*chosen.items())
    yield from (difference((claim.node, h)) for h in (const(0), neg(claim.node)))


TACTICS = (Tactic((DIFFERENCE, G_DIFFERENCE), _propose),)
