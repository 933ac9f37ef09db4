"""Perspectives, with any positive affine scale, however the scale is multiplied in."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    div,
    factors_of,
    linear,
    mul,
    neg,
    power,
    product,
    split_coefficient,
    symbol,
    terms_of,
)
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.node import Node, fold, variables_in, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.transform import natural_domain, rebuild
from hessian_cert.prove import claims
from hessian_cert.prove.blocks import is_one_block
from hessian_cert.prove.claims import Claim, positive
from hessian_cert.prove.curvature.abstraction import parameter_conditions
from hessian_cert.prove.curvature.dcp import CURVED, weights_and_core
from hessian_cert.prove.intervals import interval_of
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

# Atoms with `f(c*u) = c*f(u)` for `c > 0`, in their first argument or, if marked, in all.
_HOMOGENEOUS = frozenset(
    {"abs", "relu", "max", "min", "norm", "norm_inf", "geo_mean", "sum_largest"}
    | {"eigmax", "eigmin", "eigsummax", "schatten_norm", "spectral_norm"}
)
_JOINTLY_HOMOGENEOUS = frozenset({"maximum", "minimum", ops.STACK})


@rule("perspective", *CURVED, reason="a perspective has the curvature of the function it scales")
def perspective(claim: Claim, scale: Node, *parts: Node) -> Premises:
    """Let `f = F(u, s)` with affine parts `u` and an affine scale `s > 0`, and put
    `G(v, w) = w*F(v/w, 1/w)`. Then `f = s*G(u/s, 1/s)` is convex if `G` is."""
    node, context = claim.node, claim.context
    inside = set(walk(node))
    if not node.is_scalar or not scale.is_scalar:
        return None
    if not all(part in inside and part.degree == 1 for part in (scale, *parts)):
        return None
    names = context.fresh_names(node)
    reciprocal = symbol(next(names), variable=True)
    fresh = {p: symbol(next(names), p.shape, variable=True, symmetric=p.symmetric) for p in parts}
    images = {part: div(variable, reciprocal) for part, variable in fresh.items()}
    images[scale] = power(reciprocal, -1)
    allowed = {reciprocal, *fresh.values()}

    def image(root: Node) -> Node | None:
        mapped = fold(root, lambda n, args: _pulled_out(n, args, reciprocal), dict(images))
        return mapped if allowed.issuperset(variables_in(mapped)) else None

    mapped = image(node)
    if mapped is None:
        return None
    scaled = _times(mapped, reciprocal)
    facts = [Condition(relations.POSITIVE, reciprocal)]
    for part in (part for part in parts if part is not scale):
        facts += _signs(fresh[part], part, claim)
    for relation, stated in context.about(node):
        if relation in _KEPT_BY_SCALING and stated.degree == 1 and (moved := image(stated)):
            cleared = _times(moved, reciprocal)
            facts += [Condition(relation, cleared)] if cleared.is_affine else []
    facts = [c for fact in facts for c in (*natural_domain(fact.node), fact)]
    facts += natural_domain(scaled)
    lemma = context.setting.context([*parameter_conditions(context, facts, scaled), *facts])
    return [positive(scale, context), claims.curved_function(claims.sign_of(claim), scaled, lemma)]


_KEPT_BY_SCALING = frozenset(
    {relations.POSITIVE, relations.NONNEGATIVE, relations.PD, relations.PSD}
)


def _signs(variable: Node, part: Node, claim: Claim) -> Iterator[Condition]:
    interval = interval_of(part, claim.context)
    for side, node in ((interval, variable), (interval.negated(), neg(variable))):
        if side.lo >= 0:
            yield Condition(relations.POSITIVE if side.is_positive else relations.NONNEGATIVE, node)


def _times(node: Node, factor: Node) -> Node:
    return linear([(c, mul(term, factor)) for c, term in terms_of(node)], 0, node.shape)


def _order(node: Node, weight: Node) -> Rational:
    """The power of `weight` that stands as a factor of `node`."""
    return dict(factors_of(split_coefficient(node)[1])).get(weight, 0)


def _pulled_out(node: Node, args: Sequence[Node], weight: Node) -> Node:
    """Rebuild `node`, with a power of the positive `weight` taken outside wherever possible."""
    if node.op == ops.MUL:
        factors: list[tuple[Node, Rational]] = []
        for base, exponent in zip(args, node.data, strict=True):
            order = _order(base, weight)
            factors += [(mul(base, power(weight, -order)), exponent), (weight, order * exponent)]
        return product(factors)
    scaled = len(args) if node.op in _JOINTLY_HOMOGENEOUS else int(node.op in _HOMOGENEOUS)
    orders = {_order(arg, weight) for arg in args[:scaled]}
    if len(orders) == 1 and (order := orders.pop()):
        bare = [mul(arg, power(weight, -order)) for arg in args[:scaled]]
        return mul(rebuild(node, [*bare, *args[scaled:]]), power(weight, order))
    rebuilt = rebuild(node, args)
    orders = {_order(term, weight) for _, term in terms_of(rebuilt)}
    if rebuilt.op == ops.ADD and len(orders) == 1 and (order := orders.pop()):
        return mul(_times(rebuilt, power(weight, -order)), power(weight, order))
    return rebuilt


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if not node.is_scalar or not is_one_block(node) or weights_and_core(node):
        return
    if lower(node) is not node:
        return
    upper = list(walk(node, stop=lambda n: n.is_affine))
    parts = [part for part in upper if part.degree == 1]
    scales = {
        base: None
        for factor in upper
        if factor.op == ops.MUL
        for base, exponent in factors_of(factor)
        if exponent < 0 and base.degree == 1 and base.is_scalar
    }
    for scale in list(scales)[:3]:
        if search.holds(positive(scale, claim.context), 1):
            symbols = [variable for variable in variables_in(node) if variable is not scale]
            for chosen in dict.fromkeys(
                [tuple(symbols), tuple(p for p in parts if p is not scale)]
            ):
                yield perspective(scale, *chosen)


TACTICS = (Tactic(CURVED, _propose, cost=2, needs=3),)
