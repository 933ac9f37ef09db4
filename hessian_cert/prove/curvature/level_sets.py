"""Convexity of `g > 0` and `g >= 0`, by finding a concave function with the sign of `g`."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from hessian_cert.calculus import derivative, smoothness
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    div,
    factors_of,
    linear,
    power,
    product,
    scale,
    split_coefficient,
    sub,
    terms_of,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.node import Node, variables_in
from hessian_cert.expr.transform import natural_domain
from hessian_cert.prove import claims
from hessian_cert.prove.claims import SIGN_CONCAVE, Claim, holds, nonnegative, positive
from hessian_cert.prove.curvature.dcp import SIGNS
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic, always


@rule("concave-level", SIGN_CONCAVE, reason="it is concave")
def concave_level(claim: Claim) -> Premises:
    return [claims.curved(-1, claim.node, claim.context)]


@rule("positive-level", SIGN_CONCAVE, reason="it is positive throughout")
def positive_level(claim: Claim) -> Premises:
    return [positive(claim.node, claim.context)]


@rule(
    "log-convex-level", SIGN_CONCAVE, reason="a log-convex function is zero everywhere or nowhere"
)
def log_convex_level(claim: Claim) -> Premises:
    """From a zero it is zero along every open segment, and so, by continuity, at the far end."""
    return [claims.log_curved(1, claim.node, claim.context)]


@rule("monotone-level", SIGN_CONCAVE, reason="it is strictly monotone in its one variable")
def monotone_level(claim: Claim, direction: int) -> Premises:
    """It then has the sign of a constant or of `x - root`."""
    node, context = claim.node, claim.context
    variables = variables_in(node)
    if len(variables) != 1 or not variables[0].is_scalar or direction not in SIGNS:
        return None
    slope = scale(direction, derivative(node, variables[0]))
    return [*[holds(c, context) for c in smoothness(node)], positive(slope, context)]


@rule("divide-level", SIGN_CONCAVE, reason="dividing by something positive keeps the sign")
def divide_level(claim: Claim, divisor: Node) -> Premises:
    node, context = claim.node, claim.context
    if not divisor.is_scalar and divisor.shape != node.shape:
        return None
    quotient = linear([(c, div(term, divisor)) for c, term in terms_of(node)], 0, node.shape)
    defined = [holds(condition, context) for condition in natural_domain(divisor)]
    return [*defined, positive(divisor, context), Claim(SIGN_CONCAVE, quotient, context)]


@rule("base-level", SIGN_CONCAVE, reason="an odd power or a root has the sign of its base")
def base_level(claim: Claim) -> Premises:
    coefficient, core = split_coefficient(claim.node)
    if core.op != ops.MUL or len(core.args) != 1 or core.data[0] % 2 == 0:
        return None
    return [Claim(SIGN_CONCAVE, scale(coefficient, core.args[0]), claim.context)]


def _sides(node: Node) -> tuple[Node, Node]:
    terms = terms_of(lower(node))
    return linear([t for t in terms if t[0] > 0]), linear([(-c, t) for c, t in terms if c < 0])


@rule("compare-level", SIGN_CONCAVE, reason="roots and logarithms keep the order of two sides")
def compare_level(claim: Claim, degree: int) -> Premises:
    """`P - N` has the sign of `P^(1/degree) - N^(1/degree)`, or for degree 0 of `log P - log N`."""
    context = claim.context
    sides = _sides(claim.node)
    if degree < 0:
        return None
    if degree:
        signs = [nonnegative(side, context) for side in sides]
        left, right = (power(side, Fraction(1, degree)) for side in sides)
    else:
        signs = [positive(side, context) for side in sides]
        left, right = (apply("log", side) for side in sides)
    return [*signs, claims.curved(-1, sub(left, right), context)]


def _propose_divisors(claim: Claim, search: Search) -> Iterator[Move]:
    yield base_level()
    divisors: dict[Node, None] = {}
    for _, term in terms_of(claim.node)[:8]:
        signed = [
            (base, exponent)
            for base, exponent in factors_of(term)
            if term.op == ops.MUL and search.holds(positive(base, claim.context), 0)
        ]
        if signed:
            divisors[product(signed)] = None
        divisors.update({power(base, 1 if e > 0 else -1): None for base, e in signed})
    for divisor in divisors:
        if divisor.varies or claim.node.op == ops.MUL:
            yield divide_level(divisor)


def _propose_comparisons(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.op == ops.ADD:
        degree = claim.node.degree
        yield from map(compare_level, (2, 0, *([degree] if 2 < degree < 20 else [])))
    yield from map(monotone_level, SIGNS)


TACTICS = (
    always(concave_level, dcp=True),
    always(positive_level, needs=1),
    always(log_convex_level, needs=1),
    Tactic((SIGN_CONCAVE,), _propose_comparisons, needs=1),
    Tactic((SIGN_CONCAVE,), _propose_divisors, cost=1, needs=2),
)
